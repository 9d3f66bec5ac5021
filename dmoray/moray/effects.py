"""What a move is likely to do to the objectives and constraints, learned from recent moves.

Each guess is a sum of effects, one for each feature of a point. There are several ways to describe a point,
and for each objective or constraint the one that has lately erred least is used.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dmoray.core.space import Space
from dmoray.kernels.compiler import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

WINDOW = 300
"""The latest moves, to which the effects are fitted. Older ones live on in those that it starts from."""

DAMPING = 0.1
"""How strongly a fit is held to the effects that it starts from, against a weight of 1 for each move."""

RECALL = 100
"""About how many moves an error is averaged over."""

MOST_LEVELS = 32
"""An integer with up to this many values may have an effect for each of them."""

MOST_PAIRED = 40
"""With up to this many variables, each pair of them may have an effect."""

MOST_ITEMS = 200
"""In an order of more items than this, pairs are too many to learn."""

Features = tuple[np.ndarray, Array, int]
"""For each point, the numbers of its features and their values; and how many features there are."""


class Effects:
    """Keeps its `weights`, `errors` and `moves` in the plain dict that it is given."""

    def __init__(self, space: Space, memory: dict[str, Any]) -> None:
        self.space, self.memory, self.descriptions = space, memory, _descriptions(space)

    @property
    def error(self) -> Array:
        """The root mean square error of recent guesses, for each objective and constraint."""
        return np.sqrt(self.memory["errors"].min(axis=0))

    def at(self, x: Array) -> Array:
        """Return the sum of each point's effects. Only differences between points have a meaning."""
        best, sums = self.memory["errors"].argmin(axis=0), np.empty((len(x), self.memory["errors"].shape[1]))
        for way in np.unique(best):
            sums[:, best == way] = self._matrix(way, x) @ self.memory["weights"][way][:, best == way]
        return sums

    def learn(self, before: Array, after: Array, changes: Array) -> None:
        """Take in moves, and the changes that they made in the objectives and constraints."""
        from scipy.linalg import cho_factor, cho_solve  # Slow to import.

        memory, count, ways = self.memory, len(before), range(len(self.descriptions))
        if "errors" not in memory:
            memory["errors"] = np.zeros((len(ways), changes.shape[1]))
            memory["weights"] = [
                np.zeros((self._matrix(way, before).shape[1], changes.shape[1])) for way in ways
            ]
        moves = before, after, changes
        before, after, changes = memory["moves"] = [
            np.vstack([old, new])[-WINDOW:]
            for old, new in zip(memory.get("moves", [new[:0] for new in moves]), moves, strict=True)
        ]
        for way in ways:
            differences = self._matrix(way, after) - self._matrix(way, before)
            missed = changes - differences @ memory["weights"][way]
            latest = (missed[-count:] ** 2).mean(axis=0)
            memory["errors"][way] += -np.expm1(-count / RECALL) * (latest - memory["errors"][way])
            likeness = (differences @ differences.T).toarray()
            np.fill_diagonal(likeness, (1 + DAMPING) * likeness.diagonal() + 1e-4)
            memory["weights"][way] += differences.T @ cho_solve(cho_factor(likeness), missed)

    def forget_moves(self) -> None:
        """Drop the moves of an environment that has ended. Their effects remain as a first guess."""
        self.memory.pop("moves", None)

    def _matrix(self, way: int, x: Array) -> "csr_array":
        from scipy.sparse import csr_array

        numbers, values, sizes = zip(*(describe(x) for describe in self.descriptions[way]), strict=True)
        starts = np.cumsum([0, *sizes])
        columns = np.hstack([one + start for one, start in zip(numbers, starts, strict=False)]).astype(
            np.int64
        )
        rows = np.arange(len(x) + 1) * columns.shape[1]
        return csr_array((np.hstack(values).ravel(), columns.ravel(), rows), shape=(len(x), starts[-1]))


def _descriptions(space: Space) -> list[list[Callable[[Array], Features]]]:
    """Return the ways to describe a point: by amounts, by levels, with pairs, and by neighbours."""
    free, ordered = np.flatnonzero(space.span), np.array(space.ordered, np.int64)
    orders = [columns for columns in space.permutations if 1 < columns.stop - columns.start <= MOST_ITEMS]
    places = np.array([j for columns in orders for j in range(columns.start, columns.stop)], np.int64)
    options = np.intersect1d(free[space.span[free] > 1], space.choices).astype(np.int64)
    few = np.intersect1d(ordered[space.span[ordered] < MOST_LEVELS], space.integers).astype(np.int64)

    def way(levelled: np.ndarray, left_out: np.ndarray) -> list[Callable[[Array], Features]]:
        amounts = np.setdiff1d(free, np.concatenate([levelled, left_out]))
        parts = [(_amounts, amounts), (_bends, np.intersect1d(amounts, ordered)), (_levels, levelled)]
        return [partial(describe, space, columns) for describe, columns in parts if len(columns)]

    ways = [way(options, places[:0])]
    if len(few) or orders:
        ways.append(way(np.concatenate([options, few, places]), places[:0]))
    if 1 < len(paired := np.setdiff1d(free, np.concatenate([options, places]))) <= MOST_PAIRED:
        ways.append([*ways[0], partial(_products, space, paired)])
    if orders:
        ways.append([*way(options, places), *(partial(_neighbours, columns) for columns in orders)])
    return ways


def _amounts(space: Space, columns: np.ndarray, x: Array) -> Features:
    values = (x[:, columns] - space.lower[columns]) / space.span[columns]
    return np.broadcast_to(np.arange(len(columns)), values.shape), values, len(columns)


def _bends(space: Space, columns: np.ndarray, x: Array) -> Features:
    numbers, values, size = _amounts(space, columns, x)
    return numbers, 2 * (values - 0.5) ** 2, size


def _products(space: Space, columns: np.ndarray, x: Array) -> Features:
    amounts, (one, other) = _amounts(space, columns, x)[1] - 0.5, np.triu_indices(len(columns), 1)
    values = amounts[:, one] * amounts[:, other]
    return np.broadcast_to(np.arange(len(one)), values.shape), values, len(one)


def _levels(space: Space, columns: np.ndarray, x: Array) -> Features:
    ends = np.cumsum(space.span[columns] + 1)
    return ends - 1 - (space.upper[columns] - x[:, columns]), np.ones((len(x), len(columns))), int(ends[-1])


def _neighbours(columns: slice, x: Array) -> Features:
    """Return the pairs of items that follow each other, either way round, and the last with the first."""
    items = x[:, columns].argsort(axis=1)
    following, size = np.roll(items, -1, axis=1), items.shape[1]
    return np.minimum(items, following) * size + np.maximum(items, following), np.ones(items.shape), size**2
