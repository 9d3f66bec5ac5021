"""The evaluation protocol.

Algorithms never call the problem. A `Step` yields candidates and receives them as a `Population`. The `Meter`
turns it into a `Relay`, which yields a `Batch` and receives an `Outcome`. Whoever drives the relay evaluates:
an `Evaluator` in this process, a pool of workers, or the caller of a `Tracker`.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from dmoray.core.errors import EvaluationError
from dmoray.core.population import UNKNOWN, Population, no_constraints, stacked_constraints
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, Indices

HOST = -1
"""The coordinator or the repository, where an island's number is expected."""

SCORER = -2
"""In place of an island's number, for points that are evaluated only to score a front."""


class Batch(NamedTuple):
    """Points of one environment, and the island that asks for all of them or for each."""

    x: Array
    t: float
    environment: int = 0
    island: int | Indices = HOST

    @property
    def islands(self) -> list[int]:
        return [self.island] * len(self.x) if isinstance(self.island, int) else self.island.tolist()

    def take(self, rows: list[int] | slice) -> "Batch":
        island = self.island if isinstance(self.island, int) else self.island[rows]
        return Batch(self.x[rows], self.t, self.environment, island)


@dataclass(frozen=True)
class Failure:
    """Why a row of a batch has no values. A fatal failure ends the run."""

    row: int
    reason: str
    fatal: bool = False
    traceback: str = ""
    error: BaseException | None = None

    def stop(self, place: str, x: Array, space: Space) -> NoReturn:
        """End the run, as this row of the batch `x` has failed."""
        message = (
            f"The problem failed on {place} at {space.describe(x[self.row])}: {self.reason}. "
            f'To carry on past failures, set on_error="skip" or retries.\n{self.traceback}'
        )
        raise EvaluationError(message.rstrip()) from self.error

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"error": None}  # The user's exception may not survive pickling.


@dataclass(slots=True)
class Outcome:
    """The values of a batch, as in `Population`. With fewer rows than the batch, it refuses the rest."""

    f: Array
    violation: Array
    slack: Array
    g: Array
    failures: Sequence[Failure] = field(default=())
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.f)

    @classmethod
    def unknown(cls, count: int, n_obj: int, failures: Sequence[Failure] = ()) -> "Outcome":
        f, violation = np.full((count, n_obj), UNKNOWN), np.full(count, np.inf)
        return cls(f, violation, np.zeros(count), no_constraints(count), failures)

    @classmethod
    def of(cls, f: Array, g: Array | None, signs: Array) -> "Outcome":
        """Convert the user's objectives and constraints. A row with NaN or infinity becomes a failure."""
        count = len(f)
        outcome = cls(f.copy(), np.zeros(count), np.zeros(count), no_constraints(count))
        if -1 in signs.tolist():
            outcome.f *= signs
        if not (_all_finite(f) and (g is None or _all_finite(g))):
            values = f if g is None else np.hstack([f, g])
            bad = ~np.isfinite(values).all(axis=1)
            outcome.f[bad], outcome.violation[bad] = UNKNOWN, np.inf
            outcome.failures = [
                Failure(int(row), f"it returned NaN or infinity: {values[row].tolist()}")
                for row in np.flatnonzero(bad)
            ]
            g = None if g is None else np.where(bad.reshape(-1, 1), 0.0, g)
        if g is not None:
            outcome.violation += np.maximum(g, 0).sum(axis=1)
            # Unrelated weights, so that two constraints that move in opposite ways do not cancel.
            outcome.slack = (g * np.log(np.arange(g.shape[1]) + np.e)).sum(axis=1)
            outcome.g = np.where(outcome.violation[:, None] < np.inf, g, np.nan) if outcome.failures else g
        return outcome

    @classmethod
    def holding(cls, values: Population) -> "Outcome":
        return cls(values.f, values.violation, values.slack, values.g)

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        starts = np.cumsum([0, *map(len, parts)]).tolist()
        return cls(
            np.concatenate([part.f for part in parts]),
            np.concatenate([part.violation for part in parts]),
            np.concatenate([part.slack for part in parts]),
            stacked_constraints([part.g for part in parts]),
            [
                replace(failure, row=start + failure.row)
                for start, part in zip(starts, parts, strict=False)
                for failure in part.failures
            ],
            sum(part.seconds for part in parts),
        )

    def rows(self, start: int, stop: int) -> "Outcome":
        """Return the outcome of the rows from `start` up to `stop`, as far as it has them."""
        return self.take(list(range(start, min(stop, len(self)))))

    def take(self, rows: list[int]) -> "Outcome":
        """Return the outcome of some rows, with their share of the time."""
        places = {row: place for place, row in enumerate(rows)}
        failures = [replace(one, row=places[one.row]) for one in self.failures if one.row in places]
        seconds = self.seconds * len(rows) / max(len(self), 1)
        return Outcome(self.f[rows], self.violation[rows], self.slack[rows], self.g[rows], failures, seconds)

    def put(self, rows: list[int] | slice, values: "Outcome") -> None:
        """Write the values of some rows, but not their failures or time."""
        if values.g.shape[1] > self.g.shape[1]:
            self.g = np.full((len(self), values.g.shape[1]), np.nan)
        self.f[rows], self.violation[rows], self.slack[rows] = values.f, values.violation, values.slack
        self.g[rows] = values.g if values.g.shape[1] else np.nan

    def population(self, x: Array, island: int | Indices) -> Population:
        """Return these values as those of the points `x`, which `island` asked for."""
        origin = np.empty(len(x), np.int64)
        if isinstance(island, int):
            origin.fill(island)
        else:
            origin[:] = island
        return Population(x, self.f, self.violation, self.slack, origin, self.g)


def _all_finite(values: Array) -> bool:
    """Quicker than `all()` on a small array. A kernel would make every worker load numba."""
    return 0 not in np.isfinite(values).tobytes()


@dataclass(slots=True)
class Evaluations:
    """Evaluations that have ended, each with values or with a failure.

    Attributes:
        rows: Their places in the batch that was asked for, or in a stream their tickets.
        started: When each began, in seconds since 1970.
        worker: The number of the worker of all or of each, or -1 if there is no pool.
        numbers: Their rows in the history, if they were taken from it.
    """

    batch: Batch
    outcome: Outcome
    rows: list[int]
    started: list[float]
    seconds: list[float]
    worker: int | list[int] = -1
    numbers: list[int] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def join(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        """Join fresh evaluations of one environment."""
        if len(parts) == 1:
            return parts[0]
        islands = np.array([island for part in parts for island in part.batch.islands])
        return cls(
            parts[0].batch._replace(x=np.concatenate([part.batch.x for part in parts]), island=islands),
            Outcome.join([part.outcome for part in parts]),
            [row for part in parts for row in part.rows],
            [moment for part in parts for moment in part.started],
            [seconds for part in parts for seconds in part.seconds],
        )

    def take(self, places: list[int]) -> "Evaluations":
        """Return some of these fresh evaluations."""
        rows, seconds = [self.rows[one] for one in places], [self.seconds[one] for one in places]
        started = [self.started[one] for one in places]
        worker = self.worker if isinstance(self.worker, int) else [self.worker[one] for one in places]
        return Evaluations(self.batch.take(places), self.outcome.take(places), rows, started, seconds, worker)


def assembled(parts: Sequence[Evaluations], count: int, n_obj: int) -> Outcome:
    """Return the outcome of a batch of `count` points. A row that no part holds has no values."""
    rows = [row for part in parts for row in part.rows]
    if not rows:
        return Outcome.unknown(count, n_obj)
    joined = parts[0].outcome if len(parts) == 1 else Outcome.join([part.outcome for part in parts])
    if rows == list(range(count)):
        return joined
    failures = [replace(one, row=rows[one.row]) for one in joined.failures]
    whole = Outcome.unknown(count, n_obj, sorted(failures, key=lambda one: one.row))
    whole.put(rows, joined)
    whole.seconds = joined.seconds
    return whole


T = TypeVar("T")
Step = Generator[Array, Population, T]
Relay = Generator[Batch, Outcome, T]


def drive(relay: Relay[T], evaluate: Callable[[Batch], Outcome]) -> T:
    """Run a relay to its end."""
    try:
        batch = next(relay)
        while True:
            batch = relay.send(evaluate(batch))
    except StopIteration as end:
        return end.value
