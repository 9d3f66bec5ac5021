"""The fronts of different feasible rows, which are given in lexicographic order."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, deferred_kernel, kernel


@deferred_kernel
def fronts_of_two(f: Array, rows: Indices) -> Indices:
    """Find each row's front by bisection, in O(N log N) (Zhang et al., doi:10.1109/TEVC.2014.2308305)."""
    fronts, least, n_fronts = np.empty(len(rows), np.int64), np.empty(len(rows) + 1), 0
    for i, row in enumerate(rows):
        low, choices = 0, n_fronts + 1
        while choices > 1:  # The number of rounds does not depend on the row, so the processor predicts it.
            half = choices // 2
            low, choices = low + half * (least[low + half - 1] <= f[row, 1]), choices - half
        fronts[i], least[low], n_fronts = low, f[row, 1], max(n_fronts, low + 1)
    return fronts


@kernel
def fronts_of_many(f: Array, rows: Indices, depth: int) -> Indices:
    """Put each row behind the last front that dominates it.

    It is compared with every earlier row of a rank below `depth`: those loops vectorise, which gains more
    than an early exit would.
    """
    count, last = len(rows), f.shape[1] - 1
    fronts, columns, ranked = np.empty(count, np.int64), np.empty((last + 1, count)), 0
    behind, blocking = np.empty(count, np.int64), np.empty(count, np.int64)
    for i, row in enumerate(rows):
        front, value = 0, f[row, last]
        for k in range(ranked):
            blocking[k] = behind[k] * (columns[last, k] <= value)
        for j in range(1, last):
            value = f[row, j]
            for k in range(ranked):
                blocking[k] *= columns[j, k] <= value
        for k in range(ranked):
            front = max(front, blocking[k])
        for j in range(last + 1):
            columns[j, ranked] = f[row, j]
        fronts[i], behind[ranked] = front, front + 1
        ranked += front < depth
    return fronts
