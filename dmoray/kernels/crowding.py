"""NSGA-II's crowding distance: the sides of the box between a point's neighbours, each over its range.

Extremes score infinity. An objective with no range adds nothing.
"""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, deferred_kernel, kernel
from dmoray.kernels.sorting import first_indices, sort_by


@kernel
def crowding(f: Array) -> Array:
    """Return the crowding distances of points that form one front."""
    return crowding_by_front(f, np.zeros(len(f), np.int64), first_indices(len(f)))


@deferred_kernel
def crowding_by_front(f: Array, rank: Indices, rows: Indices) -> Array:
    """Return the crowding distance of each of `rows` within its own front, and 0 for other rows."""
    distance = np.zeros(len(f))
    previous, before, low = np.empty(len(f), np.int64), np.empty(len(f)), np.empty(len(f))
    high = np.empty(len(f))
    for j in range(f.shape[1]):
        order = sort_by(f, j, rows)
        for row in order:
            high[rank[row]], previous[rank[row]] = f[row, j], -1
        for row in order:
            front, middle = rank[row], previous[rank[row]]
            if middle < 0:
                low[front], before[front] = f[row, j], -np.inf
            else:
                if high[front] > low[front]:
                    distance[middle] += (f[row, j] - before[front]) / (high[front] - low[front])
                before[front] = f[middle, j]
            previous[front] = row
        for row in order:
            front = rank[row]
            if previous[front] == row and (high[front] > low[front] or before[front] == -np.inf):
                distance[row] = np.inf
    return distance


@kernel
def prune(f: Array, size: int) -> Indices:
    """Return `size` rows of a front, by dropping the most crowded and measuring again, one at a time.

    Of equally crowded rows the first goes, so shuffle the rows for random ties.
    """
    count, n_obj = f.shape
    lower, upper = np.empty((count, n_obj), np.int64), np.empty((count, n_obj), np.int64)
    span = np.zeros(n_obj)
    for j in range(n_obj if count else 0):
        order = sort_by(f, j, first_indices(count))
        span[j] = f[order[-1], j] - f[order[0], j]
        for i in range(count):
            lower[order[i], j] = order[i - 1] if i > 0 else -1
            upper[order[i], j] = order[i + 1] if i < count - 1 else -1

    # A tournament tree finds the most crowded row in O(log N). Dropped rows are -1.
    leaves = 1
    while leaves < count:
        leaves *= 2
    winner, distance = np.empty(2 * leaves, np.int64), np.empty(count)
    for node in range(2 * leaves - 1, 0, -1):
        if node < leaves:
            winner[node] = _more_crowded(distance, winner[2 * node], winner[2 * node + 1])
        elif node - leaves < count:
            winner[node] = node - leaves
            distance[node - leaves] = _box(f, lower, upper, span, node - leaves)
        else:
            winner[node] = -1

    for _ in range(count - size):
        dropped = winner[1]
        winner[leaves + dropped] = -1
        _replay(winner, distance, leaves + dropped)
        for j in range(n_obj):
            left, right = lower[dropped, j], upper[dropped, j]
            if left >= 0:
                upper[left, j] = right
            if right >= 0:
                lower[right, j] = left
        for j in range(n_obj):
            for row in (lower[dropped, j], upper[dropped, j]):
                if row >= 0:
                    distance[row] = _box(f, lower, upper, span, row)
                    _replay(winner, distance, leaves + row)

    kept, n_kept = np.empty(count, np.int64), 0
    for row in range(count):
        kept[n_kept] = row
        n_kept += winner[leaves + row] >= 0
    return kept[:n_kept]


@kernel
def _box(f: Array, lower: Indices, upper: Indices, span: Array, row: int) -> float:
    total = 0.0
    for j in range(f.shape[1]):
        if span[j] > 0:
            if lower[row, j] < 0 or upper[row, j] < 0:
                return np.inf
            total += (f[upper[row, j], j] - f[lower[row, j], j]) / span[j]
    return total


@kernel
def _more_crowded(distance: Array, a: int, b: int) -> int:
    return a if b < 0 or (a >= 0 and distance[a] <= distance[b]) else b


@kernel
def _replay(winner: Indices, distance: Array, node: int) -> None:
    while node > 1:
        node //= 2
        winner[node] = _more_crowded(distance, winner[2 * node], winner[2 * node + 1])
