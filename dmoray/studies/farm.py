"""Sharing a study's runs among Ray actors, whole and in chunks."""

import math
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
START_SECONDS = 120.0


class _Host:
    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        connection.prepare_actor()

    def work(self, jobs: list[Job]) -> Tables:
        return self.worker.work(jobs, CHUNK_SECONDS)


class Farm:
    """An actor gets jobs only once it has answered, so one that the cluster cannot place holds up nothing."""

    def __init__(self, worker: Worker, jobs: list[Job], workers: int | None, address: str | None) -> None:
        self.ray = connection.connect(address)
        self.size = min(workers or max(connection.capacity(None), 1), len(jobs))
        self.host = self.ray.remote(_Host).options(num_cpus=1, **connection.actor_options())
        self.worker = self.ray.put(connection.Parcel(worker, "A problem or an algorithm"))
        self.suspected: set[Job] = set()
        self.queue = deque(jobs)
        self.suspects: deque[Job] = deque()
        self.calls: dict[Any, tuple[Any, list[Job]]] = {}
        self.idle: list[Any] = []

    def results(self) -> Generator[Tables, None, None]:
        """Yield finished runs, and nothing at least once a second."""
        connection.users.add(self)
        try:
            for _ in range(self.size):
                self._hire()
            last_busy = time.monotonic()
            while self.queue or self.suspects or self._busy():
                while self.idle and (self.queue or self.suspects):
                    self._assign(self.idle.pop(), self._chunk())
                if self._busy():
                    last_busy = time.monotonic()
                elif time.monotonic() - last_busy > START_SECONDS:
                    raise ClusterError(
                        f"Ray found no free CPU for {START_SECONDS:.0f} s; free one, and run again."
                    )
                ready, _ = self.ray.wait(list(self.calls), timeout=1.0)
                yield self._collect(ready[0]) if ready else {}
        finally:
            connection.users.discard(self)
            for actor in [*self.idle, *(actor for actor, _ in self.calls.values())]:
                self.ray.kill(actor)

    def _busy(self) -> bool:
        return any(chunk for _, chunk in self.calls.values())

    def _hire(self) -> None:
        self._assign(self.host.remote(self.worker), [])

    def _assign(self, actor: Any, chunk: list[Job]) -> None:
        self.calls[actor.work.remote(chunk)] = actor, chunk

    def _chunk(self) -> list[Job]:
        if self.suspects:
            return [self.suspects.popleft()]
        # Chunks shrink towards the end, so that all workers finish together.
        count = min(CHUNK_JOBS, math.ceil(len(self.queue) / (2 * self.size)))
        return [self.queue.popleft() for _ in range(count)]

    def _collect(self, call: Any) -> Tables:
        actor, chunk = self.calls.pop(call)
        try:
            tables = self.ray.get(call)
        except self.ray.exceptions.RayError as error:
            self.ray.kill(actor)
            if not chunk:
                raise RunError(f"A worker could not start.\n{error}") from None
            self._hire()
            if chunk[0] in self.suspected:
                return failed(chunk[0], f"The worker crashed twice, or was killed.\n\n{error}")
            # Each is done again on its own, to find which one it was, or that a node was lost.
            self.suspects += chunk
            self.suspected.update(chunk)
            return {}
        self.queue.extendleft(reversed(chunk[len(tables["runs"]) :]))
        self.idle.append(actor)
        return tables
