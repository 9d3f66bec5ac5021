"""The population from which moray breeds: the front, the ranks behind it, and some infeasible points."""

import numpy as np

from dmoray.core.population import Population
from dmoray.kernels.compiler import Array
from dmoray.kernels.dominance import non_dominated
from dmoray.kernels.selection import best_first
from dmoray.kernels.sorting import distinct_rows
from dmoray.moray.sample import lags

INFEASIBLE = 0.15
"""The share of the pool that is open to infeasible points which no feasible one dominates."""


def constraint_units(points: Population, units: Array | None) -> Array:
    """Return each constraint's size: the widest spread that its values have had, given earlier `units`."""
    spread = points.g.std(axis=0)
    return spread if units is None or len(units) != len(spread) else np.maximum(spread, units)


def excess(g: Array, units: Array) -> Array:
    """Return the violation of each row, with each constraint measured in its own unit."""
    return (np.maximum(g, 0) / np.where(units > 0, units, 1.0)).sum(axis=1)


def scaled_violation(points: Population, units: Array) -> Array:
    """Return each point's `excess`, or its plain violation where it has no values of the constraints."""
    if not points.g.shape[1]:
        return points.violation
    scaled = excess(points.g, units)
    return np.where(np.isnan(scaled), points.violation, scaled)


def selected(points: Population, units: Array, size: int) -> Population:
    """Return the best points, best first. Of equals the earlier row wins, so give the newest first."""
    feasible, infeasible = points[points.feasible], points[~points.feasible]
    infeasible = infeasible[excess(infeasible.g, units).argsort(kind="stable")]
    if not len(feasible):
        return infeasible[:size]
    # A newer point with the same values takes an older one's place, so the pool drifts over plateaus.
    firsts = distinct_rows(feasible.f)
    ranked = firsts[best_first(feasible.f[firsts], np.zeros(len(firsts)))]
    feasible = feasible[np.concatenate([ranked, np.setdiff1d(np.arange(len(feasible)), firsts)])]
    front = feasible.f[non_dominated(feasible.f, feasible.violation)]
    beaten = lags(infeasible.f, front) >= 0
    promising = infeasible[~beaten][: int(INFEASIBLE * size)]
    return (feasible[: size - len(promising)] + promising + infeasible[beaten])[:size]
