"""Taking named values from what a user's function returns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.space import as_numbers
from dmoray.kernels.compiler import Array


def keyed(answer: Any) -> Mapping[Any, Any] | None:
    """Return the values under their names, if the answer is a dict, a table or a list of dicts."""
    if isinstance(answer, Mapping):
        return answer
    if hasattr(answer, "_asdict"):  # A named tuple.
        return answer._asdict()
    if hasattr(answer, "column_names"):  # An Arrow table.
        return {name: answer[name] for name in answer.column_names}
    if hasattr(answer, "keys") or hasattr(answer, "columns"):  # A data frame, or one row of it.
        names = list(answer.keys() if hasattr(answer, "keys") else answer.columns)
        return {name: answer[name] for name in names} if any(isinstance(one, str) for one in names) else None
    if isinstance(answer, list | tuple) and answer and all(isinstance(row, Mapping) for row in answer):
        return {
            name: [row[name] for row in answer] for name in answer[0] if all(name in row for row in answer)
        }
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
    rows = as_numbers(answer, what)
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
        values = as_numbers(column, f"{name!r} in {what[0].lower()}{what[1:]}")
        if values.size != count:
            raise InputError(
                f"{what} has {values.size} values of {name!r} for {count} points; give one for each."
            )
        rows[:, index] = values.ravel()
    return rows
