"""How well points cover a front. All objectives here are scaled to about [0, 1]."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel
from dmoray.kernels.distances import least_row
from dmoray.kernels.sorting import first_indices, rows_where, sort_by

LIKENESS = 0.1
"""The weight of plain distance beside the distance by which one point is worse than another."""


@kernel
def box_of(f: Array) -> tuple[Array, Array]:
    """Return each column's least value and its range. For next to no range, its size stands in, or 1."""
    lows, spans = np.empty(f.shape[1]), np.empty(f.shape[1])
    for j in range(f.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(len(f)):
            low, high = min(low, f[i, j]), max(high, f[i, j])
        size = max(high, -low)
        lows[j], spans[j] = low, high - low if high - low > 1e-9 * size else size if size > 0 else 1.0
    return lows, spans


@kernel
def _by_first_column(f: Array) -> Indices:
    return sort_by(f, np.int64(0), first_indices(len(f)))  # type: ignore[arg-type]


@kernel
def _stand_in(
    point: Array, f: Array, order: Indices, likeness: float, skip: int, direction: Array
) -> tuple[int, float]:
    """Return the row that falls least short of standing in for `point`, or -1, and the square of how far.

    Given a unit direction, only rows within 60 degrees of it count. The search goes outward along the first
    column, by which `order` is sorted, until that column alone is too far off.
    """
    start, end = 0, len(order)
    while start < end:
        middle = (start + end) // 2
        start, end = (middle + 1, end) if f[order[middle], 0] < point[0] else (start, middle)
    best, least, below, above = -1, np.inf, start - 1, start
    while below >= 0 or above < len(order):
        for k, weight in ((above, 1.0), (below, likeness)):
            if not 0 <= k < len(order):
                continue
            row = order[k]
            if weight * (f[row, 0] - point[0]) ** 2 >= least:
                below, above = (-1, above) if k < start else (below, len(order))
                continue
            square, ahead = 0.0, 0.0
            for j in range(len(point)):
                gap = f[row, j] - point[j]
                square += gap * gap * (1.0 if gap > 0 else likeness)
            if square < least and row != skip:
                for j in range(len(direction)):
                    ahead += (f[row, j] - point[j]) * direction[j]
                if not len(direction) or 4 * ahead * abs(ahead) > square:
                    best, least = row, square
        below, above = below - 1, above + 1
    return best, least


@kernel
def least_replaceable(f: Array, size: int) -> Indices:
    """Return `size` rows, by dropping again and again the one that another row replaces best.

    Of two close rows this drops the one that lags behind.
    """
    count, order, left, anywhere = len(f), _by_first_column(f), f.copy(), np.empty(0)
    loss, stand_in, dropped = np.empty(count), np.empty(count, np.int64), np.zeros(count, np.int64)
    for row in range(count):
        stand_in[row], loss[row] = _stand_in(f[row], left, order, LIKENESS, row, anywhere)
    while count > size:
        row = least_row(loss)
        # A loss can only have grown, so it is measured no sooner than it matters.
        if dropped[stand_in[row]]:
            stand_in[row], loss[row] = _stand_in(f[row], left, order, LIKENESS, row, anywhere)
        else:
            dropped[row], loss[row], left[row, -1] = 1, np.inf, np.inf
            count -= 1
    return rows_where(dropped, np.int64(0))  # type: ignore[arg-type]


@kernel
def shortfalls(points: Array, f: Array, likeness: float, skip: Indices) -> Array:
    """Return how far the best row of `f` is from standing in for each point, leaving out row skip[i].

    With a likeness of 0 that is the distance of IGD+, and with 1 the plain distance.
    """
    result, order, anywhere = np.empty(len(points)), _by_first_column(f), np.empty(0)
    for i in range(len(points)):
        result[i] = np.sqrt(_stand_in(points[i], f, order, likeness, skip[i], anywhere)[1])
    return result


@kernel
def next_along(f: Array, rows: Indices, directions: Array) -> Indices:
    """Return the nearest row within 60 degrees of a unit direction from each of `rows`, or -1."""
    result, order = np.empty(len(rows), np.int64), _by_first_column(f)
    for i in range(len(rows)):
        result[i] = _stand_in(f[rows[i]], f, order, 1.0, rows[i], directions[i])[0]
    return result


@kernel
def emptiest(points: Array, room: Array, appeal: Array, count: int) -> Indices:
    """Return `count` points with the most room times appeal. Each choice takes room from the others."""
    chosen = np.empty(count, np.int64)
    for k in range(count):
        best, most = 0, -np.inf
        for i in range(len(points)):
            if room[i] * appeal[i] > most:
                best, most = i, room[i] * appeal[i]
        chosen[k] = best
        for i in range(len(points)):
            if abs(points[i, 0] - points[best, 0]) < room[i]:
                square = 0.0
                for j in range(points.shape[1]):
                    square += (points[i, j] - points[best, j]) ** 2
                room[i] = min(room[i], np.sqrt(square))
        room[best] = -1.0
    return chosen
