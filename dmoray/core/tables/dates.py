"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import lru_cache

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"

# dateutil reads almost anything as a date, so it is shown only what has the form of one.
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AP]M)?"
_TIME = rf"(?:(?:T|,?\s+){_CLOCK}\s?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th|\.)?", r"\d\d(?:\d\d)?"
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"
_WITH_A_WORD = rf"(?:[a-z]+,?\s)?(?:{_DAY}[-\s/]{_MONTH}|{_MONTH}[-\s/]{_DAY}),?[-\s/]{_YEAR}"
_CLEAR = re.compile(rf"(?:{_YEAR_FIRST}|{_WITH_A_WORD}){_TIME}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2{_YEAR}{_TIME}", re.IGNORECASE)
_TIME_OF_DAY = re.compile(_CLOCK, re.IGNORECASE)
_SHORT = re.compile(rf"(\d\d)([-/.])\d\d?\2(\d\d?){_TIME}", re.IGNORECASE)
_END_OF_DAY = re.compile(r"(?<![\d:+])24(?=:00(:00)?(?![\d:]))")
_MONTHS = 12

_SERIAL_DAYS = 36_526, 73_051
"""The years 2000 to 2099, as spreadsheets count days."""


@lru_cache(maxsize=1 << 16)
def readings(cell: str) -> dict[str, datetime | time]:
    """Return the cell's value under each order of day and month with which it is a date or a time."""
    if found := _YEAR_LAST.fullmatch(cell):
        # Nobody writes the month first with dots.
        months = {DAY_FIRST: found[3]} | ({} if found[2] == "." else {MONTH_FIRST: found[1]})
        values = {one: _parsed(cell, one) for one, month in months.items() if int(month) <= _MONTHS}
        return {order: value for order, value in values.items() if value}
    if (_CLEAR.fullmatch(cell) or _TIME_OF_DAY.fullmatch(cell)) and (value := _parsed(cell, MONTH_FIRST)):
        return dict.fromkeys(
            (DAY_FIRST, MONTH_FIRST, YEAR_FIRST), value.time() if _TIME_OF_DAY.fullmatch(cell) else value
        )
    return {}


def evident_orders(cells: Iterable[object]) -> set[str]:
    """Return the orders that some cell leaves no doubt of."""
    each = (readings(cell) for cell in cells if isinstance(cell, str) and not re.match(r"\d+\.", cell))
    return {order for values in each if len(values) == 1 for order in values}


def year_first(cell: str) -> datetime | None:
    """Return the date that 26-03-01 is if it begins with the year."""
    return _parsed(cell, YEAR_FIRST) if _SHORT.fullmatch(cell) else None


def seem_year_first(cells: Iterable[object]) -> bool:
    """Whether dates with short years change their last number more than their first, as days do."""
    found = [_SHORT.fullmatch(str(cell)) for cell in cells if cell is not None]
    firsts, lasts = ({one[group] for one in found if one} for group in (1, 3))
    return all(found) and len(firsts) < len(lasts)


def seem_serial(name: str, values: Iterable[object]) -> bool:
    """Whether a column is called a date or a time, and holds a spreadsheet's numbers for them."""
    first, last = _SERIAL_DAYS
    dated = re.fullmatch(r"(date|time|stamp|day|datum|when|[\s_-])+", name, re.IGNORECASE)
    return bool(dated) and all(isinstance(one, int | float) and first <= one < last for one in values)


def _parsed(cell: str, order: str) -> datetime | None:
    from dateutil import parser

    cell, days = _END_OF_DAY.subn("00", cell, count=1)  # Meters and markets end a day at 24:00.
    try:
        moment = parser.parse(cell, dayfirst=order == DAY_FIRST, yearfirst=order == YEAR_FIRST)
        return moment + timedelta(days)
    except (ValueError, OverflowError):
        return None
