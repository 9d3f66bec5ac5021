"""How much of a run goes to breeding, which depends on how coarse its space is."""

from typing import Any

import numpy as np

from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.islands.messages import Delivery
from dmoray.moray.pool import constraint_units, selected

FEWEST_BRED, BROODS = 8, 6
"""The breeder's step has at least so many points, and grows as one in so many of those spent so far."""

COARSEST, FIRST_BRED = 2 / 3, 30
"""On a space that is coarser than this, the breeder works alone, from so many random points."""

FAVOUR, STUCK_FAVOUR = 10.0, 100.0
"""The factor on the breeder's share is 1, plus the first times the space's coarseness. It is the second
while a wholly discrete problem has no feasible point."""


def coarseness(space: Space) -> float:
    """Return the mean over the free columns of 0 for a real, 3 / k for k ordered values, and else 1."""
    coarse, ordered = np.ones(space.n_var), space.ordered
    coarse[ordered] = np.isin(ordered, space.integers) * 3 / (space.span[ordered] + 1)
    return float(coarse[space.span > 0].mean())


def works_alone(space: Space, paid: int = 0) -> bool:
    """Say whether few variables have a slope, or new points have become rare after so many were `paid`."""
    return coarseness(space) > COARSEST or 2 * paid >= space.size


def takes_turns(space: Space) -> bool:
    """Two islands at once could ask for the same discrete point, and would halve the breeder's share."""
    return space.size < np.inf or coarseness(space) > COARSEST / 2


def favour(space: Space, front: Population) -> float:
    stuck = space.size < np.inf and not front.feasible.any()
    return STUCK_FAVOUR if stuck else 1 + FAVOUR * coarseness(space)


def renew_pool(memory: dict[str, Any], evaluated: list[Population], size: int) -> None:
    if any(points.known.any() for points in evaluated):
        new = Population.join(evaluated)
        points = (new[new.known] + memory.get("breeding pool", new[:0])).distinct()
        units = memory["constraint units"] = constraint_units(points, memory.get("constraint units"))
        memory["breeding pool"] = selected(points, units, size)


def give_pool(memory: dict[str, Any], delivery: Delivery) -> None:
    """Put the pool into the breeder's delivery. Its steps start small, as an environment may be short."""
    if "breeding pool" in memory:
        delivery.members = memory["breeding pool"]
        delivery.effort = min(delivery.effort, max(FEWEST_BRED, memory["spent"] // BROODS))
        delivery.brief["constraint units"] = memory["constraint units"]
