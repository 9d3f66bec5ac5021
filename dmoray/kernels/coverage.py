"""How well points cover a front. All objectives here are scaled to about [0, 1]."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel
from dmoray.kernels.distances import least_row
from dmoray.kernels.sorting import rows_where, sort_by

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


def _by_first_column(f: Array) -> Indices:
    return sort_by(f, 0, np.arange(len(f)))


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


def least_replaceable(f: Array, size: int) -> Indices:
    """Return `size` rows, by dropping again and again the one that another row replaces best.

    Of two close rows this drops the one that lags behind.
    """
    return _least_replaceable(f, _by_first_column(f), f.copy(), size)


@kernel
def _least_replaceable(f: Array, order: Indices, left: Array, size: int) -> Indices:
    """`left` is a copy of `f`, in which dropped rows are put out of reach."""
    count, anywhere = len(f), np.empty(0)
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


def shortfalls(points: Array, f: Array, likeness: float, skip: Indices) -> Array:
    """Return how far the best row of `f` is from standing in for each point, leaving out row skip[i].

    With a likeness of 0 that is the distance of IGD+, and with 1 the plain distance.
    """
    anywhere = np.empty((len(points), 0))
    return _stand_ins(points, f, _by_first_column(f), likeness, skip, anywhere)[1]


def next_along(f: Array, rows: Indices, directions: Array) -> Indices:
    """Return the nearest row within 60 degrees of a unit direction from each of `rows`, or -1."""
    return _stand_ins(f.take(rows, 0), f, _by_first_column(f), 1.0, rows, directions)[0]


@kernel
def _stand_ins(
    points: Array, f: Array, order: Indices, likeness: float, skip: Indices, directions: Array
) -> tuple[Indices, Array]:
    rows, distances = np.empty(len(points), np.int64), np.empty(len(points))
    for i in range(len(points)):
        rows[i], square = _stand_in(points[i], f, order, likeness, skip[i], directions[i])
        distances[i] = np.sqrt(square)
    return rows, distances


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
