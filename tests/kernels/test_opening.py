"""The kernels that run as plain Python before a run's first evaluation."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from dmoray.kernels import caching
from dmoray.kernels.checks import clip_in_place
from dmoray.kernels.lookup import fingerprints, first_unseen

AWKWARD = [0.0, -0.0, 1.0, -1.0, 0.3, 5e-324, 1e308, np.inf, -np.inf, np.nan]


def both_ways(kernel, *arguments):
    """Yield the bytes of the result and of the arguments afterwards, interpreted and then compiled."""
    for version in (np.errstate(all="ignore")(kernel.function), kernel.dispatcher):
        copies = [argument.copy() for argument in arguments]
        yield [np.asarray(one).tobytes() for one in (version(*copies), *copies)]


@pytest.mark.parametrize("seed", range(5))
def test_interpreting_gives_the_same_bits(seed):
    rng = np.random.default_rng(seed)
    x = rng.choice(AWKWARD if seed else AWKWARD[:-1], (60, 2))
    keys = fingerprints(x)
    for kernel, *arguments in [
        (clip_in_place, x, np.array([0.0, -1]), np.array([1, -0.0])),
        (fingerprints, x),
        (first_unseen, keys[10:], keys[:10]),
    ]:
        interpreted, compiled = both_ways(kernel, *arguments)
        assert interpreted == compiled


FIRST_EVALUATION = """
import os, sys, dmoray
from dmoray.kernels import ahead

started = []
ahead.start = started.append

def model(x, t):
    print("numba" in sys.modules, len(started), flush=True)
    os._exit(0)

dmoray.run(dmoray.Problem(model, [0] * 10, [1] * 10, 2, vectorized=False), backend="inline", progress=False)
"""


def test_the_first_evaluation_does_not_wait_for_numba_while_another_process_compiles(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FIRST_EVALUATION]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.stdout == "False 1\n", done.stderr


def test_the_users_own_functions_are_optimised_as_before():
    before = numba.config.OPT, numba.config.LOOP_VECTORIZE
    with pytest.raises(KeyboardInterrupt), caching._optimising(lightly=True):
        assert numba.config.OPT <= 1
        raise KeyboardInterrupt
    assert before == (numba.config.OPT, numba.config.LOOP_VECTORIZE)
