"""Taking a session through its schedule, while results are kept, shown and passed on."""

import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from dmoray.core.front import Front
from dmoray.islands.accounts import Record
from dmoray.islands.coordinator import Coordinator
from dmoray.islands.plan import Plan
from dmoray.runtime.progress import Activity, Progress
from dmoray.runtime.session import Session
from dmoray.storage.folder import BATCH, RunFolder
from dmoray.storage.loading import open_run
from dmoray.storage.manifest import Manifest, is_benchmark
from dmoray.storage.tables import Entry

SLICE_SECONDS = 0.2
CHECKPOINT_SECONDS = 0.75
"""With the slice that is then in progress, this makes a checkpoint within each second."""

TRUE_FRONT_POINTS = 300

Callback = Callable[[Any], object]


class Environment(SimpleNamespace):
    """What a callback is given: the fields of a row of `Result.environments`, and the `front`."""


class Driver:
    """Its results go to `folder` if there is one, and else to `entries`.

    Attributes:
        done: How many environments have ended.
        heard: How many the callback was given before the run was resumed. A few may have to be done again.
    """

    def __init__(
        self, plan: Plan, manifest: Manifest, folder: RunFolder | None, callback: Callback | None, heard: int
    ) -> None:
        assert plan.schedule is not None
        self.problem, self.schedule = plan.problem, plan.schedule
        self.folder, self.callback, self.heard = folder, callback, heard
        self.done = folder.saved if folder else 0
        self.entries: list[Entry] = []
        self._population, self._streams = plan.algorithm.population, plan.streams
        self._keeps_true_fronts = plan.problem.has_front and not is_benchmark(plan.problem.source)
        self._recoveries = list(manifest["recoveries"])
        self._origin = time.monotonic() - manifest["seconds"]
        self._saved_at, self._settling = time.monotonic(), 0.0

    @property
    def seconds(self) -> float:
        """The time that the run has taken, before a resume too."""
        return round(time.monotonic() - self._origin, 3)

    @property
    def finished(self) -> bool:
        return self.done >= self.schedule.environments

    def facts(self, session: Session) -> dict[str, Any]:
        """Return the manifest's entries that the session decides."""
        return {
            "backend": session.backend,
            "backend_reason": session.reason,
            "workers": session.workers[1],
            "recoveries": self._recoveries + session.recoveries,
        }

    def drive(self, session: Session, progress: Progress | None) -> None:
        """Run to the end of the schedule, or until the callback asks to stop."""
        if self._keeps_true_fronts and not self.done:
            self.problem.pareto_front(self.schedule.time(0))  # A faulty one is refused before any work.
        # An error in a call would take with it the environments that had ended in that call.
        stop_at_change = any(one is not None for one in (self.folder, self.callback, progress))
        stop = False
        if progress:
            self._follow(session, progress)
        while not (self.finished or stop):
            records = session.advance(SLICE_SECONDS, stop_at_change)
            for record in records:
                stop |= self._take(record, progress)
            if stop:
                session.drain()
            if progress:
                self._status, session.recorder.entered = session.status, 0
                self._show(session, progress)
            if self.folder:
                self._keep(self.folder, session, now=stop or self.finished)

    def _take(self, record: Record, progress: Progress | None) -> bool:
        """Keep and show an environment, and say whether the callback wants to stop."""
        row, front = record.environment, record.front
        entry = Entry(**vars(record), true_front=self._true_front(row["t"]))
        (self.folder.pending if self.folder else self.entries).append(entry)
        self.done += 1
        if progress:
            progress.ended(row)
        if self.callback is None or self.done <= self.heard:
            return False
        answer = self.callback(Environment(**row, front=Front.named(front[:], self.problem.names)))
        return answer is True or answer is np.True_  # Not any true value: `file.write` returns a count.

    def _keep(self, folder: RunFolder, session: Session, *, now: bool) -> None:
        facts = self.facts(session)
        if all(folder.manifest[key] == facts[key] for key in ("backend", "recoveries")):
            folder.manifest |= facts  # The others are not worth a write of their own.
        else:
            folder.note(**facts)
        waited = time.monotonic() - self._saved_at
        if not (now or waited >= CHECKPOINT_SECONDS or len(folder.pending) >= BATCH):
            return
        if not session.can_be_saved:
            return
        if not session.status.settled:
            # Waiting for slow islands undoes the gain of running ahead, so it gets a tenth of the time.
            if not now and waited < 10 * self._settling:
                return
            started = time.monotonic()
            session.run(Coordinator.settle)
            self._settling = time.monotonic() - started
        if session.recorder.failing and not now:  # A resumed run must get to try those points again.
            return
        folder.save(session.state(), session.recorder.mark(session.status.environment), self.seconds)
        self._saved_at = time.monotonic()

    def _follow(self, session: Session, progress: Progress) -> None:
        """Have progress shown after every evaluation, and not only between calls to the session."""
        self._status, self._unnamed = session.status, self.folder
        if self.folder and self.done:
            past = open_run(self.folder.path).environments.slice(0, self.done)
            progress.count(sum(past["evaluations"].to_pylist()), sum(past["failures"].to_pylist()))
        session.recorder.on_entry = lambda: self._show(session, progress)

    def _show(self, session: Session, progress: Progress) -> None:
        status, recorder = self._status, session.recorder
        if self._unnamed and (status.spent or status.environment or recorder.entered):
            progress.say(f"Saving to {self._unnamed.path}")  # Not before: a run that is refused leaves none.
            self._unnamed = None
        if progress.due:
            spent = status.spent + recorder.entered
            # The generation in progress is taken to cost as much as those before it.
            each = status.spent / status.generations if status.generations else self._population
            generations = status.generations + recorder.entered / max(each, 1)
            if self._streams:
                generations = spent / self._population
            elapsed = (
                spent
                if self.schedule.evaluations
                else session.elapsed
                if self.schedule.seconds
                else generations
            )
            progress.within(Activity(elapsed, spent, recorder.failures, *session.workers, recorder.recalled))

    def _true_front(self, t: float) -> np.ndarray | None:
        if not self._keeps_true_fronts:
            return None
        front = self.problem.pareto_front(t)
        return front[np.linspace(0, len(front) - 1, min(len(front), TRUE_FRONT_POINTS)).round().astype(int)]
