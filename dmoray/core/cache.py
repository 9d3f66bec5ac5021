"""The values that an environment has had, kept so that no point is paid for twice.

A point is known by a 64-bit fingerprint, so the size of the cache does not grow with the number of variables.
"""

from typing import Any

import numpy as np

from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.lookup import fingerprints, first_unseen, not_held, row_of

Page = dict[str, Any]
"""Points' `keys`, the `order` that sorts those, and their `values` as a population without variables. A page
is never altered, so it can be shared and stored as it is."""

FEWEST, GROWTH = 1000, 4
"""A page takes in the next while it has fewer points than this, or than so many times the next one's. So
pages are few, and adding points seldom sorts them all again."""

MOST_POINTS, MOST_NUMBERS = 200_000, 1_000_000
"""A page forgets its oldest points beyond the first count, or sooner if their values outnumber the second."""


def page_of(points: Population) -> Page:
    return _page(fingerprints(points.x), _values(points))


def with_points(pages: list[Page], points: Population) -> list[Page]:
    """Return pages that hold `points` as well, the oldest first."""
    pages, keys, values = pages.copy(), fingerprints(points.x), _values(points)
    while pages and len(pages[-1]["keys"]) < max(FEWEST, GROWTH * len(keys)):
        older = pages.pop()
        keys, values = np.concatenate([older["keys"], keys]), older["values"] + values
    if len(keys) > (most := min(MOST_POINTS, MOST_NUMBERS // (values.f.shape[1] + values.g.shape[1]))):
        return [_page(keys[-most:], values[-most:])]
    return [*pages, _page(keys, values)]


def count_points(pages: list[Page]) -> int:
    """Return how many different points the pages hold."""
    return len(np.unique(np.concatenate([page["keys"] for page in pages]))) if pages else 0


def _page(keys: Indices, values: Population) -> Page:
    return {"keys": keys, "order": keys.argsort(), "values": values}


class Cache:
    """What one step can look up: the pages that it was given, and what it has evaluated itself."""

    def __init__(self, pages: list[Page]) -> None:
        self._pages = pages
        self._own = np.empty(0, np.int64)  # The keys of all its batches.
        self._batches: list[Population] = []

    def __len__(self) -> int:
        return len(self._own) + sum(len(page["keys"]) for page in self._pages)

    def new_rows(self, keys: Indices) -> Indices:
        """Return the rows of the keys that it lacks. Of equal keys, only the first counts as new."""
        rows = first_unseen(keys, self._own)
        for page in self._pages:
            rows = not_held(keys, rows, page["keys"], page["order"])
        return rows

    def add(self, keys: Indices, points: Population) -> None:
        """Take in points that were new."""
        self._own = np.concatenate((self._own, keys))
        self._batches.append(points)

    def recalled(self, x: Array, keys: Indices) -> Population:
        """Return points that it holds, with their values. This is quickest if most are of the last batch."""
        listed, points = keys.tolist(), self._batches[-1]
        rows = dict(zip(self._own[len(self._own) - len(points) :].tolist(), range(len(points)), strict=True))
        if older := [key for key in dict.fromkeys(listed) if key not in rows]:
            rows.update(zip(older, range(len(rows), len(rows) + len(older)), strict=True))
            points = Population.join([_values(points), *map(self._values_at, older)])
        points = points[np.fromiter(map(rows.__getitem__, listed), np.int64, len(listed))]
        points.x = x
        return points

    def _values_at(self, key: int) -> Population:
        for page in self._pages:
            if (row := row_of(key, page["keys"], page["order"])) >= 0:
                return _values(page["values"], slice(row, row + 1))
        row = int((self._own == key).argmax())
        for points in self._batches:
            if row < len(points):
                break
            row -= len(points)
        return _values(points, slice(row, row + 1))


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
