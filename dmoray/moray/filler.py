from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import (
    distance_to,
    extent,
    median,
    normalized,
    positions,
    regression,
    squared_distances,
)
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.coverage import emptiest, next_along
from dmoray.moray.boundaries import has_equalities
from dmoray.moray.logarithms import near_zero
from dmoray.moray.near_misses import crossings, near_misses_mended
from dmoray.moray.view import FrontView, Proposer

FEWEST_LOOKS, MOST_LOOKS = 6, 12
"""The gaps that are looked at for each point proposed."""

BETWEEN = (0.1, 0.9)
"""Where between two neighbours a point may lie. Nearer to either, it would add little."""

LEAST_BEYOND, BEYOND_RANGE = 0.02, 100
"""Extrapolation is log-uniform from this share of the distance to another point, to so many times that."""

EDGE_SHARE, LEAST_ROOM = 0.2, 1e-4
"""The most points that go to the edges, and the least by which one must be expected to extend the front."""

WIDEST_CLAIM = 10
"""A gap counts as at most so many median gaps, as one far wider than the rest may be a true break."""

CHANCE = 0.3
"""The power of a random factor on each claim, so that a gap that cannot be filled does not always win."""

FITTED_BELOW, SKEWED_ABOVE = 0.5, 0.9
"""Half of the points come from a local fit and a tenth are skewed. The rest are plain interpolations."""

NEIGHBOURS, FEWEST_TO_FIT = (3, 15), 6
"""For each objective: the points in a local fit, and those that the front must have for one."""

CORRECTIONS = 2
"""The most rounds in which its own points are brought onto an equality."""

MENDED_SHARE, CROSSING_SHARE = 0.7, 0.4
"""The most of its points that are repairs of infeasible ones, and the most of the rest that are crossings."""

USUAL_STRETCH, TOLERATED_STRETCH = 0.2, 2.0
"""A pair's stretch is its distance in the variables over that on the front. The usual one is this quantile,
and a pair is trusted less from so many times that."""

KINDRED = 0.05
"""A local fit mixes many points, so it is used only if no pair is trusted less than this."""

LEAST_ADVANCE = 0.05
"""What moving a member must promise, as a share of the distance between reported points."""

MOST_SKEW = 5
"""The logarithm of the greatest power to which a skewed point's share of its gap is raised."""


@dataclass(frozen=True, kw_only=True)
class Filler(Proposer):
    """Fills the front's gaps by interpolating between neighbours, and extends its edges by extrapolating.

    Under constraints it first repairs the infeasible points, of any island, that would add most.
    """

    def work(self, view: FrontView) -> Step[None]:
        mended = near_misses_mended(view, round(MENDED_SHARE * view.effort))
        crossed = crossings(view, round(CROSSING_SHARE * (view.effort - len(mended))))
        mended = np.concatenate([mended, crossed])
        mended = np.concatenate([mended, _advanced(view, (view.effort - len(mended)) // 2)])
        fillings = view.repaired(self._fillings(view, view.effort - len(mended)))
        x = np.concatenate([mended, fillings, near_zero(view)])
        if not len(x):
            return
        seen = yield x
        # One step seldom meets a curved equality, so its misses are corrected at once.
        for _ in range(CORRECTIONS if view.recent is not None and has_equalities(view.recent.g) else 0):
            view.learn(seen)
            if not len(x := near_misses_mended(view, len(x))):
                return
            seen = yield x

    def _fillings(self, view: FrontView, count: int) -> Array:
        front, rng = view.front, view.rng
        if len(front) < 2 or not count:
            return front.x[:0]
        f = normalized(front.f)
        places = positions(f)

        # Look from many points in a random direction each. One that sees no neighbour lies on an edge.
        rows = np.resize(
            rng.permutation(len(front)), min(max(FEWEST_LOOKS * count, len(front)), MOST_LOOKS * count)
        )
        directions = positions(rng.standard_normal((len(rows), view.n_obj)))
        directions /= np.sqrt(_squares(directions))[:, None]
        if view.boundaries is None:
            partners, trust = next_along(places, rows, directions), np.ones(len(rows))
        else:
            partners, trust = _kindred(places, front.x / view.unit, rows, directions)
        kindred = trust.min() > KINDRED
        edge, share = partners < 0, rng.uniform(*BETWEEN, len(rows))
        partners[edge] = rng.integers(len(front), size=edge.sum())
        share[edge] = -LEAST_BEYOND * BEYOND_RANGE ** rng.random(edge.sum())
        start = front.x.take(rows, 0)
        span = front.x.take(partners, 0) - start
        x = start + share[:, None] * span
        meant = x[edge] - start[edge]
        x[edge] = view.space.clip(x[edge])
        reached = x[edge] - start[edge]  # The box may have cut it short.
        share[edge] *= _squares(reached / view.unit) / np.maximum(_squares(meant / view.unit), 1e-300)

        expected = f.take(rows, 0)
        expected += share[:, None] * (f.take(partners, 0) - expected)
        room = distance_to(expected, f)
        if view.boundaries is not None:
            trust *= _untried(expected, room, view)
        edges = np.flatnonzero(edge & (room > LEAST_ROOM))[: max(1, round(EDGE_SHARE * count))]
        room[edge] = 0
        room = np.minimum(room, WIDEST_CLAIM * median(room) + 1e-12)
        gaps = emptiest(expected, room, trust * rng.random(len(rows)) ** CHANCE, count - len(edges))

        kind = rng.random(len(gaps))
        fitted, skewed = gaps[kind < FITTED_BELOW], gaps[kind > SKEWED_ABOVE]
        # A fit averages out the neighbours' errors, but may cut through a boundary.
        if len(fitted) and len(front) > FEWEST_TO_FIT * view.n_obj and kindred:
            neighbours = min(int(view.n_obj * view.log_uniform(*NEIGHBOURS)), len(front) // 2)
            x[fitted] = regression(positions(expected[fitted]), places, front.x, neighbours)
        # Where the objectives change very unevenly, the middle of a gap lies right beside one of its ends.
        power = np.exp(rng.uniform(0, MOST_SKEW, len(skewed)))
        x[skewed] = start[skewed] + (np.abs(share[skewed]) ** power)[:, None] * span[skewed]
        return x[np.concatenate([edges, gaps])]


def _advanced(view: FrontView, count: int) -> Array:
    """Return up to `count` members moved onto the Pareto set, if the problem is linear."""
    if view.boundaries is None or not view.boundaries.is_linear:
        return view.front.x[:0]
    members = view.front[view.front.feasible & np.isfinite(view.front.g).all(axis=1)]
    x, gains = view.boundaries.advanced(members[view.rng.permutation(len(members))[: 2 * count]])
    best = np.argsort(-gains, kind="stable")[:count]
    return x[best[gains[best] > LEAST_ADVANCE * view.spacing]]


def _kindred(places: Array, x: Array, rows: Indices, directions: Array) -> tuple[Indices, Array]:
    """Return for each row the nearest in the variables of those within 60 degrees of its direction, or -1.

    Also return how far to trust a point between the two: 1, or less if they are unusually far apart.
    """
    gaps, apart = places - places[rows, None], squared_distances(x[rows], x)
    lengths = np.sqrt((gaps**2).sum(axis=2))
    ahead = 2 * np.einsum("ijk,ik->ij", gaps, directions) > lengths
    partners = np.where(ahead, apart, np.inf).argmin(axis=1)
    pairs = np.arange(len(rows)), partners
    stretch = np.sqrt(apart[pairs]) / (lengths[pairs] + 1e-12)
    usual = np.quantile(stretch, USUAL_STRETCH)
    trust = np.minimum(1, TOLERATED_STRETCH * usual / (stretch + 1e-12)) ** 2
    return np.where(ahead[pairs], partners, -1), trust


def _untried(expected: Array, room: Array, view: FrontView) -> Array:
    """Return 1 for each point, or less if infeasible ones lie near it, as its gap may be a true break."""
    assert view.recent is not None
    misses = (view.recent.f[~view.recent.feasible] - view.front.f.min(axis=0)) / extent(view.front.f)
    return np.sqrt(np.minimum(1, distance_to(expected, misses) / (room + 1e-12)))


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)
