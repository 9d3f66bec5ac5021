"""All that the model predicts: each objective, each constraint, and where evaluations fail."""

from typing import Any

import numpy as np

from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.dominance import non_dominated
from dmoray.moray.gaussian_process import typical
from dmoray.moray.surrogate import Surrogate

MOST_CONSTRAINTS = 6
"""So many of the constraints that are broken most often get a surrogate each. The others share one."""

RISK = 0.3
"""The greatest predicted chance of failure at which a point counts as feasible."""

HUGE = 1e100
"""Values are cut off here, so that their squares are finite."""


class Landscape:
    """Surrogates of the objectives and then the constraints, of which failure is one.

    Args:
        x: The variables of `points` in the unit box. At least one of them must have values.
        age: How many changes ago each was evaluated.
        conditions: The user's, in standard units, with a row for each age. There may be no columns.

    Attributes:
        units: The spread of each output in the sample, but for its worst tenth.
    """

    def __init__(
        self,
        x: Array,
        age: Indices,
        points: Population,
        changes: int,
        conditions: Array,
        memory: dict[str, Any],
    ) -> None:
        self.n_obj, known = points.f.shape[1], points.known
        outputs = {f"objective {j}": np.where(known, f, np.nan) for j, f in enumerate(points.f.T)}
        outputs |= _constraints(points.g)
        if not known.all():
            outputs["failure"] = ~known - RISK
        self.surrogates, units = [], []
        travel = _travel(x[known], age[known], points[known])
        for name, column in outputs.items():
            rows = ~np.isnan(column)
            values = np.clip(column[rows], -HUGE, HUGE)
            self.surrogates.append(
                Surrogate(
                    x[rows], age[rows], values, travel, changes, conditions, memory.setdefault(name, {})
                )
            )
            units.append(np.quantile(values - values.min(), 0.9) or typical(values - values.min()))
        self.units = np.array(units)

    def predict(self, x: Array) -> Array:
        """Return (N, outputs) values."""
        return np.array([one.predict(x) for one in self.surrogates]).T.copy()

    def deviations(self, x: Array) -> Array:
        """Return (N, n_obj) standard deviations of the objectives."""
        return np.array([one.deviation(x) for one in self.surrogates[: self.n_obj]]).T

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the values, gradients and Hessians, with the outputs on the second axis."""
        values, slopes, bends = zip(*(one.derivatives(x) for one in self.surrogates), strict=True)
        return np.stack(values, axis=1), np.stack(slopes, axis=1), np.stack(bends, axis=1)

    def violation(self, values: Array) -> Array:
        return np.maximum(values / self.units, 0)[:, self.n_obj :].sum(axis=1)

    def moves(self, age: int) -> list[Array]:
        """Return how far each objective's landscape has travelled since the environment of that age."""
        paths = [one.shifts for one in self.surrogates[: self.n_obj]]
        return [shifts[0] - shifts[age] for shifts in paths]


def _travel(x: Array, age: Indices, points: Population) -> Array:
    """Return the move between the middles of the two newest fronts, or 0 if there is only one."""
    environments = [age == one for one in np.unique(age)[:2]]
    fronts = [x[rows][non_dominated(points.f[rows], points.violation[rows])] for rows in environments]
    return np.median(fronts[0], axis=0) - np.median(fronts[-1], axis=0)


def _constraints(g: Array) -> dict[str, Array]:
    """Return the constraints that have been seen broken, by name."""
    broken = (g > 0).sum(axis=0)
    ranked = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)]
    columns = {f"constraint {j}": g[:, j] for j in np.sort(ranked[:MOST_CONSTRAINTS])}
    if len(others := ranked[MOST_CONSTRAINTS:]):
        columns["other constraints"] = np.max([g[:, j] / typical(np.abs(g[:, j])) for j in others], axis=0)
    return columns
