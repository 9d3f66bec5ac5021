"""The best step from one point that its linearised constraints allow.

The step lowers all objectives equally, as far as a quadratic charge on its length permits. That quadratic
programme is solved as one of least distance (Lawson and Hanson, 1974, chapter 23).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dmoray.kernels.compiler import Array, one_blas_thread

TRADE = 1e-3
"""The weight of the other objectives in each, so that none is left higher than it need be."""

SOFTNESS = 0.01
"""The quadratic term on the objectives' common rise, which makes the programme strictly convex."""

CLEARANCE, OVERSHOOT = 1e-9, 0.03
"""A step aims inside each constraint by this distance, and by this share of its present violation."""

RELAXATIONS = (1.0, 0.3, 0.03)
"""The shares of their violations that a step tries to remove, until the constraints admit one."""

OPPOSED = -0.9999
"""Two constraints whose normals have this cosine enclose a band, as those of an equality do."""

BOLDEST = 30.0
"""The longest reach of a step, in ranges. On a linear problem it goes straight to the optimum."""

FREEDOM = 1.0
"""A repair may move about so many times its distance from the boundary, to keep the objectives low."""

MOST_CONSTRAINTS = 100
"""Only so many of the nearest constraints take part in a step."""


class Move(NamedTuple):
    """A step, with the Lagrange multipliers of the objectives and of the constraints."""

    step: Array
    weights: Array
    prices: Array


@dataclass(frozen=True)
class Linearization:
    """A point's surroundings, with each variable in shares of its range. No constraint's size matters.

    Attributes:
        slope: (n, n_obj) the objectives' slopes, on the scale on which they should fall equally.
        normal: (n, n_constraints) the constraints' slopes.
        g: The constraints' values.
        low: The least step in each variable, and `high` the greatest.
        caution: How far below 0 to aim for each constraint, where the slopes are in doubt.
    """

    slope: Array
    normal: Array
    g: Array
    low: Array
    high: Array
    caution: Array | float = 0.0

    @property
    def steepness(self) -> Array:
        return np.sqrt((self.normal**2).sum(axis=0))

    def distances(self, g: Array) -> Array:
        """Return how far beyond each boundary these values lie. A flat constraint counts as a range away."""
        steepness = self.steepness
        return np.where(steepness > 0, g / np.where(steepness > 0, steepness, 1.0), np.sign(g))

    def repair(self, distance: float) -> Array:
        """Return a short step onto a boundary that is about so far away, or 0 if there is none."""
        move = self.move(FREEDOM * max(distance, CLEARANCE))
        return np.zeros(len(self.low)) if move is None else move.step

    def curved(self, bend: Array, reach: float, hessian: Array | None = None) -> Move | None:
        """Return `move`, corrected for the constraints' (n, n_constraints) second derivatives."""
        if (first := self.move(reach, hessian)) is None:
            return None
        return replace(self, g=self.g + first.step**2 @ bend / 2).move(reach, hessian) or first

    def move(self, reach: float, hessian: Array | None = None) -> Move | None:
        """Return the best move, or None if the constraints contradict each other.

        Args:
            reach: How far it would go if nothing curved and nothing were in the way.
            hessian: The Lagrangian's, or only its diagonal.
        """
        slope = self.slope + TRADE * self.slope.sum(axis=1, keepdims=True)
        stiffness = (np.sqrt((slope**2).sum(axis=0).max()) or 1.0) / reach
        with one_blas_thread():
            basis = _basis(len(slope), stiffness, hessian)
            for share in RELAXATIONS if (self.g > 0).any() else RELAXATIONS[:1]:
                if move := self._solved(slope, basis, reach, np.minimum(self.g, share * self.g)):
                    return move
        return None

    def _solved(self, slope: Array, basis: Array, reach: float, g: Array) -> Move | None:
        n_var, n_obj = slope.shape
        distances, steepness = self.distances(g), self.steepness
        near = np.argsort(-distances, kind="stable")[:MOST_CONSTRAINTS]
        near = near[steepness[near] > 0]
        normals = self.normal[:, near] / steepness[near]
        room = -distances[near] - _margins(
            normals, distances[near], self.distances(0 * g + self.caution)[near]
        )

        # The unknowns are the step in `basis`, and the objectives' common rise, both scaled to about 1.
        size = np.sqrt(((basis.T @ slope) ** 2).sum(axis=0).max()) or np.sqrt(reach)
        axes = np.eye(n_var)
        rows = np.hstack([slope / size**2, normals, axes, -axes]).T @ basis * size
        rows = np.column_stack([rows, (np.arange(len(rows)) < n_obj) / -np.sqrt(SOFTNESS)])
        limits = np.concatenate([np.full(n_obj, -1 / SOFTNESS), room, self.high, -self.low])
        if (solution := least_distance(rows, limits)) is None:
            return None
        point, multipliers = solution
        multipliers[:n_obj] += 1e-12  # Far outside the constraints, round-off may leave them no weight.
        total, prices = multipliers[:n_obj].sum(), np.zeros(len(g))
        prices[near] = multipliers[n_obj : n_obj + len(near)] * size**2 / steepness[near] / total
        step = np.clip(basis @ point[:-1] * size, self.low, self.high)
        return Move(step, multipliers[:n_obj] / total, prices)


def least_distance(rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """Return the shortest z with `rows @ z <= limits` and each row's multiplier, or None if there is none."""
    from scipy.optimize import nnls  # Slow to import, and needed only under constraints.

    lengths = np.sqrt((rows**2).sum(axis=1) + limits**2) + 1e-300
    matrix = -np.column_stack([rows, limits]).T / lengths
    if not np.isfinite(matrix).all():
        return None
    try:
        shares = nnls(matrix, np.eye(len(matrix))[-1], maxiter=10 * len(rows))[0]
    except RuntimeError:  # It cycled among rows that are all but the same.
        return None
    reached = matrix @ shares
    if not (left := 1 - reached[-1]) > 1e-11:
        return None
    return reached[:-1] / left, shares / lengths / left


def _basis(n_var: int, stiffness: float, hessian: Array | None) -> Array:
    """Return the columns along which the charge on a step is its squared length."""
    if hessian is None or hessian.ndim == 1:
        return np.eye(n_var) / np.sqrt(stiffness + (0.0 if hessian is None else hessian))
    curvatures, axes = np.linalg.eigh(hessian)
    return axes / np.sqrt(stiffness + np.abs(curvatures))


def band_widths(normals: Array, distances: Array) -> Array:
    """Return the width of the band that each constraint encloses with an opposite one, or infinity.

    Args:
        normals: (n, n_constraints) of length 1.
        distances: How far a point lies beyond each boundary.
    """
    widths = np.where(normals.T @ normals < OPPOSED, -(distances + distances[:, None]), np.inf)
    return np.maximum(widths.min(axis=1, initial=np.inf), 0)


def _margins(normals: Array, distances: Array, caution: Array) -> Array:
    """Return how far inside each constraint to aim. In a band, that is nearly its middle at most."""
    wanted = CLEARANCE + caution + OVERSHOOT * np.maximum(distances, 0)
    return np.minimum(wanted, 0.45 * band_widths(normals, distances))
