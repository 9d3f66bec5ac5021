"""A stream: points go out one by one, and no step waits for another.

Whenever it runs out of points, the repository takes in what has arrived and invites an island to begin a
step. All that it does follows from the seed and the order in which values arrive.
"""

import time
from collections.abc import Callable, Container
from typing import Any, Concatenate, NamedTuple

import numpy as np

from dmoray.core.evaluation import HOST, Batch, T
from dmoray.core.population import Population
from dmoray.islands.accounts import UNLIMITED
from dmoray.islands.dispatcher import Dispatcher
from dmoray.islands.group import P
from dmoray.islands.messages import Delivery, Order, Report, Task, Turn
from dmoray.islands.repository import Repository
from dmoray.islands.requests import Request, Requests, Row, gathered
from dmoray.islands.steps import Steps
from dmoray.kernels.compiler import Array

NO_STEP = -1
"""The step of points that only keep the workers busy while no island can propose any."""

IDLE_STEPS = 8
"""After so many steps in a row without a new point, random ones are tried, and after as many again none."""

FEWEST_DRAWN = 4
"""Random points are drawn at least so many at a time, so that a small space is not given up by bad luck."""

FEWEST_UNWATCHED, WATCHES = 10, 5
"""A detector looks so many times in an environment, but only after this many values, and at least once for
each population's worth."""


class Point(NamedTuple):
    ticket: int
    island: int
    x: Array
    urgent: bool


class Stream:
    """Hands out the points of islands on a `Commons`, and takes their values in any order.

    Attributes:
        width: About how many points are out at any time. Waits are measured in it, and never in seconds.
        ahead: How many more are out only so that cheap points can travel in chunks.
        told: The values that this environment has had, and `pace` those of the last.
        duties: What the coordinator's own island has to do next; it does one thing at a time.
    """

    def __init__(self, dispatcher: Dispatcher, *, started: bool) -> None:
        self.dispatcher, self.plan = dispatcher, dispatcher.plan
        self._watching = dispatcher.watcher is not None
        self.nothing = Population.empty(self.plan.problem.n_var, self.plan.problem.n_obj)
        self.requests = Requests(self.nothing)
        self.width, self.told, self.pace = 1, dispatcher.accounts.spent, 0
        self.ahead = 0
        self.duties: list[Task] = self._calibration() if started else ["start", *self._calibration()]
        self._duty: Task | None = None
        self._host = Steps(dispatcher.host)
        self._arrivals: list[Row] = []
        self._late: list[tuple[int, Row]] = []
        self._spares = self.nothing.x  # The last environment's set, for when no island can propose yet.
        self._steps = self._watched = 0
        self._most_out, self._size = UNLIMITED, self.plan.problem.space.size
        self._unverified: list[Array] = []  # The points told since the last clear detection began.
        self._verifying = 0  # How many of them the detection under way will vouch for.

    @property
    def started(self) -> bool:
        return "start" not in (self._duty, *self.duties)

    @property
    def exhausted(self) -> bool:
        """Whether every point of a small space has been told or is out, and none is to be paid for twice."""
        return self.dispatcher.caches and len(self.requests.paid) + len(self.requests.out) >= self._size

    def ask(self, barred: Container[Array] = ()) -> Point | None:
        """Return the next point, or None if the space holds no new one."""
        self._advance()
        # In a small space, the islands are not asked again while as many points are out as when they ran dry.
        first = IDLE_STEPS if len(self.requests.out) >= self._most_out else 0
        for attempt in range(first, 2 * IDLE_STEPS):
            if (ticket := self.requests.hand_out(barred, afresh=attempt <= IDLE_STEPS)) is not None:
                request, row = self.requests.out[ticket]
                return Point(ticket, request.island, request.x[row], request.urgent)
            self._advance()
            if not self.requests.can_hand_out:
                self._invite(at_random=attempt >= IDLE_STEPS)
        self._most_out = max(1, len(self.requests.out))
        return None

    def tell(self, ticket: int, solution: Row) -> None:
        """Take a value of the present environment. No step need be waiting for it."""
        self.requests.arrive(ticket, solution)
        if self.dispatcher.caches:
            self.requests.note_recent(solution[0].x[solution[1]])
        self._arrivals.append(solution)
        self.told += 1
        if self._watching:
            self._unverified.append(solution[0].x[solution[1]])

    def tell_late(self, solution: Row, changes_ago: int) -> None:
        """Take a value of an earlier environment, from which the exchange may learn."""
        if self.plan.algorithm.migration.observes:
            self._late.append((self.dispatcher.stamp - changes_ago, solution))

    def resume_ready(self) -> None:
        """Let every step go on that has its values."""
        while request := self.requests.take_ready(self.width + self.ahead):
            if request.step != NO_STEP:
                self._resume(request)

    def _advance(self) -> None:
        self.resume_ready()
        if self._watching and self._duty is None and not self.duties and self._watch_is_due():
            self.duties = ["probe"]
        if self._duty is None and self.duties and (self.duties[0] != "calibrate" or self.told):
            self._begin_duty(self.duties.pop(0))

    def front(self) -> Population:
        """Return the solutions that would be reported. Looking changes nothing."""
        algorithm = self.plan.algorithm
        held = self.dispatcher.group.repository(Repository.contents) + gathered(self._arrivals, self.nothing)
        return algorithm.migration.present(held.front(), algorithm.population)

    def settle(self) -> None:
        """Have the repository take in what has arrived, and give the coordinator its population."""
        delivery = self.dispatcher.group.repository(Repository.hand_over, *self._turn())
        self.dispatcher.host.brief = delivery.brief
        if len(delivery.members):
            self.dispatcher.host.population = delivery.members

    def drop_steps(self) -> None:
        """Give up every step, as the values that they wait for will be of no use."""
        self.duties = self._calibration() if self.started or self.told else ["start", *self._calibration()]
        self.requests.clear()
        self._duty = None

    def turn_over(self) -> None:
        """Begin a new environment, after `settle`."""
        dispatcher = self.dispatcher
        self.drop_steps()
        dispatcher.stamp, dispatcher.alarm = dispatcher.stamp + 1, False
        dispatcher.accounts.respond()
        old = dispatcher.turn_over()
        self._spares = old.x[dispatcher.host.rng.permutation(len(old))]
        self.told, self.pace, self._watched, self._most_out = 0, self.told, 0, UNLIMITED
        self._unverified, self._verifying = [], 0
        if len(dispatcher.host.population):
            self.duties = ["respond", *self._calibration()]

    def state(self) -> dict[str, Any]:
        """Return its state. Only a tracker's holds the steps under way, which a run simply begins anew."""
        late = [[stamp, gathered([solution], self.nothing)] for stamp, solution in self._late]
        state = {"arrivals": gathered(self._arrivals, self.nothing), "late": late, "spares": self._spares}
        state |= {"counts": [self.width, self.told, self.pace, self._steps, self._watched, self._most_out]}
        state |= {"paid": np.array(list(self.requests.paid.values()))}
        if self.plan.schedule is not None:
            return state
        state |= {"unverified": np.array(self._unverified), "verifying": self._verifying}
        stepping = [request for request in self.requests.open if request.step != NO_STEP]
        trails = [self._on_steps(request.island, Steps.trail, request.step) for request in stepping]
        return state | {
            "requests": self.requests.state(),
            "trails": trails,
            "duties": [self._duty, *self.duties],
        }

    def restore(self, state: dict[str, Any]) -> bool:
        """Go on from a state, and say whether every step that it holds could be played again."""
        self._arrivals = [(state["arrivals"], row) for row in range(len(state["arrivals"]))]
        self._late, self._spares = [(stamp, (one, 0)) for stamp, one in state["late"]], state["spares"]
        self.width, self.told, self.pace, self._steps, self._watched, self._most_out = state["counts"]
        self.requests.note_paid(state["paid"])
        if "requests" not in state:
            return True
        self.requests.restore(state["requests"])
        self._unverified, self._verifying = list(state["unverified"]), state["verifying"]
        self._duty, *self.duties = state["duties"]
        stepping, repeated = [one for one in self.requests.open if one.step != NO_STEP], True
        for request, trail in zip(stepping, state["trails"], strict=True):
            if not self._on_steps(request.island, Steps.replay, request.step, trail):
                request.step, repeated = NO_STEP, False  # Its points still go out, and their values count.
                if request.island == HOST:
                    self._duty, self.duties = None, self._calibration()
        return repeated

    def _calibration(self) -> list[Task]:
        return ["calibrate"] if self._watching else []

    def _watch_is_due(self) -> bool:
        interval = min(max(self.told, self.pace) // WATCHES, self.plan.algorithm.population)
        return self.told - self._watched >= max(interval, FEWEST_UNWATCHED)

    def _turn(self) -> tuple[Turn, list[tuple[int, Population]]]:
        """Give up the values that have arrived, for the repository."""
        turn = Turn(
            self.dispatcher.numbers,
            gathered(self._arrivals, self.nothing),
            *self.requests.pending(),
            self.width,
        )
        stamps = dict.fromkeys(stamp for stamp, _ in self._late)
        late = [
            (one, gathered((row for stamp, row in self._late if stamp == one), self.nothing))
            for one in stamps
        ]
        self._arrivals, self._late = [], []
        return turn, late

    def _invite(self, *, at_random: bool) -> None:
        delivery = None if at_random else self.dispatcher.group.repository(Repository.invite, *self._turn())
        if delivery is not None:
            self.dispatcher.accounts.log(delivery)
            self._begin(delivery.destination, "step", [delivery])
            return
        count = -(-self.width // 4)
        if at_random or not len(self._spares):
            x = self.plan.problem.space.sample(max(count, FEWEST_DRAWN), self.dispatcher.host.rng)
        else:
            x, self._spares = self._spares[:count], self._spares[count:]
        self.requests.add(NO_STEP, HOST, x, repeats=False, urgent=False)

    def _begin_duty(self, task: Task) -> None:
        if task in ("probe", "calibrate"):
            self.settle()
            self._verifying = len(self._unverified)
        self._duty = task
        self._begin(HOST, task, [])

    def _begin(self, island: int, task: Task, deliveries: list[Delivery]) -> None:
        dispatcher, self._steps = self.dispatcher, self._steps + 1
        order = Order(
            task=task,
            environment=dispatcher.accounts.environment,
            t=dispatcher.t,
            allowance=UNLIMITED,
            stamp=dispatcher.stamp,
            harvest=False,
            deliveries=deliveries,
            watch=island == dispatcher.watcher and task != "start",
            live=self.plan.schedule is None,
            warm=bool(self.plan.past),
            x=self.plan.initial if task == "start" else None,
            shared=self.nothing if task == "respond" else None,
        )
        self._go_on(island, self._steps, Steps.begin, order)

    def _resume(self, request: Request) -> None:
        values, stamp = request.values(self.nothing), self.dispatcher.stamp
        self._go_on(request.island, request.step, Steps.resume, values)
        if self.dispatcher.stamp != stamp:  # These values revealed a change, so they are the first since.
            for row in np.flatnonzero(values.known).tolist():
                self.tell(NO_STEP, (values, row))

    def _go_on(
        self, island: int, step: int, method: Callable[[Steps, int, T], Batch | Report], given: T
    ) -> None:
        dispatcher, started, duty = self.dispatcher, time.perf_counter(), self._duty
        if island == HOST:
            self._duty = None  # Unless it asks for more.
        answer = self._on_steps(island, method, step, given)
        total = dispatcher.accounts.charge(island, dispatcher.label(island), 0, 0.0)
        total["own_seconds"] += time.perf_counter() - started
        if isinstance(answer, Batch):
            repeats = island == HOST and duty in ("probe", "calibrate")
            self.requests.add(
                step, island, answer.x, repeats=repeats, urgent=island == HOST or method is Steps.resume
            )
            self._duty = duty
        elif island != HOST:
            total["generations"] += 1
            dispatcher.accounts.generations += 1 / len(dispatcher.numbers)
        elif answer.alarm:
            self.settle()
            if self._unverified:
                dispatcher.group.repository(Repository.retract, np.array(self._unverified))
            self.turn_over()
            self.duties = self.duties[:1]  # The detector has its readings of the new environment.
        else:
            self._watched, self._unverified, self._verifying = (
                self.told,
                self._unverified[self._verifying :],
                0,
            )

    def _on_steps(
        self, island: int, method: Callable[Concatenate[Steps, P], T], *args: P.args, **keywords: P.kwargs
    ) -> T:
        if island == HOST:
            return method(self._host, *args, **keywords)
        return self.dispatcher.group.steps(island, method, *args, **keywords)
