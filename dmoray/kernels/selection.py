"""Who survives and who breeds, by front and then by crowding distance."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, deferred_kernel, kernel
from dmoray.kernels.crowding import crowding_by_front
from dmoray.kernels.dominance import dominates, ranks
from dmoray.kernels.random import below, open_stream
from dmoray.kernels.sorting import first_indices, rows_where, sort_by, sort_rows


def best_first(f: Array, violation: Array) -> Indices:
    """Return all rows, by front and within a front from the least crowded."""
    rank, rows = ranks(f, violation), np.arange(len(f))
    return sort_rows(np.column_stack([rank, -crowding_by_front(f, rank, rows)]), rows)


@deferred_kernel
def survivors(f: Array, violation: Array, size: int) -> Indices:
    """Return NSGA-II's choice of `size` rows, in their original order."""
    if size >= len(f):
        return first_indices(len(f))
    rank = ranks(f, violation)
    members = np.zeros(len(f), np.int64)
    for front in rank:
        members[front] += 1
    last, room = np.int64(0), size
    while members[last] <= room:
        room -= members[last]
        last += 1

    contested = rows_where(rank, last)  # type: ignore[arg-type]
    distance = crowding_by_front(f, rank, contested).reshape(len(f), 1)
    for row in sort_by(distance, np.int64(0), contested)[: len(contested) - room]:  # type: ignore[arg-type]
        rank[row] += 1
    for row in range(len(f)):
        rank[row] = max(rank[row], last)
    return rows_where(rank, last)  # type: ignore[arg-type]


@kernel
def tournament(f: Array, violation: Array, count: int, seed: int) -> Indices:
    """Return the winners of `count` duels, decided by dominance and then by crowding distance.

    As in Deb's NSGA-II, duellists are dealt from shuffled decks, so every row competes equally often.
    """
    stream, deck = open_stream(seed), first_indices(len(f))
    rank = ranks(f, violation)
    distance = crowding_by_front(f, rank, deck)
    winners, left = np.empty(count, np.int64), 0
    for draw in range(2 * count):
        left = left or len(deck)
        pick = below(stream, left)
        left -= 1
        deck[pick], deck[left] = deck[left], deck[pick]
        row = deck[left]
        rival = winners[draw // 2] if draw % 2 else row
        ahead, behind = (row, rival) if rank[row] < rank[rival] else (rival, row)
        roomier = row if distance[row] > distance[rival] else rival
        winners[draw // 2] = ahead if draw % 2 and dominates(f, violation, ahead, behind) else roomier
    return winners
