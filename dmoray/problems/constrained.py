"""Benchmarks whose constraints are functions of their two objectives, and how their fronts are found."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from dmoray.core.errors import InputError
from dmoray.kernels.compiler import Array, Mask
from dmoray.kernels.dominance import non_dominated
from dmoray.problems.benchmark import Benchmark
from dmoray.problems.formulas import columns
from dmoray.problems.fronts import Sample, Shape, at_most, evenly_along

Curve = Callable[[Array], Array]
"""A curve in the plane, as a map from N parameters in [0, 1] to N points."""

SAFETY = 1e-12
"""A point of a front meets its constraints by this much, so that round-off cannot make it infeasible."""

MARGIN = 1e-8
"""A point of a boundary is moved this far into the feasible region, by raising its g."""

LEAST_TRADE = 10 * MARGIN
"""A point must gain this much for each unit that it gives up, or that margin would tilt a level boundary."""

SAME_POINT = 0.01
"""Where two curves meet, each may give a point. Of n points, those within this / n count once."""

HIGHEST_G = 6.0
"""No front needs a greater g. Problems whose boxes reach it share their fronts, whatever their n_var."""

GRID, ZOOMS, ZOOM = 1025, 3, 17
"""A curve is searched at GRID places. The ends of its pieces are then searched ZOOMS times, at ZOOM each."""


class Constrained(Benchmark):
    """A benchmark whose objectives follow from a position s in [0, 1] and a distance g, and worsen with g.

    Each point of its front therefore has g = 1, or lies on the boundary of the feasible region. A subclass
    gives `mapped`, `constraints` and `optimum`. If its front leaves g = 1, it also gives `located`, and
    `boundaries` or `tips`.
    """

    has_constraints = True

    period: ClassVar[float | None] = 4
    """The time after which the front repeats."""

    def mapped(self, s: Array, g: Array, t: float) -> Array:
        """Return the objectives at a position and a distance."""
        raise NotImplementedError

    def located(self, f: Array, t: float) -> tuple[Array, Array]:
        """Undo `mapped`, for objectives that are not negative."""
        raise NotImplementedError

    def constraints(self, f: Array, t: float) -> Array:
        """Return a column for each constraint, met where it is at most 0."""
        raise NotImplementedError

    def boundaries(self, t: float) -> list[Curve]:
        """Return the boundaries that the front may follow, in the objectives' space."""
        return []

    def tips(self, t: float) -> Array:
        """Return the objectives just inside the feasible region's sharp tips, which a grid would miss."""
        return np.empty((0, 2))

    def cost(self, y: Array) -> Array:
        """Return what a distance variable adds to g when it is `y` away from its optimum."""
        return y * y

    def optimum(self, x: Array, t: float) -> float:
        raise NotImplementedError

    def position_column(self, t: float) -> int:
        return 0

    def objectives(self, x: Array, t: float) -> Array:
        column, costs = self.position_column(t), self.cost(x - self.optimum(x, t))
        costs[:, column] = 0
        return self.mapped(x[:, column], 1 + costs.sum(axis=1), t)

    def measure(self, x: Array, t: float) -> tuple[Array, Array | None]:
        f, _ = super().measure(x, t)
        return f, self.constraints(f, t)

    def shape(self, t: float) -> Shape:
        highest = 1 + (self.n_var - 1) * float(self.cost(self._reach(t)))
        return Shape(self._sampler, (t % self.period if self.period else t, min(highest, HIGHEST_G)))

    def pareto_set(self, t: float, n: int = 1000) -> Array:
        """Return one solution for each point of the front: that whose distance variables are all equal."""
        s, g = self._sample(t, n).positions.T
        offset, step = np.zeros(len(s)), self._reach(t)
        for _ in range(np.finfo(float).nmant + 1):  # Bisection, to the last bit.
            step = step / 2
            offset += step * ((self.n_var - 1) * self.cost(offset + step) < g - 1)
        x = np.repeat(offset[:, None], self.n_var, axis=1)
        x += self.optimum(x, t)
        x[:, self.position_column(t)] = s
        return self.space.clip(x)

    def _reach(self, t: float) -> Array:
        """Return the way from the distance variables' optimum to their farther bound."""
        ways = np.array(self.distance_box()) - self.optimum(self.lower[None], t)
        return ways[np.abs(ways).argmax()]

    @classmethod
    def _sampler(cls, n: int, t: float, highest: float) -> Sample:
        """Sample the front. This is a class method, as the cache of fronts serves all instances."""
        return Candidates(cls(), t, highest).front(n)


class Candidates:
    """All that may be on a front, along one parameter: curve k from 2k to 2k + 1, and then the tips."""

    def __init__(self, problem: Constrained, t: float, highest: float) -> None:
        self.problem, self.t, self.highest = problem, t, highest
        self.boundaries, self.tips = problem.boundaries(t), problem.tips(t)

    def front(self, n: int) -> Sample:
        """Return up to `n` points: the first of each piece, and the others at equal arc lengths."""
        grid = self._grid()
        f, optimal = self._judged(grid)
        for _ in range(ZOOMS):
            # Also a step to either side, as the lowest point of a dip may lie before its lowest grid value.
            near_an_end = np.convolve(np.diff(optimal), [True] * 3, "same")
            ends = np.flatnonzero(near_an_end & _same_curve(grid))
            grid = np.union1d(grid, np.linspace(grid[ends], grid[ends + 1], ZOOM))
            f, optimal = self._judged(grid)
        if not optimal.any():
            raise InputError(f"{self.problem.name} has no feasible solution at t={self.t:g}; raise n_var.")
        # A row that is left out after each curve keeps a piece from running on into the next curve.
        seams = np.flatnonzero(~_same_curve(grid)) + 1
        grid, f = np.insert(grid, seams, np.nan), np.insert(f, seams, 0, axis=0)
        optimal = np.insert(optimal, seams, False)
        firsts = grid[optimal & np.diff(optimal, prepend=False)]
        others = evenly_along(grid, f, max(1, n - len(firsts) + 1), optimal)[1:]
        return self._sample(np.union1d(firsts, others), n)

    def _grid(self) -> Array:
        curves = 1 + len(self.boundaries)
        along = 2 * np.arange(curves)[:, None] + np.linspace(0, 1, GRID)
        return np.append(along, 2 * (curves + np.arange(len(self.tips))))

    def _positions(self, grid: Array) -> Array:
        """Return s and g at each value of a sorted grid."""
        curves = 1 + len(self.boundaries)
        free, *along, tips = np.split(grid, np.searchsorted(grid, 2 * np.arange(1, curves + 1)))
        # Dense at both ends, where a square root makes a front race.
        unconstrained = columns(np.sin(np.pi / 2 * free) ** 2, np.ones(len(free)))
        if len(free) == len(grid):
            return unconstrained
        traced = [curve(u % 2) for curve, u in zip(self.boundaries, along, strict=True)]
        f = np.concatenate([*traced, self.tips[tips.astype(int) // 2 - curves]])
        s, g = self.problem.located(np.abs(f), self.t)
        g[: len(f) - len(tips)] += MARGIN
        # A negative objective is out of reach, which g = 0 says.
        return np.concatenate([unconstrained, columns(s, np.where(f.min(axis=1) < 0, 0, g))])

    def _judged(self, grid: Array) -> tuple[Array, Mask]:
        """Return the objectives, and which are within the box's reach, feasible and non-dominated."""
        s, g = self._positions(grid).T
        f = self.problem.mapped(s.clip(0, 1), g.clip(1, self.highest), self.t)
        reachable = (s >= 0) & (s <= 1) & (g >= 1) & (g <= self.highest)
        feasible = (self.problem.constraints(f, self.t) <= -SAFETY).T.all(axis=0)
        optimal = np.zeros(len(f), bool)
        optimal[non_dominated(f @ (np.eye(2) + LEAST_TRADE), np.where(reachable & feasible, 0, np.inf))] = (
            True
        )
        return f, optimal

    def _sample(self, grid: Array, n: int) -> Sample:
        positions, (f, optimal) = self._positions(grid), self._judged(grid)
        rows = np.flatnonzero(optimal)[f[optimal, 0].argsort()]
        apart = np.abs(np.diff(f[rows], axis=0, prepend=np.inf)).max(axis=1) > SAME_POINT / n
        rows = at_most(rows[apart], n)
        return Sample(positions[rows], f[rows])


def _same_curve(grid: Array) -> Mask:
    """Say which values of a grid lie on the same curve as the next."""
    return np.diff(grid // 2) == 0
