"""What each of moray's islands starts a step from, and how it spreads a good move over the front."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import extent, nearest_rows, normals, resolution, squared_distances
from dmoray.core.interior import inner_bounds, kept_inside
from dmoray.core.parts import Context, Optimizer
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.spread import farthest_first
from dmoray.moray.boundaries import Boundaries

CARRIED, TESTED = 40, 6
"""The most members that follow a good move, and the few of them that try it first."""

NO_RANGE = 1e-9
"""This share of the first population's range is what a point just inside a bound leaves of an objective."""

CONVINCING = 0.3
"""The share of those few that must gain for the rest to follow."""


def scale_of(f: Array, units: Array | None) -> Array:
    """Return each objective's range. Where that is all but nothing, the first population's stands in."""
    scale = extent(f)
    return scale if units is None else np.where(scale < NO_RANGE * units, units, scale)


def _axes(space: Space) -> Indices:
    free = space.span > 0
    numeric = free.copy()
    numeric[space.choices] = False
    for columns in space.permutations:
        numeric[columns] = False
    return np.flatnonzero(numeric if numeric.any() else free)


class FrontView:
    """The shared front, the members that outline it, and the scales on which both are measured.

    Attributes:
        scale: The range of each objective.
        axes: The variables that are not fixed. Choices and permutations are left out, unless they are all.
        unit: The range of each variable, or 1 where it has none.
        hurried: Whether rounds of evaluations are scarcer than evaluations, as in a wide stream.
        spacing: The distance between reported points on that scale.
        recent: Under constraints, the latest evaluations of all islands, feasible or not.
    """

    def __init__(self, members: Population, context: Context, effort: int) -> None:
        self.members, self.effort = members, effort
        self.hurried = bool(context.brief.get("hurried"))
        self.recent: Population | None = context.brief.get("recent")
        self.front = context.shared or members.front()
        self.space, self.rng, self.memory = context.space, context.rng, context.memory
        self.n_obj, self.spacing = context.n_obj, resolution(context.n_obj)
        outline = self.front if len(self.front) > 2 * context.n_obj else members
        self.scale = scale_of(outline.f, context.brief.get("units"))
        self.axes, self.unit = _axes(self.space), np.where(self.space.span, self.space.span, 1.0)

    @cached_property
    def boundaries(self) -> Boundaries | None:
        """What the recent evaluations say of the constraints, if any of them broke one."""
        if self.recent is None or self.recent.feasible.all():
            return None
        return Boundaries(self.recent, self.front, self.space, self.scale)

    def learn(self, seen: Population) -> None:
        """Add this step's own evaluations to the recent ones."""
        if self.recent is not None:
            self.recent += seen[seen.known]
            vars(self).pop("boundaries", None)

    def repaired(self, x: Array) -> Array:
        """Return `x`, with the points that are expected to break a constraint moved inside."""
        return x if self.boundaries is None else self.boundaries.repaired(self.space.clip(x))

    def room(self, x: Array, axes: Indices) -> tuple[Array, Array]:
        """Return the least and the greatest step from a point along each axis, in shares of its range."""
        low, high = (((bound - x) / self.unit)[axes] for bound in inner_bounds(self.space))
        return np.minimum(low, 0), np.maximum(high, 0)

    def stepped(self, x: Array, axes: Indices, steps: list[Array]) -> Array:
        """Return where steps along the axes lead, from one point or from a point each."""
        moves = np.zeros((len(steps), self.space.n_var))
        moves[:, axes] = steps
        x = x + moves * self.space.span
        if self.space.integers:
            x[:, self.space.integers] = np.rint(x[:, self.space.integers])
        return x

    def log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

    def lag(self, point: Population) -> float:
        """Return how much every objective of a point must fall for it to reach the front."""
        return float(((point.f.T - self.front.f.T.copy()) / self.scale[:, None]).min(axis=0).max())

    def carry(self, origins: Array, moves: Array, pinned: Array) -> Step[None]:
        """Try on other members the moves that improved `origins`, fading out towards the `pinned` points.

        A few members test the moves first, and the rest follow only near those that gained.
        """
        places = self.members.x / self.unit
        squares = squared_distances(places, np.concatenate([origins, pinned]) / self.unit)
        weights = 1 / (squares + 1e-30)
        weights = weights[:, : len(origins)] / weights.sum(axis=1, keepdims=True)
        rows = np.flatnonzero((weights.sum(axis=1) > 0.5) & (squares.min(axis=1) > 0))
        if not len(rows):
            return
        rows = rows[farthest_first(places[rows], self.rng.integers(len(rows), size=1), CARRIED)]
        x, old = self.members.x[rows] + weights[rows] @ moves, self.members[rows[:TESTED]]
        new = yield self.repaired(x[:TESTED])
        rise = ((new.f - old.f) / self.scale * normals(old.f / self.scale, self.front.f / self.scale)).sum(
            axis=1
        )
        better = np.where(new.violation == old.violation, rise < 0, new.violation < old.violation)
        if self.boundaries is not None:  # A point that has gone too far can be brought back.
            better |= new.known & (rise < 0)
        if better.mean() > CONVINCING and len(rows) > TESTED:
            testers = nearest_rows(places[rows[TESTED:]], places[rows[:TESTED]], 1)[:, 0]
            yield self.repaired(x[TESTED:][better[testers]])


@dataclass(frozen=True, kw_only=True)
class Proposer(Optimizer):
    """An island that only proposes points. The repository picks them up from what it evaluates."""

    streams = True

    def step(self, population: Population, context: Context) -> Step[Population]:
        effort, members = context.effort or self.population, population[population.known]
        if not len(members) or not context.space.span.any():
            return (yield context.space.sample(effort, context.rng))
        work = kept_inside(self.work(FrontView(members, context, effort)), context.space)
        if context.shared is not None:
            yield from work
            return population
        # Off a commons, as when a response evolves a population, it selects for itself.
        seen = [population]
        try:
            x = next(work)
            while True:
                seen.append((yield x))
                x = work.send(seen[-1])
        except StopIteration:
            return Population.join(seen).best(self.population)

    def work(self, view: FrontView) -> Step[None]:
        raise NotImplementedError
