"""A `Table` from whatever a user has."""

import io
import os
import re
from collections.abc import Mapping, Sequence, Sized
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.tables.grids import ONE_COLUMN, Grid, separated, text_of
from dmoray.core.tables.layout import NoHeader, header_and_rows
from dmoray.core.tables.options import TableFile
from dmoray.core.tables.table import Table, plain_name
from dmoray.core.tables.workbooks import sheet_of

_PARQUET, _ZIP, _OLD_EXCEL = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_NAME = re.compile(r"|Unnamed: \d+|__index_level_\d+__")


def is_table(source: Any) -> bool:
    """Whether it is a file, or has named columns."""
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(row, Mapping) for row in source)
    return isinstance(source, str | os.PathLike | TableFile | Mapping) or hasattr(source, "columns")


def as_table(source: Any, what: str, expected: Sequence[str] | None = None) -> Table:
    """Read a file, an Arrow table, a data frame, a dict of columns or a list of dicts.

    Args:
        what: The argument's name, for messages.
        expected: The names of the columns that are wanted, if a file may also lack a header.
    """
    if isinstance(source, str | os.PathLike | TableFile):
        file = source if isinstance(source, TableFile) else TableFile(source)
        try:
            return _from_file(file, expected)
        except InputError as error:
            content = what if expected is None else "points"
            raise InputError(f"Cannot read {content} from {file.path}. {error}") from None
    if isinstance(source, list | tuple) and not source:
        return Table(what, {})
    if not is_table(source):
        raise InputError(f"{what} must be a file, a data frame or a list of dicts, got {source!r:.80}.")
    return Table(what, _named(_columns_of(source, what)))


def _from_file(file: TableFile, expected: Sequence[str] | None) -> Table:
    try:
        data = Path(file.path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path.") from None
    if data.startswith(_PARQUET):
        return Table(str(file.path), _named(_parquet_columns(data)))
    if data.startswith(_OLD_EXCEL):
        raise InputError("It is in Excel's old format, or has a password; save it as .xlsx or CSV.")
    if data.startswith(_ZIP):
        return _from_grid(sheet_of(data, file), "", file, expected)
    text = text_of(data, file)
    grid, separator = separated(text, file.separator)
    # One column of "1,5" or of "2026-03-01 06:00" looks like two, below a title.
    one_name = len(next(iter(grid.values()), ())) == 1 and separator in ", " and file.separator is None
    if one_name and expected is not None and len(expected) == 1:
        grid, separator = separated(text, ONE_COLUMN)
    try:
        return _from_grid(grid, separator, file, expected)
    except NoHeader:
        if not one_name:
            raise
    return _from_grid(*separated(text, ONE_COLUMN), file, expected)


def _from_grid(grid: Grid, separator: str, file: TableFile, expected: Sequence[str] | None) -> Table:
    header, rows = header_and_rows(grid, file, expected)
    columns = [(name, [cells[index] for cells in rows.values()]) for index, name in enumerate(header)]
    return Table(str(file.path), _named(columns, expected), file, list(rows), separator)


def _parquet_columns(data: bytes) -> list[tuple[Any, list[Any]]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        columns = _arrow_columns(pq.ParquetFile(io.BytesIO(data)).read(use_threads=False))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"It is damaged ({error}).") from None
    # A day is its midnight, as it is in the other kinds of file.
    return [
        (name, [datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells])
        for name, cells in columns
    ]


def _columns_of(source: Any, what: str) -> list[tuple[Any, list[Any]]]:
    if isinstance(source, list | tuple):
        for index, row in enumerate(source):
            for name in sorted(row.keys() ^ source[0].keys(), key=str):
                raise InputError(
                    f"Only one of {what}[0] and {what}[{index}] has {name!r}; give all the same keys."
                )
        return [(name, [row[name] for row in source]) for name in source[0]]
    if isinstance(source, Mapping):
        lengths = {
            len(one) if isinstance(one, Sized) and not isinstance(one, str) else -1 for one in source.values()
        }
        if len(lengths) > 1 or -1 in lengths:
            raise InputError(
                f"{what} must have a list of the same length under each name, or be a list of dicts."
            )
        return [(name, list(cells)) for name, cells in source.items()]
    if hasattr(source, "column_names"):
        return _arrow_columns(source)
    if not hasattr(source, "index"):  # Polars.
        return [(name, source[name].to_list()) for name in source.columns]
    levels = [(name, source.index.get_level_values(level)) for level, name in enumerate(source.index.names)]
    # A pandas index holds data if it has a name or dates.
    columns = [(name, cells) for name, cells in levels if name is not None or cells.dtype.kind == "M"]
    columns = [(name, cells) for name, cells in columns if name not in source.columns]
    return [
        (name, [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna(), strict=True)])
        for name, cells in [*columns, *source.items()]
    ]


def _arrow_columns(table: Any) -> list[tuple[Any, list[Any]]]:
    # pandas stores a named index of evenly spaced whole numbers, such as hours, only as its range.
    indices = (table.schema.pandas_metadata or {}).get("index_columns", ())
    ranges = {
        index["name"]: list(range(index["start"], index["stop"], index["step"]))
        for index in indices
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names)
    }
    return [
        *((name, cells) for name, cells in ranges.items() if len(cells) == len(table)),
        *(
            (name, [float(cell) if isinstance(cell, Decimal) else cell for cell in column.to_pylist()])
            for name, column in zip(table.column_names, table.columns, strict=True)
        ),
    ]


def _named(
    columns: list[tuple[Any, list[Any]]], expected: Sequence[str] | None = None
) -> dict[str, list[Any]]:
    """Drop empty unnamed columns and an index of whole numbers, and name other unnamed ones by position."""
    names = ["" if name is None or _NO_NAME.fullmatch(str(name)) else str(name) for name, _ in columns]
    filled = [index for index, (_, cells) in enumerate(columns) if any(cell is not None for cell in cells)]
    named: dict[str, list[Any]] = {}
    wanted = set(map(plain_name, expected or ()))
    by_name = not wanted.isdisjoint(map(plain_name, names))
    for index, (name, (original, cells)) in enumerate(zip(names, columns, strict=True)):
        at_the_edge = any(names) and (original is not None or filled[:1] == [index])
        if not name and (index not in filled or (at_the_edge and all(str(cell).isdigit() for cell in cells))):
            continue
        if name in named and by_name and plain_name(name.partition("[")[0]) not in wanted:
            name = ""  # Columns that are not asked for may share a name.
        if (name := name or f"column {index + 1}") in named:
            raise InputError(f"Two columns are called {name!r}; rename one.")
        named[name] = cells
    return named
