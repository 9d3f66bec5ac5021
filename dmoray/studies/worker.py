"""Doing a study's runs, in the caller's process or in an actor's."""

import copy
import functools
import math
import time
import traceback
from dataclasses import asdict, dataclass, field, replace

from dmoray.core.errors import pass_on_interrupt
from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.evaluation.evaluator import FailurePolicy
from dmoray.islands.accounts import Record
from dmoray.islands.plan import Plan
from dmoray.kernels.compiler import Array, one_blas_thread
from dmoray.metrics.scoring import METRICS, Reference, mean_score
from dmoray.runtime.session import Execution, Session
from dmoray.studies.activity import ACTIVITY, activity_row
from dmoray.studies.algorithms import Builds
from dmoray.studies.grid import Job
from dmoray.studies.problems import benchmark_source
from dmoray.studies.tables import Tables, from_fronts, from_rows, joined

TRUE_POINTS = 300
"""The most points stored of a user's own true front, which a report cannot compute."""


@dataclass
class Worker:
    """Holds everything that the labels of a job stand for, so that a job itself is small."""

    algorithms: dict[str, Builds]
    problems: dict[str, Problem]
    schedules: dict[str, Schedule]
    hv_reference: Reference
    policy: FailurePolicy
    _prepared: dict[tuple[str, str], Problem] = field(default_factory=dict)

    def fresh(self) -> "Worker":
        """Return a copy that shares none of what this one learns as it works."""
        return replace(self, problems=copy.deepcopy(self.problems), _prepared={})

    def work(self, jobs: list[Job], seconds: float) -> Tables:
        """Do the first job, and the next ones until `seconds` have passed."""
        deadline, done = time.perf_counter() + seconds, []
        with one_blas_thread():
            for job in jobs:
                done.append(self._attempt(job))
                if time.perf_counter() >= deadline:
                    break
        return {name: table.combine_chunks() for name, table in joined(done).items()}

    def _attempt(self, job: Job) -> Tables:
        started = time.time()
        try:
            tables, records = self._perform(job)
        except (Exception, SystemExit) as error:
            pass_on_interrupt(error)
            tables, records = failed(job, f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}"), []
        return tables | {
            ACTIVITY: from_rows(ACTIVITY, [activity_row(started, time.time(), records)], job.key)
        }

    def _perform(self, job: Job) -> tuple[Tables, list[Record]]:
        started, problem = time.perf_counter(), self._problem(job.run.problem, job.run.schedule)
        plan = Plan(
            problem=problem,
            algorithm=self.algorithms[job.run.algorithm][problem.n_obj],
            schedule=self.schedules[job.run.schedule],
            seed=job.run.seed,
            hv_reference=self.hv_reference,
        )
        with Session(plan, Execution(backend="inline", **asdict(self.policy))) as session:
            records = session.advance(math.inf)
        rows = [record.environment for record in records]
        run = {name: sum(row[name] for row in rows) for name in ("evaluations", "failures")}
        for metric in METRICS:
            run[f"m{metric}"] = mean_score([row[metric] for row in rows])
        run |= {"seconds": time.perf_counter() - started, "kept": job.kept}
        tables = {
            "runs": from_rows("runs", [run], job.key),
            "environments": from_rows("environments", rows, job.key),
        }
        return tables if job.kept == "nothing" else tables | _fronts(records, problem, job), records

    def _problem(self, label: str, schedule: str) -> Problem:
        """Return the problem under a schedule. Jobs come grouped, so only the latest is remembered."""
        if (label, schedule) not in self._prepared:
            problem = self.problems[label].for_schedule(self.schedules[schedule])
            if problem.has_front and not benchmark_source(
                problem
            ):  # A benchmark keeps its true fronts itself.
                function = problem.prepare()
                problem = copy.copy(problem)  # This forgets what a factory has made.
                vars(problem).update(_function=function, pareto_front=functools.cache(problem.pareto_front))
            self._prepared = {(label, schedule): problem}
        return self._prepared[label, schedule]


def failed(job: Job, error: str) -> Tables:
    return {"runs": from_rows("runs", [{"error": error.encode(errors="replace").decode()}], job.key)}


def _fronts(records: list[Record], problem: Problem, job: Job) -> Tables:
    times, x = [record.environment["t"] for record in records], [record.front.x for record in records]
    f = [record.front.f for record in records]
    if problem.noiseless is not None and problem.has_front:  # As they were scored.
        f = list(map(problem.noiseless.evaluate, x, times))
    tables = {"fronts": from_fronts(f, x if job.kept == "solutions" else None, job.key)}
    if problem.has_front and not benchmark_source(problem):
        tables["true_fronts"] = from_fronts([_thinned(problem.pareto_front(t)) for t in times], None, job.key)
    return tables


def _thinned(front: Array) -> Array:
    return Population.of(front, front).thinned(TRUE_POINTS).f
