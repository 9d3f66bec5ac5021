"""Work on several processes, by the clock on the wall."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dmoray
from dmoray.cluster import connection
from dmoray.runtime import auto
from dmoray.runtime.planning import make_plan
from dmoray.runtime.session import Execution, Session
from timing.table import Row, best, costlier, duration, faster
from timing.trials import PAPERS

INLINE = Execution(backend="inline")
Delay = Callable[[int], object]
"""Takes as long as so many evaluations."""


def wall_seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def computing(seconds: float) -> Delay:
    """Burn CPU time, which takes longer on a shared core, but not when the machine's own pace varies."""

    def burn(count: int) -> None:
        end = time.thread_time() + count * seconds
        while time.thread_time() < end:
            sum(range(100))

    return burn


def slow_df1(delay: Delay) -> dmoray.Problem:
    df1 = dmoray.get_problem("DF1")

    def objectives(x: np.ndarray, t: float) -> np.ndarray:
        delay(len(x))
        return df1.evaluate(x, t)

    return dmoray.Problem(objectives, df1.lower, df1.upper, df1.n_obj)


@contextmanager
def warmed_up(
    delay: Delay, algorithm: Any, schedule: dmoray.Schedule, execution: Execution, stream: bool = False
) -> Iterator[Session]:
    """Give a run whose processes have started, and whose first environment is over."""
    plan = replace(make_plan(slow_df1(delay), algorithm, schedule, seed=1, stream=stream), scored=False)
    with Session(plan, execution) as session:
        session.processes()  # This waits for every worker.
        session.advance(1e9, True)
        yield session


def steady(
    delay: Delay, algorithm: Any, schedule: dmoray.Schedule, execution: Execution, stream: bool = False
) -> float:
    """Return the seconds of all environments but the first."""
    with warmed_up(delay, algorithm, schedule, execution, stream) as session:
        return wall_seconds(lambda: session.advance(1e9))


@contextmanager
def bare_actors(count: int, delay: Delay) -> Iterator[Callable[[int, int], float]]:
    """Give a function that times `rounds` of calls to plain Ray actors, each for `rows` evaluations."""
    ray = connection.connect()

    @ray.remote(num_cpus=0)
    class Bare:
        def work(self, rows: int) -> None:
            delay(rows)

    def timed(rounds: int, rows: int) -> float:
        calls = (ray.get([actor.work.remote(rows) for actor in actors]) for _ in range(rounds))
        return wall_seconds(lambda: list(calls))

    actors = [Bare.remote() for _ in range(count)]
    try:
        timed(3, 0)
        yield timed
    finally:
        for actor in actors:
            ray.kill(actor)


def workers(quick: bool) -> Iterator[Row]:
    budget, delay = 200 if quick else 1000, computing(0.002)
    schedule = dmoray.Schedule(evaluations=budget, changes=1, warmup=300)
    pool, actors = Execution(workers=2), Execution(backend="ray", workers=2)
    if not connection.is_embedded():
        yield Row("Start-up: Ray, once in a process", duration(wall_seconds(connection.connect)))
    plan = make_plan(slow_df1(delay), "dnsga2-a", schedule, seed=1)
    started = time.perf_counter()
    with Session(plan, actors) as session:
        session.processes()
        seconds = time.perf_counter() - started
    yield Row("Start-up: a coordinator, a repository, an island and 2 workers", duration(seconds))

    with bare_actors(2, delay) as timed:
        alone, shared = best(
            1, partial(wall_seconds, partial(delay, budget)), partial(timed, budget // 100, 50)
        )
    yield faster("2 ms of CPU, 2 bare Ray actors, batches of 100", shared, "inline", alone)
    for name in ["moray"] if quick else ["dnsga2-a", *PAPERS, "moray"]:
        alone, pooled = (steady(delay, name, schedule, execution) for execution in (INLINE, pool))
        yield faster(f"2 ms of CPU, `{name}`, `workers=2`", pooled, "inline", alone)
        if name not in PAPERS:
            spread = steady(delay, name, schedule, actors)
            yield faster('The same with `backend="ray"`', spread, "inline", alone)


def epoch(quick: bool) -> Iterator[Row]:
    repeats, epochs = (1, 20) if quick else (5, 200)
    algorithm = dmoray.get_algorithm("dnsga2-a", population=16, islands=4, interval=1)
    run = partial(
        warmed_up, lambda _: None, algorithm, dmoray.Schedule(tau_t=epochs, changes=repeats, warmup=5)
    )
    with run(INLINE) as here, run(Execution(backend="ray")) as there, bare_actors(4, lambda _: None) as timed:
        trials = (partial(wall_seconds, partial(one.advance, 1e9, True)) for one in (here, there))
        work, whole, bare = best(repeats, *trials, partial(timed, epochs, 0))
    overhead = whole - work / min(4, connection.available_cores())
    yield costlier(
        "Ray's overhead on an epoch of 4 islands", overhead / epochs, "4 bare actors", bare / epochs
    )


def break_even(quick: bool) -> Iterator[Row]:
    """On both backends time is linear in an evaluation's cost, so two costs show where the lines cross."""
    cheap, dear = 0.0001, 0.002
    schedule = dmoray.Schedule(evaluations=200 if quick else 1000, changes=1, warmup=300)
    moved = Execution(backend="ray", workers="auto")
    for name in ("dnsga2-a", "moray"):
        trials = (
            partial(steady, computing(cost), name, schedule, execution)
            for cost in (cheap, dear)
            for execution in (INLINE, moved)
        )
        cheap_here, cheap_there, dear_here, dear_there = best(1, *trials)
        loss, gain = cheap_there - cheap_here, dear_here - dear_there
        work = f"The cost of an evaluation from which Ray pays, `{name}`"
        if loss + gain <= 0:
            yield Row(work, "never")
        else:
            crossing = max(cheap + (dear - cheap) * loss / (loss + gain), 0.0)
            yield costlier(work, crossing, "`auto` assumes", auto.BREAK_EVEN_SECONDS)


def messages(quick: bool) -> Iterator[Row]:
    repeats, rounds, count = (1, 5, 2) if quick else (3, 40, 8)
    with bare_actors(1, lambda _: None) as timed:
        yield Row("A round trip to one bare actor", duration(best(repeats, partial(timed, 200, 0))[0] / 200))

    def wait(rows: int) -> None:
        time.sleep(0.01 * rows)

    # A point for each worker and no probes make a generation exactly one message to each.
    algorithm = dmoray.get_algorithm("dnsga2-a", population=count, detector="announced")
    schedule = dmoray.Schedule(tau_t=rounds, changes=repeats, warmup=5)
    with warmed_up(wait, algorithm, schedule, Execution(workers=count)) as session:

        def environment() -> float:
            started = time.process_time()
            (record,) = session.advance(1e9, True)
            return (time.process_time() - started) / record.environment["evaluations"]

        (each,) = best(repeats, environment)
    yield Row("Your process's CPU time for a chunk and its answer", duration(each))
    for crowd in (100, 1000):
        yield Row(f"Estimate: the chunk that keeps {crowd:,} workers 90% busy", duration(9 * crowd * each))


def history(quick: bool) -> Iterator[Row]:
    def run(vectorized: bool, kept: bool) -> float:
        def function(x: np.ndarray, t: float) -> np.ndarray:
            burn(len(x) if vectorized else 1)
            return x[..., :2] * [1, -1]

        problem = dmoray.Problem(function, np.zeros(10), 1, 2, vectorized=vectorized)
        with tempfile.TemporaryDirectory() as folder:
            options = {"seed": 1, "backend": "inline", "progress": False, "out": folder, "history": kept}
            return wall_seconds(lambda: dmoray.run(problem, "dnsga2-a", schedule, **options))

    burn, budget = computing(0.001), 300 if quick else 1000
    schedule = dmoray.Schedule(evaluations=budget, warmup=budget, changes=0)
    for vectorized in (False, True):
        kept, bare = best(1 if quick else 3, partial(run, vectorized, True), partial(run, vectorized, False))
        work = f"1 ms of CPU with a history on disk, {'vectorized' if vectorized else 'a point at a time'}"
        yield costlier(work, kept, "without", bare)


def streams(quick: bool) -> Iterator[Row]:
    delay = computing(0.002)
    schedule = dmoray.Schedule(
        evaluations=200 if quick else 1000, changes=1 if quick else 3, warmup=200 if quick else 2500
    )
    alone, streamed = best(
        1,
        partial(steady, delay, "moray", schedule, INLINE),
        partial(steady, delay, "moray", schedule, Execution(workers=2), stream=True),
    )
    yield faster("2 ms of CPU, `moray`, `workers=2`, `stream=True`", streamed, "inline", alone)


def crowd(quick: bool) -> Iterator[Row]:
    """Real workers that sleep, by the model's own log, beside the same run on the simulated clock."""
    count, mean, sigma = (4, 0.02, 0.8) if quick else (32, 0.5, 0.8)
    schedule = dmoray.Schedule(seconds=16 * mean, changes=1 if quick else 5, warmup=32 * mean)
    simulated = replace(schedule, simulated_workers=count, simulated_mean=mean, simulated_sigma=sigma)
    benchmark = dmoray.get_problem("DF1")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        problem = _logging(benchmark, log, mean, sigma)
        real = dmoray.run(problem, schedule=schedule, seed=1, workers=count, progress=False)
        starts, ends = np.fromfile(log).reshape(-1, 2).T
    length = schedule.start(schedule.environments)
    busy = (np.minimum(ends, starts.min() + length) - starts).sum() / (count * length)
    ideal = np.mean([dmoray.run(benchmark, schedule=simulated, seed=seed).migd for seed in (1, 2, 3)])
    work = f"{count} workers, sleeps of {mean:g} s on average, DF1: {busy:.1%} busy"
    yield Row(
        work, f"MIGD {real.migd:.3g}", f"simulated {ideal:.3g}", f"{real.migd / ideal:.3g} times as large"
    )


def _logging(benchmark: dmoray.Problem, log: Path, mean: float, sigma: float) -> dmoray.Problem:
    def function(x: np.ndarray, t: float) -> np.ndarray:
        started = time.time()
        time.sleep(np.random.default_rng().lognormal(np.log(mean) - sigma**2 / 2, sigma))
        f = benchmark.evaluate(x, t)
        with log.open("ab") as file:
            file.write(np.array([started, time.time()]).tobytes())
        return f

    return dmoray.Problem(
        function, benchmark.lower, benchmark.upper, 2, vectorized=False, front=benchmark.pareto_front
    )
