"""Trials for a new process, on any release: `trials.py NAME ARGUMENT ...` prints its figures as JSON."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import psutil

import dmoray

PAPERS = ["dmoef-ms", "lpsdm", "shps", "hppcm", "fbp"]
STUDIED = ["FDA1", "FDA4", "dMOP2", "F5", "JY1", "DF1", "DF5", "DF11"]


def default_run() -> float:
    started = time.perf_counter()
    dmoray.run("DF1", seed=1)
    return time.perf_counter() - started


def slow_model(evaluations: int, seconds: float) -> list[float]:
    """Return the seconds until the first evaluation, and all those of the run that were no evaluation's."""
    calls = []

    def model(x, t):
        calls.append(time.perf_counter())
        time.sleep(seconds)
        return [x[0], 1 - x[0] + ((x[1:] - 0.3) ** 2).sum()]

    started = time.perf_counter()
    problem = dmoray.Problem(model, [0] * 10, [1] * 10, 2, vectorized=False)
    dmoray.run(
        problem, schedule=dmoray.Schedule(evaluations=evaluations, changes=0), seed=1, backend="inline"
    )
    return [calls[0] - started, time.perf_counter() - started - len(calls) * seconds]


def workers(count: int) -> list[float]:
    """Return the seconds until the first evaluation, and the resident bytes of a worker and a bare actor."""
    with tempfile.TemporaryDirectory() as folder:
        log, sizes = Path(folder, "log"), []

        def model(x, t):
            with log.open("a") as file:
                print(time.time(), os.getpid(), file=file)
            return [x[0], 1 - x[0] + x[1]]

        def weigh(_):
            sizes.append(psutil.Process(int(log.read_text().split()[1])).memory_info().rss)

        started = time.time()
        problem = dmoray.Problem(model, [0, 0], [1, 1], 2, vectorized=False)
        dmoray.run(
            problem, schedule=dmoray.Schedule(evaluations=100, changes=0), workers=count, callback=weigh
        )
        return [float(log.read_text().split()[0]) - started, sizes[0], _bare_actor_bytes()]


def _bare_actor_bytes() -> int:
    import ray

    assert ray.is_initialized(), "Only the quiet Ray that the run has started may be used."

    @ray.remote(num_cpus=0)
    class Bare:
        def pid(self):
            return os.getpid()

    actor = Bare.remote()
    return psutil.Process(ray.get(actor.pid.remote())).memory_info().rss


def study(seeds: list[int], count: int, changes: int | None = None) -> float:
    started = time.perf_counter()
    schedules = (
        {} if changes is None else {"schedules": {"evaluations": 1000, "warmup": 1000, "changes": changes}}
    )
    if dmoray.Study(PAPERS, STUDIED, seeds=seeds, **schedules).run(workers=count).failed:
        sys.exit("Some runs failed.")
    return time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(json.loads, sys.argv[2:]))))
