"""A run in progress, on whichever backend suits it."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from dmoray.cluster import connection
from dmoray.core.errors import DmorayError, InputError
from dmoray.core.evaluation import Batch, Outcome, T
from dmoray.core.parts import Optimizer
from dmoray.evaluation.backend import Action, Backend, C, InlineBackend, P, Query
from dmoray.evaluation.evaluator import Evaluator
from dmoray.evaluation.execution import Execution
from dmoray.evaluation.feeder import Feeder
from dmoray.evaluation.recorder import Recorder
from dmoray.evaluation.simulated import SimulatedWorkers, log_normal
from dmoray.evaluation.workers import OwnProcess, Workers
from dmoray.islands.accounts import Record
from dmoray.islands.coordinator import Coordinator, Status
from dmoray.islands.group import LocalIslands
from dmoray.islands.plan import Plan
from dmoray.islands.rehearsal import rehearse
from dmoray.programs.problem_file import ProgramProblem
from dmoray.runtime import auto

if TYPE_CHECKING:
    from dmoray.cluster.pool import Pool

__all__ = ["Execution", "Session"]

SLICE_SECONDS = 1.0
"""A long `advance` is cut into calls of this length: the most that a recovery repeats, beyond one epoch."""

STREAM_SECONDS = 0.5
"""A stream runs at least this long between two calls for its state, during which no worker is served."""

THINKING_WORKERS = 8
"""With so many workers, a stream's islands get actors, so that points go out while they think."""


class Session:
    """Runs a plan's coordinator, alike on every backend.

    Args:
        state: A state from which to go on.
        notify: Is given a line of text when "auto" chooses a backend, and at each recovery.
        added: The optimisers of the islands that `add_island` had added to `state`.
        recorder: What every evaluation passes through. Without one, there is no history.

    Attributes:
        backend: Where the islands are now: "inline" or "ray".
        reason: Why they are there.
        recoveries: For each loss of actors, their names and the environment from which the run went on.
    """

    def __init__(
        self,
        plan: Plan,
        execution: Execution,
        state: dict[str, Any] | None = None,
        notify: Callable[[str], object] | None = None,
        added: dict[int, Optimizer] | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        if isinstance(plan.problem, ProgramProblem) and execution.timeout is not None:
            # A program is ended by whoever started it, which keeps its output and needs no worker.
            plan = replace(plan, problem=plan.problem.with_timeout(execution.timeout))
            execution = replace(execution, timeout=None)
        self.plan, self.execution, self._notify = plan, execution, notify or (lambda _: None)
        self.backend, self.reason = "inline", "it was asked for"
        self.recoveries: list[dict[str, Any]] = []
        self._records: list[Record] = []
        self._added = dict(added or {})
        self._recorded = recorder is not None
        self.recorder = recorder or Recorder(plan.problem)
        self._stopwatch: auto.Stopwatch | None = None
        self._pool: Pool | None = None
        self._environment = state["ledger"]["environment"] if state else 0
        self._closed = self._explained = False
        self._backend: Backend

        self._feeder: Feeder | None = None
        self._fed = plan.streams or plan.timed
        self._start(state)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def status(self) -> Status:
        return self._open.status

    @property
    def workers(self) -> tuple[int, int]:
        """How many workers are busy, and how many there are."""
        return (self._pool.busy, len(self._pool.workers)) if self._pool else (0, 0)

    @property
    def elapsed(self) -> float:
        """On a clock of seconds, how many of the present environment's have passed."""
        return self._feeder.elapsed if self._feeder else 0.0

    @property
    def can_be_saved(self) -> bool:
        """Whether `state` can be had without holding up a stream."""
        return self._feeder is None or (self.status.settled and self._feeder.is_in_step)

    def drain(self) -> None:
        """Wait for a stream's points that are under way, before the run is stopped."""
        if self._feeder:
            self._feeder.drain(self._open)

    def advance(self, seconds: float, stop_at_change: bool = False) -> list[Record]:
        """Run one epoch, and more until `seconds` have passed. Return the environments that have ended."""
        deadline = time.perf_counter() + seconds
        while True:
            self._reconsider()
            left = min(deadline - time.perf_counter(), SLICE_SECONDS)
            if self._feeder:
                self._feeder.advance(self._open, max(left, STREAM_SECONDS))
            else:
                self.run(Coordinator.advance, max(left, 0.0), stop_at_change)
                if self.status.refused:  # The run has left the path of its history.
                    self._backend.adopt(self.recorder)
            self._records += self._backend.take_records()
            if self.status.finished:
                self._reconsider()
                break
            if time.perf_counter() >= deadline or (stop_at_change and self._records):
                break
        return self.take_records()

    def run(self, action: Action[C, P, T], *args: P.args, **keywords: P.kwargs) -> T:
        """Run a method of the coordinator that may evaluate, such as `Coordinator.inject`."""
        return self._open.run(action, *args, **keywords)

    def read(self, query: Query[P, T], *args: P.args, **keywords: P.kwargs) -> T:
        """Call a method of the coordinator that changes nothing, such as `Coordinator.front`."""
        return self._open.read(query, *args, **keywords)

    def add_island(self, optimizer: Optimizer) -> int:
        number = self._open.add_island(optimizer)
        self._added[number] = optimizer
        return number

    def take_records(self) -> list[Record]:
        records, self._records = self._records + self._open.take_records(), []
        return records

    def state(self) -> dict[str, Any]:
        """Wait for the islands that are at work, and return the state from which the run can go on."""
        if not self.status.settled:
            self.run(Coordinator.settle)
        return self._backend.state() | ({"elapsed": self.elapsed} if self.plan.timed else {})

    def processes(self) -> dict[str, int]:
        """Return the process id of the coordinator, the repository, each island and each worker."""
        if self._pool and not self._closed:
            self._pool.await_all()
        names = ["coordinator", "repository", *(f"island {one}" for one in self._backend.status.islands)]
        workers = {one.name: one.pid for one in self._pool.workers if one.pid} if self._pool else {}
        return dict.fromkeys(names, os.getpid()) | self._backend.processes() | workers

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            try:
                self._backend.close()
            finally:
                if self._pool:
                    self._pool.close()

    @property
    def _open(self) -> Backend:
        if self._closed:
            raise InputError("This run is closed; start another.")
        return self._backend

    def _start(self, state: dict[str, Any] | None) -> None:
        plan, execution = self.plan, self.execution
        address, chosen = connection.chosen_address(execution.address), execution.backend != "auto"
        workers: Workers | None = None
        if plan.schedule is not None and plan.schedule.simulated_workers is not None:
            if execution.pooled or execution.address or execution.backend == "ray":
                raise InputError(
                    "Simulated workers live in this process; drop workers, resources, timeout, address and "
                    'backend="ray", or simulated_workers.'
                )
            law, evaluator = log_normal(plan.schedule, plan.seed), Evaluator(plan.problem, execution)
            workers, self.reason = (
                SimulatedWorkers(plan.schedule.simulated_workers, law, evaluator),
                "its workers are simulated",
            )
        elif execution.backend == "ray" or (address and not chosen):
            pooled = replace(execution, workers="auto") if self._fed and not execution.pooled else execution
            self._use_ray(pooled, state, island_actors=True)
            if not chosen:
                self._explain(f"the cluster at {address} was named")
        elif execution.pooled:
            self._start_pool(state, chosen)
        elif self._fed:
            workers = OwnProcess(Evaluator(plan.problem, execution))
            self.reason = self.reason if chosen else "no workers were asked for"
        else:
            self._start_inline(state, chosen)
        if workers is not None:
            self._backend = InlineBackend(
                plan, LocalIslands(together=True), self._evaluate, state, self._added
            )
        if plan.timed and not isinstance(workers, SimulatedWorkers):
            with ExitStack() as undo:
                undo.callback(self.close)
                self.run(rehearse)
                undo.pop_all()
        if self._fed and (workers := workers or self._pool):
            self._feeder = Feeder(plan, workers, self.recorder, state.get("elapsed", 0.0) if state else 0.0)

    def _start_pool(self, state: dict[str, Any] | None, chosen: bool) -> None:
        wish = self.execution.workers
        many = (wish if isinstance(wish, int) else connection.available_cores()) >= THINKING_WORKERS
        self._use_ray(self.execution, state, island_actors=many and self.plan.streams and not chosen)
        count = self.workers[1]
        self.reason = f"the islands stay in this process, and Ray workers ({count}) evaluate for them"
        if self.backend == "ray":
            self.reason = f"the islands think in actors while the workers ({count}) evaluate"
        if not chosen:
            self._explain(self.reason)

    def _start_inline(self, state: dict[str, Any] | None, chosen: bool) -> None:
        evaluator = Evaluator(self.plan.problem, self.execution)
        evaluate = partial(self.recorder.evaluate, evaluator) if self._recorded else evaluator
        if not chosen:
            self._stopwatch, self.reason = auto.Stopwatch(evaluate), "a run starts here until Ray would pay"
        self._backend = InlineBackend(
            self.plan, LocalIslands(), self._stopwatch or evaluate, state, self._added
        )
        self._clock_at_start = auto.clock(self.plan.schedule, self.status)[0]

    def _reconsider(self) -> None:
        """For "auto", move to Ray if that now pays. A problem may turn slow at any time."""
        watch = self._stopwatch
        if watch is None or (cost := watch.cost) is None:
            return
        done, left = auto.clock(self.plan.schedule, self.status)
        # With no end in sight, a run is expected to go on for as long as it has lasted.
        share_left = left / max(done - self._clock_at_start, 1) if self.plan.schedule else 1
        cores = connection.available_cores() if cost >= auto.BREAK_EVEN_SECONDS else 0
        move, self.reason = auto.verdict(cost, watch.evaluations * share_left, cores)
        if move:
            self._stopwatch, state = None, self.state()
            self._records += self._backend.take_records()
            try:
                self._use_ray(replace(self.execution, workers="auto"), state, island_actors=True)
            except DmorayError as error:
                self.reason = f"Ray would pay, but cannot be used: {str(error).splitlines()[0]}"
        if move or not self._explained:
            self._explain(self.reason)

    def _use_ray(self, execution: Execution, state: dict[str, Any] | None, *, island_actors: bool) -> None:
        """Start the workers, the islands' actors or both. If that fails, nothing has changed."""
        from dmoray.cluster.pool import Pool
        from dmoray.cluster.recovery import RayBackend
        from dmoray.cluster.shared import SharedProblem

        plan, recorder, pool = self.plan, self.recorder, None
        shared = SharedProblem.of(
            plan.problem,
            execution,
            recorded=self._recorded,
            kept=recorder.writes or self._fed,
            streamed=plan.streams,
        )
        backend: Backend
        with ExitStack() as undo:
            if execution.pooled:
                pool = Pool(shared, self._note_lost_worker, lambda: recorder.on_entry())
                undo.callback(pool.close)
            if island_actors:
                backend = RayBackend(
                    plan, shared, recorder, self._evaluate, state, self._added, self._note_loss
                )
            else:
                backend = InlineBackend(plan, LocalIslands(together=True), self._evaluate, state, self._added)
            undo.callback(backend.close)
            if pool:
                pool.await_first()
            if pool and plan.timed:  # The wall clock must not run while workers are missing.
                pool.await_all()
            undo.pop_all()
        self._backend, self._pool, self.backend = backend, pool, "ray" if island_actors else "inline"

    def _evaluate(self, batch: Batch) -> Outcome:
        self._environment = batch.environment
        if self._feeder:
            return self._feeder.evaluate(batch)
        assert self._pool is not None
        return self.recorder.evaluate(self._pool, batch)

    def _note_lost_worker(self, name: str) -> None:
        self._note_loss(
            [name], max(self._environment, self._backend.status.environment if self._feeder else 0)
        )

    def _explain(self, reason: str) -> None:
        self.reason, self._explained = reason, True
        self._notify(
            f"Running {'on Ray' if self.backend == 'ray' or self._pool else 'inline'}: {reason.rstrip('.')}."
        )

    def _note_loss(self, lost: list[str], environment: int) -> None:
        self.recoveries.append({"environment": environment, "lost": lost})
        self._notify(f"Lost {', '.join(lost)} in environment {environment}; recovering.")
