"""A file, and what its reader cannot tell from the file alone."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

from dmoray.core.errors import InputError, match_name
from dmoray.core.settings import Settings, Whole, checked


@dataclass(frozen=True)
class TableFile(Settings):
    """A CSV, Excel or Parquet file. Whatever is left out is decided from the whole file.

    Args:
        decimal: The decimal mark, "." or ",". The other then marks thousands.
        dates: Whether 01/02/2026 is "day-first" or "month-first"; "year-first" for 26-02-01.
        encoding: Such as "cp1250", for text that is not Unicode.
        separator: The character between cells, or "tab" or "space".
        header: The number of the line with the columns' names, from 1; or 0 if there is none.
        sheet: The name of a workbook's sheet.
        text: Columns to leave as they are written.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    encoding: str | None = None
    separator: str | None = None
    header: Whole | None = None
    sheet: str | None = None
    text: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.path, str | os.PathLike):
            raise InputError(f'A table\'s file is a path such as "day.csv", got {self.path!r}.')
        text = [self.text] if isinstance(self.text, str) else self.text
        object.__setattr__(self, "text", checked("text", text, tuple[str, ...]))
        separator = {"tab": "\t", "space": " "}.get(str(self.separator), self.separator)
        if not (separator is None or (isinstance(separator, str) and len(separator) == 1)):
            raise InputError(f'separator must be one character, "tab" or "space"; got {separator!r}.')
        object.__setattr__(self, "separator", separator)

    @classmethod
    def of(cls, path: str | os.PathLike[str], options: Mapping[str, Any]) -> "TableFile":
        """Take options whose names a user has typed."""
        known = [name for name in cls.__dataclass_fields__ if name != "path"]
        return cls(path, **{match_name(key, known, "option of a table"): one for key, one in options.items()})


def beside(folder: Path, table: Any) -> Any:
    """Return what a TOML file in `folder` means by "day.csv" or { file = "day.csv", decimal = "," }."""
    options = {"file": table} if isinstance(table, str | os.PathLike) else table
    if not (isinstance(options, Mapping) and isinstance(options.get("file"), str | os.PathLike)):
        return table
    rest = {key: value for key, value in options.items() if key != "file"}
    return TableFile.of(folder / Path(options["file"]).expanduser(), rest)
