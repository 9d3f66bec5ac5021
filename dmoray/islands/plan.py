"""Everything that decides a run's results."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.schedule import Moment, Schedule
from dmoray.islands.algorithm import Algorithm
from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import Reference


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """The same plan gives the same bits on every backend.

    Attributes:
        schedule: None if the caller keeps the time: there is then one endless environment.
        initial: Starting solutions, dealt to the islands in turn.
        past: Values from before the run, an environment each and oldest first, for the exchange to observe.
        scored: False leaves out all indicators.
        stream: Whether a stream was asked for. A clock of seconds implies one.
        conditioned: Whether a caller who keeps the time gives the conditions of each environment.
    """

    problem: Problem
    algorithm: Algorithm
    schedule: Schedule | None
    seed: int
    initial: Array | None = None
    past: Sequence[Population] = ()
    hv_reference: Reference = field(default_factory=Reference)
    scored: bool = True
    stream: bool = False
    conditioned: bool = False

    @property
    def timed(self) -> bool:
        """Whether environments end by a clock of seconds, real or simulated."""
        return self.schedule is not None and self.schedule.seconds is not None

    @property
    def score_at(self) -> Moment:
        return self.schedule.score_at if self.schedule is not None and self.scored else "end"

    @property
    def streams(self) -> bool:
        """Whether points go out one by one, and not in generations."""
        return (self.stream or self.timed) and self.algorithm.streams

    @property
    def announced(self) -> bool:
        """Whether the algorithm is told of each change, so that its detector rests."""
        if self.conditioned or (self.schedule is not None and self.schedule.conditions is not None):
            return True
        return self.algorithm.detector.announced or self.timed or (self.streams and self.schedule is not None)
