"""Finding the Pareto set that a landscape predicts, by Newton steps towards targets along its front."""

import numpy as np

from dmoray.core.geometry import extent, nearest_rows
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.dominance import non_dominated
from dmoray.kernels.sorting import distinct_rows
from dmoray.kernels.spread import farthest_first
from dmoray.moray.landscape import Landscape

TRUST = 0.2
"""The farthest that the search may go from an evaluated front, as a share of each variable's range."""

ROUNDS, NEWTON_STEPS = 2, 3
"""Few suffice, as each search goes on from the last one's set."""

TARGETS = 12
"""The targets of a round, for each objective."""

SCATTER = 0.1
"""How far targets are strewn around the front, as a share of its range, to reach its gaps and edges."""

SOFTNESS = 0.05
"""The width over which the greatest of the objectives' gaps is smoothed, so that it has a Hessian."""

TRADE = 0.01
"""The weight of the objectives' sum. Without it, the best point in one could be poor in the others."""

PENALTY, CLEARANCE = 1000.0, 0.002
"""Constraints are penalised quadratically, from a little inside so that the best point meets them."""

MOST_REPAIRS = 40

REACH = 0.1
STRIDES = np.array([[10], [1], [0.2]])
"""Each Newton step is tried with these multiples of a point's reach as the limit along any principal axis."""


def search(landscape: Landscape, x: Array, known: Array, radius: Array, rng: np.random.Generator) -> Array:
    """Return points near the `known` ones that are predicted not to be dominated, starting from `x`.

    Args:
        radius: How far it may go from a known point along each input.
    """
    x = np.clip(x, *_trusted(x, known, radius))
    x = repaired(landscape, x[distinct_rows(x)])
    n_obj, values, scale = landscape.n_obj, landscape.predict(x), landscape.units.copy()
    count = TARGETS * n_obj
    for _ in range(ROUNDS):
        front = values[
            front_rows(values[:, :n_obj] / scale[:n_obj], landscape.violation(values), TRADE), :n_obj
        ]
        if len(front) > n_obj:
            scale[:n_obj] = np.maximum(extent(front), 0.1 * scale[:n_obj])
        front = front / scale[:n_obj]
        targets = front[np.resize(farthest_first(front, rng.integers(len(front), size=1), count), count)]
        targets += SCATTER * rng.standard_normal(targets.shape)
        targets[:n_obj] = front.min(axis=0) + 100 * (
            1 - np.eye(n_obj)
        )  # Each of these minimises one objective.
        starts = _merit(values / scale, targets[:, None])[0].argmin(axis=1)
        low, high = _trusted(x[starts], known, radius)
        found = _descend(landscape, np.clip(x[starts], low, high), targets, scale, low, high)
        x, values = np.vstack([x, found]), np.vstack([values, landscape.predict(found)])
    return x[front_rows(values[:, :n_obj], landscape.violation(values), 0)]


def beyond(landscape: Landscape, end: Array, objective: int, stride: float, radius: Array) -> Array:
    """Return the best point in one objective that lies a stride beyond that objective's end of the front.

    The input that raises the other objectives most is moved and then held, so the point may be dominated.
    """
    n_obj, units = landscape.n_obj, landscape.units
    slopes = landscape.derivatives(end)[1][0, :n_obj] / units[:n_obj, None]
    rise = np.delete(slopes, objective, axis=0).sum(axis=0) * (radius > 0)
    moves = np.clip(end[0] + stride * np.sign(rise), 0, 1) - end[0]
    held, x = int((rise * moves).argmax()), end.copy()
    x[0, held] += moves[held]
    low, high = _trusted(x, x, radius * (np.arange(len(radius)) != held))
    target = landscape.predict(x)[:, :n_obj] / units[:n_obj] + 100 * (np.arange(n_obj) != objective)
    return _descend(landscape, x, target, units, low, high)


def repaired(landscape: Landscape, x: Array) -> Array:
    """Return `x`, with an even choice of the points that are predicted to be infeasible moved inside."""
    if len(landscape.units) == landscape.n_obj:
        return x
    values = landscape.predict(x)
    rows, x = np.flatnonzero(landscape.violation(values)), x.copy()
    if len(rows):
        rows = rows[farthest_first(x[rows], np.arange(1), MOST_REPAIRS)]
        targets = (values[rows] / landscape.units)[:, : landscape.n_obj]
        x[rows] = _descend(landscape, x[rows], targets, landscape.units, *_trusted(x[rows], x[rows], TRUST))
    return x


def front_rows(f: Array, violation: Array, trade: float) -> Indices:
    """Return the non-dominated rows, but for those that gain less than `trade` times what they give up."""
    return non_dominated(f @ (np.eye(f.shape[1]) + trade), violation)


def _trusted(x: Array, known: Array, radius: Array | float) -> tuple[Array, Array]:
    """Return for each point the bounds of the trust region around the nearest known one."""
    centres = known[nearest_rows(x, known, 1)[:, 0]]
    return np.maximum(centres - radius, 0), np.minimum(centres + radius, 1)


def _merit(values: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Return the smoothed Chebyshev distance, the objectives' weights in it and the constraints' excess."""
    n_obj = targets.shape[-1]
    f, excess = values[..., :n_obj], np.maximum(values[..., n_obj:] + CLEARANCE, 0)
    gaps = np.moveaxis((f - targets) / SOFTNESS, -1, 0).copy()
    widest = gaps.max(axis=0)
    weights = np.exp(gaps - widest)
    total = weights.sum(axis=0)
    merit = (
        SOFTNESS * (widest + np.log(total)) + TRADE * f.sum(axis=-1) + PENALTY / 2 * (excess**2).sum(axis=-1)
    )
    return merit, np.moveaxis(weights / total, 0, -1), excess


def _descend(landscape: Landscape, x: Array, targets: Array, scale: Array, low: Array, high: Array) -> Array:
    """Take each point towards its own target."""
    rows, reach = np.arange(len(x)), np.full(len(x), REACH)
    for _ in range(NEWTON_STEPS):
        merit, gradient, hessian = _expansion(landscape, x, targets, scale)
        free = ~np.where(gradient > 0, x <= low, x >= high)
        curvatures, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None])
        slopes, limits = np.einsum("pab,pa->pb", axes, gradient * free), reach * STRIDES
        steps = -slopes / (np.abs(curvatures) + np.abs(slopes) / limits[:, :, None] + 1e-9)
        tried = np.clip(x + np.einsum("pab,spb->spa", axes, steps), low, high)
        values = landscape.predict(np.concatenate(tried)) / scale
        merits = _merit(values.reshape(len(STRIDES), len(x), -1), targets)[0]
        best = merits.argmin(axis=0)
        better = merits[best, rows] < merit
        x = np.where(better[:, None], tried[best, rows], x)
        reach = np.where(better, np.minimum(limits[best, rows], REACH), reach / 20)
    return x


def _expansion(landscape: Landscape, x: Array, targets: Array, scale: Array) -> tuple[Array, Array, Array]:
    """Return each point's merit, with its gradient and Hessian."""
    n_obj, (values, slopes, bends) = landscape.n_obj, landscape.derivatives(x)
    slopes /= scale[:, None]
    merit, weights, excess = _merit(values / scale, targets)
    first = np.hstack([weights + TRADE, PENALTY * excess])
    second = np.hstack([weights / SOFTNESS, PENALTY * (excess > 0)])
    gradient = np.einsum("pm,pmn->pn", first, slopes)
    slopes[:, :n_obj] -= np.einsum("pm,pmn->pn", weights, slopes[:, :n_obj])[:, None]
    of_merit = (slopes * second[:, :, None]).swapaxes(1, 2) @ slopes
    return merit, gradient, np.einsum("pm,pmab->pab", first / scale, bends) + of_merit
