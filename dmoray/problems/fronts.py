"""Even samples of true fronts, each computed once in a process."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.spread import farthest_first, simplex_lattice
from dmoray.problems.formulas import sphere, sphere_angles, squares, wave, zdt

CANDIDATES = 8
"""A surface is thinned from this many times the points asked for."""


class Sample(NamedTuple):
    """Points on a front, and a row for each of the positions from which its formula made them."""

    positions: Array
    points: Array


class Shape(NamedTuple):
    """A front, as `sampler(n, *parameters)`. Problems and instants with equal shapes share their samples."""

    sampler: Callable[..., Sample]
    parameters: tuple[float, ...] = ()

    def sample(self, n: int) -> Sample:
        """Return the cached sample itself, which callers copy before they hand it on."""
        # Rounded, so that instants a period apart are the same key.
        parameters = tuple(round(value, 13) + 0.0 for value in self.parameters)
        return (_usual_samples if n <= 2000 else _large_samples)(self.sampler, parameters, n)


def _sample(sampler: Callable[..., Sample], parameters: tuple[float, ...], n: int) -> Sample:
    sample = sampler(n, *parameters)
    for array in sample:
        array.flags.writeable = False
    return sample


_usual_samples = lru_cache(maxsize=2048)(_sample)
_large_samples = lru_cache(maxsize=32)(_sample)


def evenly_along(grid: Array, points: Array, n: int, kept: Mask | None = None) -> Array:
    """Return `n` values of a curve's parameter at equal arc lengths, given its `points` at `grid`.

    Only stretches between `kept` grid values count, and no value falls in a gap.
    """
    steps = np.sqrt(squares(np.diff(points, axis=0)))
    if kept is not None:
        steps, grid = np.where(kept[:-1] & kept[1:], steps, 0.0)[np.flatnonzero(kept)[:-1]], grid[kept]
    arc = np.concatenate([[0.0], np.cumsum(steps)])
    values = np.interp(np.linspace(0, arc[-1], n), arc, grid)
    values[0] = grid[0]
    return values


def at_most(rows: Indices, n: int) -> Indices:
    """Return all of `rows`, or `n` of them at an even stride."""
    return rows[np.linspace(0, len(rows) - 1, min(n, len(rows))).round().astype(int)]


def curve(formula: Callable[[Array], Array], n: int, low: float = 0, high: float = 1) -> Sample:
    """Sample an unbroken curve, ends included."""

    def position(u: Array) -> Array:
        # Dense at both ends, where exponents as low as 0.2 make a curve race.
        rise, fall = u**5, (1 - u) ** 5
        return low + (high - low) * (rise / (rise + fall))

    grid = np.linspace(0, 1, 2001)
    s = position(evenly_along(grid, formula(position(grid)), n))
    return Sample(s[:, None], formula(s))


def power_curve(n: int, exponent: float, g: float = 1) -> Sample:
    return curve(lambda s: zdt(s, float(g), float(exponent)), n)


def wave_curve(
    n: int, height: float, half_waves: float, alpha: float = 1, beta: float = 1, scale: float = 1
) -> Sample:
    return curve(lambda s: scale * wave(s, height, half_waves, alpha, beta), n)


@lru_cache(maxsize=8)
def triangle(n: int) -> Array:
    """Return the three-objective simplex lattice whose size is nearest to `n`."""
    lattice = simplex_lattice(max(1, round(math.sqrt(2 * n + 0.25) - 1.5)), 3)
    lattice.flags.writeable = False
    return lattice


def octant(n: int, radius: float = 1) -> Sample:
    angles = sphere_angles(triangle(n))
    return Sample(angles, radius * sphere(angles))


def all_pairs(first: Array, second: Array) -> Array:
    return np.column_stack([np.repeat(first, len(second)), np.tile(second, len(first))])


def grid_side(n: int) -> int:
    """Return the side of a square grid of candidates for `n` points."""
    return math.isqrt(CANDIDATES * n) + 2


def thinned(positions: Array, points: Array, n: int) -> Sample:
    """Keep `n` well-spread points of a surface, starting with its extremes."""
    points = np.ascontiguousarray(points)
    rows = np.sort(farthest_first(points, points.argmax(axis=0), n))
    return Sample(positions[rows], points[rows])
