"""Reading an unfinished history as it grows, each record once."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from dmoray.storage import segments
from dmoray.storage.history import NUMBER, segment_files
from dmoray.storage.segments import Block
from dmoray.watch.files import Stamp, stamps


class HistoryTail:
    """Remembers how far it has read.

    Attributes:
        seen: Each segment, as it was when it was last read.
        damaged: The segments from which rows are missing.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.seen: dict[Path, Stamp] = {}
        self.damaged: set[Path] = set()
        self._ends: dict[Path, int] = {}
        self._next_row = 0.0

    def new_blocks(self) -> Iterator[Block]:
        """Yield the rows that have arrived since the last call. A half-written record waits for the next."""
        for path, stamp in stamps(segment_files(self.folder)).items():
            if self.seen.get(path) == stamp:
                continue
            try:
                block = self._read(path)
            except FileNotFoundError:  # The run has just ended.
                return
            self.seen[path] = stamp
            if block is not None and (new := block.values[:, NUMBER] >= self._next_row).any():
                reasons = {row: texts for row, texts in block.reasons.items() if row >= self._next_row}
                self._next_row = block.values[-1, NUMBER] + 1
                yield Block(block.values[new], reasons)

    def _read(self, path: Path) -> Block | None:
        """Parse only what follows the records that were read before, unless the file has been rewritten."""
        content = path.read_bytes()
        ends = _message_ends(content)
        if len(ends) < 2:
            return None
        header, start = content[: ends[0]], self._ends.get(path, 0)
        block, damaged = segments.read_segment(header + content[start if start in ends[:-1] else ends[0] :])
        self._ends[path] = ends[-1]
        if damaged:
            self.damaged.add(path)
        return block


def _message_ends(content: bytes) -> list[int]:
    """Return where the header and each whole record end."""
    stream, ends = pa.BufferReader(content), []
    with suppress(pa.ArrowException, OSError, EOFError):
        while True:
            pa.ipc.read_message(stream)
            ends.append(stream.tell())
    return ends
