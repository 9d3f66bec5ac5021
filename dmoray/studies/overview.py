"""What a study is about to do: the settings that it takes from its preset, its cost, and its doubts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.islands.plan import Plan
from dmoray.metrics.scoring import Reference
from dmoray.runtime.cautions import plan_cautions
from dmoray.studies.algorithms import Builds
from dmoray.studies.problems import benchmark_source

HEAVY_WARMUP = 0.8
"""A warm-up that the user never asked for is pointed out if it is over this share of a run."""


@dataclass(frozen=True)
class Cost:
    """What some runs spend.

    Attributes:
        evaluations: Those of the runs on a clock of evaluations or generations.
        estimated: Whether generations were counted, as a population each. Some algorithms spend far more.
        seconds: The length of the runs on a clock of seconds, whose evaluations are not known beforehand.
    """

    evaluations: int = 0
    estimated: bool = False
    seconds: float = 0.0

    @classmethod
    def of(cls, schedule: Schedule, population: int, runs: int) -> "Cost":
        length = runs * schedule.start(schedule.environments)
        if schedule.seconds:
            return cls(seconds=length)
        return cls(int(length) * population, estimated=True) if schedule.tau_t else cls(int(length))

    def __add__(self, other: "Cost") -> "Cost":
        estimated = self.estimated or other.estimated
        return Cost(self.evaluations + other.evaluations, estimated, self.seconds + other.seconds)

    def __str__(self) -> str:
        counted = f"{self.evaluations:,}"
        if self.estimated:
            counted = f"about {counted}, if a generation costs one population; some algorithms spend far more"
        timed = f"as many as fit into {self.seconds:,.12g} s"
        return counted if not self.seconds else f"{counted}, and {timed}" if self.evaluations else timed


def length_in_words(schedule: Schedule) -> str:
    unit = "seconds" if schedule.seconds else "generations" if schedule.tau_t else "evaluations"
    first, other, whole = (
        f"{length:,.12g}"
        for length in (schedule.length(0), schedule.length(1), schedule.start(schedule.environments))
    )
    return f"{first} + {schedule.changes:,} x {other} = {whole} {unit} a run"


def as_toml(settings: Mapping[Any, Any]) -> str:
    """Return settings as they would be written in a study file's table."""
    return ", ".join(f"{key} = {_value(value)}" for key, value in settings.items())


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {as_toml(value)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def warmup_cautions(schedules: dict[str, Schedule], inherited: dict[str, dict[str, Any]]) -> Iterator[str]:
    for label, schedule in schedules.items():
        warmup, whole = inherited[label].get("warmup", 0), schedule.start(schedule.environments)
        if warmup > HEAVY_WARMUP * whole and not {"tau_t", "evaluations"} & inherited[label].keys():
            yield (
                f"The schedule {label!r} takes the preset's warm-up, and lasts {length_in_words(schedule)}; "
                f"for a first environment like the others, add warmup = {schedule.length(1)}."
            )


def grid_cautions(
    algorithms: dict[str, Builds], problems: dict[str, Problem], schedules: dict[str, Schedule]
) -> Iterator[str]:
    for problem in {problem.n_obj: problem for problem in problems.values()}.values():
        for builds in algorithms.values():
            for schedule in schedules.values():
                yield from plan_cautions(
                    Plan(problem=problem, algorithm=builds[problem.n_obj], schedule=schedule, seed=0)
                )


def reference_cautions(problems: dict[str, Problem], reference: Reference) -> Iterator[str]:
    """Look at benchmarks alone, as a user's own `front` may be slow, or may fail."""
    for label, problem in problems.items():
        if isinstance(reference.hv, tuple) and problem.has_front and benchmark_source(problem):
            beyond = (np.array(reference.hv) - problem.pareto_front(0.0)) * problem.signs > 0
            if not beyond.all(axis=1).any():
                yield (
                    f"hv_reference is beyond no point of the first true front of {label}, so HV and HVD are "
                    "0 there; give a point that is worse in every objective."
                )
