from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import nearest, positions
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.moray.descent import Descent
from dmoray.moray.view import FrontView, Proposer

CELLS, MOST_AXES = 6, 12
"""The samples along each variable, and the most variables in a hop, which bound its cost."""

REACH = (0.15, 10)
"""The share of each range that is searched is log-uniform in this, up to 1. So most hops search it all."""

AFRESH = 0.45
"""The chance of starting from a corner, after a hop that did not pay."""

FINE = 0.2
"""The share of a cell over which a basin's floor is probed."""

SAME_BASIN = 0.7
"""A sample within this many cells of the start, and no better, is taken to be in the same basin."""

DESCENTS, CATCHING_UP = 4, 0.3
"""The most steps after a hop, and the share of its lag that each must make up."""

WORTH_TAKING, WORTH_CARRYING, LEVEL = 0.1, 0.15, 3
"""In distances between reported points: the gains for which a hop is taken and is tried on other members,
and the lag within which a new basin counts as level with the front.
"""

CHEAPEST = 0.35
"""The chance of taking the cheapest hop when none gains, and failing that the next, and so on."""


@dataclass(frozen=True, kw_only=True)
class Hopper(Proposer):
    """Looks along each variable for another basin, descends, and takes the front along if it is deeper.

    When that has not paid, it often starts from a corner of the box instead: descent from anywhere else tends
    to lead to the basins near the middle.
    """

    def work(self, view: FrontView) -> Step[None]:
        space, rng, front = view.space, view.rng, view.front
        base, reach = front[rng.integers(len(front))], min(1.0, view.log_uniform(*REACH))
        afresh = not view.memory.pop("paid", False) and rng.random() < AFRESH
        if afresh:
            base, reach = (yield np.where(rng.random(base.x.shape) < 0.5, space.lower, space.upper)), 1.0
        if not base.known[0]:
            return
        descent = Descent((yield from _hop(base, reach, view)), FINE * reach / CELLS)
        for _ in range(DESCENTS if descent.point.known[0] else 0):
            yield from descent.advance(view)
            if descent.gain < max(view.spacing, CATCHING_UP * view.lag(descent.point)):
                break
        found = descent.point
        if not afresh:
            gain = -_loss(found, base, view)[0]
            view.memory["paid"] = bool(gain > view.spacing)  # Less is mere polishing, in the same basin.
            if gain > WORTH_CARRYING * view.spacing:
                yield from view.carry(base.x, found.x - base.x, base.x[:0])
        elif found.known[0] and view.lag(found) < LEVEL * view.spacing:
            # A new basin that is level with the front here may be deeper elsewhere.
            beside = front[nearest(positions(found.f / view.scale), positions(front.f / view.scale))[0]]
            yield from view.carry(beside.x, found.x - beside.x, beside.x[:0])


def _hop(base: Population, reach: float, view: FrontView) -> Step[Population]:
    """Search a share `reach` of each variable's range, and return `base` after the most promising hops."""
    space, rng = view.space, view.rng
    axes = rng.permutation(space.ordered or view.axes if space.integers else view.axes)[:MOST_AXES]
    here, span, columns = base.x[0, axes], space.span[axes], np.arange(len(axes))
    cell = reach * span / CELLS
    start = np.clip(here - reach * span / 2, space.lower[axes], space.upper[axes] - reach * span)

    # For each variable: the best sample outside the present basin, then a parabola through it.
    values = start + (np.arange(CELLS)[:, None] + rng.random((CELLS, len(axes)))) * cell
    values, loss = yield from _losses(base, axes, values, view)
    best = np.where((np.abs(values - here) < SAME_BASIN * cell) & (loss >= 0), np.inf, loss).argmin(axis=0)
    value, least = values[best, columns], loss[best, columns]
    sides, side_loss = yield from _losses(base, axes, value + np.array([[-FINE], [FINE]]) * cell, view)
    bend = np.maximum(2 * (side_loss.sum(axis=0) - 2 * least), 1e-30)
    vertex = value + FINE * cell * np.clip((side_loss[0] - side_loss[1]) / bend, -2, 2)
    vertex, vertex_loss = yield from _losses(base, axes, vertex[None], view)
    values, loss = np.vstack([value, sides, vertex]), np.vstack([least, side_loss, vertex_loss])
    value, least = values[loss.argmin(axis=0), columns], loss.min(axis=0)

    taken = least < -WORTH_TAKING * view.spacing
    if not taken.any():  # Then one of those that lose least for their length.
        cheapest = np.argsort(least / (1e-9 + ((value - here) / span) ** 2), kind="stable")
        taken[cheapest[min(rng.geometric(CHEAPEST), len(axes)) - 1]] = True
    x = base.x.copy()
    x[0, axes[taken]] = value[taken]
    return (yield x)


def _losses(base: Population, axes: Indices, values: Array, view: FrontView) -> Step[tuple[Array, Array]]:
    """Set one variable of `base` at a time to each value in its column. Return those and their losses."""
    x, cells = np.repeat(base.x, values.size, axis=0), (np.arange(values.size), np.tile(axes, len(values)))
    x[cells] = values.ravel()
    seen = yield x
    return seen.x[cells].reshape(values.shape), _loss(seen, base, view).reshape(values.shape)


def _loss(points: Population, base: Population, view: FrontView) -> Array:
    """Return how much worse than `base` the points are. Sliding along the front counts as a loss."""
    if base.violation[0] > 0:
        return np.minimum(points.violation / base.violation - 1, 1e100)
    change = (points.f - base.f) / view.scale
    loss = np.minimum(change.max(axis=1) + change.sum(axis=1) / (2 * view.n_obj), 1e100)
    return np.where(points.violation > base.violation, 1e100, loss)
