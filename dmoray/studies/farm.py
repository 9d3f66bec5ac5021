"""Sharing a study's runs among Ray actors, whole and in chunks."""

import math
import threading
import time
from collections import deque
from collections.abc import Generator
from typing import Any

from dmoray.cluster import connection
from dmoray.core.errors import ClusterError, RunError
from dmoray.studies.grid import Job
from dmoray.studies.tables import Tables
from dmoray.studies.worker import Worker, failed

CHUNK_SECONDS = 0.5
"""A worker hands back what it has done after this long, so no estimate of a run's cost is needed."""

CHUNK_JOBS = 64
WAIT_SECONDS = 0.2

START_SECONDS = 120.0
"""How long it waits for a first actor, unless DMORAY_START_TIMEOUT is set."""

COUNT_SECONDS = 5.0
"""How often it looks for nodes that have joined the cluster."""


class _Host:
    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        connection.prepare_actor()

    def work(self, jobs: list[Job]) -> Tables:
        return self.worker.work(jobs, CHUNK_SECONDS)


class Backlog:
    """The jobs that nobody has begun. Two threads may share it."""

    def __init__(self, jobs: list[Job]) -> None:
        self._jobs, self._lock = deque(jobs), threading.Lock()

    def __len__(self) -> int:
        return len(self._jobs)

    def take_first(self, count: int) -> list[Job]:
        with self._lock:
            return [self._jobs.popleft() for _ in range(min(count, len(self._jobs)))]

    def take_last(self) -> Job | None:
        with self._lock:
            return self._jobs.pop() if self._jobs else None

    def put_back(self, jobs: list[Job]) -> None:
        with self._lock:
            self._jobs.extendleft(reversed(jobs))


class Farm:
    """An actor gets jobs only once it has answered, so one that the cluster cannot place holds up nothing.

    Args:
        workers: How many actors to ask for. By default one for each CPU, and more as nodes join.
    """

    def __init__(self, worker: Worker, backlog: Backlog, workers: int | None, address: str | None) -> None:
        self.patience = connection.start_seconds(START_SECONDS)
        self.ray = connection.connect(address)
        self.backlog, self.wish = backlog, workers
        self.size = self._wanted()
        self.host = self.ray.remote(_Host).options(num_cpus=1, **connection.actor_options())
        self.worker = self.ray.put(connection.Parcel(worker, "A problem or an algorithm"))
        self.suspected: set[Job] = set()
        self.suspects: deque[Job] = deque()
        self.calls: dict[Any, tuple[Any, list[Job]]] = {}
        self.idle: list[Any] = []

    def results(self) -> Generator[Tables, None, None]:
        """Yield finished runs, and nothing after each `WAIT_SECONDS` without any."""
        connection.users.add(self)
        try:
            last_busy = counted = time.monotonic()
            while self.backlog or self.suspects or self._busy():
                if time.monotonic() - counted > COUNT_SECONDS:
                    self.size, counted = max(self.size, self._wanted()), time.monotonic()
                while len(self.calls) + len(self.idle) < self.size:
                    self._assign(self.host.remote(self.worker), [])
                while self.idle and (chunk := self._chunk()):
                    self._assign(self.idle.pop(), chunk)
                if self._busy():
                    last_busy = time.monotonic()
                elif time.monotonic() - last_busy > self.patience:
                    raise ClusterError(
                        f"Ray found no free CPU for {self.patience:g} s. Free one, or set "
                        "DMORAY_START_TIMEOUT to give an autoscaler more seconds, and run again."
                    )
                ready, _ = self.ray.wait(list(self.calls), timeout=WAIT_SECONDS)
                connection.check_alive()
                yield self._collect(ready[0]) if ready else {}
        finally:
            connection.users.discard(self)
            if connection.is_alive():
                for actor in [*self.idle, *(actor for actor, _ in self.calls.values())]:
                    self.ray.kill(actor)

    def _wanted(self) -> int:
        return min(self.wish or max(connection.capacity(None), 1), len(self.backlog))

    def _busy(self) -> bool:
        return any(chunk for _, chunk in self.calls.values())

    def _assign(self, actor: Any, chunk: list[Job]) -> None:
        self.calls[actor.work.remote(chunk)] = actor, chunk

    def _chunk(self) -> list[Job]:
        if self.suspects:
            return [self.suspects.popleft()]
        # Chunks shrink towards the end, so that all workers finish together.
        return self.backlog.take_first(min(CHUNK_JOBS, math.ceil(len(self.backlog) / (2 * self.size))))

    def _collect(self, call: Any) -> Tables:
        actor, chunk = self.calls.pop(call)
        try:
            tables = self.ray.get(call)
        except self.ray.exceptions.RayError as error:
            self.ray.kill(actor)
            if not chunk:
                raise RunError(f"A worker could not start.\n{error}") from None
            if chunk[0] in self.suspected:
                return failed(chunk[0], f"The worker crashed twice, or was killed.\n\n{error}")
            # Each is done again on its own, to find which one it was, or that a node was lost.
            self.suspects += chunk
            self.suspected.update(chunk)
            return {}
        self.backlog.put_back(chunk[len(tables["runs"]) :])
        self.idle.append(actor)
        return tables
