"""Following a boundary from one point of the front, by predictor and corrector.

Often many solutions give the same point of a front that lies on a boundary. Neighbours on such a front may be
far apart in the variables, and all that lies between them infeasible. Points that are traced from one start
belong together, so they can be interpolated and forecast.
"""

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import distance_to, positions
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.moray.linearization import band_widths
from dmoray.moray.view import FrontView

POINTS, REACH = 24, 1.5
"""The most points of a trace, and how far it looks to either side, in ranges of the front."""

CORRECTIONS = 3

CLOSE = 0.1
"""A point aims this far inside, and may stop twice as far, in distances between reported points."""

AT_BOUND = 0.1
"""A variable on its bound is this much less ready to move, so it leaves only if no other can do its work."""

GROWTH, LONGEST = 4.0, 0.2
"""The most by which the secant may lengthen a correction, and the longest one, in the unit box."""


def trace(point: Population, slopes: Array, active: Mask, axes: Indices, view: FrontView) -> Step[bool]:
    """Evaluate points along the `active` constraints' boundary. Say whether any adds to the front.

    Args:
        slopes: (len(axes), n_obj + n_constraints) near `point`, with the objectives on the front's scale.
    """
    n_obj, (low, high) = view.n_obj, view.room(point.x[0], axes)
    ease = ~np.isin(axes, view.space.integers) * np.where((low < 0) & (high > 0), 1.0, AT_BOUND)
    slope, normal = slopes[:, :n_obj], slopes[:, n_obj:][:, active]
    lengths = np.linalg.norm(slopes[:, n_obj:], axis=0) + 1e-100
    steepness = lengths[active]
    # Each column of the inverse moves a point along the front or across one boundary, and does nothing else.
    inverse = ease[:, None] * np.linalg.pinv(np.hstack([positions(slope), normal / steepness]).T * ease, 1e-6)
    heading = positions(view.rng.standard_normal((1, n_obj)))[0]
    tangent, across = inverse[:, :n_obj] @ heading / np.linalg.norm(heading), inverse[:, n_obj:]
    if not tangent.any():
        return False
    steps = _offsets(tangent, low, high, view.rng)[:, None] * tangent
    # How far inside a point may lie and lose no more than `CLOSE`.
    depth = CLOSE * view.spacing / np.maximum(np.abs(slope.T @ across).max(axis=0), 1.0)
    depth = np.minimum(depth, band_widths(slopes[:, n_obj:] / lengths, point.g[0] / lengths)[active] / 2)

    gains, last_miss, useful = np.ones(len(steps)), None, False
    for _ in range(1 + CORRECTIONS):
        seen = yield view.stepped(point.x, axes, list(steps))
        if not seen.known.any():
            break
        ahead = distance_to(seen.f / view.scale, view.front.f / view.scale, likeness=0.0) > view.spacing / 2
        useful |= bool((ahead & seen.feasible).any())
        miss = np.nan_to_num(seen.g[:, active]) / steepness + depth
        if last_miss is not None:
            removed = ((last_miss - miss) * last_miss).sum(axis=1) / (last_miss**2).sum(axis=1)
            gains /= np.maximum(removed, 1 / GROWTH)
        # A feasible point that is behind the front by more than its slack can give is not worth another try.
        hope = seen.f / view.scale - gains[:, None] * miss @ across.T @ slope
        promising = distance_to(hope, view.front.f / view.scale, likeness=0.0) > view.spacing / 4
        going_on = seen.known & (np.abs(miss) > depth).any(axis=1) & (promising | ~seen.feasible & ahead)
        if not going_on.any():
            break
        gains, last_miss = gains[going_on], miss[going_on]
        gains = np.minimum(gains, LONGEST / (np.linalg.norm(last_miss @ across.T, axis=1) + 1e-300))
        steps = np.clip(steps[going_on] - gains[:, None] * last_miss @ across.T, low, high)
    return useful


def _offsets(tangent: Array, low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Return even distances along the tangent, as far as most of a step stays within the box."""
    offsets = np.linspace(-REACH, REACH, 10 * POINTS)
    steps = offsets[:, None] * tangent
    kept = np.clip(steps, low, high) @ tangent / (tangent @ tangent)
    first, last = offsets[np.abs(kept - offsets) < 0.02 + 0.1 * np.abs(offsets)][[0, -1]]
    count = int(np.clip(POINTS * (last - first), 2, POINTS))
    return first + (last - first) * (np.arange(count) + rng.random()) / count
