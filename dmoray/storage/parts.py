"""The environments of an unfinished run: small files that are written once and never changed."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from dmoray.core.errors import StorageError
from dmoray.core.names import Names
from dmoray.islands.accounts import Row
from dmoray.storage.state import read_state, write_state
from dmoray.storage.tables import SCHEMAS, Entry, MemoryTables, tabulate

PARTS = "parts"


def part_files(folder: Path) -> list[Path]:
    """Return a run's parts in order. Each is named after its first environment."""
    return sorted((folder / PARTS).glob("[0-9]" * 9 + ".arrow"))


def write_part(folder: Path, entries: Sequence[Entry]) -> None:
    first = entries[0].environment["environment"]
    write_state(folder / PARTS / f"{first:09d}.arrow", [vars(entry) for entry in entries])


def read_part(path: Path) -> list[Entry]:
    return [Entry(**entry) for entry in read_state(path)]


def in_batches(folder: Path, least: int) -> Iterator[list[Entry]]:
    """Yield all entries in order, `least` or more at a time."""
    batch: list[Entry] = []
    for path in part_files(folder):
        batch += read_part(path)
        if len(batch) >= least:
            yield batch
            batch = []
    if batch:
        yield batch


class PartTables:
    """The parts that can be read. Only the environments' own rows stay in memory."""

    def __init__(self, folder: Path, names: Names) -> None:
        self.names = names
        self.damage: list[str] = []
        self._rows: dict[int, Row] = {}
        self._homes: dict[int, Path] = {}
        self._last: tuple[Path, MemoryTables] | None = None
        for path in part_files(folder):
            try:
                rows = {entry.environment["environment"]: entry.environment for entry in read_part(path)}
            except StorageError as error:
                self.damage.append(str(error))
            else:
                self._rows |= rows
                self._homes |= dict.fromkeys(rows, path)
        self.numbers = list(self._rows)
        if not self.damage and self.numbers != list(range(len(self.numbers))):
            self.damage.append(f"A file is missing from {folder / PARTS}.")

    def column(self, name: str) -> list[Any]:
        return [row.get(name) for row in self._rows.values()]

    def table(self, name: str) -> pa.Table:
        if name == "environments":
            return pa.Table.from_pylist(list(self._rows.values()), SCHEMAS[name])
        pieces = [self._part(path).table(name) for path in dict.fromkeys(self._homes.values())]
        return pa.concat_tables([tabulate(name, [], self.names), *pieces])

    def rows(self, name: str, environment: int) -> pa.Table:
        return self._part(self._homes[environment]).rows(name, environment)

    def _part(self, path: Path) -> MemoryTables:
        if self._last is None or self._last[0] != path:
            entries = read_part(path) if path.exists() else []
            rows = [row for number, row in self._rows.items() if self._homes[number] == path]
            if [entry.environment for entry in entries[: len(rows)]] != rows:
                raise StorageError(
                    f"The run in {path.parents[1]} has gone on or been replaced; load it again."
                )
            self._last = path, MemoryTables(entries[: len(rows)], self.names)
        return self._last[1]
