"""How islands share solutions."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dmoray.core.parts import Context, Part
from dmoray.core.population import Population
from dmoray.core.settings import Count
from dmoray.core.space import Space
from dmoray.islands.messages import HOST, Delivery, Report, Turn
from dmoray.kernels.compiler import Array

FEWEST_STREAMED = 4
"""The least effort of a step in a stream, as each step has a cost of its own."""


@dataclass(frozen=True, kw_only=True)
class Exchange(Part):
    """What the repository keeps, reports and sends on. Islands meet every `interval` generations."""

    observes: ClassVar[bool] = False
    """Whether it is shown every evaluation, through `observe`."""

    interval: Count = 5

    def caches_on(self, space: Space) -> bool:
        """Say whether points that an environment has paid for are answered from a cache. It must observe."""
        return False

    def suited(self, islands: list[int], paid: int, context: Context) -> list[int]:
        """Return the islands that are worth inviting, once the environment has `paid` for so many points."""
        return islands

    def release(self, deliveries: list[Delivery], context: Context) -> list[Delivery]:
        """Return those of its deliveries that go out together, with any last additions."""
        return deliveries

    def first_population(self, size: int, space: Space) -> int:
        """Return how many points to evaluate at the start, for a population of `size`."""
        return size

    def observe(self, evaluated: Population, changes: int, context: Context) -> None:
        """Learn from evaluations that were asked for after so many `changes`, perhaps not the latest."""

    def retract(self, x: Array, context: Context) -> None:
        """Unlearn the latest environment's values at these points, which may postdate a silent change."""

    def route(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[Delivery]:
        """Return what to send, given the islands' reports and the front that now includes them."""
        raise NotImplementedError

    def receive(self, population: Population, immigrants: Population, rng: np.random.Generator) -> Population:
        """Return an island's population after a delivery."""
        raise NotImplementedError

    def offer(self, population: Population, solutions: Population, rng: np.random.Generator) -> Population:
        """Return an island's population after it is offered solutions that no island asked for."""
        return self.receive(population, solutions, rng) if len(solutions) else population

    def keep(self, solutions: Population, size: int, context: Context) -> Population:
        """Return the front that the repository keeps of its old one and new solutions."""
        return solutions.front().thinned(size)

    def present(self, front: Population, size: int) -> Population:
        """Return the part of a front that is reported."""
        return front.thinned(size)

    def forget(self, context: Context) -> None:
        """Drop whatever holds values of the environment that has ended."""


@dataclass(frozen=True, kw_only=True)
class Commons(Exchange):
    """The repository holds one population, for which all islands breed.

    Each generation it goes to every island, and NSGA-II's selection renews it from what they send back. The
    coordinator detects changes and responds for all.

    Attributes:
        size: The number of members in that population.
    """

    interval: Count = 1
    size: Count = 100

    def route(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[Delivery]:
        pool = self.select(reports, front, context)
        efforts = self.share_out(reports, front, islands, context)
        return [
            Delivery(HOST, HOST, pool, front),
            *(
                Delivery(HOST, island, pool, front, (seat, len(islands)), efforts[seat])
                for seat, island in enumerate(islands)
                if efforts[seat]
            ),
        ]

    def select(self, reports: list[Report], front: Population, context: Context) -> Population:
        return self._renewed([report.population for report in reports], context)

    def invite(self, turn: Turn, front: Population, context: Context) -> Delivery | None:
        """For a stream: return the delivery with which an island begins a step, or None if none can yet."""
        pool, count = self._renewed([turn.arrivals], context), len(turn.islands)
        if not pool.known.any():
            return None
        seat = context.memory["seat"] = (context.memory.get("seat", -1) + 1) % count
        effort = min(self.size, max(FEWEST_STREAMED, turn.width // 2))
        return Delivery(HOST, turn.islands[seat], pool, front, (seat, count), effort)

    def hand_over(self, turn: Turn, front: Population, context: Context) -> Delivery:
        """For a stream: return the population with which the coordinator detects a change, or responds."""
        return Delivery(HOST, HOST, self._renewed([turn.arrivals], context), front)

    def _renewed(self, populations: list[Population], context: Context) -> Population:
        held = [context.memory["pool"]] if "pool" in context.memory else []
        pool = context.memory["pool"] = Population.join([*held, *populations]).distinct().best(self.size)
        return pool

    def share_out(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[int]:
        """Return how many evaluations each island should spend on its next step; with 0 it rests."""
        return [max(1, share) for share in apportion(self.size, [1.0] * len(islands))]

    def receive(self, population: Population, immigrants: Population, rng: np.random.Generator) -> Population:
        return immigrants

    def forget(self, context: Context) -> None:
        context.memory.pop("pool", None)


def apportion(total: int, weights: list[float]) -> list[int]:
    """Split `total` into whole shares in proportion to `weights`."""
    shares, given, running, whole = [], 0, 0.0, sum(weights)
    for weight in weights[:-1]:
        running += weight
        shares.append(min(total, round(total * running / whole)) - given)
        given += shares[-1]
    return [*shares, total - given]
