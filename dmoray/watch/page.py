"""The live page, and the answers to its questions."""

import threading
import time
from pathlib import Path
from typing import Any

from dmoray.core.errors import StorageError
from dmoray.report.shell import asset, html_page, policy, with_charts
from dmoray.storage.manifest import MANIFEST
from dmoray.studies.folder import MANIFEST as STUDY_MANIFEST
from dmoray.watch.queries import Query
from dmoray.watch.run import LiveRun
from dmoray.watch.server import Server
from dmoray.watch.study import LiveStudy

REST = 4
"""After reading the folder, the watcher leaves it alone for this many times the CPU time that it took."""

LONGEST_REST = 30.0

_OWN_REQUESTS = "connect-src 'self'"


def serve(server: Server, folder: Path) -> None:
    """Show a folder until the server is shut down."""
    script = with_charts(*(asset(name, __package__) for name in ("timeline.js", "watch.js")))
    page = html_page("dmoray", asset("watch.html", __package__), script, _OWN_REQUESTS)
    server.serve(page, policy(script, _OWN_REQUESTS), Watcher(folder).answer)


class Watcher:
    """Reads the folder when a page asks, and never otherwise.

    The pulse has a `version`, which changes when there is something new to ask for, and an `edition`,
    which changes when the folder holds another run or study.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._live: LiveRun | LiveStudy | None = None
        self._lock = threading.Lock()
        self._version, self._rested_at, self._trouble = 0, 0.0, ""

    def answer(self, question: str, query: Query) -> Any:
        with self._lock:
            if question == "pulse":
                return self._pulse()
            try:
                return self._ask(question, query)
            except StorageError:  # The run may have ended since the pulse, which replaces its files.
                self._refresh()
                return self._ask(question, query)

    def _ask(self, question: str, query: Query) -> Any:
        if self._live is None:
            raise StorageError(f"{self.folder} has not been read yet.")
        answer = self._live.questions.get(question)
        return answer and answer(query)

    def _pulse(self) -> dict[str, Any]:
        if time.monotonic() >= self._rested_at:
            started = time.thread_time()
            try:
                self._refresh()
                self._trouble = ""
            except (StorageError, OSError) as error:  # What was read before stays on the page.
                self._trouble = str(error)
            self._rested_at = time.monotonic() + min(REST * (time.thread_time() - started), LONGEST_REST)
        pulse = {"version": self._version, "trouble": self._trouble}
        if live := self._live:
            return pulse | {"kind": live.kind, "edition": live.edition, "quiet": time.time() - live.written}
        return pulse

    def _refresh(self) -> None:
        kind: type[LiveRun | LiveStudy] = LiveRun
        if not (self.folder / MANIFEST).exists():
            kind = LiveStudy
            if not (self.folder / STUDY_MANIFEST).exists():
                raise StorageError(f"Waiting for a run or a study to appear in {self.folder}.")
        if self._live and isinstance(self._live, kind) and self._live.is_current():
            self._version += self._live.refresh()
        else:
            self._live = kind(self.folder)
            self._version += 1
