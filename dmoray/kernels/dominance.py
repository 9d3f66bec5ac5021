"""Pareto dominance with feasibility first: of two solutions, the one that violates less is better."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, deferred_kernel, kernel
from dmoray.kernels.fronts import fronts_of_many, fronts_of_two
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


def non_dominated(f: Array, violation: Array) -> Indices:
    """Return the first front in order of the first objective, with one row for each objective vector.

    Rows of infinite violation have no known values, and are never part of it.
    """
    rows = _contenders(f, violation, sort_rows(f, np.arange(len(f))))
    if f.shape[1] == 2 or not len(rows) or violation[rows[0]] > 0:
        return rows
    return rows[fronts_of_many(f, rows, 1) == 0]


@kernel
def _contenders(f: Array, violation: Array, order: Indices) -> Indices:
    """Return the different rows that violate least. Of two objectives, no dominated row is among them."""
    least = np.inf
    for excess in violation:
        least = min(least, max(excess, 0.0))
    rows, count = np.empty(len(f), np.int64), 0
    for row in order:
        if violation[row] > least or least == np.inf:
            continue
        if f.shape[1] == 2 and least == 0:
            beaten = count > 0 and f[rows[count - 1], 1] <= f[row, 1]
        else:
            beaten = count > 0 and same_row(f, rows[count - 1], row)
        rows[count] = row
        count += not beaten
    return rows[:count]


@deferred_kernel
def ranks(f: Array, violation: Array) -> Indices:
    """Return each row's front, from 0 for the non-dominated."""
    count = len(f)
    order = sort_rows(f, first_indices(count))  # In this order a row can be dominated only by earlier ones.
    distinct, n_distinct = np.empty(count, np.int64), 0
    infeasible, n_infeasible = np.empty(count, np.int64), 0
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
    fronts = fronts_of_two(f, rows) if f.shape[1] == 2 else fronts_of_many(f, rows, count)
    for row in order:
        if not violation[row] > 0:
            rank[row] = fronts[rank[row]]
            n_fronts = max(n_fronts, rank[row] + 1)

    level = 0.0
    for row in sort_by(violation.reshape(count, 1), np.int64(0), infeasible[:n_infeasible]):  # type: ignore[arg-type]
        n_fronts += violation[row] > level
        rank[row], level = n_fronts - 1, violation[row]
    return rank
