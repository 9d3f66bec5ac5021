"""From solutions as a user has them to rows of the box."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dmoray.core.answers import keyed, records
from dmoray.core.errors import InputError
from dmoray.core.front import Front
from dmoray.core.names import Names, as_points, laid_out
from dmoray.core.population import Population
from dmoray.core.settings import checked
from dmoray.core.space import Space
from dmoray.core.tables import Table, as_table, is_table
from dmoray.core.tables.table import plain_name
from dmoray.core.variables import Choice, Integer, Real, Variable
from dmoray.kernels.compiler import Array

_NUMBERED = re.compile(r"(column |x)?\d+")


def box_rows(points: Any, names: Names, space: Space, what: str) -> Array:
    """Take a front, a file, a table, one dict or a list of them, or rows of numbers."""
    if isinstance(points, Front) and len(points) and not _same_layout(points.names, names):
        points = as_points(points.names.variable_columns(points.x))
    if isinstance(points, Population):
        return space.points(points.x, what)
    if isinstance(points, str | os.PathLike) and Path(points).suffix.lower() == ".npy":
        points = _array_in(Path(points))
    if names.variables:
        points = _as_dicts(points)
    if isinstance(points, Mapping) and is_one_point(points, names):
        points = [points]
    if is_table(points):
        table = as_table(points, what, expected=names.of_variables)
        return space.points(
            _from_table(table, names.variables or _unnamed(space), bool(names.variables)), what
        )
    if coded := [name for name, variable in names.variables.items() if variable.coded]:
        raise InputError(
            f"Plain numbers in {what} could be misread for {coded[0]}; give a dict of named values for each "
            "point, or a front itself in place of its .x."
        )
    return space.points(points, what)


def named_points(stored: Any, variables: Mapping[str, Variable]) -> Array:
    """Return the rows of the box for all rows of one of a result's tables."""
    return _from_table(as_table(stored.select(list(variables)), "the run"), variables, named=True)


def _as_dicts(points: Any) -> Any:
    """Keep the names of what would also pass for plain numbers, such as named tuples or a frame's rows."""
    if isinstance(points, list | tuple) and not hasattr(points, "_asdict"):
        return records(points) or points
    return points if is_table(points) else keyed(points) or points


def _same_layout(one: Names, other: Names) -> bool:
    """Whether a row of the box means the same to both. Equal dicts may differ in their order."""
    return list(one.variables.items()) == list(other.variables.items())


def _array_in(path: Path) -> np.ndarray:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"Cannot read points from {path}: {str(error).rstrip('.')}.") from None


def is_one_point(points: Any, names: Names) -> bool:
    """Tell one point from several, and so a dict of values from a dict of columns."""
    if not isinstance(points, Mapping):
        return not (is_table(points) or isinstance(points, Population)) and np.ndim(points) == 1
    first = names.of_variables[0]
    is_list = first in names.variables and names.variables[first].is_list
    key = first if first in points else {plain_name(str(key)): key for key in points}.get(plain_name(first))
    return key is None or np.ndim(points[key]) == is_list


def _unnamed(space: Space) -> dict[str, Variable]:
    whole = set(space.integers)
    return {
        f"x{j}": (Integer if j in whole else Real)(*bounds)
        for j, bounds in enumerate(zip(space.lower.tolist(), space.upper.tolist(), strict=True))
    }


def _from_table(table: Table, variables: Mapping[str, Variable], named: bool) -> Array:
    if not (sources := _by_name(table, variables, named)):
        sources = _by_position(table, variables)
        if named:
            _warn_of_other_names(table, sources)
    rows = _wanted_rows(table)
    x = np.empty((len(rows), sum(variable.width for variable in variables.values())))
    for name, variable, columns in laid_out(variables):
        values = _values(table, sources[name], variable)
        for place, row in enumerate(rows):
            cell = table.place(row, sources[name][0])
            if values[row] is None and not isinstance(variable, Choice):
                raise InputError(f"{cell} is empty; give it a value, or remove the row.")
            x[place, columns] = variable.encode(values[row], cell)
    return x


def _values(table: Table, columns: list[str], variable: Variable) -> list[Any]:
    if isinstance(variable, Choice):  # "007" may be an option as it stands, and "1,5" as a number.
        cells, spelled = table.columns[columns[0]], set(map(str, variable.options))
        return [
            cell if str(cell) in spelled else table.value(row, columns[0]) for row, cell in enumerate(cells)
        ]
    if variable.is_list and len(columns) < variable.width:
        return [_listed(cell) for cell in table.columns[columns[0]]]
    values = [[table.value(row, column) for column in columns] for row in range(len(table))]
    return [row if variable.is_list and not np.iterable(row[0]) else row[0] for row in values]


def _listed(cell: Any) -> Any:
    """Read a list that was saved in one cell, as "[2, 0, 1]"."""
    try:
        return [float(item) for item in re.split(r",?\s+|,", cell.strip("[]() "))]
    except (AttributeError, ValueError):
        return cell


def _by_name(table: Table, variables: Mapping[str, Variable], named: bool) -> dict[str, list[str]]:
    """Return each variable's columns, or nothing if no name fits."""
    from_one = not named and table.find("x0") is None  # People also count x1, x2 ...
    sources = {}
    for index, (name, variable) in enumerate(variables.items()):
        whole = table.find(f"x{index + 1}" if from_one else name)
        items = [table.find(f"{name}[{item}]") for item in range(variable.width)] if variable.is_list else []
        if found := [whole] if whole else items if all(items) else []:
            sources[name] = [column for column in found if column]
    _check_distinct(table, sources)
    if not named and sources and (extra := table.find(f"x{len(variables) + from_one}")):
        raise InputError(
            f"{table.source} has a column {extra}, and the problem only {len(variables)} variables; "
            "remove or rename the column, if these are points of this problem."
        )
    missing = [name for name in variables if name not in sources]
    in_order = list(sources.values()) == [
        [column] for name, column in zip(variables, table.columns, strict=False) if name in sources
    ]
    if missing and not named and in_order and len(table.columns) == len(variables):
        return {}  # Such as "x1, speed", where both ways of matching agree.
    if sources and missing:
        raise InputError(
            f"{table.source} has no column for {', '.join(missing[:5])}; its columns are {table.listed()}. "
            "Name one after each variable."
        )
    return sources


def _check_distinct(table: Table, sources: dict[str, list[str]]) -> None:
    """As case is ignored, a lone column d would otherwise serve for both d and D."""
    owners: dict[str, str] = {}
    for name, (column, *_) in sources.items():
        if owners.setdefault(column, name) != name:
            raise InputError(
                f"{table.source} has only the column {column!r} for both {owners[column]} and {name}; "
                "give each its own, with its exact name."
            )


def _warn_of_other_names(table: Table, sources: dict[str, list[str]]) -> None:
    if not all(_NUMBERED.fullmatch(columns[0]) for columns in sources.values()):
        pairs = [f"{columns[0]!r} as {name}" for name, columns in sources.items()]
        warnings.warn(
            f"No column of {table.source} is named after a variable, so they are taken in their order: "
            f"{', '.join(pairs[:5])}{' ...' * (len(pairs) > 5)}. Rename them if that is wrong.",
            stacklevel=2,
        )


def _by_position(table: Table, variables: Mapping[str, Variable]) -> dict[str, list[str]]:
    columns, width = list(table.columns), sum(variable.width for variable in variables.values())
    options = {str(one) for kind in variables.values() if isinstance(kind, Choice) for one in kind.options}
    if options & set(columns):
        raise InputError(
            f"The first line of {table.source} may be a header or a point; name its columns after the "
            "variables, or set the table's option header=0."
        )
    if len(columns) > width:
        columns = [
            one for one in columns if table.has_numbers(one) or options & {*map(str, table.columns[one])}
        ]
    if len(columns) == width + 1 and table.counts_rows(columns[0]):
        columns = columns[1:]
    if len(columns) != width:
        raise InputError(
            f"{table.source} has {len(columns)} columns of values, and the problem takes {width}. "
            f"Give it a header with names such as {', '.join(list(variables)[:5])}."
        )
    return {name: columns[own] for name, _, own in laid_out(variables)}


def _wanted_rows(table: Table) -> list[int]:
    """Return all rows, or those of the last environment if dmoray wrote the table."""
    rows = list(range(len(table)))
    if not rows:
        raise InputError(f"{table.source} holds no points; give a row for each.")
    if "environment" in table.columns and {"t", "island"} & table.columns.keys():
        numbers = checked(f"environment in {table.source}", table.column("environment"), tuple[int, ...])
        latest = max(numbers)
        if len(last := [row for row in rows if numbers[row] == latest]) < len(rows):
            warnings.warn(
                f"{table.source} holds several environments, and only the last is used. "
                "To use every row, remove the column 'environment'.",
                stacklevel=2,
            )
        return last
    return rows
