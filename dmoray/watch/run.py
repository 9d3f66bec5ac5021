"""A run's folder, read bit by bit as it grows."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dmoray.core.errors import InputError, StorageError
from dmoray.core.population import Population
from dmoray.figures.run import case_of
from dmoray.figures.text import counted, listed
from dmoray.islands.accounts import Accounts, Record
from dmoray.report.failures import Kinds, describe_failures, gathered, merged
from dmoray.report.graph import Traffic, describe_graph, describe_shares, traffic_by_environment
from dmoray.report.packing import pack_metrics
from dmoray.report.run import mean_label
from dmoray.report.solutions import describe_columns, describe_frame, given_row
from dmoray.report.tables import score_text
from dmoray.storage import Result
from dmoray.storage.folder import CHECKPOINT
from dmoray.storage.history import ENVIRONMENT, HISTORY
from dmoray.storage.loading import open_run
from dmoray.storage.manifest import MANIFEST, Manifest, read_manifest
from dmoray.storage.parquet import FILES
from dmoray.storage.parts import part_files, read_part
from dmoray.storage.segments import Block
from dmoray.storage.state import read_state
from dmoray.studies.fingerprint import digest
from dmoray.watch.files import Stamp, stamp, stamps
from dmoray.watch.ongoing import Ongoing
from dmoray.watch.queries import Query, number_in, stretch
from dmoray.watch.tail import HistoryTail
from dmoray.watch.timeline import COLUMNS, Timeline

NUMBERS = 40_000
"""A front is sent with about this many numbers at most."""

TRAIL = 3
"""So many earlier fronts go with the one that is asked for."""


class LiveRun:
    """Holds the accounts of every environment, but reads a stored front only when it is asked for.

    Attributes:
        edition: Tells this run from one that replaces it.
        written: When the run last wrote to its folder, in seconds since 1970.
    """

    kind = "run"

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        self.edition, self.written = _edition(self.manifest), 0.0
        self.questions: dict[str, Callable[[Query], Any]] = {
            "summary": self._summary,
            "columns": lambda _: describe_columns(self._blank),
            "front": self._front,
            "islands": self._islands,
            "timeline": self._timeline,
        }
        self._blank = Result.of(self.manifest, [])
        self._stamps: dict[Path, Stamp] = {}
        self._parts: dict[Path, Stamp] = {}
        self._damage: list[str] = []
        self._ended: dict[int, Record] = {}  # Without their fronts and their logs.
        self._homes: dict[int, Path | Result] = {}
        self._traffic: dict[int, Traffic] = {}
        self._total = Traffic()
        self._failures: Kinds = {}
        self._ongoing: dict[int, Ongoing] = {}
        self._tail, self._evaluations = HistoryTail(folder), Timeline()
        self._stored_frame = lru_cache(maxsize=4 * TRAIL)(self._read_frame)
        if self._blank.finished:
            self._read_finished()
        self.refresh()

    def is_current(self) -> bool:
        """Say whether the folder has only been added to. If not, it must be read from the start."""
        manifest = read_manifest(self.folder)
        if _edition(manifest) != self.edition or _stage(manifest) != _stage(self.manifest):
            return False
        if stamps(list(self._parts)) != self._parts:
            return False
        self.manifest = manifest
        return True

    def refresh(self) -> bool:
        """Read what is new, and say whether there was any."""
        before = self._stamps, len(self._parts), dict(self._tail.seen)
        latest = stamps([self.folder / MANIFEST, checkpoint := self.folder / CHECKPOINT])
        if _stage(self.manifest) == "unfinished":  # Else any such files are left over.
            self._read_parts()
            for block in self._tail.new_blocks():
                self._take_rows(block)
            if checkpoint in latest and latest[checkpoint] != self._stamps.get(checkpoint):
                self._read_checkpoint()
        self._stamps = latest
        self.written = max((one.modified for one in (*latest.values(), *self._tail.seen.values())), default=0)
        return before != (self._stamps, len(self._parts), self._tail.seen)

    def _read_finished(self) -> None:
        result = open_run(self.folder)
        self._damage, history = result.damage, self.folder / FILES[HISTORY]
        self._take_ended(result, result)
        if history.name in result.manifest.get("files", ()) and not any(
            str(history) in one for one in self._damage
        ):
            with pq.ParquetFile(history) as file:
                self._evaluations.add_table(file.read(COLUMNS, use_threads=False))

    def _read_parts(self) -> None:
        for path in part_files(self.folder):
            if path not in self._parts and (found := stamp(path)):
                try:
                    self._take_ended(Result.of(self.manifest, read_part(path)), path)
                except StorageError as error:
                    self._damage.append(str(error))
                self._parts[path] = found

    def _take_ended(self, result: Result, home: Path | Result) -> None:
        def readable(name: str) -> pa.Table:
            try:
                return getattr(result, name)
            except StorageError:  # The warnings name the damaged file.
                return getattr(self._blank, name)

        nothing = Population.empty(*result.names.sizes)
        for row in readable("environments").to_pylist():
            number = row["environment"]
            self._ended[number], self._homes[number] = Record(row, nothing, [], [], [], []), home
            self._ongoing.pop(number, None)
        traffic = traffic_by_environment(readable("islands"), readable("migrations"))
        self._traffic |= traffic
        self._total = Traffic.total([self._total, *traffic.values()])
        if len(failures := readable("failures")):
            self._failures = merged([self._failures, gathered(failures)])

    def _take_rows(self, block: Block) -> None:
        self._evaluations.add_rows(block.values)
        environments = block.values[:, ENVIRONMENT]
        for number in np.unique(environments).astype(int).tolist():
            if number not in self._ended:
                self._open(number).add_rows(Block(block.values[environments == number], block.reasons))

    def _read_checkpoint(self) -> None:
        try:
            state = read_state(self.folder / CHECKPOINT)["state"]
        except StorageError:  # It is gone or damaged. The page does without, and a resume would say so.
            return
        if state is not None:
            accounts = Accounts.restored(state["ledger"])
            if accounts.environment not in self._ended and accounts.environment < len(self._blank.conditions):
                self._open(accounts.environment).take_checkpoint(accounts, state)

    def _open(self, number: int) -> Ongoing:
        return self._ongoing.setdefault(number, Ongoing(number, self._blank.names))

    def _summary(self, _: Query) -> dict[str, Any]:
        settings, ongoing = self.manifest["settings"], self._ongoing.values()
        algorithm, planned = settings["algorithm"]["name"], len(self._blank.conditions)
        ended = Result.of(self.manifest, [self._ended[number] for number in sorted(self._ended)])
        rows = [record.environment for record in self._ended.values()]
        spent = ended.evaluations + sum(one.traffic.evaluations.total() for one in ongoing)
        lost = sum(row["failures"] for row in rows) + sum(one.lost for one in ongoing)
        figures = [
            ["Environments", f"{len(rows):,} of {planned:,}"],
            ["Evaluations", f"{spent:,}"],
            ["Failed", f"{lost:,}"],
        ]
        case = case_of(ended, None, [0]) if rows else None
        if case:
            figures.append([mean_label(ended, case.metric), score_text(ended.means[case.metric])])
        return {
            "title": f"{algorithm} on {settings['problem']['name']}",
            "lead": f"Seed {ended.seed}, in {self.folder}.",
            "status": self.manifest["status"],
            "progress": len(rows) / planned,
            "figures": figures,
            "warnings": self._warnings(),
            "environments": max([*self._ended, *(one.number for one in ongoing if one.has_begun)], default=-1)
            + 1,
            "hasHistory": self.manifest.get("history", "none") != "none",
            "scoring": ended.scoring,
            "scores": case and pack_metrics(case, [algorithm]),
            "shares": describe_shares(self._traffic),
            "failures": describe_failures(merged([self._failures, *(one.failures for one in ongoing)])),
        }

    def _warnings(self) -> list[str]:
        warnings = [*self._damage, *(f"{path} is damaged." for path in sorted(self._tail.damaged))]
        if empty := [str(number) for number, one in self._ended.items() if not one.environment["feasible"]]:
            warnings.append(
                f"Nothing feasible was found in {counted(len(empty), 'environment')}: {listed(empty)}."
            )
        if recoveries := len(self.manifest["recoveries"]):
            warnings.append(f"Actors were lost and replaced {counted(recoveries, 'time')}.")
        return warnings

    def _front(self, query: Query) -> dict[str, Any]:
        """Return an environment's frame, after those of the few before it."""
        last = self._environment(query)
        frames = [self._frame(number) for number in range(max(0, last - TRAIL), last + 1)]
        return {"frames": frames, "ongoing": last not in self._ended}

    def _frame(self, number: int) -> dict[str, Any]:
        if number in self._ended:
            try:
                return self._stored_frame(number)
            except StorageError:
                if not self._damage:  # Else the warnings say why the front is empty.
                    raise
        ongoing = self._ongoing.get(number) or Ongoing(number, self._blank.names)
        t = self._blank.conditions["t"][number].as_py()
        return self._describe(Result.of(self.manifest, [ongoing.record(t)]), number)

    def _read_frame(self, number: int) -> dict[str, Any]:
        home = self._homes[number]
        return self._describe(
            Result.of(self.manifest, read_part(home)) if isinstance(home, Path) else home, number
        )

    def _describe(self, result: Result, number: int) -> dict[str, Any]:
        most = max(10, NUMBERS // sum(result.names.sizes))
        return describe_frame(result, number, given_row(self._blank, number), most)

    def _islands(self, query: Query) -> dict[str, Any]:
        """Return the graph of one environment, or of the whole run if none is named."""
        ongoing = {number: one.traffic for number, one in self._ongoing.items()}
        if "environment" in query:
            traffic = Traffic.total([(ongoing | self._traffic).get(self._environment(query), Traffic())])
        else:
            traffic = Traffic.total([self._total, *ongoing.values()])
        # Before its first checkpoint, an island is known only by the settings.
        planned = dict(
            enumerate(one.get("name", "") for one in self.manifest["settings"]["algorithm"]["islands"])
        )
        for island in traffic.evaluations:
            traffic.optimizers.setdefault(island, self._total.optimizers.get(island, planned.get(island, "")))
        return describe_graph(traffic)

    def _timeline(self, query: Query) -> dict[str, Any]:
        return self._evaluations.describe(*stretch(query), on_islands=self.manifest["backend"] == "ray")

    def _environment(self, query: Query) -> int:
        if not 0 <= (number := int(number_in(query, "environment"))) < len(self._blank.conditions):
            raise InputError(f"This run has no environment {number}.")
        return number


def _edition(manifest: Manifest) -> str:
    return digest([manifest["started"], manifest["settings"]])


def _stage(manifest: Manifest) -> str:
    """Return what decides which files count."""
    return manifest["status"] if manifest["status"] in ("starting", "finished") else "unfinished"
