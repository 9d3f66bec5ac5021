"""A study in which the caller is one of the workers, and so begins while Ray is still starting."""

import os
import sys
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from queue import SimpleQueue

from dmoray.core.catalog import is_built_in
from dmoray.kernels.compiler import cache_folder
from dmoray.studies.farm import CHUNK_SECONDS, Backlog, Farm
from dmoray.studies.grid import Job
from dmoray.studies.problems import benchmark_source
from dmoray.studies.tables import Tables
from dmoray.studies.worker import Worker

MOST_EVALUATIONS = 500_000
"""While the caller does a run, nothing is saved or shown. So it takes no part in a study of longer ones."""

SWITCH_SECONDS = 0.0005
"""At Python's usual 5 ms, the thread that serves the actors would wait that long after each system call."""


def caller_may_work(worker: Worker, jobs: list[Job]) -> bool:
    """Whether the runs are short and free of the user's code, which might crash the caller."""
    algorithms = [algorithm for builds in worker.algorithms.values() for algorithm in builds.values()]
    parts = [
        part
        for one in algorithms
        for part in (*one.islands, one.response, one.detector, one.migration, one.maintenance or one)
    ]
    return (
        all(job.weight <= MOST_EVALUATIONS for job in jobs)
        and all(map(benchmark_source, worker.problems.values()))
        and all(is_built_in(type(part)) for part in parts)
    )


def shared_results(worker: Worker, backlog: Backlog, actors: int) -> Generator[Tables, None, None]:
    """Yield the runs of the caller and of some actors, whom a thread starts and serves."""
    from_actors: SimpleQueue[Tables] = SimpleQueue()
    stopped, theirs = threading.Event(), worker.fresh()

    def serve() -> None:
        with closing(Farm(theirs, backlog, actors, None).results()) as results:
            for tables in results:
                from_actors.put(tables)
                if stopped.is_set():
                    return

    cache_folder(os.getenv("NUMBA_CACHE_DIR", ""))  # Chosen now, as HOME is another while Ray starts.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    with ThreadPoolExecutor(1, "dmoray-study") as thread:
        serving = thread.submit(serve)
        try:
            while not (serving.done() and from_actors.empty()):
                if not from_actors.empty():
                    yield from_actors.get()
                elif job := backlog.take_last():  # From the other end, so that each has its own true fronts.
                    yield worker.work([job], CHUNK_SECONDS)
                else:
                    wait([serving], timeout=0.05)
            serving.result()
        finally:
            stopped.set()
            sys.setswitchinterval(usual)
