"""Evenly spread points: weight vectors, and subsets of a cloud."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel
from dmoray.kernels.distances import squares_to

MAGNITUDE = 2**63 - 1
"""The bits of a float but its sign, which a NaN may have set."""


def simplex_lattice(divisions: int, n_obj: int) -> Array:
    """Return Das and Dennis's weight vectors: all whose entries are multiples of 1 / divisions."""
    slots = divisions + n_obj - 1
    bars = np.array([(-1, *inner, slots) for inner in combinations(range(slots), n_obj - 1)])
    return (np.diff(bars, axis=1) - 1) / divisions


def weight_vectors(count: int, n_obj: int) -> Array:
    """Return exactly `count` weight vectors: a lattice, or an even subset of the next larger one."""
    return _weight_vectors(count, n_obj).copy()


@lru_cache(maxsize=64)
def _weight_vectors(count: int, n_obj: int) -> Array:
    if count == 1 or n_obj == 1:
        return np.full((count, n_obj), 1 / n_obj)
    divisions = 1
    while comb(divisions + n_obj - 1, n_obj - 1) < count:
        divisions += 1
    lattice = simplex_lattice(divisions, n_obj)
    if len(lattice) == count:
        return lattice
    return lattice[np.sort(farthest_first(lattice, lattice.argmax(axis=0), count))]


@kernel
def farthest_first(points: Array, first: Indices, count: int) -> Indices:
    """Return up to `count` different rows: those of `first`, then always the farthest from all chosen."""
    chosen, n_chosen = np.empty(min(count, len(points)), np.int64), 0
    gap, squares, columns = np.empty(len(points)), np.empty(len(points)), np.empty(points.shape[::-1])
    for i in range(len(points)):
        gap[i] = np.inf
        for j in range(len(columns)):
            columns[j, i] = points[i, j]
    # Non-negative floats order as their bits do, and only the integer maximum is vectorised.
    bits, square_bits, farthest, given = gap.view(np.int64), squares.view(np.int64), 0, 0
    while n_chosen < len(chosen):
        row = first[given] if given < len(first) else farthest
        given += 1
        if bits[row] < 0:
            continue
        chosen[n_chosen], bits[row] = row, -1
        n_chosen += 1
        squares_to(columns, points[row], squares)
        widest, farthest = -1, 0
        for i in range(len(points)):
            bits[i] = min(bits[i], square_bits[i] & MAGNITUDE)
            widest = max(widest, bits[i])
        while bits[farthest] != widest:
            farthest += 1
    return chosen
