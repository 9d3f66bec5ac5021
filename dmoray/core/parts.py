"""The parts from which an algorithm is built.

A part is a frozen dataclass of parameters. Whatever it must remember goes into `context.memory`, so that a
run can be saved, moved and resumed. To evaluate candidates it writes `children = yield x`; they are clipped
to the box and their integers are rounded first.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from dmoray.core.cache import Cache
from dmoray.core.evaluation import Step
from dmoray.core.limits import within_limit
from dmoray.core.population import Population
from dmoray.core.settings import Count, Settings
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array


@dataclass(eq=False)
class Context:
    """All that a part may know. It holds neither the time, the clock nor the problem.

    Attributes:
        space: The bounds, with `sample`, `clip` and `pull_back`.
        n_obj: The number of objectives.
        rng: The island's random stream. Use no other.
        memory: The part's own store of arrays, numbers, strings and populations, or lists and dicts of them.
        shared: The repository's front. An optimiser has it on a `Commons`, and a response if it sets
            `reads_repository`.
        seat: On a `Commons`, this island's position and the number of islands.
        effort: On a `Commons`, how many evaluations this island is asked to spend on the step.
        evolve: For a response: `yield from context.evolve(population, generations)` runs the island's
            optimiser on a population that has been evaluated in the new environment.
    """

    space: Space
    n_obj: int
    rng: np.random.Generator
    memory: dict[str, Any] = field(default_factory=dict)
    shared: Population | None = None
    seat: tuple[int, int] = (0, 1)
    effort: int = 0
    evolve: Callable[[Population, int], Step[Population]] = field(init=False, repr=False)

    # The rest serves moray, and is no part of the public interface.
    # What the latest delivery to this island held beside solutions, as plain values.
    brief: dict[str, Any] = field(default_factory=dict)
    # For an exchange: the latest environments' numeric conditions, under their number of changes.
    conditions: dict[int, Array] = field(default_factory=dict)
    # The points that this environment has paid for, if the exchange caches values.
    cache: Cache | None = None


@dataclass(frozen=True, kw_only=True)
class Part(Settings):
    """A strategy with checked parameters. dmoray's own parts can also be chosen by `name`."""

    name: ClassVar[str] = ""

    @property
    def label(self) -> str:
        """Its name in messages and tables."""
        return vars(type(self)).get("name") or type(self).__name__


@dataclass(frozen=True, kw_only=True)
class Optimizer(Part):
    """Improves an island's population while the environment stands still."""

    streams: ClassVar[bool] = False
    """Whether several of its steps may be under way at once, on a `Commons`. They share its memory, and what
    they evaluate reaches the repository as it arrives, whatever they return."""

    population: Count = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        within_limit(self.population, "members in a population")

    def step(self, population: Population, context: Context) -> Step[Population]:
        """Run one generation and return the new population."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, population, context).")

    def adopt(self, population: Population, context: Context) -> Population:
        """Take over a newly evaluated population of any size, at the start and after each change.

        An optimiser that remembers objective values must forget them here.
        """
        if len(population) > self.population:
            return population.best(self.population)
        return population[np.arange(self.population) % len(population)]

    def arrange(self, population: Population, context: Context) -> Population:
        """Reorder an adopted population whose rows a response has mixed, if a row's place has a meaning."""
        return population

    def front(self, population: Population, context: Context) -> Population:
        """Return the solutions to report."""
        return population.front()


@dataclass(frozen=True, kw_only=True)
class Detector(Part):
    """Looks for a change before each generation."""

    announced: ClassVar[bool] = False
    """Whether the algorithm is simply told of each change."""

    def start(self, population: Population, context: Context) -> Step[None]:
        """Take first measurements: at the start, and after a change that it did not find itself."""
        yield from ()

    def detect(self, population: Population, context: Context) -> Step[bool]:
        """Say whether the environment has changed since `population` was evaluated."""
        raise NotImplementedError(f"{type(self).__name__} needs a method detect(self, population, context).")


@dataclass(frozen=True, kw_only=True)
class Response(Part):
    """Makes the population with which an island starts a new environment."""

    keeps_order: ClassVar[bool] = False
    """Whether row i of the new population is the successor of row i of the old one."""

    reads_repository: ClassVar[bool] = False
    """Whether it needs `context.shared`: the repository's front, evaluated in the new environment."""

    def respond(self, population: Population, context: Context) -> Step[Population] | Array:
        """Return the new population, evaluated in the new environment.

        `population` still has its old values; any of its rows that are returned are evaluated again. A
        response that needs no evaluations along the way may be a plain method that returns the new points.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method respond(self, population, context).")


@dataclass(frozen=True, kw_only=True)
class Maintenance(Part):
    """Works on the repository's front at each exchange. All that it evaluates is offered to that front."""

    def improve(self, front: Population, context: Context) -> Step[None]:
        raise NotImplementedError(f"{type(self).__name__} needs a method improve(self, front, context).")
