"""Finding the titles, the header and the rows among a file's lines."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.tables import numbers
from dmoray.core.tables.grids import Grid
from dmoray.core.tables.options import TableFile
from dmoray.core.tables.table import is_missing, kind_of, plain_name

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|totale|somme|suma):?", re.IGNORECASE)
_MEAN = re.compile(r"(mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde):?", re.IGNORECASE)
_BEGINS_AS_NUMBER = re.compile(r"[-+$€£¥(]*[.,]?\d(?!/)")


class NoHeader(InputError):
    """The columns have no names, and need them."""


def header_and_rows(grid: Grid, file: TableFile, expected: Sequence[str] | None) -> tuple[list[Any], Grid]:
    """Return the header's cells, and rows of the same length. With `expected` names, it may have none."""
    if not grid:
        raise InputError("It is empty.")
    width = _usual_width(grid)
    first = file.header or _first_line(grid, width)
    if first not in grid:
        raise InputError(f"Line {first} is empty; set header to the line with the columns' names.")
    headed = bool(file.header) if file.header is not None else _is_header(grid, first, file, expected)
    if not headed and expected is None:
        raise NoHeader(f"Line {first} holds values; put a line with the columns' names above it.")
    rows = {
        number: cells
        for number, cells in grid.items()
        if number >= first + headed and not (_is_comment(cells) and _extent(cells) < width)
    }
    header: list[Any] = list(grid[first]) if headed else [None] * len(grid[first])
    if headed and _is_comment(header):
        header[0] = header[0].lstrip("# ") or "#"
    if headed and _is_words(grid[first]):
        rows = {number: cells for number, cells in rows.items() if cells != grid[first]}  # Of joined files.
    for number, what in _remarks(rows, headed).items():
        text = " ".join(str(cell) for cell in rows.pop(number) if cell is not None)
        warnings.warn(
            f"Line {number} of {file.path} is taken for {what}, and left out: {text[:60]!r}.", stacklevel=2
        )
    if line := _doubtful_summary(rows):
        warnings.warn(
            f"Line {line} of {file.path} is used as a row. If it only sums up the others, delete it.",
            stacklevel=2,
        )
    for number, cells in rows.items():
        if _extent(cells) > len(header):
            raise InputError(
                f"Line {number} has {_extent(cells)} cells, and line {first} has {len(header)}. Put quotes "
                "around a cell that holds the separator, or set the table's option header or separator."
            )
    return header, {number: (cells + [None] * len(header))[: len(header)] for number, cells in rows.items()}


def _remarks(rows: Grid, headed: bool) -> dict[int, str]:
    """Return the lines that only say something about the others: units above, totals and notes below."""
    remarks: dict[int, str] = {}
    lines = list(rows)
    last_values = max((number for number, cells in rows.items() if not _is_words(cells)), default=None)
    if last_values is None:
        return {}
    below = [number for number in lines if number > last_values]
    if below and below[0] > last_values + 1 and all(_extent(rows[number]) == 1 for number in below):
        remarks |= dict.fromkeys(below, "a note")
    label = next(cell for cell in rows[last_values] if cell is not None)
    if _TOTAL.fullmatch(str(label)) and _adds_up(rows, last_values):
        remarks[last_values] = "totals"
    if headed and _are_units(rows[lines[0]], rows[last_values]):
        remarks[lines[0]] = "units"
    return remarks


def _doubtful_summary(rows: Grid) -> int | None:
    """Return the last line if it may be one of means or totals. "Average" may also be a scenario."""
    if len(rows) < 3:
        return None
    *above, last = rows
    label = rows[last][0]
    if label is None:
        return last if all(rows[line][0] is not None for line in above) and _adds_up(rows, last) else None
    return last if _MEAN.fullmatch(str(label)) else None


def _adds_up(rows: Grid, line: int) -> bool:
    """Whether some number on a line is the sum of the two or more above it."""
    above = [cells for number, cells in rows.items() if number < line]
    for column, total in enumerate(rows[line] if len(above) > 1 else ()):
        cells = [str(row[column]) for row in above if column < len(row)]
        for mark, value in numbers.readings(str(total)).items():
            if math.isclose(sum(numbers.readings(cell).get(mark, 0) for cell in cells), value, rel_tol=1e-3):
                return True
    return False


def _are_units(cells: list[Any], values: list[Any]) -> bool:
    """Whether a line has only words, and some above numbers or times that do not mark a missing value."""
    pairs = zip(cells, values, strict=False)
    words = [cell for cell, value in pairs if kind_of(value) in ("a number", "a date or a time")]
    units = [word for word in words if word is not None and not is_missing(word)]
    return (
        _is_words(cells) and len(words) > 1 and bool(units) and not any(map(_BEGINS_AS_NUMBER.match, units))
    )


def _usual_width(grid: Grid) -> int:
    widths = Counter(
        map(_extent, [cells for cells in grid.values() if not _is_words(cells)] or grid.values())
    )
    return max(widths, key=lambda width: (widths[width], width))


def _first_line(grid: Grid, width: int) -> int:
    """Return the line on which the table begins, below any titles."""
    lines = list(grid)
    for number, following in pairwise(lines):
        cells, below = grid[number], grid[following]
        if _extent(cells) < width:
            short_row = all(kind_of(cell) == "a number" for cell in cells if cell is not None)
            short_header = _extent(cells) > 1 and following == number + 1 and not _is_comment(cells)
            if short_row or (short_header and _extent(below) >= width and not _is_words(below)):
                return number  # It is no title, and what does not fit it is reported.
            continue
        set_apart = following > number + 1 or _is_comment(cells) or _extent(below) > _extent(cells)
        values_follow = any(not _is_words(grid[later]) for later in lines if later > following)
        if not (set_apart and values_follow and _is_words(below) and _extent(below) >= width):
            return number
    return lines[-1]


def _is_header(grid: Grid, line: int, file: TableFile, expected: Sequence[str] | None) -> bool:
    cells = [cell for cell in grid[line] if cell is not None]
    if expected is None:
        return any(kind_of(cell) == "text" for cell in cells)
    if len(cells) < 2 or list(map(str, cells)) != list(map(str, range(len(cells)))):
        names = set(map(plain_name, expected))
        return _is_words(cells) or any(plain_name(str(cell)) in names for cell in cells)
    if grid[line][0] is None:  # As pandas writes unnamed columns, after its index.
        return True
    below = [cell for number, cells in grid.items() if number > line for cell in cells if cell is not None]
    if all(str(cell).lstrip("-").isdigit() for cell in below):
        raise InputError(
            f"Line {line} holds 0, 1 ..., which may be a header or a point; "
            f"set the table's option header={line} or header=0."
        )
    warnings.warn(
        f"Line {line} of {file.path} holds 0, 1 ... and is taken for a header. "
        "If it is a point, set the table's option header=0.",
        stacklevel=2,
    )
    return True


def _extent(cells: list[Any]) -> int:
    return max(index for index, cell in enumerate(cells, 1) if cell is not None)


def _is_words(cells: list[Any]) -> bool:
    return all(kind_of(cell) == "text" for cell in cells)


def _is_comment(cells: list[Any]) -> bool:
    return isinstance(cells[0], str) and cells[0].startswith("# ")
