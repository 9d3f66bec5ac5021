"""Filling a front that follows the logarithm of a variable, near a bound of 0.

Other moves stop just inside a bound, and interpolate as if 1e-20 and 1e-40 were the same.
"""

from collections.abc import Iterator

import numpy as np

from dmoray.kernels.compiler import Array, Indices
from dmoray.moray.view import FrontView

TINY, FEWEST_TINY, STEADY = 1e-4, 5, 0.99
"""A front follows a variable's logarithm if so many of its points have that variable below this share of its
range, and an objective changes with it this steadily."""

SMALLEST = 1e-150
"""The least value that is tried. Its square is still a number."""


def near_zero(view: FrontView) -> Array:
    """Return points at even steps along such a stretch of the front, and beyond its present end.

    A step fills one stretch only, since among many variables dozens may look steady by chance.
    """
    if not (stretches := list(_stretches(view))):
        return view.front.x[:0]
    j, rows, gaps = stretches[view.rng.integers(len(stretches))]
    values = view.front.x[rows, j]
    logs = _in_the_gaps(np.log(values), gaps, view)
    # Descents cannot work so near the bound, so the other variables come from the upper end.
    renewed = values[:: max(1, 2 * len(values) // view.effort)]
    points = np.tile(view.front.x[rows[-1]], (len(logs) + len(renewed), 1))
    points[:, j] = np.append(np.exp(logs), renewed)
    return points


def _stretches(view: FrontView) -> Iterator[tuple[int, Indices, Array]]:
    """Yield each variable that the front follows so, its rows in rising order, and the gaps between them."""
    front = view.front
    tiny = (front.x > 0) & (front.x < TINY * view.space.span) & (view.space.lower == 0)
    for j in np.flatnonzero(tiny.sum(axis=0) >= FEWEST_TINY).tolist():
        rows = np.flatnonzero(tiny[:, j])
        rows = rows[np.unique(front.x[rows, j], return_index=True)[1]]
        rises = np.diff(front.f[rows], axis=0) / view.scale
        steady = np.abs(rises.sum(axis=0)) >= np.maximum(np.abs(rises).sum(axis=0) * STEADY, view.spacing)
        if len(rows) >= FEWEST_TINY and steady.any():
            yield j, rows, np.linalg.norm(rises, axis=1)


def _in_the_gaps(logs: Array, gaps: Array, view: FrontView) -> Array:
    """Draw logarithms from the gaps that are wider than usual. What lies below the least counts as one."""
    beyond = min(1.0, gaps[0] / (logs[1] - logs[0] + 1e-12) * (logs[0] - np.log(SMALLEST)))
    room = np.maximum(np.append(beyond, gaps) - view.spacing, 0)
    count = min(view.effort, int(room.sum() / view.spacing))
    places = (np.arange(count) + view.rng.random()) / max(count, 1) * room.sum()
    return np.interp(places, np.append(0, room.cumsum()), np.append(np.log(SMALLEST), logs))
