"""Judging an environment's front by that environment's values."""

from dataclasses import replace

import numpy as np

from dmoray.core.evaluation import SCORER, Batch, Relay
from dmoray.core.population import Population
from dmoray.islands.accounts import Accounts, Record, Row
from dmoray.islands.plan import Plan
from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import METRICS, NO_SCORES, score


class Scorer:
    """Closes environments. If the true front is unknown, it keeps the `worst` values reported so far."""

    def __init__(self, plan: Plan, worst: Array | None = None) -> None:
        self.plan, self.worst = plan, worst

    def validated(self, front: Population, accounts: Accounts, t: float) -> Relay[Population]:
        """Return the algorithm's front, or after a missed change, one whose values hold at `t`."""
        if accounts.adopted is not None:
            held = accounts.witnessed if accounts.stale else front
            both = accounts.adopted if held is None else (held + accounts.adopted).front()
            return self.plan.algorithm.migration.present(both, self.plan.algorithm.population)
        if not accounts.stale:
            return front
        if self.plan.timed or not self.plan.problem.has_front or not len(front):
            return front[:0] if accounts.witnessed is None else accounts.witnessed
        outcome = yield Batch(front.x, t, accounts.environment, SCORER)  # The algorithm never sees these.
        for failure in outcome.failures:
            if failure.fatal:
                place = f"the front to score in environment {accounts.environment} (t={t:g})"
                failure.stop(place, front.x, self.plan.problem.space)
        return outcome.population(front.x, front.origin).front()

    def wants_moment(self, accounts: Accounts) -> bool:
        """Whether the front is to be scored now, before its environment has ended."""
        if self.plan.score_at == "response":
            return accounts.moments is None and not accounts.stale
        return self.plan.score_at == "throughout"

    def note_moment(self, front: Population, accounts: Accounts, t: float) -> Relay[None]:
        """Score a front as if the environment ended now. The scores hold until the next moment."""
        front = yield from self.validated(front, accounts, t)
        scores = self._scores(front[front.feasible], t)
        accounts.moments = with_moment(accounts.moments, scores, accounts.spent)

    def record(self, front: Population, accounts: Accounts, t: float) -> Record:
        violation = float(front.violation[0]) if len(front) else None
        if violation:
            front = front[:0]
        if accounts.moments is None:
            scores = self._scores(front, t) if self.plan.scored else NO_SCORES
        elif self.plan.score_at == "response":
            scores = accounts.moments["scores"]
        else:
            scores = mean_of_moments(accounts.moments, accounts.spent)
        return accounts.close(t, replace(front, f=front.f * self.plan.problem.signs), violation, scores)

    def _scores(self, front: Population, t: float) -> Row:
        problem = self.plan.problem
        f = front.f
        if problem.has_front and problem.noiseless is not None:
            f = problem.noiseless.evaluate(front.x, t) * problem.signs
        elif len(f) and not problem.has_front:
            self.worst = f.max(axis=0) if self.worst is None else np.maximum(self.worst, f.max(axis=0))
        return score(f, problem, t, self.plan.hv_reference, self.worst)


def with_moment(moments: Row | None, scores: Row, spent: int) -> Row:
    """Return an environment's moments with one more, which came after `spent` evaluations.

    They hold the `first` and the `latest` moment, the latest one's `scores`, and each metric's `sums` over
    the evaluations between the two.
    """
    if moments is None:
        return {"first": spent, "latest": spent, "scores": scores, "sums": dict.fromkeys(METRICS, 0.0)}
    held, sums, length = moments["scores"], moments["sums"], spent - moments["latest"]
    if length:  # Zero times an infinite score would be NaN.
        sums = {name: None if held[name] is None else sums[name] + length * held[name] for name in METRICS}
    scores = scores | {"hv_estimated": scores["hv_estimated"] or held["hv_estimated"]}
    return moments | {"latest": spent, "scores": scores, "sums": sums}


def mean_of_moments(moments: Row, spent: int) -> Row:
    """Return the mean of the scores that were in force during each evaluation since the first moment."""
    if not (length := spent - moments["first"]):
        return moments["scores"]
    sums = with_moment(moments, moments["scores"], spent)["sums"]
    return moments["scores"] | {name: None if one is None else one / length for name, one in sums.items()}
