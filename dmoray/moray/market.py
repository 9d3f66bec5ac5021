"""The exchange of `moray`: one front for all islands, and evaluations for those that improve it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmoray.core.geometry import distance_to, extent, normalized, resolution
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.core.settings import Positive, Share, Whole
from dmoray.core.space import Space
from dmoray.islands.exchange import Commons
from dmoray.islands.messages import HOST, Delivery, Report, Turn
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.coverage import least_replaceable
from dmoray.kernels.spread import farthest_first
from dmoray.moray import breeder
from dmoray.moray.boundaries import remember
from dmoray.moray.spikes import FEWEST_FOR_SPIKES, without_spikes
from dmoray.moray.turns import WIDE, WIDE_MEMBERS, Turns, effort
from dmoray.moray.view import scale_of

PHASES = 5
"""What pays just after a change differs from what pays later: generations 0, 1, 2-3, 4-7 and the rest."""

EVALUATIONS_PER_MEMBER = 8
FEWEST_MEMBERS = 12

INVITED = 2
"""The islands that work in a generation. More would each get too few evaluations for a descent."""

LEARNING = 0.3
"""The weight of an island's latest gain in its pay."""

DAMPING = 0.7
"""The power of its pay by which an island earns. Below 1, one lucky step does not starve the others."""

NEGLIGIBLE = 0.01
"""A gain of this share of the distance between reported points, in a hundred evaluations, counts as none."""

LEAST_CHARGE, MOST_SAVINGS = 0.25, 4
"""In generations' worth of evaluations: the least cost of a turn, and the most credit above the poorest."""

MOST_GROUND = 0.2
"""The most of the front's range that one point is paid for covering."""

REPAIRING_FAVOUR, HEMMED_IN_FAVOUR = 2.0, 0.3
"""The factors on two shares while constraints are being broken. The filler then repairs the other islands'
points, and the hopper's long searches mostly end outside. In the first environment the hopper keeps its
share, as the best basin has yet to be found."""

LIKE_RANGES = 6
"""Objectives whose ranges are within this factor probably share a unit."""


@dataclass(frozen=True, kw_only=True)
class Market(Commons):
    """A `Commons` whose islands earn evaluations by what they add to the front for each one.

    In each generation the two islands with the most credit work, and are charged what they spend.

    A response is given at most one member for every eight evaluations since the last change, or twelve. Where
    changes come fast, moving a whole population would leave nothing for the islands.

    Attributes:
        guaranteed: The share of all credit that does not depend on gains, so that no island is forgotten.
        favour: The factor on the first island's share. moray's anchors help the others, which get the credit.
        even: Whether the reported points are chosen for even coverage, or by crowding distance.
        cache: Whether an environment pays only once for each point, apart from what a detector measures.
        breeder: The number of the `Explorer` that is given a pool to breed from, if there are integers.
        filler: The number of the `Filler`, whose share grows while constraints are being broken.
        hopper: The number of the `Hopper`, whose share then shrinks, after the first change.
    """

    observes = True

    guaranteed: Share = 0.3
    favour: Positive = 3.0
    even: bool = True
    cache: bool = False
    breeder: Whole | None = None
    filler: Whole | None = None
    hopper: Whole | None = None

    def caches_on(self, space: Space) -> bool:
        # Where every variable is fixed, measuring the one point again is all that a run can be for.
        return self.cache and bool(space.span.any())

    def suited(self, islands: list[int], paid: int, context: Context) -> list[int]:
        """Leave it all to the breeder where few variables have a slope, or new points have become rare."""
        space = context.space
        if not self._breeds(space) or self.breeder not in islands:
            return islands
        return [self.breeder] if breeder.works_alone(space, paid) else islands

    def first_population(self, size: int, space: Space) -> int:
        return min(size, breeder.FIRST_BRED) if self._breeds(space) and breeder.works_alone(space) else size

    def observe(self, evaluated: Population, changes: int, context: Context) -> None:
        remember(context.memory, evaluated, changes, context.space)

    def keep(self, solutions: Population, size: int, context: Context) -> Population:
        front, memory, space = solutions.front(), context.memory, context.space
        # Among discrete points, a lone end is as real as any other.
        if len(front) >= FEWEST_FOR_SPIKES and "units" in memory and not self._is_discrete(space):
            front = without_spikes(front, memory["units"], space, memory)
        if len(front) <= size:
            return front
        return front[least_replaceable(normalized(front.f), size)]

    def present(self, front: Population, size: int) -> Population:
        if len(front) <= size or not self.even:
            return front.thinned(size)
        span = extent(front.f)
        # Where objectives share a unit, distances between them mean something.
        f = front.f / (span.max() if span.max() < LIKE_RANGES * span.min() else span)
        rows = _along_curve(f, size) if f.shape[1] == 2 else f.argmin(axis=0)
        return front[np.sort(farthest_first(f, rows, size))]

    def route(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[Delivery]:
        host, *others = super().route(reports, front, islands, context)
        for delivery in others:
            delivery.brief = delivery.brief | _knowledge(context.memory)
        context.memory["spent"] = context.memory.get("spent", 0) + sum(report.spent for report in reports)
        self._renew_pool([report.evaluated for report in reports if report.evaluated is not None], context)
        affordable = max(FEWEST_MEMBERS, context.memory["spent"] // EVALUATIONS_PER_MEMBER)
        if len(pool := host.members) > affordable:
            host.members = _spread(pool.best(max(affordable, len(pool.front()))), affordable)
        return [host, *others]

    def select(self, reports: list[Report], front: Population, context: Context) -> Population:
        population = reports[0].population
        if "units" not in context.memory and population.known.any():
            context.memory["units"] = extent(population.f[population.known])
        # A forecast goes out whole, as its dominated parts still mark where the front will be.
        if not len(front) or (reports[0].island == HOST and "front" not in context.memory):
            return population
        return _spread(front, self.size)

    def share_out(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[int]:
        memory = context.memory
        if not islands:  # They all rest, and their accounts stand still.
            memory.update(front=None, rested=True)
            return []
        if memory.get("islands") != islands:
            shape = (PHASES, len(islands))
            memory.update(islands=list(islands), pay=np.zeros(shape), credit=np.zeros(shape), front=None)
            if self._breeds(context.space) and self.breeder in islands:
                head_start = 2 * self.size * breeder.coarseness(context.space)
                memory["credit"][:, islands.index(self.breeder)] = head_start
        last = _phase(memory.get("age", 0))
        if memory.get("front") is None:
            # After a rest the front is mature, and says nothing of what pays just after a change.
            memory["age"] = 2**PHASES if memory.pop("rested", False) else 0
        elif reports[0].island != HOST:
            self._settle(reports, front, self._weights(islands, front, context), context)
            memory["age"] += 1
        memory.update(front=front.f, violation=float(front.violation.min(initial=np.inf)))
        phase = _phase(memory["age"])
        if not memory["credit"][phase].any():  # Or each phase would begin with the same two islands.
            memory["credit"][phase] = memory["credit"][last]
        count = 1 if self._breeds(context.space) and breeder.takes_turns(context.space) else INVITED
        invited = np.argsort(-memory["credit"][phase], kind="stable")[:count].tolist()
        effort = -(-self.size // (INVITED if self._breeds(context.space) else len(invited)))
        return [effort * (seat in invited) for seat in range(len(islands))]

    def invite(self, turn: Turn, front: Population, context: Context) -> Delivery | None:
        seat = self._next_seat(turn, front, np.ones(len(turn.islands)), context)
        return None if seat is None else self._invitation(turn, front, seat, context)

    def hand_over(self, turn: Turn, front: Population, context: Context) -> Delivery:
        self._take_in(turn, context)
        affordable = max(FEWEST_MEMBERS, context.memory["spent"] // EVALUATIONS_PER_MEMBER)
        if turn.width >= WIDE:  # A whole forecast would hold up the first descents.
            affordable = min(affordable, max(WIDE_MEMBERS, turn.width // 2))
        return Delivery(
            HOST, HOST, _spread(front, min(affordable, self.size)) if len(front) else front, front
        )

    def _take_in(self, turn: Turn, context: Context) -> None:
        memory, arrivals = context.memory, turn.arrivals
        memory["spent"] = memory.get("spent", 0) + len(arrivals)
        self._renew_pool([arrivals], context)
        if "units" not in memory and arrivals.known.any():
            first = memory["first"] = memory.get("first", arrivals[:0]) + arrivals[arrivals.known]
            if len(first) >= FEWEST_MEMBERS:
                memory["units"] = extent(memory.pop("first").f)

    def _next_seat(self, turn: Turn, front: Population, weights: Array, context: Context) -> int | None:
        """Return whose turn it is among the islands of some weight, or None while there is no front."""
        self._take_in(turn, context)
        memory, old = context.memory, context.memory.get("front")
        if not len(front):
            return None
        age = memory["spent"] // max(self.size, 2 * turn.width)
        turns = Turns(memory.setdefault("turns", {}), turn, _phase(age), PHASES)
        weights = weights * self._weights(turn.islands, front, context)
        if old is not None and len(turn.arrivals):
            turns.settle(_gains(memory, front), front.origin, weights, self.guaranteed, context.n_obj)
        memory.update(front=front.f, violation=float(front.violation.min(initial=np.inf)))
        return turns.next(weights > 0)

    def _invitation(self, turn: Turn, front: Population, seat: int, context: Context) -> Delivery:
        members, place = _spread(front, self.size), (seat, len(turn.islands))
        brief = {"hurried": turn.width >= WIDE} | _knowledge(context.memory)
        return Delivery(HOST, turn.islands[seat], members, front, place, effort(turn.width, self.size), brief)

    def forget(self, context: Context) -> None:
        for name in ("front", "rested", "spent", "breeding pool", "pinned", "recent"):
            context.memory.pop(name, None)

    def release(self, deliveries: list[Delivery], context: Context) -> list[Delivery]:
        """Give the breeder the pool."""
        memory = context.memory
        if not self._breeds(context.space):
            return deliveries
        for delivery in deliveries:
            if delivery.destination == self.breeder:
                breeder.give_pool(memory, delivery)
        if len(deliveries) > 2 and self._is_discrete(context.space):  # A model must wait for its turn too.
            host, *invitations = deliveries
            memory["alternations"] = memory.get("alternations", 0) + 1
            return [host, invitations[memory["alternations"] % len(invitations)]]
        return deliveries

    def _breeds(self, space: Space) -> bool:
        return self.breeder is not None and bool(space.integers) and bool(space.span[space.integers].any())

    def _is_discrete(self, space: Space) -> bool:
        return self._breeds(space) and space.size < np.inf

    def _renew_pool(self, evaluated: list[Population], context: Context) -> None:
        if self._breeds(context.space):
            breeder.renew_pool(context.memory, evaluated, self.size)

    def _weights(self, islands: list[int], front: Population, context: Context) -> Array:
        """Return the factor on each island's share."""
        weights, space = np.ones(len(islands)), context.space
        weights[0] = self.favour
        changes, recent = context.memory.get("recent", (0, front[:0]))
        if not recent.feasible.all():
            factors = {self.filler: REPAIRING_FAVOUR, self.hopper: HEMMED_IN_FAVOUR if changes else 1.0}
            weights *= [factors.get(island, 1.0) for island in islands]
        if self._breeds(space) and self.breeder in islands:
            weights[islands.index(self.breeder)] = breeder.favour(space, front)
        return weights

    def _settle(self, reports: list[Report], front: Population, weight: Array, context: Context) -> None:
        memory = context.memory
        pay, credit = memory["pay"][_phase(memory["age"])], memory["credit"][_phase(memory["age"])]
        gains, charged = _gains(memory, front), 0.0
        for report in reports:
            if report.island not in memory["islands"]:
                continue
            seat, cost = memory["islands"].index(report.island), max(report.spent, LEAST_CHARGE * self.size)
            pay[seat] += LEARNING * (gains[front.origin == report.island].sum() / cost - pay[seat])
            credit[seat] -= cost
            charged += cost
        # Once all gains are negligible, the islands fare alike.
        worth = (pay + NEGLIGIBLE * resolution(context.n_obj) / 100) ** DAMPING
        worth *= weight
        credit += charged * (
            self.guaranteed * weight / weight.sum() + (1 - self.guaranteed) * worth / worth.sum()
        )
        np.minimum(credit, credit.min() + MOST_SAVINGS * self.size, out=credit)


def _knowledge(memory: dict[str, Any]) -> dict[str, Any]:
    """Return what every island is told: the objectives' units, and under constraints the recent points."""
    recent = memory["recent"][1] if "recent" in memory else None
    return {"units": memory.get("units"), "recent": recent}


def _spread(solutions: Population, count: int) -> Population:
    return solutions[farthest_first(normalized(solutions.f), np.arange(1), count)]


def _phase(age: int) -> int:
    return min(age.bit_length(), PHASES - 1)


def _gains(memory: dict[str, Any], front: Population) -> Array:
    """Return how far each point beats the last front, times the ground that it covers.

    While nothing is feasible, the gain is the share of the violation that is gone.
    """
    old, violation = memory["front"], memory.get("violation", 0.0)
    if not len(old) or not len(front):
        return np.zeros(len(front))
    if violation > 0:
        return MOST_GROUND * np.maximum(1 - front.violation / violation, 0) / len(front)
    scale = scale_of(front.f, memory.get("units"))
    f = front.f / scale
    gain = distance_to(f, old / scale, likeness=0.0)
    rows = np.flatnonzero(gain)
    ground = np.minimum(distance_to(f[rows], f, skip=rows) + gain[rows], MOST_GROUND) ** (f.shape[1] - 1)
    gain[rows] = np.minimum(gain[rows], 1.0) * ground
    return gain


def _along_curve(f: Array, size: int) -> Indices:
    """Return rows at even arc length. A break in the curve counts as one step, however wide it is."""
    steps = np.linalg.norm(np.diff(f, axis=0), axis=1)
    spacing = steps.sum() / size
    for _ in range(20):
        spacing = np.minimum(steps, spacing).sum() / max(size - 1, 1)
    length = np.concatenate([[0.0], np.cumsum(np.minimum(steps, spacing))])
    return np.rint(np.interp(np.linspace(0, length[-1], size), length, np.arange(len(f)))).astype(np.int64)
