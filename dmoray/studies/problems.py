"""A study's problems: benchmarks by name or by suite, and the user's own."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from string import digits
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.problem import Problem
from dmoray.problems import get_problem, list_problems
from dmoray.runtime.model_files import load_problem, names_a_file
from dmoray.storage.manifest import is_benchmark
from dmoray.studies.entries import caption, folded, listed
from dmoray.studies.presets import Table


def unfold_suites(items: Any) -> Iterator[Any]:
    """Replace "DF" or "DF+rotated" by the fourteen problems that it stands for, and likewise other suites."""
    for item in listed(items):
        table = folded(item) if isinstance(item, Mapping) else {"name": item}
        name = table.get("name")
        suite, plus, wrappers = name.strip().lower().partition("+") if isinstance(name, str) else ("", "", "")
        members = _members(suite)
        if members and "label" in table:
            raise InputError(f"{name!r} stands for several problems, which cannot share a label; remove it.")
        yield from [table | {"name": member + plus + wrappers} for member in members] or [item]


def _members(suite: str) -> list[str]:
    if suite == "all":  # Without constraints, so that a study that says "all" keeps its meaning.
        return list_problems(constrained=False)
    return [one for one in list_problems() if one[-1].isdigit() and one.rstrip(digits).lower() == suite]


def make_problem(settings: Table, n_var: int | None, home: Path) -> tuple[str, Problem]:
    """Return a label and the problem. `n_var` is the study's, for benchmarks; files are found from `home`."""
    chosen = settings.pop("name", None)
    if names_a_file(chosen):
        chosen = load_problem(chosen, home)
    if isinstance(chosen, str):
        given = {key.replace("_", "") for key in settings}
        problem = get_problem(chosen, **settings | ({} if "nvar" in given else {"n_var": n_var}))
        return caption(problem.name, settings), problem
    if not isinstance(chosen, Problem):
        raise InputError(f'{chosen!r} is no problem; give name = "DF1", "file.py:name" or a dmoray.Problem.')
    if settings:
        raise InputError(f"Your own problem runs as it is; set {', '.join(settings)} where it is made.")
    return chosen.name, chosen


def benchmark_source(problem: Problem) -> Table | None:
    """Return the problem's `source` if it can be made again without running a user's code."""
    return problem.source if is_benchmark(problem.source) else None
