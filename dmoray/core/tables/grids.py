"""The cells of a text file, line by line."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.tables import numbers
from dmoray.core.tables.options import TableFile
from dmoray.core.text import plain_text, wide_encoding

Grid = dict[int, list[Any]]
"""The cells of each line that has any, under its number. An empty cell is None."""

SEPARATORS = "\t;|,"
"""Where two fit equally, the earlier wins: between semicolons, a comma is a decimal one."""

ONE_COLUMN = "\x1f"
"""A separator that no table holds."""

WINDOWS_ENCODING = "cp1252"
# Four high bytes in a row, a byte that the code page lacks, or a piece of UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_CODE_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)
_HINT = re.compile(r'"?sep=(.)"?[,;]*(?=\n)', re.IGNORECASE)


def text_of(data: bytes, file: TableFile) -> str:
    if file.encoding is not None:
        try:
            data = data.decode(file.encoding).encode()
        except (LookupError, UnicodeError, TypeError) as error:
            raise InputError(f"It cannot be read with encoding={file.encoding!r} ({error}).") from None
    try:
        text = plain_text(data)
    except InputError:
        if wide_encoding(data):
            raise
        if found := _NOT_WESTERN.search(data):
            number = data.count(b"\n", 0, found.start()) + 1
            raise InputError(
                f"It is neither UTF-8 nor, by line {number}, Western European text; save it as UTF-8, or "
                'set the table\'s option encoding, such as encoding="cp1251" or encoding="cp932".'
            ) from None
        text = plain_text(data.decode(WINDOWS_ENCODING, "replace").encode())
        number, line = next(one for one in enumerate(text.split("\n"), 1) if not one[1].isascii())
        warnings.warn(
            f"{file.path} is not UTF-8, so it is read as Western European text: line {number} is "
            f'{line[:60]!r}. If that is wrong, set the table\'s option encoding, such as encoding="cp1250".',
            stacklevel=2,
        )
    if "\0" in text:
        raise InputError("It is not a table; save it as CSV, Excel (.xlsx) or Parquet.")
    return _CODE_FENCE.sub("", text)


def separated(text: str, separator: str | None) -> tuple[Grid, str]:
    """Return the cells and their separator, which by default is the one that cuts most lines alike."""
    if hint := _HINT.match(text):  # Excel's way to name it.
        text, separator = text[hint.end() :], separator or hint[1]
    if separator is None:
        text = re.sub(r",\t+", ", ", text) if text.count(",\t") == text.count("\t") else text
        last = text.rstrip().rpartition("\n")[2]
        spaced = not set(last) & set(SEPARATORS) or all(map(numbers.readings, last.split()))
        fits = {mark: _fit(text, mark) for mark in SEPARATORS + " " * spaced}
        separator = max(fits, key=fits.__getitem__) if any(fits.values()) else ONE_COLUMN
    return _cut(text, separator, strict=True), separator


def _fit(text: str, separator: str) -> int:
    widths = Counter(len(cells) for cells in _cut(text, separator, strict=False).values())
    alike = max((count for width, count in widths.items() if width > 1), default=0)
    last = text.rstrip("\n ").rpartition("\n")[2]
    return alike if alike > widths[1] or separator in last else 0


def _cut(text: str, separator: str, *, strict: bool) -> Grid:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]*(# )?|[ \t]+$", "", text).replace("\t", " ")
    if strict:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text) if separator != " " else text
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    rows, start = [], 1
    try:
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"Line {start} cannot be read ({error}); is a quote left open?") from None
    return as_grid(rows)


def as_grid(rows: Any) -> Grid:
    grid = {number: list(map(_trimmed, cells)) for number, cells in rows}
    return {number: cells for number, cells in grid.items() if any(cell is not None for cell in cells)}


def _trimmed(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip() or None
