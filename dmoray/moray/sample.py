"""The past evaluations from which the model learns: a bounded sample that favours the recent and the good."""

from typing import Any

import numpy as np

from dmoray.core.geometry import extent
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.spread import farthest_first

Sample = list[dict[str, Any]]
"""For each environment, oldest first, the number of `changes` before it and its `points`."""

SIZE = 200
"""The most points that the model is fitted to. Its time grows with the cube of this."""

STORED = 1000
"""The points from which those are chosen, where the user gives conditions."""

ENVIRONMENTS = 12
FADING = 0.7
"""An environment's share of the sample falls with this power of its age."""

UNLIKENESS = 1.3
"""Given conditions, it falls with this power of its rank by their distance from the present ones."""

NEAR_FRONT = 0.4
"""The share of an environment's points that is kept for being good. The others are kept for being apart."""


def extended(
    sample: Sample, evaluated: Population, changes: int, space: Space, *, varied: bool = False
) -> Sample:
    """Return the sample with more points. It is thinned only now and then, as that takes time.

    Under `varied` conditions it keeps more, as any past environment may be the one most like the next.
    """
    points = {one["changes"]: one["points"] for one in sample}
    points[changes] = points[changes] + evaluated if changes in points else evaluated
    recent = [number for number in sorted(points) if number > max(points) - ENVIRONMENTS * (1 + varied)]
    sample = [{"changes": number, "points": points[number]} for number in recent]
    size = STORED if varied else SIZE
    if sum(map(len, points.values())) <= 2 * size:
        return sample
    return thinned(sample, space, size, np.ones(len(sample)) if varied else None)


def standardized(conditions: dict[int, Array], changes: int) -> Array:
    """Return the conditions by age, in standard deviations. Where there were none, the next ones stand in."""
    rows = [conditions[changes]]
    for age in range(1, 2 * ENVIRONMENTS + 2):
        rows.append(conditions.get(changes - age, rows[-1]))
    seen = np.array(list(conditions.values()))
    centre, size = seen.mean(axis=0), np.abs(seen).max(axis=0)
    spread = (seen / np.where(size > 0, size, 1)).std(axis=0) * size
    return np.nan_to_num((np.array(rows) - centre) / np.where(spread > 1e-12 * size, spread, np.inf))


def by_likeness(age: Indices, conditions: Array) -> Indices:
    """Return the distinct ages, those with conditions most like the present first, or else the youngest."""
    ages = np.unique(age)
    if not conditions.size:
        return ages
    return ages[np.linalg.norm(conditions[ages] - conditions[0], axis=1).argsort(kind="stable")]


def likest(sample: Sample, conditions: Array, changes: int, space: Space) -> Sample:
    """Return `SIZE` points, most of them from the environments whose conditions are like the present ones."""
    sample = [one for one in sample if 0 <= changes - one["changes"] < len(conditions)]
    ages = np.array([changes - one["changes"] for one in sample], np.int64)
    order = by_likeness(ages, conditions).tolist()
    ranks = np.array([order.index(age) for age in ages], np.int64)
    chosen = np.flatnonzero(ranks < ENVIRONMENTS)
    return thinned(
        [sample[one] for one in chosen], space, SIZE, (1.0 + ranks[chosen].astype(float)) ** UNLIKENESS
    )


def thinned(sample: Sample, space: Space, count: int = SIZE, costs: Array | None = None) -> Sample:
    """Return at most `count` points. What one environment does not need of its share goes to the others.

    An environment's share is inverse to its cost, which by default grows with its age.
    """
    sizes = [len(one["points"]) for one in sample]
    if sum(sizes) <= count:
        return sample
    if costs is None:
        costs = np.array([1 + sample[-1]["changes"] - one["changes"] for one in sample]) ** FADING
    prices = [np.arange(1, size + 1) * cost for size, cost in zip(sizes, costs, strict=True)]
    owners = np.repeat(np.arange(len(sample)), sizes)[np.argsort(np.concatenate(prices), kind="stable")]
    quotas = np.bincount(owners[:count], minlength=len(sample))
    return [
        one | {"points": _most_telling(one["points"], int(quota), space)}
        for one, quota in zip(sample, quotas, strict=True)
    ]


def among(x: Array, others: Array) -> Mask:
    """Return which rows of `x` are rows of `others` too."""
    rows = {row.tobytes() for row in others}
    return np.array([row.tobytes() in rows for row in x], bool)


def lags(f: Array, front: Array) -> Array:
    """Return how much every objective of each point must fall for it to reach the front."""
    margins = np.minimum.reduce([ours[:, None] - theirs for ours, theirs in zip(f.T, front.T, strict=True)])
    return margins.max(axis=1)


def _most_telling(points: Population, count: int, space: Space) -> Population:
    if len(points) <= count:
        return points
    x, good = points.x / np.where(space.span, space.span, 1.0), np.arange(1)
    if len(front := points.front()):
        scale, wanted = extent(front.f), 1 + int(NEAR_FRONT * count)
        order = np.lexsort((lags(points.f / scale, front.f / scale), points.violation))
        better = order[: max(len(order) // 2, wanted)]
        good = better[farthest_first(x[better], np.arange(1), wanted)]
    return points[np.sort(farthest_first(x, good, count))]
