"""Checking how a user declares the variables, objectives and constraints of a problem or a tracker."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.limits import within_limit
from dmoray.core.names import directions
from dmoray.core.settings import Count, checked
from dmoray.core.space import Space, chosen_indices
from dmoray.core.thresholds import Threshold
from dmoray.core.variables import Variable
from dmoray.kernels.compiler import Array

Objectives = Mapping[str, str] | Sequence[str]
NamedConstraints = Mapping[str, str] | Sequence[str]
NamedEqualities = Mapping[str, float | str] | Sequence[str]
Tolerances = float | Sequence[float] | Mapping[str, float]


def declared_space(
    variables: Mapping[str, Variable] | None, lower: Any, upper: Any, integers: Sequence[int]
) -> Space:
    if variables is None:
        return Space(lower, upper, integers)
    if lower is not None or upper is not None or np.size(integers):
        raise InputError("variables gives the bounds and the kinds; leave out lower, upper and integers.")
    return Space.of(variables)


def declared_objectives(
    objectives: Objectives | None, n_obj: Any, maximize: bool | Sequence[int]
) -> tuple[tuple[str, ...], Array]:
    """Return their names, if they have any, and their signs."""
    if objectives is None:
        return (), objective_signs(maximize, _objective_count(n_obj))
    signs = directions(objectives)
    if n_obj not in (None, len(signs)) or chosen_indices(maximize, len(signs), "maximize"):
        raise InputError("objectives gives their number and their directions; leave out n_obj and maximize.")
    if len(signs) < 2:
        raise InputError("Name at least 2 objectives: a Pareto front needs objectives that can conflict.")
    return tuple(signs), np.array(list(signs.values()))


def declared_thresholds(constraints: Any) -> dict[str, Threshold]:
    """Return the named constraints."""
    if constraints is None or isinstance(constraints, bool) or callable(constraints):
        return {}
    if isinstance(constraints, Mapping):
        for name, limit in constraints.items():
            if isinstance(limit, str) and re.match(r"\s*=+\s*[-+.\d]", limit):
                raise InputError(f"{name} {limit} is an equality; move it from constraints to equalities.")
        return {name: Threshold.parse(limit, name) for name, limit in constraints.items()}
    if isinstance(constraints, list | tuple) and all(isinstance(name, str) for name in constraints):
        return dict.fromkeys(constraints, Threshold())
    raise InputError(
        "constraints must be one function g(x, t), a column each, or names such as "
        f'{{"stress": "<= 235"}}; got {constraints!r}.'
    )


def _objective_count(n_obj: int) -> int:
    if (count := checked("n_obj", n_obj, Count)) < 2:
        raise InputError("n_obj must be at least 2: a Pareto front needs objectives that can conflict.")
    return within_limit(count, "objectives")


def objective_signs(maximize: bool | Sequence[int], n_obj: int) -> Array:
    """Return the factors, 1 or -1, that turn objectives into ones to minimise, and back."""
    signs = np.ones(n_obj)
    signs[chosen_indices(maximize, n_obj, "maximize")] = -1
    return signs
