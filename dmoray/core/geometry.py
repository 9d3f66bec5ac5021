"""The shape of a front, whatever the units of its objectives."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.coverage import box_of, shortfalls
from dmoray.kernels.distances import neighbours
from dmoray.kernels.linear import fit_weights

MOST_DIFFERENCES = 1_000_000
"""About how many differences between points are held at once, which matters with thousands of variables."""


def extent(f: Array) -> Array:
    """Return the range of each objective. Where it has next to none, its size stands in, or else 1."""
    return box_of(f)[1]


def resolution(n_obj: int) -> float:
    """Return about how far apart a hundred points lie on a scaled front. Gains are measured by this."""
    return 100.0 ** (-1 / (n_obj - 1))


def normalized(f: Array) -> Array:
    """Return the objectives scaled to [0, 1]."""
    low, span = box_of(f)
    return (f - low) / span


def median(values: Array) -> Array:
    """Return the median along the first axis, without the overhead of `np.median`."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def positions(f: Array) -> Array:
    """Return where scaled points lie along a front, leaving out how far they lag behind it."""
    return f - (f @ np.full(f.shape[1], 1 / f.shape[1]))[:, None]


def squared_distances(points: Array, others: Array) -> Array:
    """Return a row for each point and a column for each of `others`."""
    pieces = np.array_split(points, 1 + points.size * len(others) // MOST_DIFFERENCES)
    gaps = (piece[:, None] - others for piece in pieces)
    return np.concatenate([np.einsum("ijk,ijk->ij", gap, gap) for gap in gaps])


def nearest_rows(points: Array, others: Array, count: int) -> Indices:
    """Return up to `count` rows of `others` for each point, the nearest first."""
    return neighbours(points, others.T.copy(), min(count, len(others)))


def nearest(points: Array, others: Array) -> tuple[Indices, Array]:
    """Return each point's nearest row of `others` and the distance to it, from one search."""
    rows = nearest_rows(points, others, 1)[:, 0]
    return rows, np.sqrt(sum(gap * gap for gap in (others[rows] - points).T))


def distance_to(points: Array, others: Array, *, likeness: float = 1.0, skip: Indices | None = None) -> Array:
    """Return each point's distance to the nearest of `others` but row skip[i].

    Where the other point is the better, the squared difference counts only `likeness` times.
    """
    return shortfalls(points, others, likeness, np.full(len(points), -1) if skip is None else skip)


def normals(points: Array, front: Array) -> Array:
    """Return for each point the weights, summing to 1, of the sum that is level along a scaled front."""
    n_obj = front.shape[1]
    if len(front) <= n_obj:
        return np.full(points.shape, 1 / n_obj)
    around = front[nearest_rows(points, front, 3 * n_obj)]
    around -= around.mean(axis=1, keepdims=True)
    weights = np.abs(np.linalg.eigh(around.transpose(0, 2, 1) @ around)[1][:, :, 0]) + 0.01
    return weights / weights.sum(axis=1, keepdims=True)


def regression(targets: Array, places: Array, values: Array, count: int) -> Array:
    """Return `values` at each target, by a linear fit to the `count` nearest places."""
    rows = nearest_rows(targets, places, count)
    return (fit_weights(targets, places, rows)[:, None] @ values.take(rows, 0))[:, 0]
