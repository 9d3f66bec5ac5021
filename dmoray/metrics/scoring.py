"""The scores of one front."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dmoray.core.problem import Problem
from dmoray.kernels.compiler import Array
from dmoray.metrics.indicators import distances, spacing
from dmoray.metrics.volume import bounded_volume

METRICS = ("igd", "igd_plus", "gd", "hv", "hvd", "spacing")
NO_SCORES: dict[str, Any] = dict.fromkeys(METRICS) | {"hv_reference": None, "hv_estimated": False}

ROUNDING = 1e-12
"""A range below this share of an objective's size is no range."""


@dataclass(frozen=True)
class Reference:
    """What fronts are measured against.

    Attributes:
        hv: The hypervolume's reference point, its margin beyond the front's worst values, or "off".
        normalize: Whether each objective is measured in units of its range on the true front.
    """

    hv: float | tuple[float, ...] | Literal["off"] = 0.1
    normalize: bool = False

    @property
    def follows_fronts(self) -> bool:
        """Whether, without a true front, it has to be placed by the fronts that are found."""
        return self.normalize or isinstance(self.hv, float | int)


def score(f: Array, problem: Problem, t: float, reference: Reference, worst: Array | None) -> dict[str, Any]:
    """Score a feasible front of minimised objectives. A score that needs an unknown true front is None.

    A margin is added to the true front's worst values. If that front is not known, its units are not either:
    the margin is then a share of the range between `f` and `worst`, the worst values reported so far.
    """
    if not problem.has_front:
        return score_between(f, f.min(axis=0, initial=np.inf), worst, reference, problem.signs)
    true = problem.pareto_front(t) * problem.signs
    columns = true.T.copy()  # Reducing along rows is much quicker.
    worst = columns.max(axis=1)
    unit = _units(columns.min(axis=1), worst) if reference.normalize else np.ones(len(worst))
    if reference.normalize:
        f, true = f / unit, true / unit
    scores = NO_SCORES | {"spacing": spacing(f)}
    scores["igd"], scores["igd_plus"], scores["gd"] = distances(f, true)
    if reference.hv == "off":
        return scores
    point = isinstance(reference.hv, tuple)
    corner = np.array(reference.hv) * problem.signs if point else worst + reference.hv * unit
    (found, whole), estimated = zip(*(bounded_volume(one, corner / unit) for one in (f, true)), strict=True)
    return scores | {
        "hv": found,
        "hvd": whole - found,
        "hv_reference": (corner * problem.signs).tolist(),
        "hv_estimated": any(estimated),
    }


def score_between(
    f: Array, best: Array, worst: Array | None, reference: Reference, signs: Array
) -> dict[str, Any]:
    """Score a front by its hypervolume and spacing, with `best` and `worst` in place of a true front's."""
    span = _units(best, worst) if worst is not None and len(f) else None
    unit = span if reference.normalize and span is not None else np.ones(len(signs))
    scores = NO_SCORES | {"spacing": spacing(f / unit)}
    if reference.hv == "off":
        return scores
    if isinstance(reference.hv, tuple):
        corner = np.array(reference.hv) * signs
    elif worst is not None and span is not None:
        corner = worst + reference.hv * span
    else:
        return scores | {"hv": 0.0}
    volume, estimated = bounded_volume(f / unit, corner / unit)
    return scores | {"hv": volume, "hv_reference": (corner * signs).tolist(), "hv_estimated": estimated}


def mean_score(scores: Sequence[float | None]) -> float | None:
    """Return a metric's mean over the environments, or None if it is not known in all of them."""
    return None if not scores or None in scores else float(np.mean(np.array(scores)))


def _units(best: Array, worst: Array) -> Array:
    """Return each objective's range, or 1 where it has none."""
    span = worst - best
    return np.where(span > ROUNDING * np.maximum(abs(best), abs(worst)), span, 1.0)
