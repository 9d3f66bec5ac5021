"""The front that all islands share."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from dmoray.core.cache import Page, count_points, page_of, with_points
from dmoray.core.evaluation import HOST, Outcome
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import Commons
from dmoray.islands.island import random_stream
from dmoray.islands.messages import Delivery, Report, Turn
from dmoray.kernels.compiler import Array

REMEMBERED_CONDITIONS = 500
"""The exchange has the conditions of so many environments, as a tracker may go on for ever."""


class Repository:
    """The non-dominated solutions found since the last known change, whose number is its `stamp`.

    With a lone island it holds that island's present front instead, as single-population papers report it.

    Attributes:
        pages: If the exchange caches, the values since that change. `paid` counts them, forgotten ones too.
    """

    def __init__(self, algorithm: Algorithm, space: Space, n_obj: int, seed: int) -> None:
        self.exchange = copy.deepcopy(algorithm.migration)
        self.capacity, self.reported = max(algorithm.archive, algorithm.population), algorithm.population
        self.context = Context(space, n_obj, random_stream(seed, 0))
        self.front = Population.empty(space.n_var, n_obj)
        self.stamp = self.paid = 0
        self.caches = self.exchange.caches_on(space)
        self.pages: list[Page] = []
        self._size = space.size

    def merge(self, reports: list[Report], islands: list[int], *, due: bool) -> list[Delivery]:
        """Take in the reports of this environment in order, and return deliveries if an exchange is `due`."""
        for report in reports:
            if report.evaluated is not None:
                self.observe(report.evaluated, report.stamp)
        reports = [report for report in reports if report.stamp == self.stamp]
        if not reports:
            return []
        if reports[-1].front is not None:
            self.front = reports[-1].front
            return []
        found = [report.harvest for report in reports if report.harvest is not None]
        self.front = self.exchange.keep(Population.join([self.front, *found]), self.capacity, self.context)
        if self.caches and (evaluated := [one.evaluated for one in reports if one.evaluated is not None]):
            self._remember(sum(evaluated[1:], evaluated[0]))
        if not due:
            return []
        islands = self.exchange.suited(islands, self.paid, self.context)
        return self._released(self.exchange.route(reports, self.front, islands, self.context))

    def observe(self, evaluated: Population, stamp: int) -> None:
        self.exchange.observe(evaluated, stamp, self.context)

    def retract(self, x: Array) -> None:
        self.exchange.retract(x, self.context)

    def invite(self, turn: Turn, late: list[tuple[int, Population]]) -> Delivery | None:
        """Take in a stream's values, and return the delivery with which an island begins a step."""
        exchange = self._taking_in(turn, late)
        delivery = exchange.invite(self._among_suited(turn), self.front, self.context)
        if delivery is None or self.exhausted():
            return None
        [delivery] = self._released([delivery])
        if self.caches:
            awaited = Outcome.unknown(len(turn.pending), self.context.n_obj).population(turn.pending, HOST)
            delivery.paid = [*self.pages, page_of(awaited)]
        return delivery

    def hand_over(self, turn: Turn, late: list[tuple[int, Population]]) -> Delivery:
        """Take in a stream's values, and return the population that the coordinator works on."""
        exchange = self._taking_in(turn, late)
        return self._released([exchange.hand_over(self._among_suited(turn), self.front, self.context)])[0]

    def exhausted(self) -> bool:
        """Say whether the cache holds every point of the space."""
        return self.paid >= self._size and count_points(self.pages) >= self._size

    def _among_suited(self, turn: Turn) -> Turn:
        paid = self.paid + len(turn.pending)
        return replace(turn, islands=self.exchange.suited(turn.islands, paid, self.context))

    def _remember(self, evaluated: Population) -> None:
        if self.caches:
            self.pages, self.paid = with_points(self.pages, evaluated), self.paid + len(evaluated)

    def _released(self, deliveries: list[Delivery]) -> list[Delivery]:
        """Tell an island which points have been paid for, and the coordinator's detector how many."""
        deliveries = self.exchange.release(deliveries, self.context)
        for delivery in deliveries if self.caches else ():
            if delivery.destination == HOST:
                delivery.brief["evaluations"] = self.paid
            else:
                delivery.paid = self.pages
        return deliveries

    def _taking_in(self, turn: Turn, late: list[tuple[int, Population]]) -> Commons:
        assert isinstance(self.exchange, Commons)
        for stamp, values in [*late, (self.stamp, turn.arrivals)]:
            if self.exchange.observes and len(values):
                self.observe(values, stamp)
        if len(turn.arrivals):
            self._remember(turn.arrivals)
            self.front = self.exchange.keep(self.front + turn.arrivals, self.capacity, self.context)
        return self.exchange

    def turn_over(self, stamp: int, conditions: Array | None = None) -> Population:
        """Start a new environment, and return the front of the old one."""
        old, self.front, self.stamp = self.front, self.front[:0], stamp
        self.pages, self.paid = [], 0
        self.note_conditions(conditions)
        self.exchange.forget(self.context)
        return old

    def note_conditions(self, conditions: Array | None) -> None:
        if conditions is not None:
            self.context.conditions[self.stamp] = conditions
            self.context.conditions.pop(self.stamp - REMEMBERED_CONDITIONS, None)

    def contents(self) -> Population:
        return self.front

    def presented(self) -> Population:
        """Return the solutions to report."""
        return self.exchange.present(self.front, self.reported)

    def state(self) -> dict[str, Any]:
        return {
            "front": self.front,
            "stamp": self.stamp,
            "cache": [self.pages, self.paid],
            "rng": self.context.rng.bit_generator.state,
            "memory": copy.deepcopy(self.context.memory),
            "conditions": [list(self.context.conditions), np.array(list(self.context.conditions.values()))],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.front, self.stamp = state["front"], state["stamp"]
        self.pages, self.paid = state.get("cache", ([], 0))
        self.context.rng.bit_generator.state = state["rng"]
        self.context.memory = copy.deepcopy(state["memory"])
        self.context.conditions = dict(zip(*state.get("conditions", ((), ())), strict=True))
