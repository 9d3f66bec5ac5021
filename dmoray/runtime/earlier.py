"""What a run starts from: the user's points, or an earlier run's last front and its values for a model."""

import os
import re
import sys
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dmoray.core.errors import InputError
from dmoray.core.evaluation import HOST, Outcome
from dmoray.core.names import Names
from dmoray.core.points import box_rows, named_points
from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.islands.algorithm import Algorithm
from dmoray.kernels.compiler import Array
from dmoray.storage.loading import load
from dmoray.storage.result import Result
from dmoray.storage.tables import matrix

ENVIRONMENTS, VALUES = 3, 150
"""So many of its last environments are carried over, with at most so many values each. They are stored with
the new run's settings."""

LANDMARKS = 6
"""The old solutions that show a model how far the landscape has moved. More would eat a small budget."""


@dataclass(frozen=True)
class Earlier:
    """Starting solutions, and the `past`: x, f and g as lists for each old environment, oldest first."""

    x: Array
    past: list[dict[str, Any]]

    @classmethod
    def of(cls, result: Result, problem: Problem, algorithm: Algorithm, budget: int) -> "Earlier":
        stored = result.manifest["settings"]["problem"]
        ours = problem.n_var, problem.n_obj, np.flatnonzero(problem.signs < 0).tolist()
        if (theirs := (stored["n_var"], stored["n_obj"], stored["maximize"])) != ours:
            raise InputError(
                f"initial is a run with (variables, objectives, maximised) = {theirs}, and this problem has "
                f"{ours}; give a run of the same problem, or points."
            )
        if _meanings(result.names) != _meanings(problem.names):
            raise InputError(
                "initial is a run with other names or kinds of variables; give its front(), which is matched "
                "by name, or a run of the same problem."
            )
        x, f, g, environments = _values(result, problem.names)
        inside = (problem.space.clip(x) == x).all(axis=1) & np.isfinite(f).all(axis=1)
        inside &= ~(x[:, problem.space.integers] % 1).any(axis=1)
        if not inside.any():
            raise InputError("initial is a run without any value within this problem's bounds; leave it out.")
        past = []
        for environment in np.unique(environments[inside]):
            rows = np.flatnonzero(inside & (environments == environment))
            solutions = _solutions({"x": x[rows], "f": f[rows], "g": g[rows]}, problem.signs)
            # At even intervals, as early values show the landscape and late ones its optimum.
            rows = rows[np.unique(np.linspace(0, len(rows) - 1, VALUES).astype(int))]
            past.append({"x": x[rows].tolist(), "f": f[rows].tolist(), "g": g[rows].tolist()})
        if not algorithm.migration.observes:
            return cls(solutions.front().thinned(min(algorithm.population, budget)).x, [])
        return cls(solutions.front().thinned(min(LANDMARKS, budget)).x, past)


def starting_from(initial: Any, problem: Problem, algorithm: Algorithm, schedule: Schedule | None) -> Earlier:
    """Read `initial` in any of its forms. Without a schedule, the first environment has no budget."""
    if isinstance(initial, Earlier):  # It was stored with a run or a tracker.
        return Earlier(problem.space.points(initial.x, "initial"), initial.past)
    budget = int(schedule.length(0)) if schedule and schedule.evaluations else sys.maxsize
    if isinstance(initial, Result):
        return Earlier.of(initial, problem, algorithm, budget)
    if isinstance(initial, str | os.PathLike) and Path(initial).expanduser().is_dir():
        folder, result = initial, load(initial)
        with suppress(InputError):  # The values of another problem teach nothing, but its front may fit.
            return Earlier.of(result, problem, algorithm, budget)
        initial = result.front()
        if not len(initial):
            raise InputError(f"The last front in {folder} is empty; export the run's history, and give that.")
    x = box_rows(initial, problem.names, problem.space, "initial")
    if len(x) > budget:
        warnings.warn(
            f"initial has {len(x):,} points, and the first environment only {budget:,} evaluations, so the "
            f"last {len(x) - budget:,} will not be evaluated. Give fewer points, such as the best ones, or a "
            "longer warmup.",
            stacklevel=4,
        )
    return Earlier(x, [])


def past_solutions(past: list[dict[str, Any]], signs: Array) -> list[Population]:
    return [_solutions(values, signs) for values in past]


def _solutions(values: dict[str, Any], signs: Array) -> Population:
    x, f, g = (np.array(values[name], float, order="C") for name in "xfg")
    return Outcome.of(f, g if g.size else None, signs).population(x, HOST)


def _meanings(names: Names) -> list[Any]:
    """Return what must agree for stored values to mean the same. Bounds and limits may have moved."""
    variables = [(name, one.stored() | {"lower": 0, "upper": 0}) for name, one in names.variables.items()]
    return [variables, names.objectives, list(names.constraints), list(names.targets)]


def _values(result: Result, names: Names) -> tuple[Array, Array, Array, np.ndarray]:
    """Return x, f, g and the environment of the latest rows of the history, or else of the fronts."""
    table = history if len(history := result.history) else result.fronts
    numbers = table["environment"].to_numpy()
    with_values = np.unique(numbers[np.isfinite(table[names.of_objectives[0]].to_numpy())])
    if not len(with_values):
        raise InputError("initial is a run without any values; leave it out.")
    table = table.filter(np.isin(numbers, with_values[-ENVIRONMENTS:]))
    x = named_points(table, result.names.variables) if names.variables else matrix(table, names.of_variables)
    g, h = (
        _constraint_values(table, names, letter, named)
        for letter, named in (("g", names.constraints), ("h", names.targets))
    )
    g = names.excesses(g, h)
    g = np.empty((len(table), 0)) if g is None else g
    return x, matrix(table, names.of_objectives), g, table["environment"].to_numpy()


def _constraint_values(table: pa.Table, names: Names, letter: str, named: Collection[str]) -> Array | None:
    """Return a table's inequalities or equalities, which are `named` or else numbered."""
    own = {*names.variables, *names.objectives, *names.limited}
    numbered = [
        name for name in table.column_names if name not in own and re.fullmatch(rf"_?{letter}\d+", name)
    ]
    columns = [name for name in named if name in table.column_names] if named else numbered
    return matrix(table, columns) if columns else None
