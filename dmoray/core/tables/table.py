"""Named columns of cells, which become values only when they are asked for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import cached_property
from typing import Any

from dmoray.core.errors import InputError, match_name
from dmoray.core.tables import dates, numbers
from dmoray.core.tables.options import TableFile

_FLAGS = {"true": True, "false": False}
_TRANSLATED_FLAGS = dict.fromkeys(
    ("WAHR", "VRAI", "VERDADERO", "VERDADEIRO", "VERO", "WAAR"), True
) | dict.fromkeys(("FALSCH", "FAUX", "FALSO", "ONWAAR"), False)
"""As spreadsheets in other languages save them, always in capitals. As text, each would count as true."""

_UNIT = re.compile(r"\s*(\(.*\)|\[\D.*\])$")
_MISSING = re.compile(r"n/?a|n\.a\.|nan|null|none|-+|\?|#[A-Z/0]+[!?]?", re.IGNORECASE)


@dataclass
class Table:
    """A column that nobody asks for may hold anything.

    Attributes:
        source: What messages call it.
        columns: The cells, with None for an empty one.
        file: If its text was typed or saved by someone, and may stand for numbers and dates.
        lines: Each row's line in that file.
        separator: What stands between the cells there.
    """

    source: str
    columns: dict[str, list[Any]]
    file: TableFile | None = None
    lines: Sequence[int] = ()
    separator: str = ""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def place(self, row: int, name: str) -> str:
        """Say where a cell is."""
        where = f"on line {self.lines[row]}" if self.lines else f"in row {row}"
        return f"The cell {name!r} {where} of {self.source}"

    def listed(self) -> str:
        return ", ".join(map(repr, list(self.columns)[:12])) + " ..." * (len(self.columns) > 12)

    def find(self, name: str) -> str | None:
        """Return the column of that name, or else the only one that differs in case, spacing or a unit."""
        if name in self.columns:
            return name
        similar = self._by_plain_name.get(plain_name(name), [])
        fitting = [column for column in similar if len({_unit(name), _unit(column)} - {""}) < 2]
        if similar and not fitting:
            raise InputError(
                f"{self.source} has the column {similar[0]!r}, and none called {name!r}; "
                "rename it if they are the same quantity in the same unit."
            )
        return fitting[0] if len(fitting) == 1 else None

    def rows(self) -> list[dict[str, Any]]:
        columns = [self.column(name) for name in self.columns]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def column(self, name: str) -> list[Any]:
        """Return values of one kind. A column that is mostly text stays text."""
        cells = self.columns[name]
        if self.file is None or name in self._text_columns:
            return cells
        kinds = {row: kind_of(cell) for row, cell in enumerate(cells) if cell is not None}
        gaps = sum(is_missing(cells[row]) for row in kinds)
        self._check_year_last(name)
        for kind in ("a number", "a date or a time", "true or false"):
            odd = [row for row, own in kinds.items() if own != kind]
            if odd and (2 * len(odd) <= len(kinds) or gaps == len(odd) < len(kinds)):
                raise InputError(
                    f"{self.place(odd[0], name)} holds {cells[odd[0]]!r}, which is not {kind} like the "
                    f"others. Mend it, or set the table's option text={name!r}; "
                    "if it is a heading, set header to its line."
                )
            if not odd:
                values = [self.value(row, name) for row in range(len(cells))]
                real = any(isinstance(value, float) for value in values)
                return [float(value) if real and value is not None else value for value in values]
        texts = [row for row, kind in kinds.items() if kind != "a number" and not is_missing(cells[row])]
        if texts and all(numbers.has_unit(cells[row]) for row in texts):
            first = texts[0]
            raise InputError(
                f"{self.place(first, name)} holds {cells[first]!r}, a number with a unit. "
                f"Move the unit to the header, or set the table's option text={name!r}."
            )
        return [cell if cell is None else str(cell) for cell in cells]

    def value(self, row: int, name: str) -> Any:
        """Return what one cell stands for."""
        cell = self.columns[name][row]
        if self.file is None or not isinstance(cell, str) or name in self._text_columns:
            return cell
        if values := numbers.readings(cell):
            return self._settled(values, "decimal", self._decimal_marks(cell), row, name)
        if self.file.dates == dates.YEAR_FIRST and (moment := dates.year_first(cell)):
            return moment
        if moments := dates.readings(cell):
            return self._settled(moments, "dates", self._date_orders, row, name)
        return _FLAGS.get(cell.lower(), _TRANSLATED_FLAGS.get(cell, cell))

    def has_numbers(self, name: str) -> bool:
        return any(kind_of(cell) == "a number" for cell in self.columns[name])

    def counts_rows(self, name: str) -> bool:
        """Whether a column holds 0, 1, 2 ... or 1, 2, 3 ..."""
        cells = list(map(str, self.columns[name]))
        return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))

    def _check_year_last(self, name: str) -> None:
        cells = self.columns[name]
        if self.file and self.file.dates is None and dates.seem_year_first(cells):
            row = next(row for row, cell in enumerate(cells) if cell is not None)
            if dates.readings(cells[row]):
                raise InputError(
                    f"{self.place(row, name)} holds {cells[row]!r}, which may begin or end with the year; "
                    'set the table\'s option dates="year-first", dates="day-first" or dates="month-first".'
                )

    def _settled(self, values: Mapping[str, Any], option: str, evident: set[str], row: int, name: str) -> Any:
        """Choose among a cell's readings, by the option or else by the rest of the file."""
        cell, chosen = self.columns[name][row], getattr(self.file, option)
        if chosen is not None and chosen not in values:
            raise InputError(
                f'{self.place(row, name)} holds {cell!r}, which does not fit {option}="{chosen}".'
            )
        if chosen is None and len(set(values.values())) == 1:
            return next(iter(values.values()))
        if chosen is None and len(evident) != 1:
            either = " or ".join(map(str, values.values()))
            settings = " or ".join(f'{option}="{one}"' for one in values)
            raise InputError(
                f"{self.place(row, name)} holds {cell!r}, which may be {either}; "
                f"set the table's option {settings}."
            )
        return values[chosen or next(iter(evident))]

    def _decimal_marks(self, cell: str) -> set[str]:
        # Those who separate cells by commas or spaces write a decimal point.
        usual = {"."} if self.separator in (",", " ") and "." in cell else set()
        return self._evident_marks or usual

    @cached_property
    def _evident_marks(self) -> set[str]:
        return numbers.evident_marks(self._cells_of("a number"))

    @cached_property
    def _date_orders(self) -> set[str]:
        return dates.evident_orders(self._cells_of("a date or a time"))

    def _cells_of(self, kind: str) -> list[Any]:
        """Return the cells of the columns that are mostly of a kind, as a note is no evidence."""
        cells = []
        for name, column in self.columns.items():
            filled = [cell for cell in column if cell is not None]
            alike = sum(kind_of(cell) == kind for cell in filled)
            if name not in self._text_columns and 2 * alike >= len(filled):
                cells += filled
        return cells

    @cached_property
    def _text_columns(self) -> set[str]:
        names = self.file.text if self.file else ()
        return {name if name in self.columns else match_name(name, self.columns, "column") for name in names}

    @cached_property
    def _by_plain_name(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.columns:
            names.setdefault(plain_name(name), []).append(name)
        return names


def plain_name(name: str) -> str:
    """Drop case, spacing, a unit in brackets, and the mark of a comment or of text before it."""
    return re.sub(r"^['#]|[\s_-]", "", _UNIT.sub("", name)).casefold()


def _unit(name: str) -> str:
    found = _UNIT.search(name)
    return found[1][1:-1].replace(" ", "") if found else ""


def is_missing(cell: Any) -> bool:
    """Whether it is one of the words that people and programs write for want of a value."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def kind_of(cell: Any) -> str:
    text = cell if isinstance(cell, str) else ""
    if isinstance(cell, bool) or text.lower() in _FLAGS or text in _TRANSLATED_FLAGS:
        return "true or false"
    if isinstance(cell, int | float) or numbers.readings(text):
        return "a number"
    return "a date or a time" if isinstance(cell, date | time) or dates.readings(text) else "text"
