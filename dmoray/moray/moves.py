"""Random moves for each kind of variable. They return valid points, and leave their arguments unchanged."""

import numpy as np

from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, Indices, Mask

ANOTHER = 0.25
"""The chance that a mutation goes on with another move."""

SWAPS = 0.35
"""The share of moves that make two variables trade values, which keeps a count or a sum."""

UNIT_STEPS, REDRAWS = 0.4, 0.3
"""The shares of an integer's changes that go up or down by 1, and that go to any other value."""

FINEST = 1e-3
"""A real variable's steps are log-uniform from this share of its range to all of it."""

BLENDS = 0.4
"""The share of recombinations that put ordered variables on the line through both parents."""


class Moves:
    """Flips, steps, swaps and crossover for single columns; inversion and order crossover for orders."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space, self.rng, self.permutations = space, rng, space.permutations
        self.free = np.flatnonzero(space.span)
        self.whole = np.isin(np.arange(space.n_var), space.integers)
        self.ordered = np.isin(np.arange(space.n_var), space.ordered)
        self.single = np.ones(space.n_var, bool)
        for columns in self.permutations:
            self.single[columns] = False
        # Only variables of one kind, with the same bounds, can trade values.
        traits = np.column_stack([space.lower, space.upper, self.whole, self.ordered, self.single])
        self.kinds = np.unique(traits, axis=0, return_inverse=True)[1].ravel()

    def mutated(self, x: Array) -> Array:
        """Return the points after one move each, or now and then several."""
        x, rows, rng = x.copy(), np.arange(len(x)), self.rng
        while len(rows):
            columns = rng.choice(self.free, len(rows))
            for order in self.permutations:
                within = rows[(order.start <= columns) & (columns < order.stop)]
                x[within, order] = _reordered(x[within, order], rng)
            single = self.single[columns]
            swapping = single & (rng.random(len(rows)) < SWAPS)
            swapping[swapping] = self._swap(x, rows[swapping], columns[swapping])
            cells = rows[single & ~swapping], columns[single & ~swapping]
            x[cells] = self._changed(x[cells], cells[1])
            rows = rows[rng.random(len(rows)) < ANOTHER]
        return x

    def recombined(self, x: Array, mates: Array) -> Array:
        """Return points that take part of their values from their mates, by columns or as one stretch."""
        rng, count = self.rng, len(x)
        scattered = rng.random(x.shape) < rng.uniform(0.1, 0.5, (count, 1))
        stretch = _between(np.arange(x.shape[1]), *_stretches(x, rng))
        children = np.where(np.where(rng.random((count, 1)) < 0.5, scattered, stretch), mates, x)
        line = x + rng.uniform(-0.5, 1, (count, 1)) * (mates - x)
        line = self.space.clip(np.where(self.whole, np.floor(line + rng.random(x.shape)), line))
        children = np.where((rng.random((count, 1)) < BLENDS) & self.ordered, line, children)
        for order in self.permutations:
            children[:, order] = _order_crossover(x[:, order], mates[:, order], rng)
        return children

    def grafted(self, x: Array, before: Array, after: Array) -> Array:
        """Return the points with the values that other moves, from `before` to `after`, have set."""
        return np.where((before != after) & self.single, after, x)

    def _changed(self, values: Array, columns: Indices) -> Array:
        """Return another value for each. An option, or a bit, becomes any other with equal chance."""
        rng, lower, span = self.rng, self.space.lower[columns], self.space.span[columns]
        whole, (kind, size, place) = self.whole[columns], rng.random((3, len(values)))
        other = lower + (values - lower + 1 + np.floor(place * span)) % (span + 1)
        step = np.where(whole, np.where(kind < UNIT_STEPS, 1, np.rint(span**size)), FINEST**size * span)
        step *= rng.choice([-1, 1], len(values))
        on_bound = values == np.where(step < 0, lower, self.space.upper[columns])
        stepped = np.clip(values + np.where(on_bound, -step, step), lower, self.space.upper[columns])
        return np.where(whole & ((kind > 1 - REDRAWS) | ~self.ordered[columns]), other, stepped)

    def _swap(self, x: Array, rows: Indices, columns: Indices) -> Mask:
        """Make each cell trade with another of its row, in place. Return which found one to trade with."""
        rng, values = self.rng, x[rows, columns]
        able = (self.kinds == self.kinds[columns, None]) & (x[rows] != values[:, None])
        partners, found = (able * rng.random(able.shape, np.float32)).argmax(axis=1), able.any(axis=1)
        amount = (x[rows, partners] - values) * found
        # Half the time, ordered integers pass on a single unit, either way.
        unit = found & self.ordered[columns] & self.whole[columns] & (rng.random(len(rows)) < 0.5)
        amount[unit] = rng.choice([-1, 1], unit.sum())
        for cells, change in ((columns, amount), (partners, -amount)):
            x[rows, cells] = np.clip(
                x[rows, cells] + change, self.space.lower[cells], self.space.upper[cells]
            )
        return found


def _stretches(x: Array, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Return the first and last places of a random stretch of each row, as columns."""
    count, size = x.shape
    one = rng.integers(size, size=(count, 1))
    other = (one + 1 + rng.integers(max(size - 1, 1), size=(count, 1))) % size
    return np.minimum(one, other), np.maximum(one, other)


def _between(places: np.ndarray, first: Indices, last: Indices) -> Mask:
    return (first <= places) & (places <= last)


def _reordered(places: Array, rng: np.random.Generator) -> Array:
    """Reverse a stretch of each order, shift it round, or swap its ends. Columns hold items' places."""
    first, last = _stretches(places, rng)
    length, kind = last - first + 1, rng.random(first.shape)
    shift = rng.choice([-1, 1], first.shape) * np.minimum(rng.geometric(0.6, first.shape), length - 1)
    moved = np.where(kind < 0.35, first + (places - first + shift) % length, first + last - places)
    inside = np.where(kind > 0.75, (places == first) | (places == last), _between(places, first, last))
    return np.where(inside, moved, places)


def _order_crossover(places: Array, mates: Array, rng: np.random.Generator) -> Array:
    """Keep a stretch of each order where it is, and put the other items around it in the mate's order."""
    first, last = _stretches(places, rng)
    kept = _between(places, first, last)
    turn = np.where(kept, np.inf, mates).argsort(axis=1, kind="stable").argsort(axis=1)
    return np.where(kept, places, np.where(turn < first, turn, turn + last - first + 1))
