"""Arrow columns of the user's own values: variables, and the conditions of environments."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from dmoray.core.names import Names
from dmoray.core.schedule import Schedule
from dmoray.core.variables import Choice
from dmoray.kernels.compiler import Array


def variable_arrays(names: Names, x: Array) -> dict[str, Any]:
    """Return a column for each variable. Its type does not depend on the rows."""
    arrays: dict[str, Any] = {}
    for name, values in names.variable_columns(x).items():
        if isinstance(variable := names.variables.get(name), Choice):
            positions = {option: index for index, option in enumerate(variable.options)}
            chosen = np.array([positions[value] for value in values.tolist()], np.int64)
            arrays[name] = of_one_type(variable.options).take(chosen)
        else:
            arrays[name] = as_lists(values) if values.ndim == 2 else values
    return arrays


def as_lists(rows: np.ndarray) -> pa.Array:
    return pa.ListArray.from_arrays(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())


def of_one_type(values: Sequence[Any]) -> pa.Array:
    """Return values as they are if Arrow has a type for them all, and otherwise as text."""
    kinds = {(type(value), getattr(value, "tzinfo", None) is None) for value in values if value is not None}
    if len(kinds) <= 1 or {kind for kind, _ in kinds} == {int, float}:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def given_table(schedule: Schedule, count: int) -> pa.Table:
    """Return the number, t, date and conditions of the first `count` environments."""
    numbers = range(count)
    columns = {
        "environment": pa.array(numbers, pa.int64()),
        "t": pa.array(map(schedule.time, numbers), pa.float64()),
    }
    if schedule.times and isinstance(schedule.times[0], date):
        columns["date"] = of_one_type(schedule.times)[:count]
    for name in schedule.conditions[0] if schedule.conditions else ():
        columns[_free(name, columns)] = of_one_type([row[name] for row in schedule.conditions])[:count]
    return pa.table(columns)


def with_given(table: pa.Table, schedule: Schedule) -> pa.Table:
    """Put t, the date and the conditions of each row's environment after its number."""
    table = table.drop_columns(["t"] * ("t" in table.column_names))
    numbers = table["environment"]  # A schedule that a callback ends may have far more.
    given = given_table(schedule, int(numbers.to_numpy().max(initial=0)) + 1).take(numbers)
    rest = table.drop_columns("environment")
    names = [_free(name, rest.column_names) for name in given.column_names]
    return pa.table([*given.columns, *rest.columns], names=[*names, *rest.column_names])


def _free(name: str, taken: Any) -> str:
    return f"given.{name}" if name in taken else name
