"""Giving out orders, and keeping account of what comes back."""

import copy
from dataclasses import fields, replace
from typing import Any

from dmoray.core.errors import RunError
from dmoray.core.evaluation import Relay
from dmoray.core.parts import Optimizer
from dmoray.core.population import Population
from dmoray.islands.accounts import UNLIMITED, Accounts
from dmoray.islands.exchange import Commons, apportion
from dmoray.islands.group import IslandGroup
from dmoray.islands.island import Island
from dmoray.islands.messages import HOST, Delivery, Order, Report, Task
from dmoray.islands.plan import Plan
from dmoray.islands.repository import Repository
from dmoray.kernels.compiler import Array

IDLE_GENERATIONS = 10_000
"""On an evaluation clock, this many generations without an evaluation mean that the run would never end."""

EXHAUSTED = 12
"""Where values are cached, this many generations without a new point mean that the space has none left."""

_CARRIED = ("numbers", "next_number", "lone", "alarm", "stamp", "idle")


class Dispatcher:
    """The coordinator's link to the islands and the repository. It decides how much, and never what or when.

    Attributes:
        numbers: The islands that are present.
        lone: Whether there has only ever been one island, with nothing to exchange.
        alarm: Whether there is news of a change to which the algorithm has not yet responded.
        refused: Whether points have been turned away in this epoch.
        stamp: How many changes the algorithm has responded to.
        exhausted: The latest environment that ended early, as it had no new point left.
        inbox: Deliveries that wait for their island's next order.
        pending: The evaluations set aside for each island that is at work asynchronously.
    """

    def __init__(
        self, plan: Plan, group: IslandGroup, state: dict[str, Any] | None, added: dict[int, Optimizer]
    ) -> None:
        self.plan, self.group, algorithm = plan, group, plan.algorithm
        self.common = isinstance(algorithm.migration, Commons)
        self.optimizers = dict(enumerate(algorithm.islands)) | added
        self.numbers = list(range(len(algorithm.islands)))
        self.next_number = len(self.numbers)
        self.lone = len(self.numbers) == 1 and not self.common and algorithm.maintenance is None
        self.accounts = Accounts()
        self.alarm = self.refused = False
        self.stamp = self.idle = 0
        self.caches = algorithm.migration.caches_on(plan.problem.space)
        self.exhausted: int | None = state.get("exhausted") if state else None
        self.demand: dict[int, int] = {}
        self.inbox: list[Delivery] = []
        self.pending: dict[int, int] = {}
        self._told_conditions: Array | None = state.get("conditions") if state else None

        self.host = self._new_island(HOST)
        repository = Repository(algorithm, plan.problem.space, plan.problem.n_obj, plan.seed)
        if state is not None:
            self._restore(state)
            repository.restore(state["repository"])
        else:
            repository.note_conditions(self.conditions)
            for changes, solutions in enumerate(plan.past, -len(plan.past)):
                repository.observe(solutions, changes)
        islands = [self._new_island(number) for number in self.numbers]
        for island, saved in zip(islands, state["islands"] if state else [], strict=False):
            island.restore(saved)
        group.install(repository, islands)

    @property
    def t(self) -> float:
        """The time of the environment in progress, or of the last one once the run has finished."""
        schedule = self.plan.schedule
        return schedule.time(min(self.accounts.environment, schedule.environments - 1)) if schedule else 0.0

    @property
    def conditions(self) -> Array | None:
        """The numeric conditions of the environment in progress, if the user has given any."""
        schedule = self.plan.schedule
        if schedule is None:
            return self._told_conditions
        return schedule.numeric_conditions(min(self.accounts.environment, schedule.environments - 1))

    @property
    def budget(self) -> int:
        """The evaluations that this environment has left, and that no island at work has been promised."""
        if self.exhausted == self.accounts.environment:
            return 0
        return max(0, self.accounts.evaluations_left(self.plan.schedule) - sum(self.pending.values()))

    @property
    def generations_left(self) -> float:
        return self.accounts.generations_left(self.plan.schedule)

    @property
    def watcher(self) -> int | None:
        """Who runs the detector, if changes are not announced."""
        schedule = self.plan.schedule
        # The published algorithms, which cache nothing, look for changes even where none can come.
        if self.plan.announced or (self.caches and schedule is not None and schedule.environments == 1):
            return None
        return HOST if self.common else self.numbers[0]

    def sizes(self) -> dict[int, int]:
        """Return the weights for a task that falls to those who hold a population."""
        return {HOST: 1} if self.common else {one: self.optimizers[one].population for one in self.numbers}

    def demands(self) -> dict[int, int]:
        """Return the evaluations that each island is expected to want in a generation, if it is to work."""
        invited = {delivery.destination: delivery.effort for delivery in self.inbox if delivery.effort}
        usual = {one: self.demand.get(one) or self.optimizers[one].population for one in self.numbers}
        # Islands that ask for nothing must not hold the last of a budget for ever.
        eager = {one: wish for one, wish in usual.items() if self.demand.get(one) != 0} if self.idle else {}
        return invited or eager or usual

    def share_of_generation(self) -> float:
        """Return how much of a generation the next step is. A commons may invite islands to spend less."""
        exchange, invited = self.plan.algorithm.migration, sum(delivery.effort for delivery in self.inbox)
        return min(1.0, invited / exchange.size) if invited and isinstance(exchange, Commons) else 1.0

    def add(self, optimizer: Optimizer) -> int:
        number, self.next_number, self.lone = self.next_number, self.next_number + 1, False
        self.optimizers[number] = optimizer
        self.group.add(self._new_island(number))
        self.numbers.append(number)
        return number

    def remove(self, number: int) -> None:
        self.numbers.remove(number)
        self.group.remove(number)
        self.demand.pop(number, None)
        self._take_deliveries(number)

    def orders(self, task: Task, weights: dict[int, int], **details: Any) -> dict[int, Order]:
        """Return an order for each island, with the remaining budget shared out by weight."""
        budget = 0 if task == "probe" and self._standing_still else self.budget
        allowances = apportion(budget, list(map(float, weights.values())))
        harvest, t, watcher = not self.lone or self._witnessing or task == "evaluate", self.t, self.watcher
        return {
            number: Order(
                task=task,
                environment=self.accounts.environment,
                t=t,
                allowance=allowance,
                stamp=self.stamp,
                harvest=harvest,
                deliveries=self._take_deliveries(number),
                watch=number == watcher,
                lone=self.lone and task != "probe",
                live=self.plan.schedule is None,
                repeats=self._must_repeat,
                **details,
            )
            for number, allowance in zip(weights, allowances, strict=True)
        }

    def perform(self, orders: dict[int, Order]) -> Relay[list[Report]]:
        """Have orders carried out, and enter their reports."""
        if HOST in orders:
            reports = [(yield from self.host.perform(orders[HOST]))]
        else:
            reports = yield from self.group.perform(orders)
        for report in reports:
            self.enter(report)
        return reports

    def enter(self, report: Report) -> None:
        self.accounts.enter(report, self.label(report.island))
        self.alarm |= report.alarm
        self.refused |= report.refused
        if report.harvest is not None and self._witnessing:
            self.accounts.witness(report.harvest, self.plan.algorithm.population)

    def label(self, number: int) -> str:
        return self.optimizers[number].label if number in self.optimizers else "coordinator"

    def note_demand(self, reports: list[Report]) -> None:
        """Learn from reports of evolution how much each island wants in a generation."""
        if not self.lone:
            self.demand |= {
                one.island: -(-one.asked // one.generations) for one in reports if one.generations
            }
        done = max(report.generations for report in reports)
        self.idle = 0 if any(report.spent for report in reports) else self.idle + done
        if (
            self.caches
            and self.idle
            and not self.accounts.stale
            and self.group.repository(Repository.exhausted)
        ):
            self.idle = max(self.idle, EXHAUSTED)
        schedule = self.plan.schedule
        if self.caches and self.idle >= EXHAUSTED and schedule is not None and schedule.evaluations:
            self.exhausted, self.idle = self.accounts.environment, 0
        if self.idle >= IDLE_GENERATIONS and self.generations_left == UNLIMITED:
            raise RunError(
                f"The algorithm has evaluated nothing for {self.idle} generations; make it yield candidates."
            )

    def merge(self, reports: list[Report], *, due: bool = False) -> None:
        """Pass reports to the repository, and if an exchange is `due`, post what it sends back."""
        deliveries = self.group.repository(Repository.merge, reports, self.numbers, due=due)
        self.inbox = deliveries if self.common and deliveries else self.inbox + deliveries
        for delivery in deliveries:
            if delivery.destination != HOST:
                self.accounts.log(delivery)

    def hear(self, conditions: Array | None, *, at_once: bool) -> None:
        """Take any conditions that a tracker is told. The exchange gets them at once, or at `turn_over`."""
        if conditions is not None:
            self._told_conditions = conditions
        if at_once and self.conditions is not None:
            self.group.repository(Repository.note_conditions, self.conditions)

    def turn_over(self) -> Population:
        """Have the repository start the environment of the present stamp, and return its old front."""
        return self.group.repository(Repository.turn_over, self.stamp, self.conditions)

    def maintain(self) -> Relay[None]:
        """Let the algorithm's maintenance, if it has any, work on the repository's front."""
        if self.plan.algorithm.maintenance is not None and self.budget:
            orders = self.orders("maintain", {HOST: 1}, shared=self.group.repository(Repository.contents))
            self.merge((yield from self.perform(orders)))

    def state(self) -> dict[str, Any]:
        return {name: copy.copy(getattr(self, name)) for name in _CARRIED} | {
            "ledger": self.accounts.state(),
            "demand": [[number, asked] for number, asked in self.demand.items()],
            "inbox": [{field.name: getattr(one, field.name) for field in fields(one)} for one in self.inbox],
            "conditions": self._told_conditions,
            "exhausted": self.exhausted,
            "host": self.host.state(),
            "repository": self.group.repository(Repository.state),
            "islands": self.group.states(self.numbers),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        vars(self).update({name: copy.copy(state[name]) for name in _CARRIED})
        self.accounts = Accounts.restored(state["ledger"])
        self.demand = dict(state["demand"])
        self.inbox = [Delivery(**one | {"seat": tuple(one["seat"])}) for one in state["inbox"]]
        self.host.restore(state["host"])

    @property
    def _standing_still(self) -> bool:
        """Whether the last generation had no new point, in a run that cannot have changed since."""
        return self.caches and self.idle > 0 and self.plan.schedule is not None and not self.accounts.stale

    @property
    def _must_repeat(self) -> bool:
        """Whether no new point is left, while a caller or a clock of seconds still waits for points."""
        return self.idle >= EXHAUSTED and (self.plan.schedule is None or self.plan.timed)

    @property
    def _witnessing(self) -> bool:
        """Whether the algorithm's values are stale, and could not be renewed for scoring."""
        return self.accounts.stale and not self.plan.problem.has_front

    def _new_island(self, number: int) -> Island:
        algorithm, problem = self.plan.algorithm, self.plan.problem
        optimizer = self.optimizers[max(number, 0)]
        if number == HOST and isinstance(algorithm.migration, Commons):
            optimizer = replace(optimizer, population=algorithm.migration.size)
        return Island(number, optimizer, algorithm, problem.space, problem.n_obj, self.plan.seed)

    def _take_deliveries(self, number: int) -> list[Delivery]:
        taken = [delivery for delivery in self.inbox if delivery.destination == number]
        if taken:
            self.inbox = [delivery for delivery in self.inbox if delivery.destination != number]
        return taken
