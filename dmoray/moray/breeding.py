"""How the explorer breeds where variables are whole numbers, options or orders."""

import numpy as np

from dmoray.core.cache import Cache
from dmoray.core.evaluation import Step
from dmoray.core.geometry import extent, nearest_rows
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices, Mask, one_blas_thread
from dmoray.kernels.dominance import non_dominated
from dmoray.kernels.lookup import fingerprints
from dmoray.moray.effects import Effects
from dmoray.moray.moves import Moves
from dmoray.moray.pool import excess
from dmoray.moray.sample import lags

FROM_BEST = 0.7
"""The share of parents that are among the best points. The others come from the whole pool."""

RECOMBINED, GRAFTED = 0.3, 0.15
"""The shares of moves that mix a point with a mate, and that repeat on it moves which paid elsewhere."""

NEIGHBOURS = 10
"""Half the mates are among so many members that lie nearest in the objectives."""

GOOD_MOVES = 30
"""The moves that paid and are remembered."""

DEPTHS, TRIALS = np.array([0, 1, 4]), 12
"""A child comes from one blind move, or from so many rounds that each keep the best guess of some trials."""

LEAST_SHARE, RECALL = 0.1, 60
"""Each depth gets at least this share of the children, and the rest by its success in about so many."""

PENALTY, TRADE = 100.0, 0.05
"""In a guess's merit: the weight of its violation, and of its objectives' sum beside its lag."""

LENIENCE = 0.5
"""A constraint that is guessed to be broken by less than this many of its errors counts as met."""

MOST_LISTED = 30_000
"""A space of up to so many points is gone through in full once new points have become rare."""

RETRIES = 4
"""A child that has been paid for is mutated again so many times, and then replaced by any new point."""


class Breeding:
    """One step on the pool that the market delivered, whose best members come first."""

    def __init__(self, pool: Population, context: Context) -> None:
        self.pool, self.space, self.rng = pool, context.space, context.rng
        self.memory = context.memory
        self.effects = Effects(self.space, self.memory)
        self.cache, self.units = context.cache or Cache([]), context.brief["constraint units"]
        known = pool + context.shared if context.shared else pool
        self.front = known[known.feasible].front().f
        self.scale = extent(self.front if len(self.front) > 2 * context.n_obj else pool.f)
        self.least_excess = excess(pool.g, self.units).min()
        self.moves = Moves(self.space, self.rng)

    def step(self, count: int) -> Step[None]:
        pool, success = self.pool, self.memory.setdefault("success", np.full(len(DEPTHS), 0.2))
        shares = LEAST_SHARE + (1 - LEAST_SHARE * len(DEPTHS)) * (success + 1e-3) / (success + 1e-3).sum()
        rows, arms = self._parents(count), self.rng.choice(len(DEPTHS), count, p=shares)
        if "moves" not in self.memory:  # Until there are moves, the members' differences stand in.
            self._learn(pool, pool[np.roll(np.arange(len(pool)), 1)])
        children = yield self._made_new(self._children(rows, DEPTHS[arms]))

        parents, known = pool[rows[: len(children)]], children.known
        if not known.any():
            return
        parents, children, arms = parents[known], children[known], arms[: len(known)][known]
        self._learn(parents, children)
        advanced = self._advanced(children)
        tried, won = np.bincount(arms, None, len(DEPTHS)), np.bincount(arms, advanced, len(DEPTHS))
        success = self.memory["success"]  # Loading a tracker renews it while a step waits.
        success += -np.expm1(-tried / RECALL) * (won / np.maximum(tried, 1) - success)
        self._note_moves(parents, children)

    def _parents(self, count: int) -> Indices:
        pool, rng = self.pool, self.rng
        violation = excess(pool.g, self.units)
        best = (
            non_dominated(pool.f, violation)
            if len(self.front)
            else np.flatnonzero(violation == violation.min())
        )
        return np.where(
            rng.random(count) < FROM_BEST, rng.choice(best, count), rng.integers(len(pool), size=count)
        )

    def _children(self, rows: Indices, depths: Indices) -> Array:
        """Return a child of each of these members, after as many rounds of guessing as its depth."""
        parents, f = self.pool[rows], self.pool.f / self.scale
        near = nearest_rows(f[rows], f, NEIGHBOURS)
        x, offsets = parents.x.copy(), _values(parents) - self.effects.at(parents.x)
        x[depths == 0] = self._varied(x[depths == 0], near[depths == 0])
        merits = np.full(len(x), np.inf)
        for depth in range(depths.max()):
            climbing = np.flatnonzero(depths > depth)
            each = climbing.repeat(TRIALS)
            trials = self._varied(x[each], near[each])
            guessed = np.full(len(trials), np.inf)
            new = self.cache.new_rows(fingerprints(trials))
            guessed[new] = self._merits(offsets[each[new]] + self.effects.at(trials[new]))
            best = guessed.reshape(-1, TRIALS).argmin(axis=1) + TRIALS * np.arange(len(climbing))
            better = guessed[best] < merits[climbing]
            x[climbing[better]], merits[climbing[better]] = trials[best[better]], guessed[best[better]]
        return x

    def _varied(self, x: Array, near: Indices) -> Array:
        """Return each point after a graft, a recombination, a mutation, or a mutation and one of those."""
        rng, kind, varied = self.rng, self.rng.random(len(x)), x.copy()
        mixed = np.flatnonzero(kind < RECOMBINED)
        neighbours = near[mixed, rng.integers(near.shape[1], size=len(mixed))]
        mates = np.where(rng.random(len(mixed)) < 0.5, neighbours, self._parents(len(mixed)))
        varied[mixed] = self.moves.recombined(x[mixed], self.pool.x[mates])
        before, after = self.memory.get("good moves", (x[:0], x[:0]))
        grafted = np.flatnonzero((kind > 1 - GRAFTED) & (len(before) > 0))
        while len(grafted):
            moves = rng.integers(len(before), size=len(grafted))
            varied[grafted] = self.moves.grafted(varied[grafted], before[moves], after[moves])
            grafted = grafted[rng.random(len(grafted)) < 0.6]
        mutated = (varied == x).all(axis=1) | (rng.random(len(x)) < 0.3)
        varied[mutated] = self.moves.mutated(varied[mutated])
        return varied

    def _merits(self, values: Array) -> Array:
        """Return how poor guessed values are. While nothing is feasible, only the constraints count."""
        n_obj = len(self.scale)
        if not len(self.front):
            return excess(values[:, n_obj:], self.units)
        f, g = values[:, :n_obj] / self.scale, values[:, n_obj:] - LENIENCE * self.effects.error[n_obj:]
        return lags(f, self.front / self.scale) + TRADE * f.mean(axis=1) + PENALTY * excess(g, self.units)

    def _made_new(self, x: Array) -> Array:
        """Return as many points that have not been paid for, if the space has them, and otherwise `x`."""
        space, rng = self.space, self.rng
        for _ in range(RETRIES):
            if not len(old := np.setdiff1d(np.arange(len(x)), self.cache.new_rows(fingerprints(x)))):
                return x
            x[old] = self.moves.mutated(x[old])
        small = space.size <= min(MOST_LISTED, 4 * (len(self.cache) + len(x)))
        spares = rng.permutation(space.every_point()) if small else space.sample(2 * len(x), rng)
        both = np.vstack([x, spares])
        new = self.cache.new_rows(fingerprints(both))
        old, spare = np.setdiff1d(np.arange(len(x)), new), new[new >= len(x)]
        x[old[: len(spare)]] = both[spare[: len(old)]]
        return x

    def _advanced(self, children: Population) -> Mask:
        """Return which children beat the front, or the least violation while nothing is feasible."""
        if not len(self.front):
            return excess(children.g, self.units) < self.least_excess
        return children.feasible & (lags(children.f, self.front) < 0)

    def _learn(self, parents: Population, children: Population) -> None:
        with one_blas_thread():
            self.effects.learn(parents.x, children.x, _values(children) - _values(parents))

    def _note_moves(self, parents: Population, children: Population) -> None:
        dominant = (children.f <= parents.f).all(axis=1) & (children.f < parents.f).any(axis=1)
        relief = excess(parents.g, self.units) - excess(children.g, self.units)
        good = dominant & (relief >= 0) if len(self.front) else relief > 0
        before, after = self.memory.get("good moves", (parents.x[:0], parents.x[:0]))
        self.memory["good moves"] = [
            np.vstack([before, parents.x[good]])[-GOOD_MOVES:],
            np.vstack([after, children.x[good]])[-GOOD_MOVES:],
        ]


def _values(points: Population) -> Array:
    return np.hstack([points.f, points.g])
