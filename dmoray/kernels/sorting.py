"""Stable sorting, which compiles and runs faster than numba's own."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel

FAR = 1e99
"""Keys beyond this, such as those of unknown rows, share the last bucket and do not stretch the others."""

FEW = 24
"""Up to so many rows are sorted by insertion, which allocates nothing."""


@kernel
def sort_by(values: Array, column: int, rows: Indices) -> Indices:
    """Return `rows` in ascending order of values[row, column]. Equal rows keep their order.

    Rows are dealt into buckets of equal width, which leaves few out of place. That takes linear time unless
    the keys bunch, and then they are merged instead.
    """
    count, low, high = len(rows), np.inf, -np.inf
    for row in rows:
        key = values[row, column]
        low, high = min(low, key), max(high, key if key < FAR else high)
    scale = 2 * count / (high - low) if high > low else 0.0
    buckets, starts, pairs = np.empty(count, np.int64), np.zeros(2 * count + 2, np.int64), 0
    for i in range(count):
        place = (values[rows[i], column] - low) * scale
        buckets[i] = int(place) if place < 2 * count else 2 * count
        pairs += starts[buckets[i] + 1]
        starts[buckets[i] + 1] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    order, keys = np.empty(count, np.int64), np.empty(count)
    for i in range(count):
        slot = starts[buckets[i]]
        order[slot], keys[slot], starts[buckets[i]] = rows[i], values[rows[i], column], slot + 1
    if pairs > 40 * count:
        return _merged(order, keys)
    for i in range(1, count):
        row, key, slot = order[i], keys[i], i
        while slot > 0 and keys[slot - 1] > key:
            order[slot], keys[slot] = order[slot - 1], keys[slot - 1]
            slot -= 1
        order[slot], keys[slot] = row, key
    return order


@kernel
def _merged(order: Indices, keys: Array) -> Indices:
    count = len(order)
    spare, spare_keys = np.empty(count, np.int64), np.empty(count)
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right, out = start, middle, start
            while left < middle and right < end:
                # Arithmetic in place of a branch, which the processor would mispredict half the time.
                from_right = int(keys[right] < keys[left])
                taken = left + from_right * (right - left)
                spare[out], spare_keys[out] = order[taken], keys[taken]
                left, right, out = left + 1 - from_right, right + from_right, out + 1
            rest = left if left < middle else right
            for i in range(end - out):
                spare[out + i], spare_keys[out + i] = order[rest + i], keys[rest + i]
        order, spare, keys, spare_keys = spare, order, spare_keys, keys
        width *= 2
    return order


@kernel
def first_indices(count: int) -> Indices:
    rows = np.empty(count, np.int64)
    for i in range(count):
        rows[i] = i
    return rows


@kernel
def sort_rows(values: Array, rows: Indices) -> Indices:
    """Return `rows` in lexicographic order of their values. Equal rows keep their order."""
    order = sort_by(values, np.int64(0), rows)  # type: ignore[arg-type]
    # Where ties in the first column begin and end, found without a branch that would often be mispredicted.
    edges, n_edges, was_tied = np.empty(len(order) + 1, np.int64), 0, False
    for i in range(1, len(order)):
        is_tied = values[order[i], 0] == values[order[i - 1], 0]
        edges[n_edges] = i
        n_edges, was_tied = n_edges + (is_tied != was_tied), is_tied
    edges[n_edges] = len(order)
    for k in range(0, n_edges, 2):
        start, end = edges[k] - 1, edges[k + 1]
        if end - start <= FEW:
            for i in range(start + 1, end):
                row, slot = order[i], i
                while slot > start and _precedes(values, row, order[slot - 1]):
                    order[slot] = order[slot - 1]
                    slot -= 1
                order[slot] = row
        else:
            tied = order[start:end]
            for column in range(values.shape[1] - 1, 0, -1):
                tied = sort_by(values, column, tied)
            for i in range(end - start):
                order[start + i] = tied[i]
    return order


@kernel
def _precedes(values: Array, a: int, b: int) -> bool:
    less = False
    for column in range(values.shape[1] - 1, 0, -1):
        less = (values[a, column] < values[b, column]) | (less & (values[a, column] == values[b, column]))
    return less


@kernel
def same_row(values: Array, a: int, b: int) -> bool:
    same = True
    for column in range(values.shape[1]):
        same &= values[a, column] == values[b, column]
    return same


@kernel
def rows_where(labels: Indices, label: int) -> Indices:
    rows, count = np.empty(len(labels), np.int64), 0
    for i in range(len(labels)):
        rows[count] = i
        count += labels[i] == label
    return rows[:count]


def distinct_rows(values: Array) -> Indices:
    """Return the first of every set of equal rows, in their original order."""
    return _firsts(values, sort_rows(values, np.arange(len(values))))


@kernel
def _firsts(values: Array, order: Indices) -> Indices:
    repeated = np.zeros(len(values), np.int64)
    for i in range(1, len(order)):
        repeated[order[i]] = same_row(values, order[i - 1], order[i])
    return rows_where(repeated, np.int64(0))  # type: ignore[arg-type]
