"""The one place where candidates are repaired, counted and held to the budget."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmoray.core.cache import Cache
from dmoray.core.errors import InputError
from dmoray.core.evaluation import Batch, Outcome, Relay, Step, T
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.checks import clip_in_place
from dmoray.kernels.compiler import Array
from dmoray.kernels.lookup import fingerprints


@dataclass
class Meter:
    """Runs steps for one island in one environment.

    Candidates beyond `allowance` are not evaluated: they come back as rows without values. A generation
    therefore never straddles a change, and values from two environments never meet.
    """

    space: Space
    n_obj: int
    rng: np.random.Generator
    island: int
    place: str
    t: float
    allowance: int
    harvest: list[Population] | None = None
    """If a list, everything that is evaluated is added to it."""
    environment: int = 0
    cache: Cache | None = None
    """If there is one, the points that it holds get their values from it, and cost nothing."""
    refused: bool = False
    spent: int = 0
    asked: int = 0
    seconds: float = 0.0
    own_seconds: float = 0.0
    failures: list[dict[str, Any]] = field(default_factory=list)

    @property
    def exhausted(self) -> bool:
        return self.spent >= self.allowance

    def run(self, step: Step[T]) -> Relay[T]:
        reply = None
        while True:
            started = time.perf_counter()
            try:
                candidates = step.send(reply)  # type: ignore[arg-type]
            except StopIteration as end:
                return end.value
            finally:
                self.own_seconds += time.perf_counter() - started
            x = self._repaired(candidates)
            reply = yield from self._evaluated(x) if self.cache is None else self._looked_up(x, self.cache)

    def _evaluated(self, x: Array) -> Relay[Population]:
        covered = x[: self.allowance - self.spent]
        batch = Batch(covered, self.t, self.environment, self.island)
        outcome = (yield batch) if len(covered) else Outcome.unknown(0, self.n_obj)
        return self._accounted(x, outcome, len(covered))

    def _looked_up(self, x: Array, cache: Cache) -> Relay[Population]:
        keys = fingerprints(x)
        if len(rows := cache.new_rows(keys)) == len(x):
            cache.add(keys, points := (yield from self._evaluated(x)))
            return points
        cache.add(keys.take(rows), (yield from self._evaluated(x.take(rows, 0))))
        return cache.recalled(x, keys)

    def _repaired(self, candidates: Array) -> Array:
        try:
            x = np.array(candidates, dtype=float, order="C")
        except (TypeError, ValueError):
            raise self._refusal(f"a {type(candidates).__name__}") from None
        if x.ndim != 2 or x.shape[1] != self.space.n_var:
            raise self._refusal(f"candidates of shape {x.shape}")
        if not clip_in_place(x, self.space.lower, self.space.upper):
            raise InputError(f"The algorithm on {self.place} yielded NaN; look for a division by zero in it.")
        if self.space.integers:
            # Rounding at random keeps small steps alive: a step of 0.1 moves an integer one time in ten.
            values = x[:, self.space.integers]
            whole = np.floor(values)
            x[:, self.space.integers] = whole + (self.rng.random(values.shape) < values - whole)
        if self.space.variables:
            self.space.repair(x, self.rng)
        return x

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"The algorithm on {self.place} yielded {what}; yield an array of shape (N, {self.space.n_var})."
        )

    def _accounted(self, x: Array, outcome: Outcome, count: int) -> Population:
        done = len(outcome.f)
        self.asked += len(x)
        self.spent += done
        self.seconds += outcome.seconds
        if done < count:
            self.allowance, self.refused = self.spent, True
        if outcome.failures:
            self.failures += failure_rows(x, outcome, [self.island] * done, self.place, self.space)
        if done < len(x):
            outcome = Outcome.join([outcome, Outcome.unknown(len(x) - done, self.n_obj)])
        population = outcome.population(x, self.island)
        if self.harvest is not None:
            self.harvest.append(population if done == len(x) else population[:done])
        return population


def failure_rows(
    x: Array, outcome: Outcome, islands: Sequence[int], place: str, space: Space
) -> list[dict[str, Any]]:
    """Return a row of the failures table for each failed attempt, or end the run at a fatal one."""
    rows, last_attempts = [], {failure.row: failure for failure in outcome.failures}
    for failure in outcome.failures:
        if failure.fatal:
            failure.stop(place, x, space)
        row = failure.row
        lost = failure is last_attempts[row] and bool(outcome.violation[row] == np.inf)
        rows.append({"island": islands[row], "x": x[row].tolist(), "reason": failure.reason, "lost": lost})
    return rows
