"""The Ray backend. It holds the run's last state, and rebuilds the actors from it when any is lost."""

from collections.abc import Callable
from typing import Any

import ray

from dmoray.cluster import actors, connection
from dmoray.cluster.actors import Actor
from dmoray.cluster.coordinator import CoordinatorRole, Update
from dmoray.cluster.host import Lost
from dmoray.cluster.packing import encode, pack, unpack
from dmoray.cluster.shared import SharedProblem
from dmoray.core.errors import DmorayError, RunError
from dmoray.core.evaluation import Batch, Evaluations, Outcome, T
from dmoray.core.parts import Optimizer
from dmoray.evaluation.backend import Action, C, P, Query, ThrownBack
from dmoray.evaluation.recorder import Recorder
from dmoray.islands.accounts import Record
from dmoray.islands.coordinator import Coordinator, Status
from dmoray.islands.plan import Plan
from dmoray.islands.streaming import Issue, StreamCoordinator

ATTEMPTS = 5
"""How often the run may be thrown back to the same state before it gives up."""


class RayBackend:
    """A coordinator actor with its islands. A call that fails is undone; one that loses an actor is repeated.

    Args:
        evaluate: Answers the batches that the actors do not evaluate themselves.
        on_loss: Told the names of lost actors, and the environment from which the run goes on.
    """

    status: Status

    def __init__(
        self,
        plan: Plan,
        shared: SharedProblem,
        recorder: Recorder,
        evaluate: Callable[[Batch], Outcome],
        state: dict[str, Any] | None,
        added: dict[int, Optimizer],
        on_loss: Callable[[list[str], int], None],
    ) -> None:
        self.shared, self.evaluate, self.added, self.on_loss = shared, evaluate, dict(added), on_loss
        self._plan = pack(plan, "The algorithm")
        self._state = encode(state) if state else None
        self._records: list[Record] = []
        self._environment = self._next_record = state["ledger"]["environment"] if state else 0
        self.recorder, self._mark = recorder, recorder.mark(self._environment)
        self._numbers = state["numbers"] if state else list(range(len(plan.algorithm.islands)))
        self._actors: dict[str, Actor] = {}
        self._pids: dict[str, int] = {}
        self._loaded = self._built = False
        self._losses, self._streams = 0, plan.streams
        connection.users.add(self)
        try:
            self._persist(lambda: None)
        except BaseException:
            self.close()
            raise

    def run(self, action: Action[C, P, T], *args: P.args, **keywords: P.kwargs) -> T:
        return self._persist(lambda: self._carry_out(encode((action, args, keywords))))

    def read(self, query: Query[P, T], *args: P.args, **keywords: P.kwargs) -> T:
        call = encode((query, args, keywords))
        return self._persist(lambda: self._coordinator.send(CoordinatorRole.read, call).get())

    def exchange(self, arrivals: list[Evaluations], workers: int, meanwhile: Callable[[Any], None]) -> Issue:
        def attempt() -> Issue:
            call = encode((StreamCoordinator.exchange, (arrivals, workers), {}))
            meanwhile(reply := self._coordinator.send(CoordinatorRole.read, call))
            return reply.get()

        losses = self._losses
        issue = self._persist(attempt)
        self._losses = losses  # The next loss would undo this call too.
        return issue

    def add_island(self, optimizer: Optimizer) -> int:
        call = pack((Coordinator.add_island, (optimizer,), {}), "The optimiser")
        number = self._persist(lambda: self._carry_out(call))
        self.added[number] = optimizer
        return number

    def adopt(self, recorder: Recorder) -> None:
        # After a loss the recorder is rewound, so each attempt takes the rows anew.
        self._persist(lambda: self._carry_out(encode((Coordinator.adopt, (recorder.replay.take_all(),), {}))))
        self._loaded = (
            self.shared.execution.pooled
        )  # Actors that evaluate must lose their copies of the rows.

    def take_records(self) -> list[Record]:
        records, self._records = self._records, []
        return records

    def state(self) -> dict[str, Any]:
        assert self._state is not None and self.status.settled
        return unpack(self._state)

    def processes(self) -> dict[str, int]:
        return dict(self._pids)

    def close(self) -> None:
        members, self._actors, self._loaded = list(self._actors.values()), {}, False
        connection.users.discard(self)
        actors.release(members[:1])  # The coordinator first, as it may end some of the others.
        actors.release(members[1:])

    @property
    def _coordinator(self) -> Actor[CoordinatorRole]:
        return self._actors["coordinator"]

    def _persist(self, attempt: Callable[[], T]) -> T:
        while self._losses < ATTEMPTS:
            try:
                if not self._loaded:
                    self._build()
                result = attempt()
                if self.status.settled:  # Until then, the next loss would undo this call too.
                    self._losses = 0
                return result
            except Lost as loss:
                self._loaded, self._losses = False, self._losses + 1
                connection.check_alive()
                lost = self._dismiss() or [str(loss)]
                self.on_loss(lost, self._environment)
                if self._streams and self._losses < ATTEMPTS and self._built:
                    raise ThrownBack from None
            except DmorayError:
                self._loaded = False
                raise
            except BaseException:  # After Ctrl-C the actors would work on.
                for actor in self._actors.values():
                    actor.kill()
                self._actors, self._loaded = {}, False
                raise
        self._losses = 0
        raise RunError(
            f"The run lost actors {ATTEMPTS} times in a row in environment {self._environment}, "
            f"last of all {', '.join(lost)}. If the problem can crash its process, set workers=, and "
            'on_error="skip" to carry on; otherwise look for a lack of memory in Ray\'s logs.'
        )

    def _carry_out(self, call: bytes) -> Any:
        reply = self._coordinator.send(CoordinatorRole.begin, call)
        while True:
            news, answer = reply.get()
            for evaluations in news:
                self.recorder.enter(evaluations)
            if isinstance(answer, Update):
                self._take(answer)
                return answer.result
            reply = self._coordinator.send(CoordinatorRole.resume, answer and self.evaluate(answer))

    def _take(self, update: Update) -> None:
        if not isinstance(update.error, Lost):
            # Records that came with an error come again when the undone call is repeated.
            self._records += [
                one for one in update.records if one.environment["environment"] >= self._next_record
            ]
            if self._records:
                self._next_record = self._records[-1].environment["environment"] + 1
        if update.error is not None:
            raise update.error
        self.status, self._pids = update.status, {"coordinator": self._coordinator.pid or 0} | update.pids
        if update.state is not None:
            self._state, self._numbers = update.state, update.status.islands
            self._environment = update.status.environment
            self._mark = self.recorder.mark(self._environment)

    def _dismiss(self) -> list[str]:
        """Let go of the actors that are dead or busy, and return the names of those that were lost."""
        answers = actors.roll_call(self._actors.values())
        lost = [actor.name for actor, pid in answers.items() if not pid and actor.name in self._names()]
        for name, actor in list(self._actors.items()):
            if not answers.get(actor):
                self._actors.pop(name).kill()
        return lost

    def _names(self) -> list[str]:
        return ["coordinator", "repository", *(f"island {number}" for number in self._numbers)]

    def _build(self) -> None:
        """Start the actors that are missing, all at once, and give every one its part of the last state."""
        if "coordinator" in self._actors:
            actors.roll_call([self._coordinator], Actor.vacate)  # It ends the actors that it started.
        self._dismiss()
        home = ray.get_runtime_context().get_node_id()
        nodes = [home, home, *actors.spread(len(self._numbers))]
        self._actors = {
            name: self._actors.get(name) or actors.start(name, node)
            for name, node in zip(self._names(), nodes, strict=True)
        }
        actors.await_start(self._actors.values())
        others = {name: actor for name, actor in self._actors.items() if name != "coordinator"}
        self.recorder.rewind(self._mark)
        replay = self.recorder.replay if self.shared.recorded and not self.shared.execution.pooled else None
        progress = pack((self._state, self.added, replay), "The optimiser")
        self._coordinator.load(
            self.shared.setup, CoordinatorRole, self.shared, others, self._plan, progress
        ).get()
        self._carry_out(encode((Coordinator.settle, (), {})))
        self._loaded = self._built = True
