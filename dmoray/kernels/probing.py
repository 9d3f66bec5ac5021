"""Choosing and comparing the probes of a detector."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel
from dmoray.kernels.random import below, open_stream


@kernel
def pick_known(violation: Array, count: int, seed: int) -> Indices:
    """Return up to `count` different rows at random, from those that have values if any has."""
    rows, size = np.empty(len(violation), np.int64), 0
    for row in range(len(violation)):
        rows[row] = row
    for row in range(len(violation)):
        if violation[row] < np.inf:
            rows[size] = row
            size += 1
    stream, size = open_stream(seed), size or len(violation)
    for i in range(min(count, size)):
        other = i + below(stream, size - i)
        rows[i], rows[other] = rows[other], rows[i]
    return rows[: min(count, size)]


@kernel
def any_moved(
    rows: Indices,
    f: Array,
    slack: Array,
    violation: Array,
    new_f: Array,
    new_slack: Array,
    new_violation: Array,
    tolerance: float,
) -> bool:
    """Say whether any of `rows` differs from its new values by more than `tolerance` of their size.

    Only rows that have values both times are compared. If none had values and one has now, that is a change.
    """
    had_values, has_values = False, False
    for i, row in enumerate(rows):
        had_values |= violation[row] < np.inf
        has_values |= new_violation[i] < np.inf
        if violation[row] < np.inf and new_violation[i] < np.inf:
            for j in range(f.shape[1] + 1):
                old, new = (f[row, j], new_f[i, j]) if j < f.shape[1] else (slack[row], new_slack[i])
                if abs(new - old) > tolerance * max(abs(new), abs(old)):
                    return True
    return has_values and not had_values


@kernel
def movement(before: Array, after: Array) -> float:
    """Return the mean distance that rows have moved, in units of each column's new range or else its size."""
    squares, total = np.zeros(len(after)), 0.0
    for j in range(after.shape[1]):
        low, high, size = np.inf, -np.inf, 0.0
        for i in range(len(after)):
            low, high = min(low, after[i, j]), max(high, after[i, j])
            size = max(size, abs(before[i, j]), abs(after[i, j]))
        unit = high - low if high - low > 1e-9 * size else size
        for i in range(len(after) if unit else 0):
            squares[i] += ((after[i, j] - before[i, j]) / unit) ** 2
    for square in squares:
        total += np.sqrt(square)
    return total / len(after)
