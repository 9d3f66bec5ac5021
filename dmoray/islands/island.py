"""One subpopulation."""

import copy
import time
import traceback
from collections.abc import Generator
from types import GeneratorType
from typing import Any

import numpy as np

from dmoray.core.cache import Cache
from dmoray.core.errors import DmorayError, InputError, RunError, pass_on_interrupt
from dmoray.core.evaluation import Relay, Step
from dmoray.core.meter import Meter
from dmoray.core.parts import Context, Optimizer, Part
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import Commons
from dmoray.islands.messages import HOST, Order, Report
from dmoray.kernels.compiler import Array

STALE = -2
"""The origin of the rows that a response is given, which marks any that it returns with their old values."""


class Island:
    """A population, the parts that work on it, and their one random stream.

    The coordinator keeps an island of its own, numbered `HOST`, for the work that belongs to no other.
    """

    def __init__(
        self, number: int, optimizer: Optimizer, algorithm: Algorithm, space: Space, n_obj: int, seed: int
    ) -> None:
        self.number, self.space, self.n_obj = number, space, n_obj
        # Copies, so that a part that keeps state on itself behaves in one process as it would in several.
        self.optimizer, self.response, self.detector, self.maintenance, self.exchange = copy.deepcopy(
            (optimizer, algorithm.response, algorithm.detector, algorithm.maintenance, algorithm.migration)
        )
        self.rng = random_stream(seed, number - HOST + 1)
        self.contexts = {
            role: Context(space, n_obj, self.rng)
            for role in ("optimizer", "response", "detector", "maintenance")
        }
        self.population = Population.empty(space.n_var, n_obj)
        self.stamp = -1
        self.reference: Population | None = None
        self.brief: dict[str, Any] = {}
        self._generations, self._alarm = 0, False

    def perform(self, order: Order) -> Relay[Report]:
        """Carry out an order, yielding whatever must be evaluated."""
        place = place_of(self.number, self.optimizer.label, order.environment, order.t)
        harvest: list[Population] | None = [] if order.harvest or order.task == "respond" else None
        meter = Meter(
            self.space,
            self.n_obj,
            self.rng,
            self.number,
            place,
            order.t,
            order.allowance,
            harvest,
            order.environment,
            self._cache(order),
        )
        self._generations, self._alarm = 0, False
        try:
            yield from meter.run(self._task(order, meter))
            front = self._front() if order.lone else None
        except DmorayError:
            raise
        except Exception as error:
            pass_on_interrupt(error)
            raise RunError(f"The algorithm failed on {place}: {error!r}\n{traceback.format_exc()}") from error
        if front is not None and harvest and order.task == "respond" and meter.exhausted:
            # The budget ended inside the response, whose trials may be all that is known of this environment.
            front = Population.join([front, *harvest]).front()
        evaluated = Population.join(harvest) if harvest and order.harvest else None
        return Report(
            island=self.number,
            stamp=order.stamp,
            population=self.population,
            front=front,
            harvest=None if evaluated is None else evaluated.front(),
            generations=self._generations,
            alarm=self._alarm,
            spent=meter.spent,
            asked=meter.asked,
            evaluation_seconds=meter.seconds,
            own_seconds=meter.own_seconds,
            failures=meter.failures,
            refused=meter.refused,
            evaluated=evaluated if self.exchange.observes else None,
        )

    def state(self) -> dict[str, Any]:
        """Return all that it carries from one order to the next, as plain values."""
        return {
            "population": self.population.copy(),
            "reference": self.reference,
            "brief": self.brief,
            "stamp": self.stamp,
            "rng": self.rng.bit_generator.state,
            "memory": {role: copy.deepcopy(context.memory) for role, context in self.contexts.items()},
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.population, self.stamp = state["population"].copy(), state["stamp"]
        self.reference, self.brief = state.get("reference"), state.get("brief", {})
        self.rng.bit_generator.state = state["rng"]
        self.contexts["detector"].brief = self.brief
        for role, context in self.contexts.items():
            context.memory.clear()  # In place, as steps under way refer to it.
            context.memory.update(copy.deepcopy(state["memory"][role]))

    def _cache(self, order: Order) -> Cache | None:
        """Return the values that an order need not pay for. Those of the coordinator start from none."""
        searching = order.task in ("start", "respond", "evolve", "step")
        if order.repeats or not (searching and self.exchange.caches_on(self.space)):
            return None
        return Cache([page for delivery in order.deliveries for page in delivery.paid])

    def _front(self) -> Population:
        if self.stamp < 0:  # The optimiser has adopted no population, so its memory is empty.
            return self.population.front()
        return self.optimizer.front(self.population, self.contexts["optimizer"])

    def _task(self, order: Order, meter: Meter) -> Step[None]:
        self._receive(order)
        self.contexts["detector"].brief = self.brief
        self.contexts["optimizer"].cache = meter.cache
        match order.task:
            case "start":
                given = self.population.x if order.x is None else order.x
                size = self.exchange.first_population(self.optimizer.population, self.space)
                random = self.space.sample(0 if order.warm else max(0, size - len(given)), self.rng)
                self._adopt((yield np.concatenate([given, random])), order, in_order=not len(given))
                if order.watch:
                    meter.cache = None  # A detector measures points twice on purpose.
                    yield from self._calibrate()
            case "calibrate":
                yield from self._calibrate()
            case "probe":
                yield from self._probe()
            case "evolve":
                yield from self._evolve(order, meter)
            case "step":
                yield from self._overlapping_step(order)
            case "respond":
                yield from self._respond(order)
            case "evaluate" if order.x is not None:
                yield order.x  # The report's harvest holds the result.
            case "inject" if order.x is not None:
                newcomers = yield order.x
                self.population = self.exchange.receive(self.population, newcomers[newcomers.known], self.rng)
            case "offer" if order.shared is not None:
                self.population = self.exchange.offer(
                    self.population, order.shared[order.shared.known], self.rng
                )
                if meter.harvest is not None:
                    meter.harvest.append(order.shared)
            case "maintain" if self.maintenance and order.shared is not None:
                yield from self.maintenance.improve(order.shared, self.contexts["maintenance"])
        if order.live and order.watch and order.task in ("start", "probe", "respond"):
            # A change may come just after this, and the next generation replace every member that shows it.
            self.reference = self.population.copy()

    def _receive(self, order: Order) -> None:
        context = self.contexts["optimizer"]
        context.shared, context.seat, context.effort, context.brief = None, (0, 1), 0, {}
        for delivery in order.deliveries:
            self.population = self.exchange.receive(self.population, delivery.members, self.rng)
            if self.number == HOST:
                self.brief = delivery.brief  # For the response, which may come many orders later.
            else:
                context.shared, context.seat, context.effort = delivery.shared, delivery.seat, delivery.effort
                context.brief = delivery.brief
        if order.task == "evolve" and self.stamp != order.stamp:
            self._adopt(
                self.population, order, in_order=False
            )  # On a Commons, after the coordinator's response.

    def _adopt(self, population: Population, order: Order, *, in_order: bool) -> None:
        self.population, self.stamp = self._adopted(population, in_order=in_order), order.stamp

    def _adopted(self, population: Population, *, in_order: bool) -> Population:
        context = self.contexts["optimizer"]
        population = _returned(self.optimizer, self.optimizer.adopt(population, context))
        return population if in_order else self.optimizer.arrange(population, context)

    def _calibrate(self) -> Step[None]:
        yield from _result(self.detector.start(self.population, self.contexts["detector"]))

    def _probe(self) -> Step[None]:
        detection = self.detector.detect(self.reference or self.population, self.contexts["detector"])
        self._alarm = bool((yield from _result(detection)))

    def _evolve(self, order: Order, meter: Meter) -> Step[None]:
        started = time.perf_counter()
        while self._generations < order.generations and not meter.exhausted:
            if order.watch and (self._generations or not order.probed):
                yield from self._probe()
                if self._alarm or meter.exhausted:
                    return
            self.population = yield from self._step(self.population)
            self._generations += 1
            if time.perf_counter() - started >= order.seconds:
                return

    def _overlapping_step(self, order: Order) -> Step[None]:
        if self.stamp != order.stamp and len(self.population):
            self._adopt(self.population, order, in_order=False)
        # The next delivery may come before this step has ended, so it keeps its own view of the front.
        yield from self._step(self.population, copy.copy(self.contexts["optimizer"]))

    def _step(self, population: Population, context: Context | None = None) -> Step[Population]:
        step = _stepped(
            self.optimizer, self.optimizer.step(population, context or self.contexts["optimizer"])
        )
        return _returned(self.optimizer, (yield from step), may_be_empty=isinstance(self.exchange, Commons))

    def _evolved(self, population: Population, generations: int) -> Step[Population]:
        population = self._adopted(population, in_order=False)
        for _ in range(generations):
            population = yield from self._step(population)
        return population

    def _respond(self, order: Order) -> Step[None]:
        context = Context(self.space, self.n_obj, self.rng, self.contexts["response"].memory, order.shared)
        context.brief, context.evolve = self.brief, self._evolved
        old = self.population.copy()
        old.origin.fill(STALE)
        answer: Any = self.response.respond(old, context)
        if isinstance(answer, GeneratorType):
            answer = yield from answer
        elif isinstance(answer, Population):
            answer = answer.x  # It has evaluated nothing, so these values are stale.
        if answer is not None and not isinstance(answer, Population):
            answer = yield answer
        if (stale := _returned(self.response, answer).origin == STALE).any():
            answer = answer.replace(stale, (yield answer.x[stale]))
        self._adopt(answer, order, in_order=self.response.keeps_order and len(answer) == len(old))


def place_of(island: int, label: str, environment: int, t: float) -> str:
    """Return where something happened, for a message."""
    name = "the coordinator" if island == HOST else f"island {island} ({label})"
    return f"{name} in environment {environment} (t={t:g})"


def random_stream(seed: int, index: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))


def _result(answer: Any) -> Step[Any]:
    """Return what a method returns, whether or not it evaluates on the way."""
    return (yield from answer) if isinstance(answer, GeneratorType) else answer


def _stepped(part: Part, step: Any) -> Generator[Array, Population, Any]:
    if not isinstance(step, GeneratorType):
        raise InputError(f"{part.label} must evaluate its candidates by yielding them: `children = yield x`.")
    return step


def _returned(part: Part, population: Any, *, may_be_empty: bool = False) -> Population:
    if not isinstance(population, Population) or not (may_be_empty or len(population)):
        raise InputError(
            f"{part.label} returned {population!r}; return a Population with at least one member."
        )
    return population
