"""The cells of an Excel workbook's sheet, as its user sees them."""

import io
import warnings
from datetime import datetime, timedelta
from typing import Any

from dmoray.core.errors import InputError, match_name
from dmoray.core.tables.grids import Grid, as_grid
from dmoray.core.tables.options import TableFile
from dmoray.core.tables.table import kind_of


def sheet_of(data: bytes, file: TableFile) -> Grid:
    """Return the values of a workbook's sheet. Formulas give the results that were saved with them."""
    results, typed = (_sheets(data, results=one, hidden=file.sheet is not None) for one in (True, False))
    title = _data_sheet(typed, file) if file.sheet is None else match_name(str(file.sheet), results, "sheet")
    for number, cells in typed[title].items():
        saved = results[title].get(number)
        for column, cell in enumerate(cells):
            # A formula that gives "" also has no result, but then others in the sheet have theirs.
            if str(cell).startswith("=") and '""' not in cell and (saved is None or saved[column] is None):
                raise InputError(
                    f"The formula {cell} in row {number} has no result; open it in a spreadsheet and save it."
                )
    return results[title]


def _data_sheet(sheets: dict[str, Grid], file: TableFile) -> str:
    """Return the only sheet that is neither empty nor a page of notes."""
    filled = [title for title, grid in sheets.items() if grid]
    tables = [title for title in filled if not _is_notes(sheets[title])] or filled
    if len(tables) > 1:
        raise InputError(
            f"It has the sheets {', '.join(filled)}; set the table's option sheet={tables[0]!r}."
        )
    if len(filled) > 1:
        warnings.warn(
            f"Only the sheet {tables[0]!r} of {file.path} is read, as the others look like notes. "
            "The table's option sheet chooses one.",
            stacklevel=2,
        )
    return (tables or list(sheets))[0]


def _is_notes(grid: Grid) -> bool:
    """Whether it has one text on each line, and nothing else."""
    lines = ([cell for cell in cells if cell is not None] for cells in grid.values())
    return all(
        len(cells) == 1 and kind_of(cells[0]) == "text" and not str(cells[0]).startswith("=")
        for cells in lines
    )


def _sheets(data: bytes, *, results: bool, hidden: bool) -> dict[str, Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=results)
    except Exception as error:  # A damaged archive fails in many ways.
        raise InputError(f"It is no Excel workbook ({error}); save it as .xlsx or CSV.") from None
    shown = [sheet for sheet in book.worksheets if hidden or sheet.sheet_state == "visible"]
    return {sheet.title: _cells(sheet) for sheet in shown or book.worksheets}


def _cells(sheet: Any) -> Grid:
    rows = [list(map(_as_shown, cells)) for cells in sheet.iter_rows(values_only=True)]
    for merged in sheet.merged_cells.ranges:  # Only the top one holds the value that counts for all rows.
        if merged.min_col == merged.max_col:
            column = merged.min_col - 1
            for cells in rows[merged.min_row : merged.max_row]:
                cells[column] = rows[merged.min_row - 1][column]
    return as_grid(enumerate(rows, 1))


def _as_shown(cell: Any) -> Any:
    """A column of times that ends at 24:00 needs the format of durations, and comes back as those."""
    within_a_day = isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1)
    return (datetime.min + cell).time() if within_a_day else cell
