"""Knowing points by their fingerprints."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, deferred_kernel, kernel

MIXER = np.uint64(0x9E3779B97F4A7C15)
"""An odd number without a pattern in its bits: 2^64 over the golden ratio."""


@deferred_kernel
def fingerprints(x: Array) -> Indices:
    """Return a 64-bit hash of each row. 0.0 and -0.0 count as equal."""
    keys, half = np.empty(len(x), np.int64), np.uint64(32)
    for i in range(len(x)):
        key = MIXER
        for j in range(x.shape[1]):
            key ^= np.float64(x[i, j] + 0.0).view(np.uint64)
            key = (key ^ (key >> half)) * MIXER
            key = (key ^ (key >> half)) * MIXER
        keys[i] = np.int64(key ^ (key >> half))
    return keys


@deferred_kernel
def first_unseen(keys: Indices, seen: Indices) -> Indices:
    """Return the rows of the keys that are neither among those `seen` nor in an earlier row."""
    size = 2 * (len(keys) + len(seen)) + 1
    table, used = np.empty(size, np.int64), np.zeros(size, np.int64)
    rows, count = np.empty(len(keys), np.int64), 0
    for row in range(-len(seen), len(keys)):
        key = seen[row] if row < 0 else keys[row]
        slot = key % size
        while used[slot] and table[slot] != key:
            slot = (slot + 1) % size
        if row >= 0 and not used[slot]:
            rows[count] = row
            count += 1
        table[slot], used[slot] = key, True
    return rows[:count]


@kernel
def row_of(key: int, held: Indices, order: Indices) -> int:
    """Return a row of `held` that has the key, or -1. `order` sorts them."""
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) // 2
        if held[order[middle]] == key:
            return order[middle]
        if held[order[middle]] < key:
            low = middle + 1
        else:
            high = middle
    return -1


@kernel
def not_held(keys: Indices, rows: Indices, held: Indices, order: Indices) -> Indices:
    """Return those of the `rows` whose keys are not `held`."""
    kept, count = np.empty(len(rows), np.int64), 0
    for row in rows:
        kept[count] = row
        count += row_of(keys[row], held, order) < 0
    return kept[:count]
