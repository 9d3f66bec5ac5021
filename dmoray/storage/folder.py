"""Writing a run folder, so that a crash at any instant leaves one that can be resumed.

The manifest's status says which files count. While it is "starting", none do. Then the checkpoint does, with
the parts that it counts, which are written before it, and so does the history.
Once it is "finished", only the Parquet files do.
"""

import warnings
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from dmoray.core.errors import InputError, StorageError
from dmoray.kernels.compiler import Array
from dmoray.storage.files import LOCK, SCRAPS, locked, sync_folder, writing
from dmoray.storage.history import HISTORY, History, segment_files
from dmoray.storage.loading import open_run
from dmoray.storage.manifest import FORMAT, MANIFEST, Manifest, read_manifest, write_manifest
from dmoray.storage.parquet import FILES, write_history, write_tables
from dmoray.storage.parts import PARTS, in_batches, part_files, write_part
from dmoray.storage.result import Result, names_of
from dmoray.storage.state import NewerFormat, read_state, write_state
from dmoray.storage.tables import Entry

CHECKPOINT = "checkpoint.arrow"
BATCH = 64
"""About this many environments are held in memory at a time, and make a part or a row group."""


@dataclass(frozen=True)
class Checkpoint:
    """Where a run goes on from.

    Attributes:
        state: The coordinator's; None at the very start.
        history: How much of the history that state has used.
        heard: How many environments have been stored, which may be more than the state has ended.
    """

    state: dict[str, Any] | None = None
    history: dict[str, Any] | None = None
    heard: int = 0


class RunFolder:
    """The one writer of a folder. As a context manager, it holds the lock.

    A new run leaves no trace and replaces no old one until it has something to save, so a run that is refused
    at its first batch costs nothing.

    Attributes:
        stored: The manifest of the run to resume, if there is one.
        pending: Finished environments that are not yet on disk.
        saved: How many environments the checkpoint counts.
    """

    def __init__(self, path: Path, *, resume: bool, overwrite: bool) -> None:
        self.path, self._resume, self._overwrite = path, resume, overwrite
        self.stored: Manifest | None = None
        self.manifest: Manifest = {}
        self.pending: list[Entry] = []
        self.saved = 0
        self._begun = self._held_a_run = False
        self._outdated: list[Path] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            with writing(self.path):
                if self.path.exists() and not self.path.is_dir():
                    raise InputError(f"{self.path} is a file; give a folder for the run.")
                for absent in [one for one in reversed([self.path, *self.path.parents]) if not one.exists()]:
                    absent.mkdir(exist_ok=True)
                    sync_folder(absent.parent)
                    stack.callback(_remove_if_empty, absent)
            stack.enter_context(locked(self.path))
            self._inspect()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self, manifest: Manifest) -> None:
        """Take on a run from its beginning."""
        self.manifest = manifest | {"status": "starting"}
        if not self._held_a_run:  # The first batch may take hours, and a crash in it must be resumable too.
            write_manifest(self.path, self.manifest)

    def restore(self, manifest: Manifest) -> Checkpoint:
        """Take on the stored run. If its checkpoint or a part is damaged, it starts over on its history."""
        if manifest["status"] == "starting":
            self.start(manifest)
            return Checkpoint()
        past = open_run(self.path)
        damage = past.damage
        try:
            checkpoint = read_state(self.path / CHECKPOINT)
            if not damage and len(past.environments) < checkpoint["environments"]:
                damage = [f"A file is missing from {self.path / PARTS}."]
        except NewerFormat:
            raise
        except StorageError as error:
            damage = [str(error)]
        if damage:
            if self.stored is None or self.stored.get("history") != "whole" or not segment_files(self.path):
                raise _beyond_repair(past, damage)
            warnings.warn(f"{' '.join(damage)} The run is rebuilt from its history.", stacklevel=1)
            checkpoint = self._save_start()
        seconds = max(manifest["seconds"], checkpoint["seconds"])
        self.manifest = manifest | {"status": "running", "seconds": seconds}
        self.saved, self._begun, self._outdated = checkpoint["environments"], True, part_files(self.path)
        write_manifest(self.path, self.manifest)
        numbers = past.environments["environment"].to_pylist()
        return Checkpoint(checkpoint["state"], checkpoint.get("history"), max(numbers, default=-1) + 1)

    def reopen(self) -> Result:
        """Return the stored run, which is finished."""
        result = open_run(self.path)
        if result.damage:
            raise _beyond_repair(result, result.damage)
        self._tidy()  # A crash may have come between the manifest and this.
        return result

    def note(self, **details: Any) -> None:
        """Change entries of the manifest."""
        self.manifest |= details
        if self._begun:
            write_manifest(self.path, self.manifest)

    def history(self, signs: Array, checkpoint: Checkpoint) -> History:
        """Return the run's history, ready for more rows. It is closed with the folder."""
        history = History(names_of(self.manifest).sizes, signs, self.path, self._begin)
        if self._begun:
            history.go_on(checkpoint.history["count"] if checkpoint.history else 0)
        self._stack.callback(history.close)
        return history

    def save(self, state: dict[str, Any], history: dict[str, Any], seconds: float) -> None:
        """Write the pending environments, and then the state that follows them."""
        self._flush()
        count = self.saved + len(self.pending)
        checkpoint = {"environments": count, "seconds": seconds, "state": state, "history": history}
        write_state(self.path / CHECKPOINT, checkpoint)
        self.saved, self.pending = count, []

    def finish(self, seconds: float) -> None:
        """Replace the parts and the checkpoint by one file for each table."""
        checksums = write_tables(self.path, in_batches(self.path, BATCH), names_of(self.manifest))
        damage: list[str] = []
        checksums |= write_history(self.path, names_of(self.manifest), damage)
        if damage:  # The segments are about to go, and nothing else would then tell of the gap.
            warnings.warn(" ".join(damage), stacklevel=1)
            self.manifest["history"] = "partial"
        self.note(status="finished", seconds=seconds, files=checksums)
        self._tidy()

    def abandon(self, status: str, seconds: float) -> bool:
        """Keep what can be kept of a run that was cut short, and say whether the folder can resume it."""
        if self.manifest["status"] == "finished":
            return True
        if self._begun or self.pending:
            with suppress(StorageError):  # The disk may be full; the first error is the one to report.
                self._flush()
                self.note(status=status, seconds=seconds)
        elif self._held_a_run:
            return self.stored is not None
        elif status == "failed":
            with suppress(StorageError):
                self._tidy()
                self._remove([self.path / MANIFEST])
            return False
        return True

    def _flush(self) -> None:
        self._begin()
        if self.pending:
            # This replaces any part that a run which was cut short wrote after its last checkpoint.
            write_part(self.path, self.pending)
            self._remove([path for path in self._outdated if int(path.stem) > self.saved])
            self._outdated = []

    def _begin(self) -> None:
        if self._begun:
            return
        if self._held_a_run:
            write_manifest(self.path, self.manifest)
            self._remove([self.path / file for file in FILES.values()])
            self._tidy()
            if (report := self.path / "report.html").exists():
                warnings.warn(
                    f"{report} is of the run that was replaced; write the report again.", stacklevel=1
                )
        self._save_start()
        self._begun = True
        self.note(status="running")

    def _save_start(self) -> dict[str, Any]:
        """Write the checkpoint of a run that has not started, and return it."""
        checkpoint = {"environments": 0, "seconds": 0.0, "state": None}
        with writing(self.path):
            (self.path / PARTS).mkdir(exist_ok=True)
        write_state(self.path / CHECKPOINT, checkpoint)
        return checkpoint

    def _inspect(self) -> None:
        with writing(self.path):
            names = {one.name for one in self.path.iterdir() if one.name != LOCK and not one.match(SCRAPS)}
            # Looked for in the bytes, so that a run whose manifest is damaged can still be overwritten.
            self._held_a_run = (
                MANIFEST in names and f'"{FORMAT}"'.encode() in (self.path / MANIFEST).read_bytes()
            )
        if self._resume and MANIFEST in names:
            self.stored = read_manifest(self.path)
        elif self._held_a_run and not self._overwrite:
            raise InputError(
                f"{self.path} holds a run; choose another folder, or add resume=True or overwrite=True."
            )
        elif not self._held_a_run:
            for name in sorted(names & {MANIFEST, CHECKPOINT, PARTS, HISTORY, *FILES.values()}):
                raise InputError(
                    f"{self.path} holds no run, and its {name} would be lost; choose another folder."
                )
            if names and not self._overwrite:
                raise InputError(
                    f"{self.path} is not empty and holds no run; choose another folder, or add "
                    "overwrite=True, which leaves the files that are there."
                )

    def _tidy(self) -> None:
        """Remove what only an unfinished run needs."""
        scraps = [scrap for name in ("", PARTS, HISTORY) for scrap in (self.path / name).glob(SCRAPS)]
        self._remove([self.path / CHECKPOINT, *part_files(self.path), *segment_files(self.path), *scraps])
        _remove_if_empty(self.path / PARTS)
        _remove_if_empty(self.path / HISTORY)

    def _remove(self, paths: list[Path]) -> None:
        for path in paths:
            with writing(path):
                path.unlink(missing_ok=True)


def _beyond_repair(result: Result, damage: list[str]) -> StorageError:
    return StorageError(
        f"{' '.join(damage)} The run cannot be resumed, but dmoray.load gives what can be read. "
        f"Put back a copy, or run again with overwrite=True and the seed {result.seed}."
    )


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
