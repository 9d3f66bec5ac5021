"""Small linear systems, for which a call to LAPACK costs more than the work."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, Mask, kernel


@kernel
def solve(matrix: Array, right: Array, used: Mask, ridge: float) -> Array:
    """Return inv(A) B over the rows and columns that are `used`, and 0 for the others.

    A must be positive definite, which needs no pivoting, once `ridge` times its trace is on its diagonal.
    """
    a, x, size, trace = matrix.copy(), right.copy(), len(matrix), 0.0
    for i in range(size):
        trace += a[i, i] * used[i]
    for i in range(size):
        a[i, i] += ridge * trace + 1e-100
        for k in range(i + 1, size if used[i] else 0):
            factor = a[k, i] / a[i, i]
            for j in range(i + 1, size):
                a[k, j] -= factor * a[i, j]
            for j in range(x.shape[1]):
                x[k, j] -= factor * x[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(x.shape[1]):
            for k in range(i + 1, size):
                x[i, j] -= a[i, k] * x[k, j]
            x[i, j] = x[i, j] / a[i, i] if used[i] else 0.0
    return x


@kernel
def fit_weights(targets: Array, places: Array, rows: Indices) -> Array:
    """Return the weights by which a linear fit to the places in rows[i] blends their values at target i."""
    count, size = rows.shape[1], places.shape[1]
    weights, around, used = np.empty(rows.shape), np.empty((count, size)), np.empty(size, np.bool_)
    scatter, offset = np.empty((size, size)), np.empty((size, 1))
    for i in range(len(targets)):
        for a in range(size):
            centre = 0.0
            for k in range(count):
                centre += places[rows[i, k], a] / count
            for k in range(count):
                around[k, a] = places[rows[i, k], a] - centre
            offset[a, 0], used[a] = targets[i, a] - centre, True
            for b in range(a + 1):
                product = 0.0
                for k in range(count):
                    product += around[k, a] * around[k, b]
                scatter[a, b] = scatter[b, a] = product + 1e-12 * (a == b)
        lever = solve(scatter, offset, used, 1e-3)
        for k in range(count):
            weights[i, k] = 1 / count
            for a in range(size):
                weights[i, k] += around[k, a] * lever[a, 0]
    return weights
