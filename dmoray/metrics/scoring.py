"""The scores of one environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dmoray.core.problem import Problem
from dmoray.kernels.compiler import Array
from dmoray.metrics.indicators import distances, hypervolume, spacing

METRICS = ("igd", "igd_plus", "gd", "hv", "hvd", "spacing")

Reference = float | tuple[float, ...]
"""The hypervolume's reference point, or a margin beyond the worst values of the front."""


def score(f: Array, problem: Problem, t: float, reference: Reference, worst: Array | None) -> dict[str, Any]:
    """Score a feasible front of minimised objectives. A score that needs an unknown true front is None.

    A margin is added to the true front's worst values. If that front is not known, its units are not either:
    the margin is then a share of the range between `f` and `worst`, the worst values reported so far.
    """
    scores: dict[str, Any] = dict.fromkeys(METRICS) | {"hv": 0.0, "spacing": spacing(f), "hv_reference": None}
    true = problem.pareto_front(t) * problem.signs if problem.has_front else None
    if isinstance(reference, tuple):
        corner = np.array(reference) * problem.signs
    elif true is not None:
        corner = true.T.copy().max(axis=1) + reference
    elif worst is not None and len(f):
        span = worst - f.min(axis=0)
        corner = worst + reference * np.where(span > 0, span, 1.0)
    else:
        return scores
    scores["hv"], scores["hv_reference"] = hypervolume(f, corner), (corner * problem.signs).tolist()
    if true is not None:
        scores["igd"], scores["igd_plus"], scores["gd"] = distances(f, true)
        scores["hvd"] = hypervolume(true, corner) - scores["hv"]
    return scores


def mean_score(scores: Sequence[float | None]) -> float | None:
    """Return a metric's mean over the environments, or None if it is not known in all of them."""
    return None if not scores or None in scores else float(np.mean(np.array(scores)))
