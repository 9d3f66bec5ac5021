"""From a user's arguments to a checked plan."""

import secrets
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dmoray.algorithms.recipe import Recipe, as_algorithm
from dmoray.core.errors import InputError
from dmoray.core.problem import Problem
from dmoray.core.schedule import MOMENTS, Schedule
from dmoray.core.settings import NonNegative, Whole, checked
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.plan import Plan
from dmoray.metrics.scoring import Reference
from dmoray.problems import get_problem
from dmoray.runtime.earlier import past_solutions, starting_from
from dmoray.runtime.model_files import load_problem, names_a_file
from dmoray.runtime.sizes import check_sizes
from dmoray.storage.manifest import is_benchmark


def make_plan(
    problem: Problem | str,
    algorithm: Algorithm | Recipe | str | None = None,
    schedule: Schedule | None = None,
    seed: int | None = None,
    initial: Any = None,
    hv_reference: float | ArrayLike = 0.1,
    stream: bool = False,
    normalize: bool = False,
) -> Plan:
    """Check the arguments of a run. Without a schedule take the default one, and without a seed draw one."""
    problem = as_problem(problem)
    schedule = Schedule(**problem.usual_schedule()) if schedule is None else schedule
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"schedule must be a Schedule, such as Schedule(tau_t=10, changes=30); got {schedule!r}."
        )
    if is_benchmark(problem.source) and schedule.given():
        raise InputError(
            f"{problem.name} changes with t alone; give it a schedule without conditions or dates."
        )
    problem = problem.for_schedule(schedule)
    built = as_algorithm(algorithm).build(problem.n_obj)
    start = None if initial is None else starting_from(initial, problem, built, schedule)
    plan = Plan(
        problem=problem,
        algorithm=built,
        schedule=schedule,
        seed=secrets.randbits(31) if seed is None else checked("seed", seed, Whole),
        initial=start.x if start else None,
        past=past_solutions(start.past, problem.signs) if start else [],
        hv_reference=Reference(
            _reference(hv_reference, problem.n_obj), checked("normalize", normalize, bool)
        ),
        stream=checked("stream", stream, bool),
    )
    check_sizes(plan)
    _check_scoring(plan)
    return plan


def as_problem(choice: Problem | str) -> Problem:
    """Return the problem meant by a Problem, a benchmark's name, `file.py:name` or a problem file."""
    if names_a_file(choice):
        return load_problem(choice)
    if isinstance(choice, str):
        return get_problem(choice)
    if not isinstance(choice, Problem):
        raise InputError(
            f'{choice!r} is no problem; give a name such as "DF1", "model.py:problem", '
            "or dmoray.Problem(f, lower, upper, n_obj)."
        )
    return choice


def _reference(choice: float | ArrayLike, n_obj: int) -> float | tuple[float, ...] | Literal["off"]:
    if choice is False or (isinstance(choice, str) and choice.strip().lower() in ("off", "none")):
        return "off"
    if isinstance(choice, str):
        raise InputError(f'hv_reference must be a margin, a point or "off", got {choice!r}.')
    if not np.iterable(choice):
        return checked("hv_reference", choice, NonNegative)
    point = checked("hv_reference", choice, tuple[float, ...])
    if len(point) != n_obj:
        raise InputError(f"hv_reference has {len(point)} values; give a point with {n_obj}, or one margin.")
    return point


def _check_scoring(plan: Plan) -> None:
    reference, problem, when = plan.hv_reference, plan.problem, MOMENTS[plan.score_at]
    if plan.score_at != "end" and plan.streams:
        raise InputError(f"A stream cannot be scored {when}; leave out either stream or score_at.")
    if problem.has_front:
        return
    if plan.score_at != "end" and reference.follows_fronts:
        raise InputError(
            f"{problem.name} has no true front, so to score it {when}, give hv_reference as a point"
            f"{' and leave normalize out' * reference.normalize}."
        )
    if reference.normalize and isinstance(reference.hv, tuple):
        raise InputError(
            f"{problem.name} has no true front, so it is normalised by the fronts that are found, and its "
            "reference point must follow them too; give hv_reference as a margin, or leave normalize out."
        )
