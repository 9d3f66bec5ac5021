from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import nearest, positions
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.optimizers.moray.descent import Descent
from dmoray.optimizers.moray.survey import Survey, Worker

CELLS = 6
MOST_AXES = 12


@dataclass(frozen=True, kw_only=True)
class Hopper(Worker):
    """Looks along each variable for another basin, descends, and takes the front along if it is deeper.

    When that has not paid, it often starts from a corner of the box instead: descent from anywhere else tends
    to lead to the basins near the middle.
    """

    def work(self, survey: Survey) -> Step[None]:
        space, rng, front = survey.space, survey.rng, survey.front
        base, reach = front[rng.integers(len(front))], min(1.0, survey.log_uniform(0.15, 10))
        afresh = not survey.memory.pop("paid", False) and rng.random() < 0.45
        if afresh:
            base, reach = (yield np.where(rng.random(base.x.shape) < 0.5, space.lower, space.upper)), 1.0
        if not base.known[0]:
            return
        descent = Descent((yield from _hop(base, reach, survey)), 0.2 * reach / CELLS)
        for _ in range(4 if descent.point.known[0] else 0):
            yield from descent.advance(survey)
            if descent.gain < max(survey.spacing, 0.3 * survey.lag(descent.point)):
                break
        found = descent.point
        if not afresh:
            gain = -_loss(found, base, survey)[0]
            survey.memory["paid"] = bool(gain > survey.spacing)  # Less is mere polishing, in the same basin.
            if gain > 0.15 * survey.spacing:
                yield from survey.carry(base.x, found.x - base.x, base.x[:0])
        elif found.known[0] and survey.lag(found) < 3 * survey.spacing:
            # A new basin that is level with the front here may be deeper elsewhere.
            beside = front[nearest(positions(found.f / survey.scale), positions(front.f / survey.scale))[0]]
            yield from survey.carry(beside.x, found.x - beside.x, beside.x[:0])


def _hop(base: Population, reach: float, survey: Survey) -> Step[Population]:
    """Search a share `reach` of each variable's range, and return `base` after the most promising hops."""
    space, rng = survey.space, survey.rng
    axes = rng.permutation(survey.axes)[:MOST_AXES]
    here, span, columns = base.x[0, axes], space.span[axes], np.arange(len(axes))
    cell = reach * span / CELLS
    start = np.clip(here - reach * span / 2, space.lower[axes], space.upper[axes] - reach * span)

    # For each variable: the best sample outside the present basin, then a parabola through it.
    values = start + (np.arange(CELLS)[:, None] + rng.random((CELLS, len(axes)))) * cell
    values, loss = yield from _losses(base, axes, values, survey)
    best = np.where((np.abs(values - here) < 0.7 * cell) & (loss >= 0), np.inf, loss).argmin(axis=0)
    value, least = values[best, columns], loss[best, columns]
    sides, side_loss = yield from _losses(base, axes, value + np.array([[-0.2], [0.2]]) * cell, survey)
    bend = np.maximum(2 * (side_loss.sum(axis=0) - 2 * least), 1e-30)
    vertex = value + 0.2 * cell * np.clip((side_loss[0] - side_loss[1]) / bend, -2, 2)
    vertex, vertex_loss = yield from _losses(base, axes, vertex[None], survey)
    values, loss = np.vstack([value, sides, vertex]), np.vstack([least, side_loss, vertex_loss])
    value, least = values[loss.argmin(axis=0), columns], loss.min(axis=0)

    taken = least < -0.1 * survey.spacing
    if not taken.any():  # Then one of those that lose least for their length.
        cheapest = np.argsort(least / (1e-9 + ((value - here) / span) ** 2), kind="stable")
        taken[cheapest[min(rng.geometric(0.35), len(axes)) - 1]] = True
    x = base.x.copy()
    x[0, axes[taken]] = value[taken]
    return (yield x)


def _losses(base: Population, axes: Indices, values: Array, survey: Survey) -> Step[tuple[Array, Array]]:
    """Set one variable of `base` at a time to each value in its column. Return those and their losses."""
    x, cells = np.repeat(base.x, values.size, axis=0), (np.arange(values.size), np.tile(axes, len(values)))
    x[cells] = values.ravel()
    seen = yield x
    return seen.x[cells].reshape(values.shape), _loss(seen, base, survey).reshape(values.shape)


def _loss(points: Population, base: Population, survey: Survey) -> Array:
    """Return how much worse than `base` the points are. Sliding along the front counts as a loss."""
    change = (points.f - base.f) / survey.scale
    loss = np.minimum(change.max(axis=1) + change.sum(axis=1) / (2 * survey.n_obj), 1e100)
    return np.where(points.violation > base.violation, 1e100, loss)
