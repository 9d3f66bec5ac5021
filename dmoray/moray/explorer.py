from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.moray.breeding import Breeding
from dmoray.moray.effects import Effects
from dmoray.moray.probing import Probing
from dmoray.moray.view import FrontView, Proposer

LEAST_DIFFERENCE = 0.1
"""A difference between members is scaled by a factor from this to 1."""

FINEST_MUTATION = 1e-3
"""Mutations are log-uniform from this share of a range to all of it, as the right scale is unknown."""

RECOMBINED = 0.4
"""Under constraints, this share of the children takes each variable from one of two members. A move that is
carried along the front often breaks a constraint, so a better basin stays with the member that found it."""


@dataclass(frozen=True, kw_only=True)
class Explorer(Proposer):
    """Differential evolution and mutation at all scales, which assume nothing of the landscape.

    Where the market gives it a pool and the `constraint units`, as it does if there are integers, it breeds.
    While nothing is feasible, it mostly probes one variable at a time.
    """

    def adopt(self, population: Population, context: Context) -> Population:
        context.memory.pop("probing", None)
        if "constraint units" not in context.brief:
            return super().adopt(population, context)
        Effects(context.space, context.memory).forget_moves()
        return population

    def step(self, population: Population, context: Context) -> Step[Population]:
        breeds, front = "constraint units" in context.brief, context.shared
        probing = (
            Probing(population if breeds else front, context) if front and not front.feasible.any() else None
        )
        if probing and probing.is_due():
            yield from probing.step(context.effort)
        elif breeds:
            yield from Breeding(population, context).step(context.effort)
        else:
            return (yield from super().step(population, context))
        return population

    def work(self, view: FrontView) -> Step[None]:
        members, rng, space, count = view.members, view.rng, view.space, view.effort
        rows = rng.integers(len(members), size=(3, count))
        parents = members[rows[0]]
        difference = rng.uniform(LEAST_DIFFERENCE, 1, (count, 1)) * (members.x[rows[1]] - members.x[rows[2]])
        mutation = (
            FINEST_MUTATION ** rng.random((count, 1)) * space.span * rng.standard_normal(parents.x.shape)
        )
        # A third take a difference, a third mutate every variable, and a third mutate one.
        kind = rng.integers(3, size=(count, 1))
        one = np.arange(space.n_var) == rng.integers(space.n_var, size=(count, 1))
        redrawn = space.sample(count, rng) - parents.x
        single = np.where(rng.random((count, 1)) < 0.5, redrawn, mutation) * one
        x = parents.x + np.choose(kind, [difference, mutation / np.sqrt(space.n_var), single])
        if view.boundaries is not None:
            recombined = np.where(rng.random(x.shape) < 0.5, members.x[rows[1]], parents.x)
            x = np.where(rng.random((count, 1)) < RECOMBINED, recombined, x)
        children = yield x

        change = (
            np.where((parents.feasible & children.feasible)[:, None], children.f - parents.f, 0) / view.scale
        )
        gain = np.where(change.max(axis=1) <= 0, -change.mean(axis=1), 0)
        if gain[best := gain.argmax()] > view.spacing / 2:
            yield from view.carry(parents.x[[best]], (children.x - parents.x)[[best]], parents.x[:0])
