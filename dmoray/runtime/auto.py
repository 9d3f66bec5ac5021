"""Judging, from a run's first evaluations, whether Ray would repay its start."""

import math
from collections import deque
from collections.abc import Callable

from dmoray.core.evaluation import Batch, Outcome
from dmoray.core.schedule import Schedule
from dmoray.islands.coordinator import Status

BREAK_EVEN_SECONDS = 0.001
"""The cost of an evaluation from which workers pay, even on moray's small batches."""

START_SECONDS = 10.0
"""Twice what it takes to start Ray and the actors, so that a move is clearly worth it."""

FEWEST_CALLS, TELLING_SECONDS = 8, 0.25
"""A cost is judged from so many calls, or from two if each took this long, as a chance pause seldom does."""


class Stopwatch:
    """An evaluator that keeps account of its work."""

    def __init__(self, evaluate: Callable[[Batch], Outcome]) -> None:
        self.evaluate, self.evaluations = evaluate, 0
        self._costs: deque[float] = deque(maxlen=15)
        self._shortest = math.inf

    def __call__(self, batch: Batch) -> Outcome:
        outcome = self.evaluate(batch)
        self.evaluations += len(batch.x)
        self._costs.append(outcome.seconds / max(len(outcome), 1))
        self._shortest = min(self._shortest, outcome.seconds)
        return outcome

    @property
    def cost(self) -> float | None:
        """The seconds of one evaluation: the lower quartile of recent calls, once there are enough.

        Several early calls may be slow only because they compile the problem or fill its caches.
        """
        enough = 2 if self._shortest >= TELLING_SECONDS else FEWEST_CALLS
        return sorted(self._costs)[len(self._costs) // 4] if len(self._costs) >= enough else None


def clock(schedule: Schedule | None, status: Status) -> tuple[float, float]:
    """Return how much of a run is done, and how much is left, in its clock's unit."""
    if schedule is None:
        return 0, 0

    done = schedule.start(status.environment) + (status.spent if schedule.evaluations else status.generations)
    return done, schedule.start(schedule.environments) - done


def verdict(cost: float, evaluations_left: float, cores: int) -> tuple[bool, str]:
    """Say whether to move to Ray, and why. A reason to stay quotes no time, as each reading gives another."""
    pace, rest = f"an evaluation takes {1000 * cost:.2g} ms", cost * evaluations_left
    if cost >= 0.1:
        pace = f"an evaluation takes {cost:.3g} s"
    if cost < BREAK_EVEN_SECONDS:
        return False, f"evaluations are quick, and Ray pays only from {1000 * BREAK_EVEN_SECONDS:g} ms each"
    if cores < 2:
        return False, "only one core is available"
    if rest * (1 - 1 / cores) < START_SECONDS:
        return False, "the run is too short to repay Ray's start"
    return True, f"{pace}, and a worker on each core can share the {rest:.0f} s that are left"
