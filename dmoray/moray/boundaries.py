"""Where the constraints' boundaries lie, by linear fits to the evaluations around each point."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, one_blas_thread
from dmoray.moray.landscape import HUGE
from dmoray.moray.linearization import BOLDEST, Linearization

FEWEST_RECENT, RECENT_PER_VARIABLE = 300, 6
"""So many of an environment's latest evaluations are kept. They nearly always hold a descent's probes."""

MOST_VARIABLES = 100
"""Beyond this a repair would cost tens of milliseconds, so only descents follow the constraints."""

NEAREST = 1e-3
"""Evaluations nearer than this, in the unit box, count alike. Others count by their distance to the power
-4, as a linear fit errs by its square."""

CONFIDENCE = 4.0
"""A point is moved only if its violation is so many times what the fit may be off by."""

CAUTION = 1.5
"""A point is moved inside by so many times that error."""

FLAT = 1e-5
"""An output is linear if it bends by less than this share of its slope."""

RIDGE = 1e-12


def remember(memory: dict[str, Any], evaluated: Population, changes: int, space: Space) -> None:
    """Add to an exchange's recent evaluations, if the problem has constraints and real variables."""
    if not evaluated.g.shape[1] or not len(space.integers) < space.n_var <= MOST_VARIABLES:
        return
    last, recent = memory.get("recent", (changes, evaluated[:0]))
    if changes >= last:
        recent = (recent if changes == last else recent[:0]) + evaluated[np.isfinite(evaluated.g).all(axis=1)]
        memory["recent"] = [changes, recent[-max(FEWEST_RECENT, RECENT_PER_VARIABLE * space.n_var) :]]


def has_equalities(g: Array) -> bool:
    """Say whether two neighbouring constraints mirror each other, as the two sides of an equality do."""
    return len(g) > 1 and bool((np.ptp(g[:, 1:] + g[:, :-1], axis=0) < 1e-9 * np.ptp(g[:, 1:], axis=0)).any())


class Fit(NamedTuple):
    """The objectives and the constraints around a point.

    Attributes:
        slopes: (n, outputs)
        bends: For each output, the typical misfit of an evaluation over its squared distance.
        spread: The covariance of the value and the slopes, where the bend is 1.
    """

    values: Array
    slopes: Array
    bends: Array
    spread: Array


class Boundaries:
    """Moves points onto the feasible side of the constraints, along their real variables.

    Args:
        recent: Evaluations with all their values, to which those of the `front` are added.
        scale: The range of each objective.
    """

    def __init__(self, recent: Population, front: Population, space: Space, scale: Array) -> None:
        known = recent + front
        known = known[np.isfinite(known.g).all(axis=1)].distinct()
        self.space, self.scale = space, scale
        self.axes = np.flatnonzero(space.span)
        self.real = ~np.isin(self.axes, space.integers)
        self.places, self.values = self._places(known.x), self._values(known)

    def repaired(self, x: Array) -> Array:
        """Return `x`, with the points that are surely infeasible moved inside."""
        return self._moved(x, None)[0]

    def mended(self, points: Population) -> tuple[Array, Array]:
        """Return evaluated points, moved inside where the way is clear, and their scaled objectives there."""
        return self._moved(points.x, self._values(points))

    @cached_property
    def is_linear(self) -> bool:
        """Whether every objective and constraint is linear, so that one fit holds everywhere."""
        fit = self._central_fit
        return bool(self.real.any() and (fit.bends <= FLAT * np.abs(fit.slopes).max(axis=0)).all())

    def advanced(self, points: Population) -> tuple[Array, Array]:
        """Return feasible points of a linear problem moved onto its Pareto set, and what each gains."""
        x, gains, axes = points.x.copy(), np.zeros(len(points)), self.axes[self.real]
        slope, normal = np.split(self._central_fit.slopes[self.real], [len(self.scale)], axis=1)
        for row, place in enumerate(self._places(x)[:, self.real]):
            if move := Linearization(slope, normal, points.g[row], -place, 1 - place).move(BOLDEST):
                x[row, axes] += move.step * self.space.span[axes]
                gains[row] = -move.step @ slope @ move.weights
        return x, gains

    @cached_property
    def _central_fit(self) -> Fit:
        with one_blas_thread():
            return self._fit(self.places.mean(axis=0))

    def _places(self, x: Array) -> Array:
        return (x - self.space.lower)[:, self.axes] / self.space.span[self.axes]

    def _values(self, points: Population) -> Array:
        return np.clip(np.hstack([points.f / self.scale, points.g]), -HUGE, HUGE)

    def _moved(self, x: Array, measured: Array | None) -> tuple[Array, Array]:
        n_obj, x, f = len(self.scale), x.copy(), np.empty((len(x), len(self.scale)))
        with one_blas_thread():
            for row, place in enumerate(self._places(x)):
                fit = self._fit(place)
                fit = fit if measured is None else fit._replace(values=measured[row])
                step = self._repair(place, fit, measured=measured is not None)
                x[row, self.axes] += step * self.space.span[self.axes]
                f[row] = (fit.values + step @ fit.slopes)[:n_obj]
        return x, f

    def _fit(self, place: Array) -> Fit:
        terms = np.ones((len(self.places), 1 + len(place)))
        terms[:, 1:] = self.places - place
        squares = np.einsum("ij,ij->i", terms[:, 1:], terms[:, 1:]) + NEAREST**2
        base = self.values[squares.argmin()]
        terms, rises = terms / squares[:, None], (self.values - base) / squares[:, None]
        matrix = terms.T @ terms
        matrix.flat[len(matrix) + 1 :: len(matrix) + 1] += RIDGE * (1 + matrix[1:, 1:].trace())
        spread = np.linalg.inv(matrix)
        coefficients = spread @ (terms.T @ rises)
        bends = np.sqrt(((terms @ coefficients - rises) ** 2).sum(axis=0) / max(1, len(terms) - len(matrix)))
        return Fit(base + coefficients[0], coefficients[1:], bends, spread)

    def _repair(self, place: Array, fit: Fit, *, measured: bool) -> Array:
        """Return the step that makes a point feasible, or 0 if it needs none or the fit is too unsure."""
        n_obj, step = len(self.scale), np.zeros(len(place))
        g = fit.values[n_obj:]
        if not ((g > 0).any() and self.real.any()):
            return step
        slope, normal = np.split(fit.slopes[self.real], [n_obj], axis=1)
        around = Linearization(slope, normal, g, -place[self.real], 1 - place[self.real])
        worst = int(around.distances(g).argmax())
        distance, steepness = around.distances(g)[worst], around.steepness[worst]
        if not steepness:
            return step
        # The errors are those at the end of the straight way in.
        lever = np.zeros(1 + len(place))
        lever[0], lever[1:][self.real] = not measured, -distance * normal[:, worst] / steepness
        errors = fit.bends[n_obj:] * np.sqrt(abs(lever @ fit.spread @ lever) + distance**4)
        if g[worst] > CONFIDENCE * errors[worst]:
            step[self.real] = replace(around, caution=CAUTION * errors).repair(distance)
        return step
