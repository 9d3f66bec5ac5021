"""The Steffensen populations of DMOEF-MS: Liu, Cao and Wang (2021), section 3.3.3."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.core.settings import Count
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.steffensen import probe_positions, secant_roots
from dmoray.optimizers.weighted_sum import WeightedSum

MARGIN = 1e-4
"""Sums are measured from at least this far below the ideal point, so that the best member has a target."""

Merit = Callable[[Array, Indices], Array]
"""Maps objectives, and the members for which they were tried, to the values that those members minimise."""


@dataclass(frozen=True, kw_only=True)
class Steffensen(WeightedSum):
    """Lowers each member's weighted sum by Steffensen's method, at up to 2 n_var evaluations a member.

    The "prediction strategy" of DMOEF-MS: Liu, Cao and Wang (2021), Algorithm 2.

    Attributes:
        group: How many members advance together in an environment's first generation, which a short budget
            may cut off. None is all of them, as in every later generation.
    """

    name = "steffensen"

    group: Count | None = None

    def adopt(self, population: Population, context: Context) -> Population:
        context.memory.pop("ideal", None)
        return super().adopt(population, context)

    def step(self, population: Population, context: Context) -> Step[Population]:
        weights = self.draw_weights(population, context)
        group = None if "ideal" in context.memory else self.group
        least = population.f.min(axis=0)
        before = context.memory.get("ideal", least)
        ideal = np.minimum(before, least)
        if population.known.any():
            context.memory["ideal"] = ideal
        # The best member can gain no more than the margin, so it must grow for as long as there are gains.
        margin = MARGIN + 2 * ((before - ideal) * weights).sum()

        def merit(f: Array, rows: Indices) -> Array:
            return ((f - ideal) * weights).sum(axis=1) + margin

        if context.effort:
            count = max(1, context.effort // (2 * context.space.n_var))
            population = population[context.rng.permutation(len(population))[:count]]
        return (yield from descend_in_groups(population, merit, group, context))


def descend_in_groups(
    members: Population, merit: Merit, group: int | None, context: Context
) -> Step[Population]:
    """Take `group` members through all variables before the next begin. The groups are drawn at random.

    A budget that ends on the way then leaves some members untouched, and not the last variables of all.
    """
    if group is None or group >= len(members):
        return (yield from descend(members, merit, context))
    order = context.rng.permutation(len(members))
    for chosen in np.split(order, range(group, len(order), group)):

        def merit_in_group(f: Array, rows: Indices, chosen: Indices = chosen) -> Array:
            return merit(f, chosen[rows])

        members = members.replace(chosen, (yield from descend(members[chosen], merit_in_group, context)))
    return members


def descend(members: Population, merit: Merit, context: Context) -> Step[Population]:
    """Move each member, a variable at a time, until its merit is down to a random share of what it was.

    These are Eqs. 6 and 7, and with another merit Eqs. 8 and 9. Only moves that improve are kept. A member
    that breaks a constraint works on its violation instead, and one without values is drawn afresh.
    """
    space, lost = context.space, ~members.known
    if lost.any():
        members = members.replace(lost, (yield space.sample(int(lost.sum()), context.rng)))
    infeasible = ~members.feasible

    def measure(tried: Population, rows: Indices) -> Array:
        return np.where(infeasible[rows], tried.violation, merit(tried.f, rows))

    rows = np.flatnonzero(members.known)
    value, target = np.zeros((2, len(members)))
    value[rows] = measure(members[rows], rows)
    # Aiming beyond a violation of 0 crosses the boundary, which aiming at a share of it never would.
    target[rows] = np.where(infeasible[rows], -1, 1) * context.rng.random(len(rows)) * value[rows]
    for j in np.flatnonzero(space.span).tolist():
        rows = np.flatnonzero(value > np.maximum(target, 0))
        if not len(rows):
            break
        x, gap, bounds = members.x[rows], value[rows] - target[rows], (space.lower[j], space.upper[j])
        start = x[:, j].copy()
        x[:, j] = probe_positions(start, np.maximum(gap, 1.0) if j in space.integers else gap, *bounds)
        probes = yield x.copy()
        rise = np.where(probes.known, measure(probes, rows) - value[rows], 0.0)
        x[:, j] = secant_roots(start, gap, probes.x[:, j].copy(), rise, *bounds)
        if (moving := x[:, j] != start).any():
            rows, moved = rows[moving], (yield x[moving])
            reached = measure(moved, rows)
            better = np.flatnonzero((reached < value[rows]) & (moved.violation <= members.violation[rows]))
            if len(better):
                members = members.replace(rows[better], moved[better])
                value[rows[better]] = reached[better]
    return members
