"""Evenly spread points: weight vectors, and subsets of a cloud."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel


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
    gap = np.empty(len(points))
    for i in range(len(points)):
        gap[i] = np.inf
    farthest, given = 0, 0
    while n_chosen < len(chosen):
        row = first[given] if given < len(first) else farthest
        given += 1
        if gap[row] < 0:
            continue
        chosen[n_chosen], gap[row] = row, -1.0
        n_chosen += 1
        widest = -1.0
        for i in range(len(points)):
            square = 0.0
            for j in range(points.shape[1]):
                square += (points[i, j] - points[row, j]) ** 2
            gap[i] = min(gap[i], square)
            if gap[i] > widest:
                farthest, widest = i, gap[i]
    return chosen
