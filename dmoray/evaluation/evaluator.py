"""Evaluating in this process."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dmoray.core.errors import InputError, ProgramFailed, pass_on_interrupt, users_traceback
from dmoray.core.evaluation import Batch, Evaluations, Failure, Outcome
from dmoray.core.problem import Problem
from dmoray.core.settings import Positive, Settings, Whole
from dmoray.kernels.compiler import Array


@dataclass(frozen=True, kw_only=True)
class FailurePolicy(Settings):
    """A failed point is tried `retries` more times. Then it ends the run or is skipped."""

    on_error: Literal["raise", "skip"] = "raise"
    retries: Whole = 0
    timeout: Positive | None = None


class Evaluator:
    """Evaluates batches in this process, and narrows a failure down to the rows that cause it."""

    def __init__(self, problem: Problem, policy: FailurePolicy) -> None:
        self.problem, self.policy = problem, policy

    def __call__(self, batch: Batch) -> Outcome:
        self.problem.prepare()  # A factory that fails is no fault of any one point.
        started = time.perf_counter()
        x, t = batch.x, batch.t
        if self.problem.vectorized:
            outcome = self._evaluate(x, t, self.policy.retries)
        else:
            outcome = self._in_turn(np.split(x, len(x)), t, self.policy.retries)
        outcome.seconds = time.perf_counter() - started
        return outcome

    def pieces(self, batch: Batch) -> Iterator[Evaluations]:
        """Yield a batch's evaluations as they end: after each call of the problem, up to a fatal failure."""
        self.problem.prepare()
        if self.problem.vectorized:
            started, outcome = time.time(), self(batch)
            count, each = len(outcome), outcome.seconds / len(outcome)
            starts = (started + each * np.arange(count)).tolist()
            whole = Evaluations(batch, outcome, list(range(count)), starts, [each] * count)
            if any(failure.fatal for failure in outcome.failures):  # Some rows were never tried.
                failed = {failure.row for failure in outcome.failures}
                whole = whole.take(
                    [row for row in whole.rows if row in failed or outcome.violation[row] < np.inf]
                )
            yield whole
            return
        for row, island in enumerate(batch.islands):
            point = Batch(batch.x[row : row + 1], batch.t, batch.environment, island)
            started, clock = time.time(), time.perf_counter()
            outcome = self._evaluate(point.x, batch.t, self.policy.retries)
            outcome.seconds = time.perf_counter() - clock
            yield Evaluations(point, outcome, [row], [started], [outcome.seconds])
            if outcome.failures and outcome.failures[-1].fatal:
                return

    def _evaluate(self, x: Array, t: float, retries: int) -> Outcome:
        fatal = self.policy.on_error == "raise" and not retries
        try:
            f, g = self.problem.measure(x, t)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            pass_on_interrupt(error)
            reason = f"{type(error).__name__}: {error}".encode(
                errors="replace"
            ).decode()  # Arrow needs UTF-8.
            failure = Failure(0, reason, fatal, self._explained(error, x), error)
            outcome = Outcome.unknown(len(x), self.problem.n_obj, [failure])
        else:
            outcome = Outcome.of(f, g, self.problem.signs)
            if outcome.failures:
                return self._retry_rows(outcome, x, t, retries)
            return outcome

        if len(x) == 1:
            return self._retry_rows(outcome, x, t, retries)
        halves = self._in_turn(np.array_split(x, 2), t, retries)
        if fatal and not halves.failures:
            reason = f"{failure.reason} (in a batch of {len(x)} from this point on; its halves did not fail)"
            return replace(outcome, failures=[replace(failure, reason=reason)])
        return halves

    def _explained(self, error: BaseException, x: Array) -> str:
        if isinstance(error, ProgramFailed):
            return ""
        if not (self.problem.vectorized and isinstance(error, IndexError | TypeError | ValueError)):
            return users_traceback(error)
        got = f"shape {x.shape}, with a row for each point"
        if self.problem.space.variables:
            got = "an array for each variable, with a value for each point"
        return (
            f"{users_traceback(error)}\nThe function got {got}. "
            "If it takes a single point, pass vectorized=False to Problem."
        )

    def _retry_rows(self, outcome: Outcome, x: Array, t: float, retries: int) -> Outcome:
        failures: list[Failure] = []
        for failure in outcome.failures:
            row = failure.row
            if retries:
                again = self._evaluate(x[row : row + 1], t, retries - 1)
                outcome.put(slice(row, row + 1), again)
                failures += [failure, *(replace(later, row=row) for later in again.failures)]
            else:
                failures.append(replace(failure, fatal=self.policy.on_error == "raise"))
            if failures[-1].fatal:
                break
        return replace(outcome, failures=failures)

    def _in_turn(self, pieces: list[Array], t: float, retries: int) -> Outcome:
        outcomes: list[Outcome] = []
        doomed = False
        for piece in pieces:
            outcome = (
                Outcome.unknown(len(piece), self.problem.n_obj)
                if doomed
                else self._evaluate(piece, t, retries)
            )
            doomed = doomed or any(failure.fatal for failure in outcome.failures)
            outcomes.append(outcome)
        return Outcome.join(outcomes)
