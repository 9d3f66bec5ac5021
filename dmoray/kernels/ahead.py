"""A second process that fills an empty cache, while the first evaluates or compiles other kernels."""

import atexit
import importlib
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from dmoray.kernels.compiler import DeferredKernel

USUAL = {
    "distances.front_distances": "matrix matrix",
    "newton.diagonal_step": "matrix matrix vector mask vector vector",
    "newton.bfgs": "matrix vector vector",
    "linear.fit_weights": "matrix matrix table",
    "distances.neighbour_distances": "matrix",
    "differences.parabolas": "matrix matrix mask indices",
    "coverage._least_replaceable": "matrix indices matrix int",
    "newton.shared_curvature": "matrix",
    "differences.shows_noise": "matrix mask vector",
    "differences.probes_around": "vector indices vector vector vector",
    "lookup.not_held": "indices indices indices indices",
    "lookup.first_unseen": "indices indices",
    "coverage.emptiest": "matrix vector vector int",
    "coverage._stand_ins": "matrix matrix indices float indices matrix",
    "distances.neighbours": "matrix matrix int",
    "sorting._firsts": "matrix indices",
    "spread.farthest_first": "matrix indices int",
    "coverage.box_of": "matrix",
    "lookup.fingerprints": "matrix",
    "dominance._contenders": "matrix vector indices",
    "sorting.sort_rows": "matrix indices",
    "probing.any_moved": "indices matrix vector vector matrix vector vector float",
    "checks.clip_in_place": "matrix vector vector",
    "probing.pick_known": "vector int int",
    "selection.survivors": "matrix vector int",
}
"""The kernels of a default run, with their arguments. Those that it needs last come first, so that the two
processes meet in the middle. The last is for later runs, as the first need not wait for it. A kernel that is
missing here is just compiled when it is called."""

_wanted = True


def forgo() -> None:
    """Start no second process from this one, which is already one of several."""
    global _wanted
    _wanted = False


def start(folder: Path) -> None:
    """Start the second process for this cache, once, if there is a core for it. It ends with this one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not _wanted or cores < 2 or getattr(sys, "frozen", False):
        return
    forgo()
    paths = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(Path(__file__).parents[2])]))
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import main; main()", str(folder)],
            env=os.environ | {"NUMBA_CACHE_DIR": str(folder.parent), "PYTHONPATH": paths},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_end, process)


def compile_usual(*, only_deferred: bool = False) -> None:
    from numba import boolean, float64, int64

    types = {"matrix": float64[:, ::1], "vector": float64[::1], "float": float64, "mask": boolean[::1]}
    types |= {"table": int64[:, ::1], "indices": int64[::1], "int": int64}
    for name, arguments in USUAL.items():
        module, function = name.split(".")
        kernel = getattr(importlib.import_module(f"dmoray.kernels.{module}"), function)
        wanted = isinstance(kernel, DeferredKernel) or not only_deferred
        if wanted and hasattr(
            kernel.dispatcher, "compile"
        ):  # Under NUMBA_DISABLE_JIT it is a plain function.
            kernel.dispatcher.compile(tuple(types[argument] for argument in arguments.split()))


def main() -> None:
    from filelock import FileLock

    forgo()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with FileLock(Path(sys.argv[1], "ahead.lock"), timeout=0):  # One is enough for all who share the cache.
        compile_usual()


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
