"""A front as its user sees it, and picking one solution from it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.markup import as_block, cell_text, paragraph, wide_table
from dmoray.core.names import Columns, Names, Point, as_points
from dmoray.core.population import Population
from dmoray.core.scaling import ranges
from dmoray.core.settings import NonNegative, checked
from dmoray.core.thresholds import Threshold
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.dominance import non_dominated

BULGE = 0.01
"""How far below the ends a scaled sum must lie to count as a knee, rather than as a straight front."""

SHOWN_ROWS, SHOWN_VARIABLES = 12, 20
"""A notebook shows so many solutions and variables at most."""

EQUAL = re.compile(r"\s*==?\s*(.*?)\s*")

Weights = Mapping[str, float]
Limits = Mapping[str, str | Sequence[str]]


class NothingToPick(InputError):
    """A front is empty, or none of its solutions keeps to the limits."""


@dataclass(slots=True, eq=False, repr=False)
class Front(Population):
    """Solutions, with objectives in the user's own signs. `front["cost"]` is a column, by its name."""

    names: Names = field(kw_only=True)

    @classmethod
    def named(cls, solutions: Population, names: Names) -> "Front":
        return cls(*solutions._columns(), names=names)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, str):
            columns = self.columns()
            return columns[_known(rows, columns, "variable or objective")]
        return Front.named(Population.__getitem__(self, rows), self.names)

    def __repr__(self) -> str:
        names = self.names
        if not names.given:
            return Population.__repr__(self)
        variables = ", ".join(names.variables) or f"{names.n_var} variables"
        return f"Front({len(self)} solutions; {variables}; {', '.join(names.of_objectives)})"

    def _repr_html_(self) -> str:
        names = self.names
        rows = np.linspace(0, len(self) - 1, min(len(self), SHOWN_ROWS)).round().astype(int)
        shown = self[np.argsort(self.f[:, 0], kind="stable")[rows]]
        variables = names.variable_columns(shown.x)
        columns = names.objective_columns(shown.f) | dict(list(variables.items())[:SHOWN_VARIABLES])
        if not self.feasible.all():
            columns = columns | {"(violation)": shown.violation}
        facts = [f"A front of {len(self):,} solution{'s' * (len(self) != 1)}."]
        if len(rows) < len(self):
            facts.append(f"Here are {len(rows)}, from end to end; rows() gives all.")
        if len(variables) > SHOWN_VARIABLES:
            facts.append(f"The first {SHOWN_VARIABLES} of {len(variables):,} variables are shown.")
        cells = [list(map(cell_text, row.values())) for row in as_points(columns)]
        return as_block(paragraph(" ".join(facts)), wide_table(list(columns), cells) if cells else "")

    def columns(self) -> Columns:
        """Return an array for each variable and each objective."""
        return self.names.variable_columns(self.x) | self.names.objective_columns(self.f)

    def rows(self) -> list[Point]:
        """Return a dict of variables and objectives for each solution."""
        return as_points(self.columns())

    def pick(self, weights: Weights | None = None, limits: Limits | None = None) -> Point:
        """Return the variables and objectives of the best compromise.

        The cheapest solution with a flow of at least 5 is `pick({"cost": 1}, {"flow": ">= 5"})`.

        Args:
            weights: How much each objective matters, once scaled to its range among the solutions within
                the limits. One that is left out does not count. By default all count alike.
            limits: For objectives or variables, text such as ">= 5" or "<= 0.2", or a list of both;
                or "== steel" for a choice or a whole number.
        """
        return self[self.picked(weights, limits)].rows()[0]

    def picked(self, weights: Weights | None = None, limits: Limits | None = None) -> int:
        """Return the row that `pick` gives."""
        importance, rows = self._importance(weights), self._within(limits or {})
        f = (self.f[rows] * self.names.signs)[:, importance > 0]
        if not importance.all():  # Many solutions are then dominated, and would stretch the ranges.
            kept = (
                non_dominated(np.ascontiguousarray(f), np.zeros(len(f)))
                if f.shape[1] > 1
                else f.argmin(axis=0)
            )
            rows, f = rows[kept], f[kept]
        return int(rows[knee(f, importance[importance > 0])])

    def _importance(self, weights: Weights | None) -> Array:
        names = self.names.of_objectives
        if weights is None:
            return np.ones(len(names))
        if not isinstance(weights, Mapping):
            raise InputError(f"weights must be a dict such as {dict.fromkeys(names, 1)}, got {weights!r}.")
        importance = np.zeros(len(names))
        for name, weight in weights.items():
            index = names.index(_known(name, names, "objective"))
            importance[index] = checked(f"The weight of {name}", weight, NonNegative)
        if not importance.any():
            raise InputError("No objective has a weight; give at least one a weight above 0.")
        return importance

    def _within(self, limits: Limits) -> Indices:
        if not isinstance(limits, Mapping):
            raise InputError(f'limits must be a dict such as {{"flow": ">= 5"}}, got {limits!r}.')
        allowed, spans = self.feasible, []
        pairs = [
            (name, text)
            for name, texts in limits.items()
            for text in (texts if isinstance(texts, list | tuple) else [texts])
        ]
        for name, text in pairs:
            values = self[str(name)]
            if isinstance(text, str) and (equal := EQUAL.fullmatch(text)) and values.ndim == 1:
                allowed = allowed & np.array([_spells(equal[1], value) for value in values.tolist()], bool)
                spans.append(f"{name} {text}, where the front has {_some(values)}")
                continue
            threshold = _threshold(text, name, values)
            if values.ndim != 1 or not all(isinstance(value, int | float) for value in values.tolist()):
                raise InputError(f"{name} is not one number, so it cannot have a limit.")
            allowed = allowed & (threshold.excess(values.astype(float)) <= 0)
            if len(values):
                spans.append(f"{name} {text}, where the front has {values.min():g} to {values.max():g}")
        if not self.feasible.any():
            raise NothingToPick("The front has no feasible solution, so there is nothing to pick.")
        if not allowed.any():
            raise NothingToPick(f"No solution has {', and '.join(spans)}; loosen the limits.")
        return np.flatnonzero(allowed)


def knee(f: Array, weights: Array) -> int:
    """Return the row of minimised objectives with the least weighted sum, each scaled to its range.

    If the front does not bulge, an end would always win. The row whose worst term is least then does.
    """
    scaled = (f - f.min(axis=0)) / ranges(f)
    total, terms = scaled.sum(axis=1), scaled * weights
    bulges = total.min() < total[scaled.argmax(axis=0)].min() - BULGE
    return int((terms.sum(axis=1) if bulges else terms.max(axis=1)).argmin())


def _threshold(text: Any, name: str, values: np.ndarray) -> Threshold:
    if isinstance(text, str) and text in map(str, values.tolist()):
        raise InputError(f'Write the limit of {name} as "== {text}".')
    return Threshold.parse(text, name)


def _spells(text: str, value: Any) -> bool:
    if isinstance(value, str):
        return text == value
    try:
        return float(text) == value
    except ValueError:
        return text.lower() == str(value).lower()  # True, False or None.


def _some(values: np.ndarray) -> str:
    distinct = list(dict.fromkeys(map(str, values.tolist())))
    return ", ".join(distinct[:8]) + " ..." * (len(distinct) > 8)


def _known(name: str, names: Any, kind: str) -> str:
    return name if name in names else match_name(name, names, kind)
