"""Infeasible points that would add to the front, and what becomes of them."""

import numpy as np

from dmoray.core.geometry import distance_to, nearest_rows, positions
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.coverage import emptiest
from dmoray.moray.sample import among, lags
from dmoray.moray.view import FrontView

LOOKS = 2
"""The near misses whose repair is worked out, for each that is evaluated."""

WORTHWHILE = 0.02
"""The least that a repair must promise, as a share of the distance between reported points."""

MOST_PROMISE = 0.2
"""A greater promise, as a share of the front's range, counts as this: far points are the least certain."""

REMEMBERED = 400
"""So many of the points that have been looked at are not looked at again."""

PARTNERS, SHORT = 3, 0.95
"""A member looks towards so many infeasible points, and goes this share of the way to the boundary."""

FARTHEST = 0.5
"""The most of the way to an infeasible point. Where a constraint bends sharply, secants creep and halving
does not."""


def near_misses_mended(view: FrontView, count: int) -> Array:
    """Return repairs of up to `count` recent infeasible points, spread over where the front lacks most."""
    nothing = view.front.x[:0]
    if view.recent is None or view.boundaries is None:
        return nothing
    looked_at = view.memory.get("looked at", nothing)
    misses = view.recent[~view.recent.feasible & ~among(view.recent.x, looked_at)]
    misses = misses[_most_promising(misses.f / view.scale, view, LOOKS * count)]
    if not len(misses):
        return nothing
    x, f = view.boundaries.mended(misses)
    view.memory["looked at"] = np.concatenate([looked_at, misses.x])[-REMEMBERED:]
    moved = np.flatnonzero((x != misses.x).any(axis=1))
    return x[moved[_most_promising(f[moved], view, count)]]


def crossings(view: FrontView, count: int) -> Array:
    """Return up to `count` points just inside a boundary, each between a member and an infeasible point.

    A secant needs no slopes, so it also serves where a fit is too unsure to repair a point.
    """
    front = view.front[view.front.feasible & np.isfinite(view.front.g).all(axis=1)]
    if view.recent is None or view.boundaries is None or not front.g.size:
        return front.x[:0]
    misses = view.recent[~view.recent.feasible]
    near = nearest_rows(front.x / view.unit, misses.x / view.unit, PARTNERS)
    inside, outside = front[np.arange(len(front)).repeat(near.shape[1])], misses[near.ravel()]
    reach = np.divide(inside.g, inside.g - outside.g, out=np.ones_like(inside.g), where=outside.g > 0)
    share = np.minimum(SHORT * reach.min(axis=1, keepdims=True), FARTHEST)
    x, f = inside.x + share * (outside.x - inside.x), inside.f + share * (outside.f - inside.f)
    return x[_most_promising(f / view.scale, view, count)]


def remotest_near_miss(view: FrontView, least: float) -> Population | None:
    """Return a recent infeasible point that no feasible one beats, most likely one far from the front.

    Return None if all lie within `least` of a point of the front, or of one that was returned before.
    """
    if view.recent is None:
        return None
    misses, front = view.recent[~view.recent.feasible], view.front.f / view.scale
    f = misses.f / view.scale
    if not len(misses) or not (ahead := lags(f, front) < 0).any():
        return None
    taken = positions(np.concatenate([front, view.memory.get("scouted", front[:0])]))
    remoteness = ahead * distance_to(positions(f), taken)
    if remoteness.max() <= least:
        return None
    row = int((remoteness * view.rng.uniform(0.5, 1, len(f))).argmax())
    view.memory["scouted"] = np.concatenate([view.memory.get("scouted", f[:0])[-REMEMBERED:], f[[row]]])
    return misses[row]


def _most_promising(f: Array, view: FrontView, count: int) -> Indices:
    """Return up to `count` rows of scaled objectives that beat the feasible front, apart from each other."""
    front = view.front.f[view.front.feasible] / view.scale
    if not len(f):
        return np.empty(0, np.int64)
    promise = distance_to(f, front, likeness=0.0) if len(front) else np.full(len(f), MOST_PROMISE)
    rows = np.flatnonzero(promise > WORTHWHILE * view.spacing)
    room = np.minimum(promise[rows], MOST_PROMISE)
    return rows[emptiest(f[rows], room, view.rng.uniform(0.5, 1, len(rows)), min(count, len(rows)))]
