"""How long the rest of a run will take, judged by its pace so far without the time spent compiling."""

import sys
import time
from typing import Any

COMPILER_EVENT = "numba:compiler_lock"
"""Numba is within this event while it compiles a kernel, or loads one from the cache."""

WARMING_ENVIRONMENTS, WARMING_SECONDS = 2, 60.0
"""Actors have compiled nearly all that they need after the first response, or else after this long."""


class Pace:
    def __init__(self) -> None:
        self._origin: tuple[float, float] | None = None  # A reading of the clock, and the share done then.
        self._compiler: Any = None
        self._environments, self._warm_at = 0, 0.0

    def await_actors(self) -> None:
        """Give no estimate until the actors have warmed up, as their compiling cannot be timed from here."""
        self._warm_at = time.monotonic() + WARMING_SECONDS

    def count_environment(self) -> None:
        self._environments += 1

    def note(self, share: float, *, afresh: bool = False) -> None:
        """Take in the share that is done. With `afresh`, the run so far says nothing of how the rest goes."""
        if self._compiler is None and "numba" in sys.modules:  # It is slow to import, and may not be needed.
            from numba.core import event

            self._compiler, afresh = event.TimingListener(), True
            event.register(COMPILER_EVENT, self._compiler)
        if self._environments < WARMING_ENVIRONMENTS and time.monotonic() < self._warm_at:
            return
        if self._origin is None or afresh:
            self._origin = self._clock(), share

    def seconds_left(self, share: float) -> float | None:
        if self._origin is None or not self._origin[1] < share < 1:
            return None
        since, first = self._origin
        return (self._clock() - since) * (1 - share) / (share - first)

    def close(self) -> None:
        if self._compiler is not None:
            from numba.core import event

            event.unregister(COMPILER_EVENT, self._compiler)

    def _clock(self) -> float:
        compiling = self._compiler.duration if self._compiler is not None and self._compiler.done else 0.0
        return time.monotonic() - compiling
