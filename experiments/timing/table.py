"""Taking the best of several timings, and showing it."""

import gc
import math
import platform
import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from dmoray.cluster.connection import available_cores

HEADER = ["Work", "Measured", "Beside", "Ratio"]

Trial = Callable[[], float]
"""Does some work, and returns the seconds that count."""


def best(repeats: int, *trials: Trial) -> list[float]:
    """Return each trial's least time. They take turns, so that a slow spell of the machine hits all alike."""
    least = [math.inf] * len(trials)
    for _ in range(repeats):
        for index, trial in enumerate(trials):
            gc.collect()
            least[index] = min(least[index], trial())
    return least


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 0.9995 else ("ms", 1e-3) if seconds >= 0.9995e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


class Row(NamedTuple):
    work: str
    measured: str
    beside: str = ""
    ratio: str = ""


def faster(work: str, ours: float, rival: str, theirs: float) -> Row:
    return Row(work, duration(ours), f"{rival} {duration(theirs)}", f"{theirs / ours:.3g} times as fast")


def costlier(work: str, ours: float, rival: str, theirs: float) -> Row:
    return Row(work, duration(ours), f"{rival} {duration(theirs)}", f"{ours / theirs:.3g} times as long")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text() if info.exists() else "")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "ray", "pymoo", "pygmo"))
    return (
        f"{model[1] if model else platform.machine()}, {available_cores()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}."
    )
