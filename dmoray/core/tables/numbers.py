"""Numbers as people write them."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

Number = int | float

_GAPS = "' \u00a0\u2009\u202f\u2019"
_TO_ASCII = str.maketrans("\u2212\u2013", "--") | {0xFF00 + code: 0x20 + code for code in range(1, 0x1A)}
"""Minus signs, and the full-width digits and marks of East Asian keyboards."""

_WITH_UNIT = re.compile(
    r"[-+]?[$€£¥]\s?[-+]?\d[\d.,]*|[-+]?\d[\d.,]*(\s?[$€£¥°]|\s[^\W\d])\S{0,5}"
    r"|[-+]?\d[\d.,]*([kMG]?Wh?|[kM]?Pa|k?Hz|[mck]m|kg|bar|rpm)"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of three, or the Indian groups of two before the last three. Fortran writes 1.0D+03.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)(?P<fraction>[{decimal}]\d*)?"
        rf"(?:(?:[eE]|[dD](?=[+-]))(?P<exponent>[+-]?\d{{1,3}}))?(?P<percent>[{_GAPS}]?%)?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=1 << 16)
def readings(cell: str) -> dict[str, Number]:
    """Return the cell's value under each decimal mark with which it is a number."""
    text = cell.translate(_TO_ASCII)
    return {mark: _value(found) for mark, pattern in _PATTERNS.items() if (found := pattern.fullmatch(text))}


def has_unit(cell: object) -> bool:
    """Whether it is text such as "$0.25" or "12 kW"."""
    return isinstance(cell, str) and bool(_WITH_UNIT.fullmatch(cell))


def evident_marks(cells: Iterable[object]) -> set[str]:
    """Return the decimal marks that some cell leaves no doubt of."""
    each = (readings(cell) for cell in cells if isinstance(cell, str))
    return {mark for values in each if len(values) == 1 for mark in values}


def _value(found: re.Match[str]) -> Number:
    digits = found["sign"] + (re.sub(r"\D", "", found["whole"]) or "0")
    if not (found["fraction"] or found["exponent"] or found["percent"]):
        return int(digits)
    exact = Decimal(f"{digits}.{(found['fraction'] or '.')[1:]}e{found['exponent'] or 0}")
    return float(exact / 100 if found["percent"] else exact)
