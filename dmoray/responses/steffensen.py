"""The diversity maintenance of DMOEF-MS, and the response built on it: Liu, Cao and Wang (2021)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.limits import within_limit
from dmoray.core.parts import Context, Maintenance, Part, Response
from dmoray.core.population import Population
from dmoray.core.scaling import fair_scale
from dmoray.core.settings import Count, NonNegative
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.spread import weight_vectors
from dmoray.optimizers.steffensen import descend_in_groups


def closeness(f: Array, directions: Array, theta: float) -> Array:
    """Return Eq. 8: the distance from a unit direction, plus `theta` times the distance along it."""
    along = (f * directions).sum(axis=-1)
    return np.sqrt(((f - along[..., None] * directions) ** 2).sum(axis=-1)) + theta * along


@dataclass(frozen=True, kw_only=True)
class Spreading(Part):
    """Moves solutions towards evenly spread weight vectors.

    Attributes:
        vectors: How many. By default 7 (n_obj + 1), which gives the paper's 21 and 28.
        theta: The weight of progress along a vector, against the distance from it.
        nearest: Whether the solution that sets out for a vector is the nearest by Eq. 8's "closeness", or by
            its "distance" from the vector alone.
    """

    vectors: Count | None = None
    theta: NonNegative = 0.5
    nearest: Literal["closeness", "distance"] = "distance"

    def __post_init__(self) -> None:
        super().__post_init__()
        within_limit(self.vectors or 0, "weight vectors or steps of a walk")

    def directions(self, n_obj: int) -> Array:
        weights = weight_vectors(self.vectors or 7 * (n_obj + 1), n_obj)
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def approach(
        self, front: Population, directions: Array, context: Context, group: int | None = None
    ) -> Step[Population]:
        """Return, for each direction, the nearest member of a front after a pass of Steffensen's method."""
        origin, scale = np.minimum(front.f.min(axis=0), 0), fair_scale(front, context)

        def merit(f: Array, rows: Indices) -> Array:
            return closeness((f - origin) / scale, directions[rows], self.theta)

        theta = self.theta if self.nearest == "closeness" else 0
        nearest = closeness((front.f - origin) / scale, directions[:, None], theta).argmin(axis=1)
        return descend_in_groups(front[nearest], merit, group, context)


@dataclass(frozen=True, kw_only=True)
class SteffensenMaintenance(Spreading, Maintenance):
    """Move the repository's nearest solution towards each weight vector: DMOEF-MS's Algorithm 3.

    It works at one exchange in `every`.
    """

    every: Count = 1

    def improve(self, front: Population, context: Context) -> Step[None]:
        context.memory["waited"] = (context.memory.get("waited", 0) + 1) % self.every
        if len(front) and not context.memory["waited"]:
            yield from self.approach(front, self.directions(context.n_obj), context)


@dataclass(frozen=True, kw_only=True)
class SteffensenRestart(Spreading, Response):
    """Restart from the repository's front, filled up with members moved towards random weight vectors.

    The reinitialisation of DMOEF-MS: Liu, Cao and Wang (2021), Algorithm 4.

    Attributes:
        group: How many members advance together. None is all of them.
    """

    name = "steffensen"
    reads_repository = True

    group: Count | None = None

    def respond(self, population: Population, context: Context) -> Step[Population]:
        front, size = context.shared, len(population)
        if not front:
            return (yield population.x)
        if len(front) >= size:
            return front[context.rng.permutation(len(front))[:size]]
        directions = context.rng.choice(self.directions(context.n_obj), size - len(front))
        return front + (yield from self.approach(front, directions, context, self.group))
