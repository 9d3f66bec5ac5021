"""A descent's step where constraints are in the way: one iteration of sequential quadratic programming."""

from dataclasses import dataclass, replace

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.moray.linearization import BOLDEST, Linearization, Move
from dmoray.moray.view import FrontView

CORRECTIONS = 4
"""The most rounds in which trials are brought back to the boundary."""

SLIDING = 1.01
"""In an escape by curvature, a variable stands still if its slope is so many times the steepest."""

PROMISING = 0.02
"""A correction must promise to gain this share of the distance between reported points."""


@dataclass
class BoundarySearch:
    """Steps along the constraints from `point`, and corrects the best trials for what the slopes missed.

    Attributes:
        around: The slopes at `point`, of the `objectives` that should fall, on the front's scale.
        bends: (n, len(objectives) + n_constraints) the second derivatives along each of the `axes`.
    """

    point: Population
    around: Linearization
    bends: Array
    objectives: Indices
    axes: Indices
    view: FrontView

    def guess(self, width: float) -> Move | None:
        """Return a move of middling length, whose multipliers stand for all, or None if there is no way."""
        return self.around.move(np.sqrt(BOLDEST * width))

    def stiffness(self, move: Move) -> Array:
        """Return the size of the Lagrangian's curvature along each axis."""
        return np.abs(self.bends @ np.concatenate([move.weights, move.prices]))

    def steps(self, width: float, guess: Move, hessian: Array | None) -> list[Array]:
        """Return steps of several lengths, by the diagonal Hessian and by any full one."""
        reaches, bend = (BOLDEST, np.sqrt(BOLDEST * width), width), self.bends[:, len(self.objectives) :]
        moves = [self.around.curved(bend, reach, self.stiffness(guess)) for reach in reaches]
        if hessian is not None:
            moves += [self.around.curved(bend, reach, hessian) for reach in reaches[:2]]
        return [move.step for move in moves if move] + self._escapes()

    def _escapes(self) -> list[Array]:
        """Return a way out of an infeasible region by its curvature, as deep inside there is little slope."""
        around, n_obj = self.around, len(self.objectives)
        worst = int(around.distances(around.g).argmax())
        g, normal, bend = around.g[worst], around.normal[:, worst], self.bends[:, n_obj + worst]
        fall = np.maximum(-bend, 0) / (np.abs(bend).max() or 1.0)
        if g <= 0 or not fall.any():
            return []
        # The variables that have a slope would only slide the point along the front.
        steep = np.abs(around.slope).max(axis=1)
        way = np.where(normal > 0, -fall, fall) * (1 - steep / (SLIDING * steep.max() + 1e-100))
        slope, curvature = way @ normal, way**2 @ bend
        length = 2 * g / (np.sqrt(slope**2 - 2 * curvature * g) - slope + 1e-100)
        return [np.clip(length * way, around.low, around.high)]

    def corrected(self, tried: Population, move: Move) -> Step[Population]:
        """Return the trials, followed by their corrections."""
        latest = 0
        for _ in range(CORRECTIONS):
            rows = [row for row in self._promising(tried, move) if row >= latest]
            if not rows:
                break
            # The most promising trial, and the one that is surest to arrive. Later rounds go on from theirs.
            rows, latest = sorted({rows[0], rows[self.excess(tried[rows]).argmin()]}), len(tried)
            steps = [self._correction(tried[row], move) for row in rows]
            tried += yield self.view.stepped(tried.x[rows], self.axes, steps)
        return tried

    def excess(self, points: Population) -> Array:
        """Return how far outside the points are, whatever the constraints' sizes."""
        if points.g.shape[1] != len(self.around.g):
            return points.violation
        outside = np.maximum(self.around.distances(np.nan_to_num(points.g)), 0).sum(axis=1)
        return np.where(points.known, outside, np.inf)

    def _promising(self, tried: Population, move: Move) -> list[int]:
        """Return the rows that should beat every feasible point once they lie on the boundary, best first."""
        if not tried.known.any():
            return []
        if not (self.point.feasible[0] or tried.feasible.any()):
            return [int(self.excess(tried).argmin())]
        rise = ((tried.f - self.point.f) / self.view.scale)[:, self.objectives] @ move.weights
        hope = np.where(tried.known, rise + tried.g @ move.prices, np.inf)
        best = rise[tried.feasible].min(initial=0.0 if self.point.feasible[0] else np.inf)
        order = np.argsort(hope, kind="stable")
        return order[hope[order] < best - max(PROMISING * self.view.spacing, abs(best) / 10)].tolist()

    def _correction(self, trial: Population, move: Move) -> Array:
        space, around = self.view.space, self.around
        step = ((trial.x[0] - self.point.x[0]) / self.view.unit)[self.axes]
        slopes = np.hstack([around.slope, around.normal]) + self.bends * step[:, None]
        slope, normal = np.split(slopes, [len(self.objectives)], axis=1)
        real = ~np.isin(self.axes, space.integers)
        low, high = np.minimum(around.low - step, 0) * real, np.maximum(around.high - step, 0) * real
        there = replace(around, slope=slope, normal=normal, g=trial.g[0], low=low, high=high)
        distances = there.distances(there.g)
        return there.repair(np.where(move.prices > 0, np.abs(distances), distances).max())
