"""The accounts of the environment in progress, and the record that they become."""

import copy
import sys
from dataclasses import dataclass, field
from typing import Any

from dmoray.core.population import Population
from dmoray.core.schedule import Schedule
from dmoray.islands.messages import Delivery, Report

Row = dict[str, Any]
UNLIMITED = sys.maxsize


@dataclass
class Record:
    """A finished environment: its rows of each result table. The front is feasible, in the user's signs."""

    environment: Row
    front: Population
    islands: list[Row]
    migrations: list[Row]
    failures: list[Row]
    timings: list[Row]


@dataclass
class Accounts:
    """Holds plain values only, as it is part of a checkpoint.

    Attributes:
        generations: Generations done; in asynchronous mode, the islands' mean.
        stale: Whether the environment has changed without the algorithm's knowing.
        sensed: Whether the detector has fired in this environment, since the last response or announcement.
        witnessed: While it is stale, the front of what has been evaluated since the change.
        adopted: The front of the values that were paid for before a resume, and that no part asked for again.
        moments: The scores so far, unless only the environment's end is scored. See `scorer.with_moment`.
        totals: Totals for each island, under its number as a string.
    """

    environment: int = 0
    generations: float = 0
    spent: int = 0
    responses: int = 0
    rejected: int = 0
    stale: bool = False
    sensed: bool = False
    witnessed: Population | None = None
    adopted: Population | None = None
    moments: Row | None = None
    totals: dict[str, Row] = field(default_factory=dict)
    migrations: list[Row] = field(default_factory=list)
    failures: list[Row] = field(default_factory=list)

    def state(self) -> Row:
        state = {name: copy.copy(value) for name, value in vars(self).items() if name != "totals"}
        return state | {"accounts": copy.deepcopy(self.totals)}

    @classmethod
    def restored(cls, state: Row) -> "Accounts":
        state = copy.deepcopy(state)
        return cls(totals=state.pop("accounts"), **state)

    @property
    def whole_generations(self) -> int:
        return int(round(self.generations, 9))

    def generations_left(self, schedule: Schedule | None) -> float:
        if schedule is None or schedule.tau_t is None:
            return UNLIMITED
        return round(schedule.length(self.environment) - self.generations, 9)

    def evaluations_left(self, schedule: Schedule | None) -> int:
        if schedule is None or schedule.evaluations is None:
            return UNLIMITED
        return int(schedule.length(self.environment)) - self.spent

    def enter(self, report: Report, label: str) -> None:
        total = self.charge(report.island, label, report.spent, report.evaluation_seconds)
        total["generations"] += report.generations
        total["own_seconds"] += report.own_seconds
        self.sensed |= report.alarm
        self.failures += [{"environment": self.environment} | failure for failure in report.failures]

    def charge(self, island: int, label: str, evaluations: int, seconds: float) -> Row:
        """Count evaluations of an island, and return its totals."""
        if (total := self.totals.get(str(island))) is None:
            counts = {"generations": 0, "evaluations": 0, "evaluation_seconds": 0.0, "own_seconds": 0.0}
            total = self.totals[str(island)] = {"optimizer": label} | counts
        total["evaluations"] += evaluations
        total["evaluation_seconds"] += seconds
        self.spent += evaluations
        return total

    def respond(self) -> None:
        self.responses += 1
        self.stale, self.sensed, self.witnessed = False, False, None

    def witness(self, harvest: Population, capacity: int) -> None:
        seen = harvest if self.witnessed is None else (self.witnessed + harvest).front()
        self.witnessed = seen.thinned(capacity)

    def log(self, delivery: Delivery) -> None:
        self.migrations.append(
            {
                "environment": self.environment,
                "generation": self.whole_generations,
                "source": delivery.source,
                "destination": delivery.destination,
                "solutions": len(delivery.members),
            }
        )

    def drop_logs(self) -> None:
        """Keep an environment that never ends from growing."""
        self.migrations, self.failures = [], []

    def close(self, t: float, front: Population, violation: float | None, scores: Row) -> Record:
        environment = {
            "environment": self.environment,
            "t": t,
            "evaluations": self.spent,
            "generations": self.whole_generations,
            "detected": self.environment > 0 and not self.stale,
            "responses": self.responses,
            "points": len(front),
            "feasible": len(front) > 0,
            "violation": violation,
            "failures": sum(failure["lost"] for failure in self.failures),
            "rejected": self.rejected,
        }
        origins, islands, timings = front.origin.tolist(), [], []
        for number in sorted(map(int, self.totals)):
            account, key = (
                dict(self.totals[str(number)]),
                {"environment": self.environment, "island": number},
            )
            timings.append(key | {name: account.pop(name) for name in ("evaluation_seconds", "own_seconds")})
            points = origins.count(number)
            islands.append(key | account | {"points": points, "share": points / max(len(origins), 1)})
        return Record(environment | scores, front, islands, self.migrations, self.failures, timings)
