"""Work on one core, in CPU time."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import pygmo
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.core.termination import NoTermination
from pymoo.problems.dynamic.df import DF1

import dmoray
from dmoray.problems import fronts
from dmoray.runtime.planning import make_plan
from dmoray.runtime.session import Execution, Session
from timing.table import Row, best, costlier, duration, faster
from timing.trials import PAPERS

TAU_T = 10


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.thread_time()
    work()
    return time.thread_time() - started


def ours(
    algorithm: str,
    environments: int,
    per: str,
    problem: str = "DF1",
    population: int = 100,
    scored: bool = False,
) -> float:
    """Return the seconds of an inline run for each of its "generations" or "evaluations"."""
    schedule = dmoray.Schedule(tau_t=TAU_T, changes=environments - 1, warmup=TAU_T)
    recipe = dmoray.get_algorithm(algorithm, population=population)
    plan = make_plan(dmoray.get_problem(problem, n_var=10), recipe, schedule, seed=1)
    with Session(replace(plan, scored=scored), Execution(backend="inline")) as session:
        records = []
        seconds = cpu_seconds(lambda: records.extend(session.advance(1e9)))
    return seconds / sum(record.environment[per] for record in records)


def pymoo_dnsga2(environments: int, per: str) -> float:
    problem, algorithm = DF1(n_var=10, nt=10, taut=TAU_T), DNSGA2(version="A", pop_size=100)
    algorithm.setup(problem, termination=NoTermination(), seed=1)

    def work() -> None:
        algorithm.next()  # The first population.
        for _ in range(environments * TAU_T):
            algorithm.next()
            problem.tic()

    return cpu_seconds(work) / (environments * TAU_T if per == "generations" else algorithm.evaluator.n_eval)


def pygmo_generation(n_obj: int, population: int, count: int) -> float:
    problem = pygmo.zdt(1, 10) if n_obj == 2 else pygmo.dtlz(2, dim=10, fdim=n_obj)
    members = pygmo.population(problem, population, seed=1)
    algorithm = pygmo.algorithm(pygmo.nsga2(gen=count, seed=1))
    return cpu_seconds(lambda: algorithm.evolve(members)) / count


def generations(quick: bool) -> Iterator[Row]:
    repeats, long, short = (2, 3, 1) if quick else (7, 101, 2)
    mine, theirs = best(
        repeats,
        partial(ours, "dnsga2-a", long, "generations"),
        partial(pymoo_dnsga2, 2 * short, "generations"),
    )
    yield faster("A generation of `dnsga2-a`, DF1, N = 100", mine, "pymoo DNSGA2", theirs)
    for problem, population in product(("DF1", "FDA4"), (100, 1000)):
        environments, n_obj = long if population == 100 else short, dmoray.get_problem(problem).n_obj
        mine, theirs = best(
            repeats,
            partial(ours, "dnsga2-a", environments, "generations", problem, population),
            partial(pygmo_generation, n_obj, population, environments * TAU_T),
        )
        rival = f"pygmo `nsga2`, {'ZDT1' if n_obj == 2 else 'DTLZ2'}"
        yield faster(f"A generation of `dnsga2-a`, {problem}, N = {population:,}", mine, rival, theirs)


def algorithms(quick: bool) -> Iterator[Row]:
    repeats, environments = (2, 3) if quick else (5, 31)
    base, moray, pymoo, *others = best(
        repeats,
        *(partial(ours, name, environments, "evaluations") for name in ("dnsga2-a", "moray")),
        partial(pymoo_dnsga2, min(environments, 4), "evaluations"),
        *(partial(ours, name, environments, "evaluations") for name in PAPERS),
    )
    for name, seconds in zip(PAPERS, others, strict=True):
        yield costlier(f"`{name}` for each evaluation, DF1", seconds, "`dnsga2-a`", base)
    yield faster("`moray` for each evaluation, DF1", moray, "pymoo DNSGA2", pymoo)


def scoring(quick: bool) -> Iterator[Row]:
    def run(problem: str, scored: bool) -> float:
        fronts._usual_samples.cache_clear()  # As in a process's first run, which computes the true fronts.
        return ours("dnsga2-a", 3 if quick else 31, "generations", problem, scored=scored)

    for problem in ("DF1", "FDA4"):
        scored, bare = best(2 if quick else 7, partial(run, problem, True), partial(run, problem, False))
        yield costlier(f"A generation of `dnsga2-a` with every metric, {problem}", scored, "unscored", bare)


def growth(quick: bool) -> Iterator[Row]:
    def run(variables: int, environments: int, islands: int) -> None:
        algorithm = dmoray.get_algorithm("dnsga2-a", population=50 * islands, islands=islands)
        schedule = dmoray.Schedule(tau_t=TAU_T, changes=environments - 1, warmup=TAU_T)
        problem = dmoray.get_problem("DF1", n_var=variables)
        dmoray.run(problem, algorithm, schedule, seed=1, backend="inline", progress=False)

    def megabytes(work: Callable[[], None]) -> float:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    sizes = {"variables": 10, "environments": 2 if quick else 20, "islands": 2}
    for name, size in sizes.items():
        small, large = partial(run, **sizes), partial(run, **sizes | {name: 10 * size})
        less, more = best(1 if quick else 3, partial(cpu_seconds, small), partial(cpu_seconds, large))
        work = f"`dnsga2-a` with {10 * size} {name}"
        yield costlier(work, more, f"with {size}:", less)
        less, more = megabytes(small), megabytes(large)
        cells = f"{more:.3g} MB", f"with {size}: {less:.3g} MB", f"{more / less:.3g} times as much"
        yield Row(f"{work}, peak allocation", *cells)


def imports(quick: bool) -> Iterator[Row]:
    for work, arguments in [
        ("import dmoray", ["-c", "import dmoray"]),
        ("dmoray --help", ["-m", "dmoray", "--help"]),
    ]:
        command, started = [sys.executable, "-X", "importtime", *arguments], time.perf_counter()
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        seconds = time.perf_counter() - started
        heavy = {"ray", "matplotlib"} & {line.rpartition("|")[2].strip() for line in log.splitlines()}
        loads = f"loads {' and '.join(sorted(heavy)) or 'neither Ray nor matplotlib'}"
        yield Row(f"`{work}`", duration(seconds), "", loads)
