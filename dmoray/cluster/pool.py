"""The pool of evaluator actors."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import ray

from dmoray.cluster import actors, connection
from dmoray.cluster.actors import Actor, Reply
from dmoray.cluster.host import Lost
from dmoray.cluster.shared import SharedProblem
from dmoray.cluster.worker import WorkerRole
from dmoray.core.errors import ClusterError, RunError
from dmoray.core.evaluation import Batch, Evaluations
from dmoray.evaluation.chunks import UNSAVED_SECONDS, Chunks
from dmoray.evaluation.execution import Execution
from dmoray.evaluation.jobs import Job, JobQueue, batch_of

GRACE_SECONDS = 0.5
"""A worker times its own evaluations. It is killed only this long after the timeout, to allow for delays."""

WATCH_SECONDS = 0.2
"""How often the pool looks at the time while it waits."""

COUNT_SECONDS = 2.0
"""How often it looks for nodes that have joined the cluster or left it."""

FALSE_STARTS = 4
"""How often in a row a worker may die before it is ready."""


def worker_count(execution: Execution) -> int:
    """Return how many workers are wanted, or refuse a wish that this machine can never meet."""
    wish, resources = execution.workers or ("auto" if execution.resources else 1), execution.resources
    room = connection.capacity(resources)
    count = max(room, 1) if wish == "auto" else int(wish)
    if connection.is_embedded() and resources and any(resources.values()) and count > room:
        held = {name: amount for name, amount in ray.cluster_resources().items() if ":" not in name}
        raise ClusterError(
            f"This machine has room for {room} workers with {resources} each, not {count}; it has {held}. "
            "Ask for less, or give the address of a larger cluster."
        )
    return count


@dataclass
class _Slot:
    """A place in the pool, and what its present worker is doing."""

    number: int
    actor: Actor[WorkerRole]
    stage: Literal["starting", "loading", "idle", "working"] = "starting"
    reply: Reply | None = None
    jobs: list[Job] = field(default_factory=list)
    started: float = 0.0
    deadline: float = math.inf
    false_starts: int = 0


class Pool:
    """Evaluates on several workers. Those that die or hang are replaced.

    It asks for workers when it is made, and gives points to each as soon as that one is ready.

    Args:
        on_loss: Told the name of each worker that has died.
        on_wait: Called before it waits for answers.
    """

    def __init__(
        self, shared: SharedProblem, on_loss: Callable[[str], None], on_wait: Callable[[], None]
    ) -> None:
        self.shared, self.on_loss, self.on_wait = shared, on_loss, on_wait
        self.jobs = JobQueue(shared.n_obj, shared.execution)
        self.chunks = Chunks(
            shared.execution.timeout, shared.vectorized, small=shared.kept, streamed=shared.streamed
        )
        self._slots: list[_Slot] = []
        self._manned = self._counted = self._last_start = time.monotonic()
        self._nodes = actors.spread(worker_count(shared.execution))
        self._patience, self._was_complete, self._warned = connection.start_seconds(), False, False
        # More would only compete for the cores with the first worker, and with the islands' actors.
        self._hire(connection.available_cores() if connection.is_embedded() else len(self._nodes))
        connection.users.add(self)

    @property
    def workers(self) -> list[Actor]:
        return [slot.actor for slot in self._slots]

    @property
    def busy(self) -> int:
        return len(self._at("working"))

    @property
    def size(self) -> int:
        return max(1, len(self._at("idle", "working")))

    @property
    def outstanding(self) -> bool:
        return bool(self.jobs.waiting or self._at("working"))

    def now(self) -> float:
        return time.monotonic()

    def submit(self, batch: Batch, tickets: list[int], *, urgent: bool = False) -> None:
        self.jobs.add(batch, tickets, urgent=urgent)

    def withdraw(self) -> list[int]:
        return self.jobs.withdraw()

    def collect(self, until: float, reply: Reply | None = None) -> list[Evaluations]:
        self._follow_the_cluster()
        self.on_wait()
        if self._at("idle", "working"):
            self._manned = self.now()
        elif not self._at("loading") and self.now() - self._manned > connection.start_seconds():
            raise actors.not_started(
                [slot.actor.name for slot in self._slots], self.shared.execution.resources
            )
        seconds = max(0.0, min(WATCH_SECONDS, until - self.now()))
        self._hear(self._at("starting", "loading", "working"), seconds, also=reply)
        self._replace_overdue()
        return self.jobs.take_ended()

    def await_first(self) -> None:
        """Wait until one worker is ready, and then ask for the rest."""
        while not self._at("idle"):
            self._await_workers()
        self._hire(len(self._nodes))

    def await_all(self) -> None:
        """Wait for the workers that it began with, but for none that replaces one of them later."""
        while not self._was_complete and self._at("starting", "loading"):
            self._await_workers()
        self._was_complete = True

    def pieces(self, batch: Batch) -> Iterator[Evaluations]:
        """Yield a batch's evaluations as they end. A worker gets more only once its last have been taken."""
        for slot in self._at("working"):  # The last batch was interrupted.
            self._replace(slot)
        self.jobs = JobQueue(self.shared.n_obj, self.shared.execution)
        self.jobs.add(batch, range(len(batch.x)))
        self.chunks.plan(len(batch.x), len(self._slots))
        self._hear(self._at("starting", "loading"), 0)
        while self.outstanding:
            self._follow_the_cluster()
            self.hand_out()
            self.on_wait()
            if self._at("working"):
                self._listen()
            elif not self._at("idle"):
                self._await_workers()
            yield from self.jobs.take_ended()
        self.chunks.end_batch()

    def close(self) -> None:
        connection.users.discard(self)
        for slot in self._at("starting", "loading", "working"):
            slot.actor.kill()
        actors.release([slot.actor for slot in self._at("idle")])

    def _hire(self, count: int) -> None:
        """Ask for the first `count` workers, as far as that has not been done."""
        for number, node in list(enumerate(self._nodes))[len(self._slots) : count]:
            actor = actors.start(f"worker {number}", node, self.shared.execution.resources)
            self._slots.append(_Slot(number, actor, reply=actor.greet()))

    def _at(self, *stages: str) -> list[_Slot]:
        return [slot for slot in self._slots if slot.stage in stages]

    def hand_out(self) -> None:
        waiting, timeout = self.jobs.waiting, self.shared.execution.timeout
        idle = self._at("idle")
        for served, slot in enumerate(idle):
            if not waiting:
                break
            # A point must not be blamed for a worker that was dead before it came.
            if waiting[0].deaths and not actors.roll_call([slot.actor]).get(slot.actor):
                self.on_loss(slot.actor.name)
                self._replace(slot)
                continue
            # A batch must last until all workers are through. A stream's queue is filled again.
            sharers = len(idle) - served if self.shared.streamed else len(self._slots)
            slot.jobs = self.jobs.take(self.chunks.next_size(len(waiting), sharers))
            slot.stage, slot.started = "working", time.time()
            slot.reply = slot.actor.send(WorkerRole.evaluate, batch_of(slot.jobs), self.chunks.seconds)
            slot.deadline = time.monotonic() + timeout + GRACE_SECONDS if timeout else math.inf

    def _follow_the_cluster(self) -> None:
        """If it is to fill the cluster, add workers as nodes join, and drop them as nodes leave."""
        execution = self.shared.execution
        connection.check_alive()
        self._warn_of_missing()
        automatic = execution.workers == "auto" or (execution.workers is None and execution.resources)
        if not automatic or connection.is_embedded() or self.now() - self._counted < COUNT_SECONDS:
            return
        self._counted, count = self.now(), worker_count(execution)
        for slot in self._at("starting", "loading", "idle")[::-1]:
            if len(self._slots) > count and (slot.stage != "idle" or not self._at("starting", "loading")):
                slot.actor.kill()
                self._slots.remove(slot)
        free = sorted(set(range(count)) - {slot.number for slot in self._slots})
        for number in free[: max(0, count - len(self._slots))]:
            actor = actors.start(f"worker {number}", self._emptiest_node(), execution.resources)
            self._slots.append(_Slot(number, actor, reply=actor.greet()))

    def _warn_of_missing(self) -> None:
        if self._warned or self.now() - self._last_start < self._patience:
            return
        self._last_start = self.now()
        if 0 < (missing := len(self._at("starting"))) < len(self._slots):
            self._warned = True
            warnings.warn(
                f"The cluster has found no room for {missing} of the {len(self._slots)} workers. "
                "The run goes on with the others, and takes these on if room appears.",
                stacklevel=1,
            )

    def _emptiest_node(self, leaving: _Slot | None = None) -> str:
        return actors.spread(1, [slot.actor.node for slot in self._slots if slot is not leaving])[0]

    def _await_workers(self) -> None:
        """Wait for a worker to get further. The cluster has a deadline, and the user's factory has none."""
        seconds = None if self._at("loading") else connection.start_seconds()
        if not self._hear(self._at("starting", "loading"), seconds):
            names = [slot.actor.name for slot in self._at("starting")]
            raise actors.not_started(names, self.shared.execution.resources)

    def _listen(self) -> None:
        """Wait for answers, and replace the workers whose time is up."""
        if self.jobs.waiting or self.chunks.slow:
            self._hear(self._at("starting", "loading", "working"), WATCH_SECONDS)
        else:  # With nothing left to hand out, a few waits do for all.
            working = self._at("working")
            self._hear(working, UNSAVED_SECONDS, (len(working) + 1) // 2)
        self._replace_overdue()

    def _replace_overdue(self) -> None:
        for slot in self._at("working"):
            if slot.deadline <= time.monotonic() and not self._hear([slot], 0):
                self.jobs.overran(slot.jobs, slot.number, slot.started)
                self._replace(slot)

    def _hear(
        self, slots: list[_Slot], seconds: float | None, count: int = 1, also: Reply | None = None
    ) -> bool:
        """Wait for `count` workers, but no longer than `seconds`, and take every answer that is in."""
        waiting = {slot.reply: slot for slot in slots if slot.reply is not None}
        if not (waiting or also) and seconds:
            time.sleep(seconds)
        awaited = [*waiting, also] if also else list(waiting)
        replies = [reply for reply in actors.arrived(awaited, seconds, count) if reply is not also]
        for reply in replies:
            try:
                self._take(waiting[reply], reply.get())
            except Lost:
                self._bury(waiting[reply])
        return bool(replies)

    def _take(self, slot: _Slot, answer: Any) -> None:
        if slot.stage == "starting":
            slot.actor.pid, slot.stage, self._last_start = answer, "loading", self.now()
            slot.reply = slot.actor.load(self.shared.setup, WorkerRole, self.shared)
            return
        if slot.stage == "working":
            self.chunks.learn(len(answer), answer.outcome.seconds)
            self.jobs.answered(slot.jobs, answer, slot.number, one_call=self.shared.vectorized)
        slot.stage, slot.reply, slot.false_starts = "idle", None, 0

    def _bury(self, slot: _Slot) -> None:
        connection.check_alive()  # If Ray itself has gone, no point is to blame.
        if slot.stage == "working":
            self.jobs.crashed(slot.jobs, slot.number, slot.started)
        else:
            slot.false_starts += 1
        if slot.false_starts >= FALSE_STARTS:
            raise RunError(
                f"{slot.actor.name} died {FALSE_STARTS} times while loading the problem. "
                "Look for a crash or a lack of memory in its imports or its factory."
            )
        self.on_loss(slot.actor.name)
        self._replace(slot)

    def _replace(self, slot: _Slot) -> None:
        slot.actor.kill()
        node = self._emptiest_node(leaving=slot)
        slot.actor = actors.start(slot.actor.name, node, self.shared.execution.resources)
        slot.stage, slot.reply, self._last_start = "starting", slot.actor.greet(), self.now()
