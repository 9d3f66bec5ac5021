"""Pareto dominance with feasibility first: of two solutions, the one that violates less is better."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel
from dmoray.kernels.sorting import first_indices, same_row, sort_by, sort_rows


@kernel
def dominates(f: Array, violation: Array, a: int, b: int) -> bool:
    """Say whether row `a` dominates row `b`."""
    if violation[a] > 0 or violation[b] > 0:
        return violation[a] < violation[b]
    no_worse, better = True, False
    for j in range(f.shape[1]):
        no_worse &= f[a, j] <= f[b, j]
        better |= f[a, j] < f[b, j]
    return no_worse and better


@kernel
def ranks(f: Array, violation: Array) -> Indices:
    """Return each row's front, from 0 for the non-dominated."""
    return rank_and_order(f, violation, len(f))[0]


@kernel
def non_dominated(f: Array, violation: Array) -> Indices:
    """Return the first front in order of the first objective, with one row for each objective vector.

    Rows of infinite violation have no known values, and are never part of it.
    """
    rank, order = rank_and_order(f, violation, min(1, len(f)))
    front, count = np.empty(len(f), np.int64), 0
    for row in order:
        if rank[row] == 0 and violation[row] < np.inf and not (count and same_row(f, front[count - 1], row)):
            front[count] = row
            count += 1
    return front[:count]


@kernel
def rank_and_order(f: Array, violation: Array, depth: int) -> tuple[Indices, Indices]:
    """Return the ranks, which are exact below `depth`, and the rows in lexicographic order.

    In that order a row can be dominated only by earlier ones.
    """
    count = len(f)
    order = sort_rows(f, first_indices(count))
    distinct, infeasible, n_distinct, n_infeasible = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        0,
        0,
    )
    rank = np.empty(count, np.int64)
    for row in order:
        if violation[row] > 0:
            infeasible[n_infeasible] = row
            n_infeasible += 1
        else:
            distinct[n_distinct] = row
            n_distinct += n_distinct == 0 or not same_row(f, distinct[n_distinct - 1], row)
            rank[row] = n_distinct - 1

    rows, n_fronts = distinct[:n_distinct], 0
    fronts = _fronts_of_two(f, rows, depth) if f.shape[1] == 2 else _fronts_of_many(f, rows, depth)
    for row in order:
        if not violation[row] > 0:
            rank[row] = fronts[rank[row]]
            n_fronts = max(n_fronts, rank[row] + 1)

    level = 0.0
    for row in sort_by(violation.reshape(count, 1), np.int64(0), infeasible[:n_infeasible]):  # type: ignore[arg-type]
        n_fronts += violation[row] > level
        rank[row], level = n_fronts - 1, violation[row]
    return rank, order


@kernel
def _fronts_of_two(f: Array, rows: Indices, depth: int) -> Indices:
    """Find each row's front by bisection, in O(N log N) (Zhang et al., doi:10.1109/TEVC.2014.2308305)."""
    fronts, least, n_fronts = np.empty(len(rows), np.int64), np.empty(len(rows) + 1), 0
    for i, row in enumerate(rows):
        low, choices = 0, min(n_fronts, depth) + 1
        while choices > 1:  # The number of rounds does not depend on the row, so the processor predicts it.
            half = choices // 2
            low, choices = low + half * (least[low + half - 1] <= f[row, 1]), choices - half
        fronts[i], least[low], n_fronts = low, f[row, 1], max(n_fronts, low + 1)
    return fronts


@kernel
def _fronts_of_many(f: Array, rows: Indices, depth: int) -> Indices:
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
