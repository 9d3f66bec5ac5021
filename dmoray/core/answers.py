"""From what a user's function returns to rows of numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.names import Columns, Names
from dmoray.core.space import as_numbers
from dmoray.kernels.compiler import Array


@dataclass(slots=True)
class AnswerReader:
    """Reads the answer to one call of a problem's function, for `count` points at the time `t`."""

    problem: str
    names: Names | None
    n_obj: int
    vectorized: bool
    t: float
    count: int

    def objectives(self, answer: Any) -> Array:
        if self.names and self.names.objectives:
            return self._named_rows(answer, self.names.objectives)
        if isinstance(answer, dict):
            raise InputError(
                f"{self.problem} returned a dict; replace n_obj by objectives={dict.fromkeys(answer, 'min')}."
            )
        rows, shape = as_values(answer, f"The objectives of {self.problem}"), (self.count, self.n_obj)
        expected = shape if self.vectorized else shape[1:]
        if rows.shape in (shape, expected):
            return rows.reshape(shape)
        fix = "Return one value for each objective."
        if self.vectorized:
            fix = (
                "Return one row for each point, such as np.column_stack([f1, f2]), "
                "or pass vectorized=False if it takes a single point."
            )
        raise InputError(
            f"{self.problem} returned objectives of shape {rows.shape} at t={self.t:g}; expected {expected}. "
            f"{fix} n_obj cannot change during a run."
        )

    def named_values(self, answer: Any, names: Names) -> tuple[Array, Array, Array]:
        """Return the objectives, the named inequalities and the named equalities."""
        groups = [list(one) for one in (names.of_objectives, names.constraints, names.targets) if one]
        if self._comes_in_parts(answer, len(groups)):
            rows = np.hstack([self._named_rows(*pair) for pair in zip(answer, groups, strict=True)])
        else:
            rows = self._named_rows(answer, [*names.of_objectives, *names.limited])
        f, g, h = np.split(rows, [self.n_obj, self.n_obj + len(names.constraints)], axis=1)
        return f.copy(), g, h

    def constraints(self, kind: str, values: Any) -> Array:
        """Return the "constraints" or the "equalities" that have no names."""
        what, count = f"The {kind} of {self.problem}", self.count
        rows = side_by_side(values, count, what) if isinstance(values, Mapping) else as_values(values, what)
        if values is None or rows.ndim > 2 or (self.vectorized and rows.shape[:1] != (count,)):
            raise InputError(
                f"{self.problem} returned {kind} of shape {rows.shape} for {count} points at t={self.t:g}. "
                "Return one row for each point, such as np.column_stack([first, second])."
            )
        return rows.reshape(count, -1)

    def _comes_in_parts(self, answer: Any, parts: int) -> bool:
        """Tell (objectives, constraints) from a tuple of single values or columns."""
        if not isinstance(answer, tuple) or len(answer) != parts:
            return False
        if keyed(answer[0]) is not None:  # Several dicts are merged, whichever of them holds a name.
            return not all(isinstance(part, Mapping) for part in answer)
        return as_values(answer[0], f"The objectives of {self.problem}").ndim == 1 + self.vectorized

    def _named_rows(self, answer: Any, names: Sequence[str]) -> Array:
        what = f"The answer of {self.problem} at t={self.t:g}"
        return named_rows(answer, names, self.count, what, by_column=self.vectorized)


def keyed(answer: Any) -> Mapping[Any, Any] | None:
    """Return the values under their names, if the answer is a record, a table or a list of records."""
    if isinstance(answer, Mapping):
        return answer
    if hasattr(answer, "_asdict"):  # A named tuple.
        return answer._asdict()
    if isinstance(answer, list | tuple):
        if (rows := records(answer)) is None:
            return None
        return {name: [row[name] for row in rows] for name in rows[0] if all(name in row for row in rows)}
    if is_dataclass(answer):
        return {field.name: getattr(answer, field.name) for field in fields(answer)}
    if isinstance(answer, np.ndarray | np.void):
        names = answer.dtype.names or ()
    elif hasattr(answer, "column_names"):  # An Arrow table.
        names = answer.column_names
    else:  # A data frame, or one row of it.
        names = answer.keys() if hasattr(answer, "keys") else getattr(answer, "columns", ())
    return {name: answer[name] for name in names} if any(isinstance(name, str) for name in names) else None


def records(rows: Sequence[Any]) -> list[Mapping[Any, Any]] | None:
    """Return each item's values under their names, if all are dicts, named tuples or the like."""
    found = []
    for row in rows:
        if isinstance(row, float) or (values := keyed(row)) is None:
            return None
        found.append(values)
    return found or None


def reordered_variable(answer: Any, variables: Columns) -> str | None:
    """Return a variable that an answer repeats in another order than that of the points, if there is one."""
    columns = keyed(answer) or {}
    for name, asked in variables.items():
        if name in columns and asked.ndim == 1 and np.shape(columns[name]) == asked.shape:
            expected, found = asked.tolist(), np.asarray(columns[name]).tolist()
            if found != expected and Counter(found) == Counter(expected):
                return name
    return None


def named_rows(answer: Any, names: Sequence[str], count: int, what: str, *, by_column: bool = False) -> Array:
    """Return (count, len(names)) values from an answer with those names, or with its values in their order.

    With `by_column`, a list or tuple of arrays has one for each name. Otherwise it has one for each point.
    """
    if isinstance(answer, tuple) and answer and all(isinstance(one, Mapping) for one in answer):
        merged = {name: value for part in answer for name, value in part.items()}
        answer = merged if len(merged) == sum(map(len, answer)) > len(answer[0]) else answer  # Else, points.
    if (columns := keyed(answer)) is not None:
        if missing := [name for name in names if name not in columns]:
            raise InputError(
                f"{what} has no {', '.join(map(repr, missing))}, only {', '.join(map(repr, columns))}; "
                f"give a value for each of {', '.join(names)}."
            )
        return side_by_side({name: columns[name] for name in names}, count, what)
    if answer is None:
        raise InputError(f"{what} is None; return a dict with {', '.join(names)}.")
    rows = as_values(answer, what)
    if count == 1 and rows.ndim < 2 and rows.size == len(names):
        return rows.reshape(1, -1)
    if by_column and isinstance(answer, list | tuple) and all(hasattr(one, "shape") for one in answer):
        rows = np.ascontiguousarray(rows.T)
    if len(names) == 1 and rows.shape == (count,):
        return rows[:, None]
    if rows.shape != (count, len(names)):
        raise InputError(
            f"{what} has shape {rows.shape} for {count} point{'s' * (count != 1)}; "
            f"give a dict with {', '.join(names)}, or a row of them for each point."
        )
    return rows


def side_by_side(columns: Mapping[Any, Any], count: int, what: str) -> Array:
    rows = np.empty((count, len(columns)))
    for index, (name, column) in enumerate(columns.items()):
        values = as_values(column, f"{name!r} in {what[0].lower()}{what[1:]}")
        if values.size != count:
            raise InputError(
                f"{what} has {values.size} values of {name!r} for {count} points; give one for each."
            )
        rows[:, index] = values.ravel()
    return rows


def as_values(values: Any, what: str) -> Array:
    """Return floats, with NaN where an array is masked, since what lies under a mask is no result."""
    masked = isinstance(values, np.ndarray) and hasattr(values, "mask")
    return as_numbers(np.ma.filled(values.astype(float), np.nan) if masked else values, what)
