"""The conditions of environments: rows of numbers, text and timestamps."""

import math
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.settings import checked
from dmoray.core.tables import as_table
from dmoray.core.tables.dates import seem_serial
from dmoray.core.tables.table import plain_name

Row = dict[str, Any]
Instant = float | date

# A datetime is also a date, so it comes first.
_MOMENTS: dict[str, type[date | time]] = {"datetime": datetime, "date": date, "time": time}


class Given(dict[str, Any]):
    """One row of conditions. `given["demand"]` also finds a column that was saved as "Demand (MW)"."""

    def __missing__(self, name: Any) -> Any:
        if (column := self._similar(name)) is None:
            raise KeyError(f"{name!r} is not among the conditions, which are {', '.join(self)}")
        return self[column]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or self._similar(name) is not None

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def _similar(self, name: Any) -> str | None:
        # t and T are different things, and so are "power (kW)" and "power (MW)".
        if not isinstance(name, str) or len(name) == 1 or name.endswith((")", "]")):
            return None
        similar = [column for column in self if plain_name(column) == plain_name(name)]
        return similar[0] if len(similar) == 1 else None


def as_rows(source: Any) -> tuple[Row, ...]:
    """Return the rows of a file, a table, a list of dicts, or of what `stored_rows` made."""
    if isinstance(source, list) and source and all(isinstance(row, list) for row in source):
        if not all(isinstance(name, str) for name in source[0]):
            raise InputError('conditions has rows without names; give a list of dicts, as [{"load": 1.5}].')
        if any(len(row) != len(source[0]) for row in source):
            raise InputError(
                "conditions has rows of unequal length; give a list of dicts with the same keys."
            )
        source = [dict(zip(source[0], row, strict=True)) for row in source[1:]]
    table = as_table(source, "conditions")
    rows = tuple(as_row(row, f"conditions[{index}]") for index, row in enumerate(table.rows()))
    if not rows or not rows[0]:
        raise InputError(f"{table.source} is empty; give named columns, and a row for each environment.")
    for name in rows[0]:
        gaps = [index for index, row in enumerate(rows) if row[name] is None]
        if gaps and any(_is_number(row[name]) for row in rows):
            warnings.warn(
                f"{table.place(gaps[0], name)} is empty, so the model gets None there.", stacklevel=4
            )
        if table.file and seem_serial(name, (row[name] for row in rows)):
            warnings.warn(
                f"{table.place(0, name)} holds {rows[0][name]}, and the model gets that number. If it is a "
                "spreadsheet's number for a date, format the column as dates and save the file again.",
                stacklevel=4,
            )
    return rows


def as_row(row: Any, what: str) -> Row:
    """Return one environment's conditions as plain values, just as they would come back from storage."""
    if not hasattr(row, "items"):
        raise InputError(f'{what} must be a dict such as {{"load": 1450.0}}, got {row!r}.')
    for name in (name for name, _ in row.items() if not isinstance(name, str)):
        raise InputError(f"{what} has a column called {name!r}; name each with text.")
    return Given({name: _plain(value, f"{name} in {what}") for name, value in row.items()})


def stored_rows(rows: Sequence[Row]) -> list[list[Any]]:
    """Return JSON values: the names, and then each row."""
    return [list(rows[0]), *([stored_value(row[name]) for name in rows[0]] for row in rows)]


def stored_value(value: Any) -> Any:
    return next(
        ({tag: value.isoformat()} for tag, kind in _MOMENTS.items() if isinstance(value, kind)), value
    )


def numeric_names(rows: Sequence[Row]) -> list[str]:
    """Return the columns that hold a number, True or False in every row, in alphabetical order."""
    return [name for name in sorted(rows[0]) if all(isinstance(row[name], int | float) for row in rows)]


def as_instants(times: Any) -> tuple[Instant, ...]:
    """Return numbers, or dates. A date may be given as text in ISO form."""
    items = checked("times", times, tuple[Any, ...])
    if not any(isinstance(item, str | date | np.datetime64 | Mapping) for item in items):
        return checked("times", items, tuple[float, ...])
    dates = tuple(map(_as_date, items))
    if len({(type(one), getattr(one, "tzinfo", None) is None) for one in dates}) > 1:
        raise InputError("times mixes dates with and without a time of day or a time zone; write all alike.")
    return dates


def _as_date(item: Any) -> date:
    value = _plain(item, "times")
    if isinstance(value, str):
        try:
            return (datetime if ":" in value else date).fromisoformat(value.strip())
        except ValueError:
            pass
    if not isinstance(value, date):
        raise InputError(
            f"times must be all finite numbers, or all dates such as 2026-03-01T06:00; got {item!r}."
        )
    return value


def _plain(value: Any, what: str) -> Any:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float | date) and value != value:  # NaN or NaT, which mark a gap in a data frame.
        return None
    if isinstance(stored := stored_value(value), Mapping) and len(stored) == 1:
        [(tag, text)] = stored.items()
        if tag in _MOMENTS:
            return _MOMENTS[tag].fromisoformat(text)
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(f"{what} is {value!r}; give a finite number, text, True, False or a timestamp.")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
