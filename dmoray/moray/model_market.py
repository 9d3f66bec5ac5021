"""When the model island works, and what it is told."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.core.settings import Whole
from dmoray.core.space import Space
from dmoray.islands.messages import HOST, Delivery, Report, Turn
from dmoray.kernels.compiler import Array
from dmoray.moray.market import Market
from dmoray.moray.sample import among, extended, likest, standardized, thinned
from dmoray.moray.turns import SMALLEST_STEP, WIDE
from dmoray.moray.unit_box import count_inputs

Role = Literal["leads", "takes part", "off"]

MOST_VARIABLES, MOST_INPUTS = 50, 120
"""Beyond these, a sample of bounded size cannot pin down even a bowl. Each option of a choice is an input."""

LONG = 500
"""In environments of this many evaluations the other islands do as well alone, in far less time."""

SHORT = 100
"""In fewer evaluations than this the other islands cannot finish a step, so even a poor model leads."""

LEAST_SUCCESS = 0.2
"""On smooth landscapes a quarter or more of the model's points reach the front; on rugged ones, a tenth."""

RECALL = 50
"""About how many of the model's last points its success is measured on."""

LEAD, TAKE_PART = 250, 400
"""The evaluations of an environment for which the model works alone, and after which it rests."""

WARM_UP, LONG_WARM_UP = 5, 900
"""The first environment is taken to be 5 times as long as the next. From 900 on, the next counts as long."""

FEWEST_POINTS, GROWTH = 6, 6
"""The model is fitted again after so many points, or after a sixth of those that the environment has had."""

LATE_GROWTH = 2
"""Beyond the first `SHORT` points, where a fit costs most and teaches least, batches grow by a half."""

UNWATCHED = 8
"""While the model is off, one evaluation in so many is kept for it, in case changes come faster later."""

ROUNDS, LEADING_ROUNDS = 80, 1
"""In a wide stream the model takes part if an environment lasts no more than so many widths, since the other
islands need many evaluations in turn. It works alone for the first."""

MODEL_FAVOUR, FAILING_FAVOUR = 4.0, 0.5
"""In a stream the model's share is multiplied by the first, or by the second while it fails."""

FAILING = 0.05
"""In a stream it fails below this success. The bar is low, as its points are many and the front moves on."""

FITS = 3
"""In a wide stream the model is fitted at most so many times for each width of points."""


def role(spent: int, pace: int, space: Space, success: float) -> Role:
    """Return what the model does next.

    Args:
        spent: The evaluations of this environment so far.
        pace: Those that the environment is expected to last, or 0 if that is unknown.
        success: The share of the model's recent points that reached the front.
    """
    if pace >= LONG or spent >= TAKE_PART or not _is_learnable(space):
        return "off"
    failing = success < LEAST_SUCCESS and max(spent, pace) >= SHORT
    return "takes part" if failing or spent >= LEAD else "leads"


@dataclass(frozen=True, kw_only=True)
class ModelMarket(Market):
    """A `Market` that keeps a sample of all evaluations, and briefs a `Model` island with it.

    While the model leads, the other islands rest, and the detector and the response are told to be frugal.

    Attributes:
        modeller: The number of that island.
        always: Whether it takes part even where the counts say that it is not worth its time.
    """

    modeller: Whole = 4
    always: bool = False

    def first_population(self, size: int, space: Space) -> int:
        size = super().first_population(size, space)
        # As many points as a bowl has terms.
        return min(size, max(10, space.n_var + count_inputs(space) + 2)) if _is_learnable(space) else size

    def observe(self, evaluated: Population, changes: int, context: Context) -> None:
        super().observe(evaluated, changes, context)
        memory = context.memory
        if not _is_learnable(context.space) and not self.always:
            return
        if memory.get("role") == "off":
            evaluated = evaluated[::UNWATCHED]
        memory["sample"] = extended(
            memory.get("sample", []), evaluated, changes, context.space, varied=bool(context.conditions)
        )

    def retract(self, x: Array, context: Context) -> None:
        for latest in context.memory.get("sample", [])[-1:]:
            points = latest["points"][~among(latest["points"].x, x)]
            kept = [latest | {"points": points}] if len(points) else []
            context.memory["sample"] = context.memory["sample"][:-1] + kept

    def brief(self, context: Context) -> dict[str, object]:
        """Return what the model island needs for a step."""
        memory = context.memory
        changes, sample = memory.get("changes", 0), memory.get("sample", [])
        brief: dict[str, object] = {"changes": changes, "success": memory.get("success", 1.0)}
        if changes not in context.conditions:
            sample = memory["sample"] = thinned(sample, context.space)
            return brief | {"sample": sample}
        conditions = standardized(context.conditions, changes)
        return brief | {
            "sample": likest(sample, conditions, changes, context.space),
            "conditions": conditions,
        }

    def route(
        self, reports: list[Report], front: Population, islands: list[int], context: Context
    ) -> list[Delivery]:
        memory = context.memory
        spent = memory.get("spent", 0) + sum(report.spent for report in reports)
        for report in reports:
            if report.island == self.modeller and report.harvest is not None:
                _judge(report.harvest, report.spent, front, context)
        others = [island for island in islands if island != self.modeller]
        now = memory["role"] = self._role(spent, memory.get("pace", 0), islands, context)
        host, *deliveries = super().route(reports, front, [] if now == "leads" else others, context)
        after_change = self._role(0, _pace(context), islands, context)
        host.brief = {"frugal detection": now == "leads", "frugal response": after_change == "leads"}
        if now == "off":
            return [host, *deliveries]
        effort = min(_batch(spent, context.space), self.size)
        invitation = Delivery(HOST, self.modeller, host.members, front, effort=effort)
        invitation.brief = self.brief(context)
        return [host, *deliveries, invitation]

    def invite(self, turn: Turn, front: Population, context: Context) -> Delivery | None:
        memory, modelling = context.memory, np.array(turn.islands) == self.modeller
        spent = memory.get("spent", 0) + len(turn.arrivals)
        own = turn.arrivals[turn.arrivals.origin == self.modeller]
        _judge(own, len(own), front, context)
        now = memory["role"] = self._streamed_role(spent, memory.get("pace", 0), turn, context)
        favour = MODEL_FAVOUR if memory.get("success", 1.0) >= FAILING else FAILING_FAVOUR
        weights = np.where(modelling, favour * (now != "off"), 1.0 * (now != "leads"))
        seat = self._next_seat(turn, front, weights, context)
        if now != "leads" and (seat is None or not modelling[seat]):
            return None if seat is None else self._invitation(turn, front, seat, context)
        usual = min(_batch(spent, context.space), SMALLEST_STEP if turn.width >= WIDE else self.size)
        brief = self.brief(context) | {"pending": turn.pending}
        return Delivery(HOST, self.modeller, front, front, effort=max(usual, turn.width // FITS), brief=brief)

    def hand_over(self, turn: Turn, front: Population, context: Context) -> Delivery:
        host, memory = super().hand_over(turn, front, context), context.memory
        now = self._role(memory["spent"], memory.get("pace", 0), turn.islands, context)
        after_change = self._role(0, _pace(context), turn.islands, context)
        host.brief = {"frugal detection": now == "leads", "frugal response": after_change == "leads"}
        return host

    def _streamed_role(self, spent: int, pace: int, turn: Turn, context: Context) -> Role:
        usual = self._role(spent, pace, turn.islands, context)
        if usual == "leads" or self.modeller not in turn.islands or not _is_learnable(context.space):
            return usual
        if max(spent, pace) > ROUNDS * turn.width or turn.width < WIDE:
            return usual
        sound = context.memory.get("success", 1.0) >= FAILING
        return "leads" if sound and spent < LEADING_ROUNDS * turn.width else "takes part"

    def forget(self, context: Context) -> None:
        memory = context.memory
        memory.update(pace=_pace(context), changes=memory.get("changes", 0) + 1, role=None)
        super().forget(context)

    def _role(self, spent: int, pace: int, islands: list[int], context: Context) -> Role:
        if self.modeller not in islands:
            return "off"
        if len(islands) == 1:
            return "leads"
        usual = role(spent, pace, context.space, context.memory.get("success", 1.0))
        return "takes part" if usual == "off" and self.always else usual


def _is_learnable(space: Space) -> bool:
    return space.n_var <= MOST_VARIABLES and count_inputs(space) <= MOST_INPUTS


def _batch(spent: int, space: Space) -> int:
    """Return how many points the model proposes before it is fitted again."""
    late = max(0, spent - SHORT)
    return max(FEWEST_POINTS, space.n_var // 2, (spent - late) // GROWTH + late // LATE_GROWTH)


def _judge(found: Population, spent: int, front: Population, context: Context) -> None:
    """Update the share of the model's points that reach the front."""
    if spent:
        reached, success = float(among(found.x, front.x).sum() / spent), context.memory.get("success", 1.0)
        context.memory["success"] = reached + (success - reached) * (1 - 1 / RECALL) ** spent


def _pace(context: Context) -> int:
    """Return how many evaluations to expect of the next environment, if this one ended now."""
    spent = context.memory.get("spent", 0)
    if context.memory.get("changes"):
        return spent
    return max(spent // WARM_UP, LONG if spent >= LONG_WARM_UP else 0)
