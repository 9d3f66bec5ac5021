"""The kernels that run as plain Python while they have little to do."""

import copy
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from kernels.cases import awkward_rows

from dmoray.kernels import caching, compiler
from dmoray.kernels.checks import clip_in_place
from dmoray.kernels.crowding import crowding_by_front
from dmoray.kernels.dominance import ranks
from dmoray.kernels.fronts import fronts_of_two
from dmoray.kernels.lookup import fingerprints, first_unseen
from dmoray.kernels.selection import survivors

AWKWARD = [0.0, -0.0, 1.0, -1.0, 0.3, 5e-324, 1e308, np.inf, -np.inf, np.nan]


def both_ways(kernel, *arguments):
    """Yield the bytes of the result and of the arguments afterwards, interpreted and then compiled."""
    for version in (np.errstate(all="ignore")(kernel.function), kernel.dispatcher):
        copies = [copy.copy(argument) for argument in arguments]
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


def test_interpreted_selection_gives_the_same_bits():
    for f, violation in awkward_rows(5):
        rows = np.arange(len(f))
        for kernel, *arguments in [
            (ranks, f, violation),
            (survivors, f, violation, len(f) // 2),
            (crowding_by_front, f, ranks(f, violation), rows),
            (fronts_of_two, f, np.lexsort(f.T[::-1])),
        ]:
            interpreted, compiled = both_ways(kernel, *arguments)
            assert interpreted == compiled


@pytest.mark.parametrize(("cached", "interpreted"), [(False, 4), (True, 0)])
def test_a_kernel_is_interpreted_until_it_has_had_enough_work_unless_it_is_cached(
    monkeypatch, cached, interpreted
):
    monkeypatch.setattr(compiler, "_holds", lambda _: cached)
    monkeypatch.setattr(compiler, "_fill_if_empty", lambda: None)
    kernel, x = compiler.DeferredKernel(lambda x: "plain"), np.zeros(compiler.INTERPRETED_VALUES // 4)
    kernel.dispatcher = lambda x: "compiled"
    assert [kernel(x) for _ in range(6)] == ["plain"] * interpreted + ["compiled"] * (6 - interpreted)


def test_a_compiled_kernel_is_found_in_the_cache():
    ranks.dispatcher(np.zeros((3, 2)), np.zeros(3))
    assert ranks._can_be_loaded() and not compiler.DeferredKernel(both_ways)._can_be_loaded()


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
