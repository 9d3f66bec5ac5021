"""The coordinator of a run that streams: its budget, its accounts and the ends of its environments."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from dmoray.core.evaluation import Batch, Evaluations, Relay
from dmoray.core.meter import failure_rows
from dmoray.core.parts import Optimizer
from dmoray.core.population import Population
from dmoray.islands.accounts import UNLIMITED, Accounts
from dmoray.islands.coordinator import Coordinator
from dmoray.islands.group import IslandGroup
from dmoray.islands.island import place_of
from dmoray.islands.plan import Plan
from dmoray.islands.repository import Repository
from dmoray.islands.requests import Row, gathered
from dmoray.islands.stream import Point, Stream

SPARE = 0.25
"""For each worker, so many points are chosen ahead. They go out while the islands think."""

STALENESS, MOST_AHEAD = 1 / 13, 48
"""Up to this share of an environment's points is chosen ahead, so that cheap ones can travel in chunks. There
are at most so many for each worker."""

OVERLAP = 0.25
"""On a budget, the next environment begins once no more than this share of the last one's points is out."""


class Issue(NamedTuple):
    """Points for the workers, with their tickets and their urgency, and whether an environment has ended."""

    batches: list[tuple[Batch, list[int], bool]]
    ended: bool


@dataclass
class _Ending:
    """An environment whose budget has gone out, and whose front waits for the last values."""

    accounts: Accounts
    t: float
    front: Population
    out: int
    arrivals: list[Row] = field(default_factory=list)


class StreamCoordinator(Coordinator):
    """Driven by `exchange`, not `advance`. A point is counted when its value comes, or at the change."""

    def __init__(
        self,
        plan: Plan,
        group: IslandGroup,
        state: dict[str, Any] | None = None,
        added: dict[int, Optimizer] | None = None,
    ) -> None:
        super().__init__(plan, group, state, added)
        self.stream = Stream(self.dispatcher, started=self.started)
        self._out = 0  # Of all environments.
        self._endings: list[_Ending] = []
        if state is not None and "stream" in state:
            self.stream.restore(state["stream"])
        elif self.started and (self.accounts.stale or self.dispatcher.alarm):  # It ran in generations so far.
            self.stream.turn_over()

    @property
    def finished(self) -> bool:
        return super().finished and not self._endings

    @property
    def settled(self) -> bool:
        return not self._endings

    def exchange(self, arrivals: list[Evaluations], workers: int) -> Issue:
        """Take in values, and return the points that keep `workers` supplied.

        It reacts to each value in turn, so it does not matter how they were grouped on the way.
        """
        count, points = len(self.records) + self.accounts.environment, []
        for evaluations in arrivals:
            batch = evaluations.batch
            values = evaluations.outcome.population(batch.x, batch.island)
            self._note_failures(evaluations)
            for row, island in enumerate(batch.islands):
                self._arrive(evaluations, values, row, island)
                points += self._top_up(workers)
        points += self._top_up(workers)
        batches = []
        for (environment, t, urgent), group in groupby(points, key=lambda point: point[0]):
            tickets, islands, x, _ = zip(*(point for _, point in group), strict=True)
            batches.append((Batch(np.array(x), t, environment, np.array(islands)), list(tickets), urgent))
        return Issue(batches, len(self.records) + self.accounts.environment > count)

    def time_is_up(self, withdrawn: list[int]) -> Relay[None]:
        """End the environment by the clock. No worker had begun the `withdrawn` points."""
        self._out -= len(withdrawn)
        for ticket in withdrawn:
            self.stream.requests.forget(ticket)
        for request, _ in self.stream.requests.out.values():
            self.accounts.charge(request.island, self.dispatcher.label(request.island), 1, 0.0)
            self.accounts.rejected += 1
        yield from self.change()

    def change(self) -> Relay[None]:
        self._end_environment()
        yield from ()

    def offer(self, solutions: Population) -> None:
        self.stream.requests.note_paid(solutions.x)
        for row in range(len(solutions)):
            self.stream.tell(-1, (solutions, row))

    def state(self) -> dict[str, Any]:
        return super().state() | {"started": self.stream.started, "stream": self.stream.state()}

    def _budget(self) -> int:
        """Return the evaluations of this environment. A generation counts as a population's worth."""
        schedule = self.plan.schedule
        if schedule is None or schedule.seconds is not None:
            return UNLIMITED
        length = int(schedule.length(self.accounts.environment))
        return length * self.plan.algorithm.population if schedule.tau_t else length

    def _usual_count(self) -> float:
        """Return about how many values an environment has on a clock of seconds, allowing for a warm-up."""
        schedule, environment = self.plan.schedule, self.accounts.environment
        assert schedule is not None
        present, last = schedule.length(environment), schedule.length(max(environment - 1, 0))
        return min(present, schedule.length(1)) * max(self.stream.told / present, self.stream.pace / last)

    def _accounts_of(self, environment: int) -> Accounts | None:
        """Return an environment's accounts, unless they have been closed."""
        open_ones = [self.accounts, *(ending.accounts for ending in self._endings)]
        return next((accounts for accounts in open_ones if accounts.environment == environment), None)

    def _note_failures(self, evaluations: Evaluations) -> None:
        batch = evaluations.batch
        if evaluations.outcome.failures:
            asker = batch.islands[evaluations.outcome.failures[-1].row]
            place = place_of(asker, self.dispatcher.label(asker), batch.environment, batch.t)
            rows = failure_rows(batch.x, evaluations.outcome, batch.islands, place, self.plan.problem.space)
            if accounts := self._accounts_of(batch.environment):
                accounts.failures += [{"environment": batch.environment} | row for row in rows]

    def _arrive(self, evaluations: Evaluations, values: Population, row: int, island: int) -> None:
        environment, self._out = evaluations.batch.environment, self._out - 1
        if accounts := self._accounts_of(environment):
            accounts.charge(island, self.dispatcher.label(island), 1, evaluations.seconds[row])
        if accounts is self.accounts:
            self.stream.tell(evaluations.rows[row], (values, row))
            return
        self.stream.tell_late((values, row), self.accounts.environment - environment)
        for ending in self._endings:
            if ending.accounts is accounts:
                ending.arrivals.append((values, row))
                ending.out -= 1
        self._record_endings()

    def _top_up(self, workers: int) -> list[tuple[tuple[int, float, bool], Point]]:
        stream, points = self.stream, []
        while workers and not super().finished:
            budget, out = self._budget(), len(stream.requests.out)
            if self.accounts.spent + out >= budget or (budget < UNLIMITED and stream.exhausted):
                if out > OVERLAP * budget:
                    break
                self._end_environment()
                continue
            length = self._usual_count() if budget == UNLIMITED else budget
            stream.width = workers + (math.ceil(SPARE * workers) if workers > 1 else 0)
            stream.ahead = max(0, min(MOST_AHEAD * workers, int(STALENESS * length) - stream.width))
            if self._out >= stream.width + stream.ahead or (point := stream.ask()) is None:
                break
            # A lone worker takes points strictly in turn, so that its stream can be repeated.
            points.append(((self.accounts.environment, self.t, point.urgent and workers > 1), point))
            self._out += 1
        return points

    def _end_environment(self) -> None:
        stream, accounts = self.stream, self.accounts
        stream.settle()
        out = 0 if self.plan.timed else len(stream.requests.out)
        self._endings.append(
            _Ending(accounts, self.t, self.dispatcher.group.repository(Repository.contents), out)
        )
        self.dispatcher.accounts = Accounts(accounts.environment + 1)
        stream.turn_over()
        self._record_endings()

    def _record_endings(self) -> None:
        algorithm = self.plan.algorithm
        while self._endings and not self._endings[0].out:
            ending = self._endings.pop(0)
            held = ending.front + gathered(ending.arrivals, self.stream.nothing)
            front = algorithm.migration.present(held.front(), algorithm.population)
            self.records.append(self.scorer.record(front, ending.accounts, ending.t))


def make_coordinator(
    plan: Plan, group: IslandGroup, state: dict[str, Any] | None, added: dict[int, Optimizer] | None
) -> Coordinator:
    return (StreamCoordinator if plan.streams else Coordinator)(plan, group, state, added)
