"""The optimiser of LPSDM: Hu, Zheng, Jiang, Yang and Zou (2023), section IV-B."""

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.limits import within_limit
from dmoray.core.parts import Context, Optimizer
from dmoray.core.population import Population
from dmoray.core.scaling import fair_scale, ranges
from dmoray.core.settings import Count, NonNegative, Positive, Share
from dmoray.kernels import subspaces as kernels
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.random import draw_seed
from dmoray.kernels.spread import weight_vectors
from dmoray.kernels.variation import mutate


@dataclass(frozen=True, kw_only=True)
class SDM(Optimizer):
    """Subspace-based diversity maintenance: fills gaps in the front, and mates by the nearness of subspaces.

    LPSDM's Algorithm 2. On a `Commons` each island breeds for its own subspaces. Together they make
    `population` children, and the repository's front is their archive.

    Attributes:
        subspaces: K. By default 20, or 21 for three objectives.
        archive: The most solutions in its own archive. By default, twice `population`.
        archive_rate: The chance that a first parent comes from the archive, and is not a subspace's best.
        mating: "random" draws all parents uniformly from the population, as in variant S1.
        gap_filling: False gives variant S2.
        normalize: Whether objectives are scaled to run from 0 to 1 before points are assigned to subspaces.
            The paper's Definition 1 takes them as they are, and so does the algorithm `lpsdm`.
        scale: DE's factor, gamma.
        mutation_rate: The chance of polynomial mutation, for each variable. By default 1 / n_var.
    """

    name = "sdm"

    subspaces: Count | None = None
    archive: Count | None = None
    archive_rate: Share = 0.5
    mating: Literal["subspace", "random"] = "subspace"
    gap_filling: bool = True
    normalize: bool = True
    scale: Positive = 0.2
    crossover_rate: Share = 1.0
    mutation_rate: Share | None = None
    mutation_index: NonNegative = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        within_limit(self.subspaces or 0, "weight vectors or steps of a walk")

    def count_subspaces(self, n_obj: int) -> int:
        return self.subspaces or (21 if n_obj == 3 else 20)

    def adopt(self, population: Population, context: Context) -> Population:
        context.memory.pop("archive", None)
        return super().adopt(population, context) if context.shared is None else population

    def front(self, population: Population, context: Context) -> Population:
        return (context.memory.get("archive", population) + population).front()

    def step(self, population: Population, context: Context) -> Step[Population]:
        if context.shared is not None:
            # Islands that see the same population draw the same numbers, and so agree without a message.
            common = np.random.default_rng(zlib.crc32(population.x.tobytes()))
            return (yield self._breed(population, context.shared, common, context))
        archive = context.memory.get("archive", population[:0])
        merged = population + (yield self._breed(population, archive, context.rng, context))
        context.memory["archive"] = (archive + merged).front().thinned(self.archive or 2 * self.population)
        return merged.best(self.population)

    def _breed(
        self, population: Population, archive: Population, common: np.random.Generator, context: Context
    ) -> Array:
        """Return this island's children. Whatever decides how many a subspace gets is drawn from `common`."""
        space, rng, total = context.space, context.rng, max(self.population, len(population))
        if not population.known.all():
            population = population[population.known]
        if not len(population):
            return space.sample(context.effort or total, rng)
        units = None if self.normalize else tuple(fair_scale(population, context).tolist())
        partition = _partition(
            population, archive or population.front(), self.count_subspaces(context.n_obj), units
        )
        fills = partition.gaps_to_fill(total // 2 if self.gap_filling else 0, common)
        chances = (
            partition.chances(self.archive_rate)
            if self.mating == "subspace"
            else partition.members / len(population)
        )
        counts = common.multinomial(total - np.count_nonzero(fills), chances)
        if context.seat[1] > 1:
            fills, counts = island_share(fills, counts, *context.seat)
        if self.mating == "subspace":
            parents = partition.subspace_parents(counts, self.archive_rate, rng)
        else:
            parents = partition.random_parents(counts, rng)
        children = kernels.differential(partition.x, parents, self.scale, self.crossover_rate, draw_seed(rng))
        rate = 1 / space.n_var if self.mutation_rate is None else self.mutation_rate
        children = mutate(children, space.lower, space.upper, rate, self.mutation_index, draw_seed(rng))
        return np.concatenate([partition.fill(fills, rng), children]) if fills.any() else children


class Partition:
    """Where the rows of a population, and after them those of an archive, lie among the subspaces.

    Args:
        units: Divisors for the objectives, which are then measured from 0, or from their least value if that
            is negative. Without them, each objective is scaled to run from 0 to 1.
    """

    def __init__(
        self, population: Population, archive: Population, count: int, units: tuple[float, ...] | None = None
    ) -> None:
        self.size, self.n_obj = population.f.shape
        weights, self.distances, self.edging = _geometry(count, self.n_obj)
        self.x, f = np.concatenate([population.x, archive.x]), np.concatenate([population.f, archive.f])
        least = f.min(axis=0)
        f = (f - least) / ranges(f) if units is None else (f - np.minimum(least, 0)) / units
        self.home = kernels.associate(f, weights)
        self.best = kernels.best_members(f, population.violation, self.home[: self.size], weights)
        self.members = np.bincount(self.home[: self.size], minlength=count)
        self.archive_shares = np.bincount(self.home[self.size :], minlength=count) / len(archive)
        self.free = self.members > self.edging  # A subspace on an axis is a gap even with one member.

    @cached_property
    def wheel(self) -> Array:
        return kernels.mating_wheel(self.distances, self.members)

    def gaps_to_fill(self, most: int, rng: np.random.Generator) -> Mask:
        """Mark the gaps, at most `most` of them. It takes two gap-free subspaces to fill one."""
        gaps = ~self.free & (np.count_nonzero(self.free) > 1)
        if np.count_nonzero(gaps) > most:
            gaps[rng.permutation(np.flatnonzero(gaps))[most:]] = False
        return gaps

    def fill(self, gaps: Mask, rng: np.random.Generator) -> Array:
        layout = self.best, self.free, self.edging, self.distances, self.n_obj
        return kernels.fill_gaps(self.x, np.flatnonzero(gaps), *layout, draw_seed(rng))

    def chances(self, archive_rate: float) -> Array:
        """Return the chance that a child's first parent is from each subspace."""
        occupied = self.members > 0
        return archive_rate * self.archive_shares + (1 - archive_rate) / np.count_nonzero(occupied) * occupied

    def subspace_parents(self, counts: Indices, archive_rate: float, rng: np.random.Generator) -> Indices:
        from_archive = archive_rate * self.archive_shares / np.maximum(self.chances(archive_rate), 1e-300)
        return kernels.choose_parents(
            counts, self.home, self.size, self.best, from_archive, self.wheel, draw_seed(rng)
        )

    def random_parents(self, counts: Indices, rng: np.random.Generator) -> Indices:
        parents, ends = rng.integers(self.size, size=(3, counts.sum())), self.members.cumsum()
        places = rng.integers(np.repeat(ends - self.members, counts), np.repeat(ends, counts))
        parents[0] = np.argsort(self.home[: self.size], kind="stable")[places]
        return parents


_partition = lru_cache(maxsize=1)(Partition)
"""Islands that take turns in one process are given the very same populations, and can share the result."""


def island_share(fills: Mask, counts: Indices, seat: int, islands: int) -> tuple[Mask, Indices]:
    """Return one island's part of the gaps to fill, and of each subspace's other children.

    Subspace k belongs to island k modulo `islands`, so that each has some in every part of the front.
    """
    subspaces, loads = np.arange(len(counts)), fills + counts
    owners = subspaces % islands
    if np.bincount(owners, loads, islands).all():
        return fills & (owners == seat), counts * (owners == seat)
    # An island without children could not spend its share of the budget, so all are dealt one by one.
    homes = np.concatenate([subspaces[fills], np.repeat(subspaces, counts)])
    mine, gaps = np.arange(len(homes)) % islands == seat, np.count_nonzero(fills)
    return np.isin(subspaces, homes[:gaps][mine[:gaps]]), np.bincount(
        homes[gaps:][mine[gaps:]], minlength=len(counts)
    )


@lru_cache(maxsize=16)
def _geometry(count: int, n_obj: int) -> tuple[Array, Array, Mask]:
    """Return the weight vectors, the distances between them, and which lie on an axis."""
    weights = weight_vectors(count, n_obj)
    return weights, np.linalg.norm(weights[:, None] - weights, axis=2), weights.max(axis=1) == 1
