from dataclasses import dataclass
from typing import Any

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import extent, nearest_rows, normalized, normals, positions
from dmoray.core.interior import kept_inside
from dmoray.core.parts import Context, Response
from dmoray.core.population import Population
from dmoray.core.settings import Count, Whole
from dmoray.kernels.compiler import Array
from dmoray.kernels.spread import farthest_first

BEACONS = 3
"""The fixed points by whose values an environment is recognised."""

GLANCE = 2
"""The points of a frugal response, which leaves the forecasting to a model."""

OUTLINE = 25
"""About how many points go first, to cover the whole front."""

SMOOTHING = 11
"""The neighbours over which a point's move is averaged."""

MOST_REMEMBERED = 4_000_000
"""The most numbers that the past sets may hold together. With thousands of variables, fewer sets are kept."""

FINE = 2.0
"""A trial that breaks a constraint is charged so many times what it may have gained by that."""

WORST_OBJECTIVE = 0.1
"""The weight of a trial's worst objective in its lag, so that sliding along the front is not free."""


@dataclass(frozen=True, kw_only=True)
class Forecast(Response):
    """Try several forecasts of the Pareto set on a few points, and go on with the one that does best.

    The forecasts are: no move; the last move again, and the last move with its acceleration, each as one
    shift and point by point; and the sets of the two past environments most like this one. Environments are
    compared by their values at three fixed points. Where the exchange's brief asks for a `frugal response`,
    it evaluates two points and leaves the rest to the islands.

    Attributes:
        trials: The points on which each forecast is tried.
        order: 2 for all of the above, 1 to leave out acceleration, 0 to leave out extrapolation.
        memory: How many past environments can be recalled.
    """

    name = "forecast"

    trials: Count = 5
    order: Whole = 2
    memory: Whole = 64

    def respond(self, population: Population, context: Context) -> Step[Population]:
        return kept_inside(self._forecast(population, context), context.space)

    def _forecast(self, population: Population, context: Context) -> Step[Population]:
        front, memory = population.front(), context.memory
        if not len(front):
            return (yield population.x)
        if "past" not in memory:
            memory.update(past=[], beacons=context.space.sample(BEACONS, context.rng), signature=None)
        f, past = normalized(front.f), memory["past"]
        places = positions(f)
        forecasts = [front.x, *self._extrapolations(front.x, places, past)]
        signed = [earlier for earlier in past[::-1][: self.memory] if earlier["signature"] is not None]
        ended = {"x": front.x, "places": places, "signature": memory["signature"]}
        kept = max(min(self.memory, MOST_REMEMBERED // front.x.size), 2)
        memory.update(past=[*past, ended][-kept:], signature=None)

        if context.brief.get("frugal response"):
            return (yield _glance(forecasts, places))
        x = front.x
        if len(forecasts) > 1 or signed:
            # The first few of a farthest-first order are the front's ends, which say least about the rest.
            sites = farthest_first(places, np.arange(1), self.trials + context.n_obj)[-self.trials :]
            tried = yield from self._evaluate(np.concatenate([guess[sites] for guess in forecasts]), memory)
            if signed:
                recalled = _most_alike(signed, memory["signature"])
                forecasts += [earlier["x"] for earlier in recalled]
                tried += yield np.concatenate([_matched(places, earlier)[sites] for earlier in recalled])
            x = forecasts[_winner(tried, extent(front.f), normals(f[sites], f))]
        x = np.concatenate([x, context.space.sample(max(0, len(population) // 3 - len(x)), context.rng)])

        # An outline goes first, so that the whole front is covered while the rest is being evaluated.
        later = np.arange(len(x)) % max(1, len(x) // OUTLINE) > 0
        told = yield from self._evaluate(x[~later], memory)
        told += yield x[later]
        return told[np.argsort(np.argsort(later, kind="stable"))]

    def _evaluate(self, x: Array, memory: dict[str, Any]) -> Step[Population]:
        """Evaluate `x`, and with it the beacons if this environment has no signature yet.

        The beacons are random points. In a batch of their own they could be all the front that is known.
        """
        if not self.memory or memory["signature"] is not None:
            return (yield x)
        told = yield np.concatenate([memory["beacons"], x])
        beacons = told[:BEACONS]
        memory["signature"] = np.where(beacons.known[:, None], np.column_stack([beacons.f, beacons.slack]), 0)
        return told[BEACONS:]

    def _extrapolations(self, x: Array, places: Array, past: list[dict[str, Any]]) -> list[Array]:
        before = [_matched(places, earlier) for earlier in past[::-1][: min(self.order, 2)]]
        moves = [x - before[0]] if before else []
        if len(before) == 2:
            moves.append(2 * x - 3 * before[0] + before[1])
        around = nearest_rows(places, places, SMOOTHING)
        return [
            x + smooth for move in moves for smooth in (np.median(move, axis=0), move[around].mean(axis=1))
        ]


def _glance(forecasts: list[Array], places: Array) -> Array:
    """Return a point of the old set and one that repeats its last move, both away from the front's ends."""
    sites = farthest_first(places, np.arange(1), GLANCE + places.shape[1])[-GLANCE:]
    return np.array([forecasts[turn % len(forecasts)][site] for turn, site in enumerate(sites)])


def _matched(places: Array, earlier: dict[str, Any]) -> Array:
    """Return the points of an earlier set that had the same places on its front."""
    rows = nearest_rows(places, earlier["places"], places.shape[1])
    weights = 1 / (np.linalg.norm(earlier["places"][rows] - places[:, None], axis=2, keepdims=True) + 1e-12)
    return (earlier["x"][rows] * weights).sum(axis=1) / weights.sum(axis=1)


def _most_alike(newest_first: list[dict[str, Any]], signature: Array) -> list[dict[str, Any]]:
    gaps = np.array([earlier["signature"] for earlier in newest_first]) - signature
    unlike = ((gaps / (np.abs(gaps).max(axis=(0, 1)) + 1e-300)) ** 2).sum(axis=(1, 2))
    return [newest_first[row] for row in np.argsort(unlike, kind="stable")[:2]]


def _winner(tried: Population, scale: Array, level: Array) -> int:
    """Return the forecast whose trials lag least, measured across the front rather than along it."""
    values = (tried.f / scale).reshape(-1, *level.shape)
    values -= values.min(axis=0)
    lag = np.minimum((values * level).sum(axis=2) + WORST_OBJECTIVE * values.max(axis=2), 1e6)
    if tried.g.shape[1] and tried.known.any():
        # A forecast that is a little outside can be repaired, and is better than one that is far inside.
        g = np.nan_to_num(tried.g).reshape(*lag.shape, -1)
        known = tried.known.reshape(lag.shape)
        lag_spread, g_spread = (np.abs(one - np.median(one, axis=0))[known].mean(axis=0) for one in (lag, g))
        lag = lag + FINE * lag_spread * (np.maximum(g, 0) / np.where(g_spread > 0, g_spread, np.inf)).sum(
            axis=2
        )
    failed = np.median(~tried.known.reshape(lag.shape), axis=1)
    return int(np.lexsort((lag.mean(axis=1), failed))[0])
