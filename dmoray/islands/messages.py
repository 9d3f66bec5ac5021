"""What the coordinator, the islands and the repository say to each other."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from dmoray.core.cache import Page
from dmoray.core.evaluation import HOST
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices

__all__ = ["HOST", "Delivery", "Order", "Report", "Task", "Turn"]

Task = Literal[
    "start", "calibrate", "probe", "evolve", "step", "respond", "evaluate", "inject", "offer", "maintain"
]


@dataclass(slots=True)
class Delivery:
    """Solutions on their way to an island. The last five fields become a `Commons` island's context."""

    source: int
    destination: int
    members: Population
    shared: Population | None = None
    seat: tuple[int, int] = (0, 1)
    effort: int = 0
    brief: dict[str, Any] = field(default_factory=dict)
    paid: list[Page] = field(default_factory=list)


@dataclass(slots=True)
class Order:
    """One call to an island. Its parts see neither `environment` nor `t`.

    Attributes:
        allowance: The most evaluations that it may spend.
        stamp: How many changes the algorithm has learned of.
        harvest: Whether to report the front of all that it evaluates.
        lone: Whether to report its own front, which is then the run's.
        watch: Whether it runs the detector.
        live: Whether the environment may change between any two batches, and not only between generations.
        probed: Whether the first generation's detection has been done.
        warm: Whether the exchange knows the landscape already, so that `x` needs no random points beside it.
        repeats: Whether it may pay for points again, although the exchange caches values.
        seconds: After this long it starts no further generation.
    """

    task: Task
    environment: int
    t: float
    allowance: int
    stamp: int
    harvest: bool
    deliveries: list[Delivery]
    watch: bool
    lone: bool = False
    live: bool = False
    generations: int = 0
    probed: bool = False
    warm: bool = False
    repeats: bool = False
    seconds: float = math.inf
    x: Array | None = None
    shared: Population | None = None


@dataclass(slots=True)
class Report:
    """An island's answer.

    Attributes:
        asked: The candidates that it yielded, of which `spent` were within its allowance.
        harvest: The front of all that it evaluated.
        refused: Whether whoever evaluates turned points away, which ends the epoch.
        evaluated: All that it evaluated, failed rows too, if the exchange observes.
    """

    island: int
    stamp: int
    population: Population
    front: Population | None
    harvest: Population | None
    generations: int
    alarm: bool
    spent: int
    asked: int
    evaluation_seconds: float
    own_seconds: float
    failures: list[dict[str, Any]] = field(default_factory=list)
    evaluated: Population | None = None
    refused: bool = False


@dataclass(slots=True)
class Turn:
    """What an exchange knows when a stream needs more points.

    Attributes:
        arrivals: The values of this environment that have come since the last turn.
        pending: The points of this environment that are out or about to go, and in `askers` their islands.
        width: About how many points are out at any time.
    """

    islands: list[int]
    arrivals: Population
    pending: Array
    askers: Indices
    width: int
