"""The history: a row for each evaluation, written as it arrives.

While a run is unfinished its rows lie in segments, each named after its first row. A full segment is
rewritten as one record, which is quick to read.
"""

import os
import struct
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

import numpy as np
import pyarrow as pa

from dmoray.core.evaluation import SCORER, Evaluations
from dmoray.core.names import Names
from dmoray.kernels.compiler import Array
from dmoray.storage import segments
from dmoray.storage.columns import variable_arrays
from dmoray.storage.files import sync_folder, write_atomic, write_error, writing
from dmoray.storage.segments import Block, Reasons
from dmoray.storage.tables import Sizes

HISTORY = "history"
SEGMENT_BYTES = 1 << 20
"""The values that fill a segment. No more than this of a history on disk is also held in memory."""

MOST_HELD_BYTES = 40_000_000
"""Without a folder, a history beyond this size goes to temporary files, which vanish with its result."""

SYNC_SECONDS = 1.0
"""A row survives the end of its process once it is written. This often, the file is also flushed to disk."""

# The columns of a stored row. The variables, the objectives and the constraints follow.
NUMBER, ENVIRONMENT, TIME, ISLAND, WORKER, STARTED, SECONDS, ENDING, FIRST_VARIABLE = range(9)


class Ending(IntEnum):
    """How an evaluation ended. A resumed run tries again the failures that stopped it."""

    VALUES = 0
    SKIPPED = 1
    FATAL = 2
    ONE_TOO_MANY = 3


class History:
    """The rows of one run, in a folder or in memory.

    Args:
        signs: What turns minimised objectives back into the user's.
        prepare: Called before the first write to the folder.

    Attributes:
        count: The number of the next row.
    """

    def __init__(
        self,
        sizes: Sizes,
        signs: Array,
        folder: Path | None = None,
        prepare: Callable[[], None] = lambda: None,
    ) -> None:
        self.sizes, self.folder, self._prepare = sizes, folder, prepare
        self._signs = signs if (signs < 0).any() else None
        self.count = 0
        self._full: list[Block] = []  # Without a folder.
        self._spilled = 0
        self._open = bytearray()
        self._reasons: Reasons = {}
        self._width = FIRST_VARIABLE + sum(sizes)
        self._file: tuple[Path, int] | None = None
        self._synced = 0.0

    def go_on(self, least: int) -> None:
        """Add to the rows that are in the folder, numbering new ones from `least` or higher."""
        assert self.folder is not None
        self.count = least
        for path in segment_files(self.folder)[-1:]:
            self.count = max(least, int(path.stem) + 1)
            for block in stored_blocks(self.folder, int(path.stem)):
                self.count = max(self.count, int(block.values[-1, NUMBER]) + 1)

    def append(self, evaluations: Evaluations, endings: list[Ending]) -> int:
        """Write some rows, and return the number of the first."""
        first, outcome = self.count, evaluations.outcome
        if (width := FIRST_VARIABLE + sum(self.sizes) + outcome.g.shape[1]) > self._width:
            self._seal()  # Until a point has values, the number of constraints is not known.
            self._width = width
        values, reasons = self._packed(evaluations, endings), Reasons()
        for failure in outcome.failures:
            reasons.setdefault(first + failure.row, []).append(
                failure.reason.encode(errors="replace").decode()
            )
        if self.folder is not None:
            self._write(self.folder, segments.record(values, self._width, reasons))
        self._open += values
        self._reasons |= reasons
        self.count += len(endings)
        if len(self._open) >= SEGMENT_BYTES:
            self._seal()
        return first

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """Yield the rows from number `start` on, and perhaps some before it."""
        if self.folder is not None:  # Until this run has a row, any files are those of one that it replaces.
            yield from stored_blocks(self.folder, start) if self.count > start else ()
        else:
            yield from (block for block in self._full if block.values[-1, NUMBER] >= start)
            yield from [self._open_block()] if self._open else []

    def close(self) -> None:
        if self._file is not None:
            (_, descriptor), self._file = self._file, None
            with suppress(OSError):
                os.fsync(descriptor)
            os.close(descriptor)

    def _packed(self, evaluations: Evaluations, endings: list[Ending]) -> bytes:
        batch, outcome = evaluations.batch, evaluations.outcome
        f = outcome.f if self._signs is None else outcome.f * self._signs
        if len(endings) == 1 and not outcome.failures:  # The usual case for a slow model, so without NumPy.
            worker = evaluations.worker if isinstance(evaluations.worker, int) else evaluations.worker[0]
            who = batch.islands[0], worker
            when = evaluations.started[0], evaluations.seconds[0]
            facts = struct.pack("8d", self.count, batch.environment, batch.t, *who, *when, endings[0])
            return b"".join((facts, batch.x.tobytes(), f.tobytes(), outcome.g.tobytes()))
        values = np.full((len(endings), self._width), np.nan)
        values[:, NUMBER] = self.count + np.arange(len(endings))
        values[:, ENVIRONMENT], values[:, TIME] = batch.environment, batch.t
        values[:, ISLAND], values[:, WORKER] = batch.island, evaluations.worker
        values[:, STARTED], values[:, SECONDS] = evaluations.started, evaluations.seconds
        values[:, ENDING] = endings
        x, objectives, g = columns_of(values, self.sizes)
        x[:], objectives[:], g[:, : outcome.g.shape[1]] = batch.x, f, outcome.g
        objectives[outcome.violation == np.inf] = np.nan
        return values.tobytes()

    def _write(self, folder: Path, record: bytes) -> None:
        if self._file is None:
            self._prepare()
            path = folder / HISTORY / f"{self.count:012d}.arrow"
            with writing(path):
                path.parent.mkdir(exist_ok=True)
                flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
                self._file = path, os.open(path, flags, 0o666)
            sync_folder(path.parent)
            record = segments.header(self._width) + record
        path, descriptor = self._file
        try:
            while record:
                record = record[os.write(descriptor, record) :]
            if (now := time.monotonic()) - self._synced >= SYNC_SECONDS:
                os.fsync(descriptor)
                self._synced = now
        except OSError as error:
            raise write_error(path, error) from error

    def _open_block(self) -> Block:
        return Block(np.frombuffer(bytes(self._open)).reshape(-1, self._width), dict(self._reasons))

    def _seal(self) -> None:
        if self._file is not None:
            (path, descriptor), self._file = self._file, None
            os.close(descriptor)
            whole = segments.record(bytes(self._open), self._width, self._reasons)
            write_atomic(path, segments.header(self._width) + whole)
        elif self._open:
            self._full.append(self._open_block())
            self._spill()
        self._open, self._reasons = bytearray(), {}

    def _spill(self) -> None:
        """Move the full segments to a temporary file once they are large, or leave them if that fails."""
        held = self._full[self._spilled :]
        if sum(block.values.nbytes for block in held) < MOST_HELD_BYTES:
            return
        with suppress(OSError), tempfile.TemporaryFile() as file:
            file.writelines(block.values.data for block in held)
            file.flush()
            mapped, start = np.asarray(np.memmap(file, np.float64, "r")), 0
            for place, (values, reasons) in enumerate(held, self._spilled):
                self._full[place] = Block(mapped[start : start + values.size].reshape(values.shape), reasons)
                start += values.size
        self._spilled = len(self._full)


def segment_files(folder: Path) -> list[Path]:
    return sorted((folder / HISTORY).glob("[0-9]" * 12 + ".arrow"))


def stored_blocks(folder: Path, start: int = 0, damage: list[str] | None = None) -> Iterator[Block]:
    """Yield the segments that hold the rows from number `start` on. Note any `damage` but a torn end."""
    paths = segment_files(folder)
    for path in paths[max(0, sum(int(path.stem) <= start for path in paths) - 1) :]:
        try:
            block, damaged = segments.read_segment(path.read_bytes())
        except OSError:
            block, damaged = None, True
        if damage is not None and (damaged or (block is None and path != paths[-1])):
            damage.append(f"{path} is damaged, so some evaluations are missing from the history.")
        if block is not None:
            yield block


def columns_of(values: Array, sizes: Sizes) -> tuple[Array, Array, Array]:
    """Return views of the variables, the objectives and the constraints of stored rows."""
    objectives, constraints = FIRST_VARIABLE + sizes[0], FIRST_VARIABLE + sum(sizes)
    return values[:, FIRST_VARIABLE:objectives], values[:, objectives:constraints], values[:, constraints:]


def joined(blocks: Iterable[Block], width: int) -> Block:
    """Stack blocks, with NaN for the constraints that the narrower ones lack. It is at least `width` wide."""
    blocks = list(blocks)
    values = np.full(
        (sum(len(block.values) for block in blocks), max([width, *(one.values.shape[1] for one in blocks)])),
        np.nan,
    )
    start, reasons = 0, Reasons()
    for block in blocks:
        values[start : start + len(block.values), : block.values.shape[1]] = block.values
        start += len(block.values)
        reasons |= block.reasons
    return Block(values, reasons)


def history_table(blocks: Iterable[Block], names: Names, n_constraints: int = 0) -> pa.Table:
    """Return rows as users see them."""
    values, reasons = joined(blocks, FIRST_VARIABLE + sum(names.sizes) + n_constraints)
    status = np.where(values[:, ENDING] != Ending.VALUES, 1, 2 * (values[:, ISLAND] == SCORER))
    columns = {"environment": values[:, ENVIRONMENT].astype(np.int64), "t": values[:, TIME]}
    x, f, g = columns_of(values, names.sizes)
    columns |= variable_arrays(names, x) | names.objective_columns(f) | names.constraint_columns(g)
    numbers = values[:, NUMBER].astype(np.int64).tolist()
    why = pa.array([reasons[one][-1] if one in reasons else None for one in numbers], pa.string())
    return pa.table(
        columns
        | {"island": values[:, ISLAND].astype(np.int64), "worker": values[:, WORKER].astype(np.int64)}
        | {"started": values[:, STARTED], "seconds": values[:, SECONDS]}
        | {"status": pa.array(["ok", "failed", "scoring"]).take(status), "reason": why}
    )
