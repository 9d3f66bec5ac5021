"""The tables of a finished run: one Parquet file each."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dmoray.core.errors import StorageError
from dmoray.core.names import Names
from dmoray.islands.accounts import Record
from dmoray.storage.files import atomic, checksum
from dmoray.storage.history import (
    FIRST_VARIABLE,
    HISTORY,
    columns_of,
    history_table,
    segment_files,
    stored_blocks,
)
from dmoray.storage.segments import Block, row_width
from dmoray.storage.tables import SCHEMAS, TABLES, tabulate

FILES = {name: f"{name}.parquet" for name in (*TABLES, HISTORY)}

GROUP_ROWS = 256
"""The fewest rows of the history in a row group, which has a fixed cost for each column."""


def write_tables(folder: Path, batches: Iterable[Sequence[Record]], names: Names) -> dict[str, str]:
    """Write every table, a row group for each batch, and return the files' checksums."""
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(
                pq.ParquetWriter(
                    stack.enter_context(atomic(folder / file)),
                    tabulate(name, [], names).schema,
                    use_dictionary=name in SCHEMAS,  # The values in fronts hardly repeat.
                    write_statistics=["environment"],
                )
            )
            for name, file in FILES.items()
            if name != HISTORY
        }
        for batch in batches:
            for name, writer in writers.items():
                if len(table := tabulate(name, batch, names)):
                    writer.write_table(table)
    return {FILES[name]: checksum(folder / FILES[name]) for name in TABLES}


def write_history(folder: Path, names: Names, damage: list[str]) -> dict[str, str]:
    """Gather the history's segments, if it has any, into one file, and return its checksum.

    Args:
        damage: Gets a sentence for each segment that has lost rows.
    """
    if not (width := max(map(row_width, segment_files(folder)), default=0)):
        return {}
    path, n_constraints = folder / FILES[HISTORY], width - FIRST_VARIABLE - sum(names.sizes)
    if names.equalities and names.equalities.inequalities is None:  # Settled once, for all row groups.
        stored = (columns_of(block.values, names.sizes)[2] for block in stored_blocks(folder))
        first = max(map(names.equalities.first_column, stored), default=0)
        names = replace(names, equalities=replace(names.equalities, inequalities=first))
    schema = history_table([], names, n_constraints).schema
    options = {"use_dictionary": ["environment", "t", "island", "worker", "status", "reason"]}
    with (
        atomic(path) as file,
        pq.ParquetWriter(file, schema, write_statistics=["environment"], **options) as writer,
    ):
        group: list[Block] = []
        for block in stored_blocks(folder, 0, damage):
            group.append(block)
            if sum(len(one.values) for one in group) >= GROUP_ROWS:
                writer.write_table(history_table(group, names, n_constraints))
                group = []
        if group:
            writer.write_table(history_table(group, names, n_constraints))
    return {path.name: checksum(path)}


class ParquetTables:
    """Files that are read on demand, if they match their checksums. The environments stay in memory."""

    def __init__(self, folder: Path, checksums: dict[str, str], environments: int) -> None:
        self.folder, self.checksums, self.numbers = folder, checksums, range(environments)
        self.damage: list[str] = []
        self._verified: dict[str, tuple[int, ...]] = {}
        self._last: tuple[tuple[str, list[int]], pa.Table] | None = None
        for name in (name for name, file in FILES.items() if file in checksums):
            try:
                self.table(name) if name == "environments" else self._path(name)
            except StorageError as error:
                self.damage.append(str(error))

    @classmethod
    def of(cls, folder: Path, manifest: dict[str, Any]) -> "ParquetTables":
        return cls(folder, manifest["files"], manifest["settings"]["schedule"]["changes"] + 1)

    def column(self, name: str) -> list[Any]:
        return self._environments[name].to_pylist()

    def table(self, name: str) -> pa.Table:
        return self._environments if name == "environments" else self._read(name)

    def rows(self, name: str, environment: int) -> pa.Table:
        table = self._environments if name == "environments" else self._groups(name, environment)
        start, stop = np.searchsorted(table["environment"].to_numpy(), [environment, environment + 1])
        return table.slice(start, stop - start)

    @cached_property
    def _environments(self) -> pa.Table:
        return self._read("environments")

    def _read(self, name: str) -> pa.Table:
        with pq.ParquetFile(self._path(name)) as file:
            table = file.read(use_threads=False)
        usual = name in SCHEMAS and table.column_names == SCHEMAS[name].names
        return table.cast(SCHEMAS[name]) if usual else table  # Parquet renames the items of lists.

    def _groups(self, name: str, environment: int) -> pa.Table:
        """Return the row groups that hold an environment. They are kept, as the next is often there too."""
        with pq.ParquetFile(self._path(name)) as file:
            spans = (file.metadata.row_group(one).column(0).statistics for one in range(file.num_row_groups))
            groups = [one for one, span in enumerate(spans) if span.min <= environment <= span.max]
            if self._last is None or self._last[0] != (name, groups):
                self._last = (name, groups), file.read_row_groups(groups, use_threads=False)
        return self._last[1]

    def _path(self, name: str) -> Path:
        path = self.folder / FILES[name]
        try:
            status = path.stat()
            signature = status.st_ino, status.st_size, status.st_mtime_ns
            intact = self._verified.get(name) == signature or checksum(path) == self.checksums[path.name]
        except OSError as error:
            raise StorageError(f"Cannot read {path}: {error.strerror}.") from error
        if not intact:
            raise StorageError(f"{path} is damaged or has been replaced: its checksum does not match.")
        self._verified[name] = signature
        return path
