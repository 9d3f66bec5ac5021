"""The one control loop."""

import math
import time
from dataclasses import dataclass
from typing import Any

from dmoray.core.evaluation import Evaluations, Relay
from dmoray.core.meter import failure_rows
from dmoray.core.parts import Optimizer
from dmoray.core.population import Population
from dmoray.islands import asynchrony
from dmoray.islands.accounts import Accounts, Record
from dmoray.islands.dispatcher import IDLE_GENERATIONS, Dispatcher
from dmoray.islands.group import IslandGroup
from dmoray.islands.messages import HOST, Order
from dmoray.islands.plan import Plan
from dmoray.islands.repository import Repository
from dmoray.islands.scorer import Scorer
from dmoray.kernels.compiler import Array


@dataclass(frozen=True)
class Status:
    """Where a run stands between two calls to its coordinator.

    Attributes:
        settled: Whether no island is at work. Only asynchronous runs and streams are ever unsettled.
        refused: Whether the last epoch ended early, as whoever evaluates turned its points away.
        islands: The numbers of the islands that are present.
        generations, spent: Those of the environment in progress.
    """

    finished: bool
    settled: bool
    refused: bool
    islands: list[int]
    environment: int
    generations: float
    spent: int


class Coordinator:
    """Owns the clock, hears of changes, drives the response and has each environment scored.

    Methods that evaluate are relays, so they can be driven by an evaluator, a pool or a `Tracker`. Between
    two calls the run is wholly described by `state()`, if it is settled.

    Args:
        state: A state from which to go on.
        added: The optimisers of the islands that `add_island` had added to that state.
    """

    def __init__(
        self,
        plan: Plan,
        group: IslandGroup,
        state: dict[str, Any] | None = None,
        added: dict[int, Optimizer] | None = None,
    ) -> None:
        self.plan, self.group = plan, group
        self.asynchronous = getattr(plan.algorithm.migration, "asynchronous", False)
        self.dispatcher = Dispatcher(plan, group, state, added or {})
        self.scorer = Scorer(plan, state["worst"] if state else None)
        self.started: bool = state["started"] if state else False
        self.since_exchange: int = state["since_exchange"] if state else 0
        self.offered: Population | None = state.get("offered") if state else None
        self.records: list[Record] = []

    @property
    def accounts(self) -> Accounts:
        return self.dispatcher.accounts

    @property
    def numbers(self) -> list[int]:
        """The islands that are present."""
        return list(self.dispatcher.numbers)

    @property
    def finished(self) -> bool:
        return self.plan.schedule is not None and self.accounts.environment >= self.plan.schedule.environments

    @property
    def settled(self) -> bool:
        return not self.dispatcher.pending

    @property
    def status(self) -> Status:
        accounts, settled = self.accounts, self.settled
        return Status(
            self.finished,
            settled,
            self.dispatcher.refused,
            self.numbers,
            accounts.environment,
            accounts.generations,
            accounts.spent,
        )

    @property
    def t(self) -> float:
        return self.dispatcher.t

    def advance(self, seconds: float, stop_at_change: bool = False) -> Relay[None]:
        """Run one epoch, and more until `seconds` have passed."""
        deadline = time.perf_counter() + seconds
        while not self.finished:
            yield from self.epoch(deadline - time.perf_counter())
            if (
                time.perf_counter() >= deadline
                or (stop_at_change and self.records)
                or self.dispatcher.refused
            ):
                break

    def take_records(self) -> list[Record]:
        """Return the environments that have ended since it was last asked."""
        records, self.records = self.records, []
        return records

    def epoch(self, seconds: float = 0.0) -> Relay[None]:
        """Start the islands, or run them up to their next exchange or the next change.

        A lone island has no exchange to keep, and runs for about `seconds`, at least one generation.
        """
        dispatcher = self.dispatcher
        dispatcher.refused = False
        if self.plan.score_at != "end":
            yield from self._score_moment()
            seconds = 0.0  # A lone island reports after each generation.
        if not self.started:
            yield from self._start()
        elif self.offered is not None and not (self.accounts.stale or dispatcher.alarm or dispatcher.pending):
            yield from self._pass_on_offer()
        elif dispatcher.pending:
            yield from asynchrony.run_ahead(dispatcher, probed=False)
        else:
            probed = yield from self._watch()
            goes_on = dispatcher.budget and dispatcher.generations_left > 0
            if goes_on and self.asynchronous and not dispatcher.lone and not self.accounts.stale:
                yield from asynchrony.run_ahead(dispatcher, probed=probed)
            elif goes_on:
                yield from self._evolve(seconds, probed)
        if dispatcher.refused:
            yield from self.settle()
        elif dispatcher.generations_left <= 0 or not (dispatcher.budget or dispatcher.pending):
            yield from self.change()

    def change(self) -> Relay[None]:
        """End the environment now, and score it."""
        if not self.started and self.accounts.adopted is None and not self.plan.timed:
            yield from self._start()
        front = yield from self.scorer.validated(self.front(), self.accounts, self.t)
        yield from asynchrony.reject_late(self.dispatcher)
        self.records.append(self.scorer.record(front, self.accounts, self.t))
        self.dispatcher.accounts = Accounts(self.accounts.environment + 1, stale=self.started)
        self.offered = None

    def announce(self, conditions: Array | None = None) -> None:
        """Tell the algorithm of a change, to which the next epoch responds, and of any new conditions."""
        self.dispatcher.hear(conditions, at_once=not self.started)
        self.dispatcher.alarm, self.accounts.sensed = self.started, False
        self.offered = None

    def offer(self, solutions: Population) -> None:
        """Take solutions with values of the present environment, for the islands to get when they can."""
        self.offered = solutions if self.offered is None else self.offered + solutions

    def adopt(self, paid: list[Evaluations]) -> Relay[None]:
        """Count and use evaluations that no part asked for, ending the environments before theirs."""
        for evaluations in paid:
            batch, outcome = evaluations.batch, evaluations.outcome
            if batch.environment < self.accounts.environment:  # It came after the change.
                continue
            while self.accounts.environment < batch.environment:
                yield from self.change()
            accounts, solutions = self.accounts, outcome.population(batch.x, batch.island)
            for island, seconds in zip(batch.islands, evaluations.seconds, strict=True):
                accounts.charge(island, self.dispatcher.label(island), 1, seconds)
            failures = failure_rows(batch.x, outcome, batch.islands, "", self.plan.problem.space)
            accounts.failures += [{"environment": batch.environment} | failure for failure in failures]
            accounts.adopted = (
                solutions if accounts.adopted is None else accounts.adopted + solutions
            ).front()
            self.offer(solutions)

    def settle(self) -> Relay[None]:
        """Wait for the islands that are at work."""
        return asynchrony.settle(self.dispatcher)

    def inject(self, x: Array, number: int | None = None) -> Relay[None]:
        """Evaluate points, and give them to one island or deal them to all."""
        yield from self._ready()
        numbers = [HOST] if self.dispatcher.common else self.numbers if number is None else [number]
        shares = {one: x[seat :: len(numbers)] for seat, one in enumerate(numbers) if seat < len(x)}
        if shares:
            orders = self.dispatcher.orders("inject", {one: len(share) for one, share in shares.items()})
            for one, order in orders.items():
                order.x = shares[one]
            yield from self._populate(orders)

    def add_island(self, optimizer: Optimizer) -> Relay[int]:
        """Start another island, and return its number. Numbers are never used twice."""
        yield from self._ready()
        number = self.dispatcher.add(optimizer)
        yield from self._populate(self.dispatcher.orders("start", {number: 1}))
        return number

    def remove_island(self, number: int) -> Relay[None]:
        """Stop an island. What it gave to the repository stays there until the next change."""
        yield from self._ready()
        watched = number == self.dispatcher.watcher
        self.dispatcher.remove(number)
        if watched:
            yield from self._calibrate()

    def population(self, number: int) -> Population:
        return self.group.states([number])[0]["population"]

    def front(self) -> Population:
        """Return the solutions that would be reported, with the values that the algorithm holds."""
        return self.group.repository(Repository.presented)

    def state(self) -> dict[str, Any]:
        """Return the run's state as arrays, populations, numbers and strings in lists and dicts."""
        own = {"started": self.started, "since_exchange": self.since_exchange, "worst": self.scorer.worst}
        return own | {"offered": self.offered} | self.dispatcher.state()

    def _ready(self) -> Relay[None]:
        """Bring the islands to rest, and let them learn of a change before they meet its values."""
        yield from self.settle()
        yield from self._score_moment()
        if not self.started:
            yield from self._start()
        elif self.accounts.stale or self.dispatcher.alarm:
            yield from self._watch()

    def _score_moment(self) -> Relay[None]:
        """Have the front scored, if its schedule asks for that, before more evaluations are spent."""
        if self.started and self.scorer.wants_moment(self.accounts):
            yield from self.scorer.note_moment(self.front(), self.accounts, self.t)

    def _start(self) -> Relay[None]:
        self.dispatcher.hear(None, at_once=True)
        orders = self.dispatcher.orders("start", self.dispatcher.sizes(), warm=bool(self.plan.past))
        if self.plan.initial is not None:
            # Dealt in turn, passing over an island whose share of the budget is used up.
            rows = range(len(self.plan.initial))
            takers = [number for turn in rows for number, order in orders.items() if turn < order.allowance]
            dealt = list(zip(rows, takers, strict=False))
            for number, order in orders.items():
                order.x = self.plan.initial[[row for row, taker in dealt if taker == number]]
        yield from self._populate(orders)
        self.started = True

    def _pass_on_offer(self) -> Relay[None]:
        taker = HOST if self.dispatcher.common else self.numbers[0]
        orders, self.offered = self.dispatcher.orders("offer", {taker: 1}, shared=self.offered), None
        yield from self._populate(orders)

    def _populate(self, orders: dict[int, Order]) -> Relay[None]:
        """Carry out orders that renew populations. A commons passes the result to its islands at once."""
        self.dispatcher.merge((yield from self.dispatcher.perform(orders)), due=self.dispatcher.common)

    def _watch(self) -> Relay[bool]:
        """Respond to a change if there is news of one. Say whether this generation's detection is done.

        Islands that run several generations in one call cannot stop when another detects a change. So the
        first detection in an environment is a call of its own; the watching island does the later ones.
        """
        dispatcher, watcher = self.dispatcher, self.dispatcher.watcher
        if watcher is None:
            dispatcher.alarm |= self.accounts.stale
        elif not dispatcher.alarm:
            if not (self.accounts.stale or dispatcher.common or self.plan.schedule is None):
                return False
            [report] = yield from dispatcher.perform(dispatcher.orders("probe", {watcher: 1}))
            if report.alarm and report.evaluated is not None:  # The first values of the new environment.
                dispatcher.group.repository(Repository.observe, report.evaluated, report.stamp + 1)
        if dispatcher.alarm and dispatcher.budget:
            yield from self._respond()
            if self._response_replaces_generation:
                self.accounts.generations += 1
                return False  # The next generation has a detection of its own.
        return True

    @property
    def _response_replaces_generation(self) -> bool:
        """Whether the clock counts generations, and the response as one of them."""
        schedule, response = self.plan.schedule, self.plan.algorithm.response
        return bool(schedule and schedule.tau_t and getattr(response, "replaces_generation", False))

    def _respond(self) -> Relay[None]:
        dispatcher, accounts, sensed = self.dispatcher, self.accounts, self.accounts.sensed
        dispatcher.stamp, dispatcher.alarm = dispatcher.stamp + 1, False
        accounts.respond()
        old_front, shared = dispatcher.turn_over(), None
        if self.plan.algorithm.response.reads_repository:
            reports = yield from dispatcher.perform(dispatcher.orders("evaluate", {HOST: 1}, x=old_front.x))
            shared = reports[0].harvest
            dispatcher.merge(reports)
        yield from self._populate(dispatcher.orders("respond", dispatcher.sizes(), shared=shared))
        yield from self._score_moment()
        if not sensed:  # The detector's readings are from before the change, and would fire again.
            yield from self._calibrate()

    def _calibrate(self) -> Relay[None]:
        if (watcher := self.dispatcher.watcher) is not None:
            yield from self.dispatcher.perform(self.dispatcher.orders("calibrate", {watcher: 1}))

    def _evolve(self, seconds: float, probed: bool) -> Relay[None]:
        dispatcher, interval = self.dispatcher, self.plan.algorithm.migration.interval
        generations = IDLE_GENERATIONS if dispatcher.lone else interval - self.since_exchange
        if self.accounts.stale or self.plan.schedule is None:  # The next detection may find a change.
            generations = 1
        generations = min(generations, math.ceil(dispatcher.generations_left))
        # Where a call ends must not depend on the time, unless nothing happens between two calls.
        limit = seconds if dispatcher.lone else math.inf
        share = dispatcher.share_of_generation()
        reports = yield from dispatcher.perform(
            dispatcher.orders(
                "evolve", dispatcher.demands(), generations=generations, probed=probed, seconds=limit
            )
        )
        done = max(report.generations for report in reports)
        self.accounts.generations += min(share * done, dispatcher.generations_left) if share < 1 else done
        self.since_exchange = (self.since_exchange + done) % interval
        dispatcher.note_demand(reports)
        due = dispatcher.common or (done > 0 and self.since_exchange == 0)
        dispatcher.merge(reports, due=due)
        if due and self.plan.algorithm.maintenance is not None:
            yield from self._score_moment()
            yield from dispatcher.maintain()
