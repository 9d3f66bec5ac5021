"""What the figures show of one problem of a study."""

from collections.abc import Sequence
from typing import Protocol

from dmoray.core.errors import InputError, match_name
from dmoray.core.front import Front
from dmoray.core.names import Names
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.core.settings import Whole, checked
from dmoray.figures.tracks import Tracks, chosen_environments, true_sets
from dmoray.kernels.compiler import Array


class Study(Protocol):
    """What a figure reads of a `StudyResult`."""

    algorithms: list[str]
    problems: list[str]
    schedules: list[str]

    def front(self, algorithm: str, problem: str, schedule: str, seed: int | None) -> list[Array]: ...

    def solutions(self, algorithm: str, problem: str, schedule: str, seed: int | None) -> list[Front]: ...

    def names(self, problem: str) -> Names: ...

    def true_front(self, problem: str, schedule: str) -> list[Array]: ...

    def problem(self, label: str, schedule: str) -> Problem | None: ...

    def schedule(self, label: str) -> Schedule: ...


def study_tracks(
    study: Study,
    problem: str | None,
    schedule: str | None,
    algorithms: Sequence[str] | None,
    environments: Sequence[int] | None,
    seed: int | None,
    *,
    of_variables: bool = False,
) -> Tracks:
    """Return the stored fronts of one case, or the variables behind them."""
    problem, schedule = (
        label_among(study.problems, problem, "problem"),
        label_among(study.schedules, schedule, "schedule"),
    )
    if algorithms is not None:
        typed = checked(
            "algorithms", [algorithms] if isinstance(algorithms, str) else algorithms, tuple[str, ...]
        )
        if not (algorithms := [label_among(study.algorithms, one, "algorithm") for one in typed]):
            raise InputError(f"algorithms is empty; list at least one, such as {study.algorithms[:1]}.")
    names, clock, seed = study.names(problem), study.schedule(schedule), checked("seed", seed, Whole | None)
    chosen = chosen_environments(environments, list(range(clock.environments)), len(names.signs))
    times, benchmark = [clock.time(k) for k in chosen], study.problem(problem, schedule)

    def some(points: list[Array]) -> list[Array]:
        return [points[k] for k in chosen] if points else []

    def stored(algorithm: str) -> list[Array]:
        if of_variables:
            return [front.x for front in study.solutions(algorithm, problem, schedule, seed)]
        return study.front(algorithm, problem, schedule, seed)

    found = {algorithm: some(stored(algorithm)) for algorithm in algorithms or study.algorithms}
    if seed is not None and not any(found.values()):
        raise InputError(
            f'No front of seed {seed} is stored; leave out seed, or run the study with fronts="all".'
        )
    if of_variables:
        true = true_sets(benchmark, times)
    elif benchmark:
        true = [benchmark.pareto_front(t) for t in times]
    else:
        true = some(study.true_front(problem, schedule))
    title = f"{problem}, {schedule}" if len(study.schedules) > 1 else problem
    return Tracks(title=title, names=names, environments=chosen, times=times, found=found, true=true)


def label_among(labels: list[str], typed: str | None, axis: str) -> str:
    return labels[0] if typed is None else typed if typed in labels else match_name(typed, labels, axis)
