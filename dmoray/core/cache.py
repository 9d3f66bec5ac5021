"""The values that an environment has had, kept so that no point is paid for twice.

A point is known by a 64-bit fingerprint, so the size of the cache does not grow with the number of variables.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmoray.core.population import Population
from dmoray.kernels.compiler import Array

Keys = NDArray[np.uint64]

Page = dict[str, Any]
"""Points' `keys`, the `order` that sorts those, and their `values` as a population without variables. A page
is never altered, so it can be shared and stored as it is."""

NEWEST = 1000
"""The newest points have a page of their own, so that adding some does not sort them all again."""

MOST_POINTS, MOST_NUMBERS = 30_000, 500_000
"""The oldest points are forgotten beyond the first count, or sooner if their values outnumber the second."""


def fingerprints(x: Array) -> Keys:
    """Return a number for each row. Two different rows share one with a chance of at most 2^-48."""
    pieces = np.add(x, 0.0, order="C").view(np.uint16)  # Adding 0 turns -0.0 into 0.0.
    return pieces.astype(np.uint64) @ _multipliers(pieces.shape[1])


@lru_cache(maxsize=8)
def _multipliers(count: int) -> Keys:
    return np.random.PCG64(0).random_raw(count)


def page_of(points: Population) -> Page:
    return _page(fingerprints(points.x), _values(points))


def with_points(pages: list[Page], points: Population) -> list[Page]:
    """Return at most two pages that hold `points` as well, the older first."""
    keys, values = fingerprints(points.x), _values(points)
    if not pages:
        return [_page(keys, values)]
    *older, newest = pages
    if len(newest["keys"]) < NEWEST:
        return [*older, _page(np.concatenate([newest["keys"], keys]), newest["values"] + values)]
    held = Population.join(page["values"] for page in pages)
    kept = slice(-min(MOST_POINTS, MOST_NUMBERS // (held.f.shape[1] + held.g.shape[1])), None)
    return [_page(np.concatenate([page["keys"] for page in pages])[kept], held[kept]), _page(keys, values)]


def count_points(pages: list[Page]) -> int:
    """Return how many different points the pages hold."""
    return len(np.unique(np.concatenate([page["keys"] for page in pages]))) if pages else 0


def _page(keys: Keys, values: Population) -> Page:
    return {"keys": keys, "order": keys.argsort(), "values": values}


class Cache:
    """What one step can look up: the pages that it was given, and what it has evaluated itself."""

    def __init__(self, pages: list[Page]) -> None:
        self._pages = [page for page in pages if len(page["keys"])]
        self._own: set[int] = set()
        self._batches: list[tuple[list[int], Population]] = []

    def __len__(self) -> int:
        return len(self._own) + sum(len(page["keys"]) for page in self._pages)

    def new_rows(self, keys: Keys) -> list[int]:
        """Return the rows of the keys that it lacks. Of equal keys, only the first counts as new."""
        listed = keys.tolist()
        new = set(listed) - self._own
        for page in self._pages:
            new.difference_update(page["keys"].take(_places(page, keys)).tolist())
        if len(new) == len(listed):
            return list(range(len(listed)))
        first = dict(zip(reversed(listed), reversed(range(len(listed))), strict=True))
        return sorted(map(first.__getitem__, new))

    def add(self, keys: Keys, points: Population) -> None:
        """Take in points that were new."""
        self._batches.append((listed := keys.tolist(), points))
        self._own.update(listed)

    def recalled(self, x: Array, keys: Keys) -> Population:
        """Return points that it holds, with their values. This is quickest if most are of the last batch."""
        listed, (latest, points) = keys.tolist(), self._batches[-1]
        rows = dict(zip(latest, range(len(latest)), strict=True))
        if older := [key for key in dict.fromkeys(listed) if key not in rows]:
            rows.update(zip(older, range(len(rows), len(rows) + len(older)), strict=True))
            points = Population.join([_values(points), *map(self._values_at, older)])
        points = points[np.fromiter(map(rows.__getitem__, listed), np.int64, len(listed))]
        points.x = x
        return points

    def _values_at(self, key: int) -> Population:
        for page in () if key in self._own else self._pages:
            if page["keys"][row := _places(page, np.uint64(key))] == key:
                return _values(page["values"], slice(row, row + 1))
        keys, points = next(batch for batch in self._batches if key in batch[0])
        return _values(points, slice(row := keys.index(key), row + 1))


def _values(points: Population, rows: slice = slice(None)) -> Population:
    """Return a view of some rows, without their variables."""
    f = points.f[rows]
    return Population(
        np.empty((len(f), 0)),
        f,
        points.violation[rows],
        points.slack[rows],
        points.origin[rows],
        points.g[rows],
    )


def _places(page: Page, keys: Keys | np.uint64) -> Any:
    """Return for each key the row of the page that has it, if any has."""
    return page["order"].take(page["keys"].searchsorted(keys, sorter=page["order"]), mode="clip")
