"""Starting actors, talking to them, and keeping idle ones for the next run."""

import math
import pickle
import secrets
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, TypeVarTuple

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from dmoray.cluster import connection
from dmoray.cluster.host import Lost, actor_class
from dmoray.cluster.packing import encode
from dmoray.core.errors import ClusterError, DmorayError

ANSWER_SECONDS = 2.0
"""An actor that is silent for this long is taken to be busy, and is replaced rather than waited for."""

LOOK_SECONDS = 1.0
"""How often a wait looks whether Ray itself is still there."""

SPARE_SECONDS, MOST_SPARES = 20.0, 16
"""A new actor costs a second of CPU, so on an embedded Ray idle ones are kept for a little while."""

Resources = Mapping[str, float] | None
Role = TypeVar("Role")
T = TypeVar("T")
P = ParamSpec("P")
Arguments = TypeVarTuple("Arguments")


@dataclass(eq=False)
class Actor(Generic[Role]):
    """An actor, as its callers see it. Its `pid` is known once it has started."""

    name: str
    handle: Any
    node: str = ""
    reserves: bool = False
    pid: int | None = None
    ticket: int = 0

    def greet(self) -> "Reply[int]":
        """Ask for its process id."""
        return self._ask("greet")

    def load(
        self, setup: ray.ObjectRef, role: Callable[[*Arguments], Role], *args: *Arguments
    ) -> "Reply[None]":
        """Have it build `role(*args)`, whose methods `send` then calls. Older messages are refused."""
        self.ticket = 1 + secrets.randbits(62)
        return self._ask("load", self.ticket, setup, role, *args)

    def send(
        self, method: Callable[Concatenate[Role, P], T], *args: P.args, **keywords: P.kwargs
    ) -> "Reply[T]":
        """Call a method of its role, such as `Repository.merge`."""
        return self._ask("call", encode((self.ticket, method, args, keywords)))

    def vacate(self) -> "Reply[bool]":
        """Have it give up its role, and ask whether it is as good as new."""
        return self._ask("vacate")

    def kill(self) -> None:
        if connection.is_alive():
            ray.kill(self.handle)

    def _ask(self, method: str, *args: Any) -> "Reply[Any]":
        if not ray.is_initialized():  # Any call would start another Ray, and not a quiet one.
            raise ClusterError("Ray was shut down during the run; call ray.shutdown() only after it.")
        return Reply(self, getattr(self.handle, method).remote(*args))


@dataclass(eq=False)
class Reply(Generic[T]):
    """An answer that may not have come yet."""

    actor: Actor
    ref: Any

    def has_come(self) -> bool:
        return bool(arrived([self], 0))

    def get(self) -> T:
        try:
            return _opened(ray.get(self.ref))
        except RayError as error:
            raise Lost(self.actor.name) from error


def gather(replies: Sequence[Reply[T]]) -> list[T]:
    """Wait for all the answers. Of several errors, the first in this order is raised."""
    try:
        return [_opened(answer) for answer in ray.get([reply.ref for reply in replies])]
    except RayError as error:
        for reply in arrived(replies, 0):
            reply.get()
        raise Lost("an actor") from error


def arrived(replies: Sequence[Reply], seconds: float | None, count: int = 1) -> list[Reply]:
    """Wait for `count` of the answers, but no longer than `seconds`, and return all that have come."""
    if not replies:
        return []
    ready, rest = _wait([reply.ref for reply in replies], seconds, count)
    if len(ready) == count and rest:
        ready += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
    come = set(ready)
    return [reply for reply in replies if reply.ref in come]


def _wait(refs: list[Any], seconds: float | None, count: int) -> tuple[list[Any], list[Any]]:
    """Do as `ray.wait`, which would go on waiting for the actors of a Ray that has been killed."""
    left = math.inf if seconds is None else seconds
    while True:
        ready, rest = ray.wait(refs, num_returns=count, timeout=min(left, LOOK_SECONDS))
        if len(ready) == count or not left:
            return ready, rest
        connection.check_alive()
        if (left := left - LOOK_SECONDS) <= 0:
            return ready, rest


def start(name: str, node: str, resources: Resources = None) -> Actor:
    """Ask for an actor, without waiting for it: where its resources are, or else on `node` if that lives."""
    needs = {connection.ray_name(key): amount for key, amount in (resources or {}).items() if amount}
    # A name must be unique within its namespace, and other runs and lost actors have the same one.
    naming = {"name": name, "namespace": f"dmoray-{secrets.token_hex(6)}"}
    if needs:
        cpu, gpu, memory = needs.pop("CPU", 0), needs.pop("GPU", 0), needs.pop("memory", None)
        reserving = actor_class(name).options(
            num_cpus=cpu, num_gpus=gpu, memory=memory, resources=needs, scheduling_strategy="SPREAD", **naming
        )
        return Actor(name, reserving.remote(name), reserves=True)
    # Ray puts an actor that asks for nothing at all on a random node, so it asks for one byte.
    placing = NodeAffinitySchedulingStrategy(node, soft=True)
    placed = actor_class(name).options(memory=1, scheduling_strategy=placing, **naming)
    return Actor(name, _spares.take(name) or placed.remote(name), node)


def spread(count: int, taken: Sequence[str] = ()) -> list[str]:
    """Return a node for each of `count` more actors: one each first, then in proportion to their cores."""
    cores = {node: resources.get("CPU", 0) for node, resources in connection.nodes().items()}
    cores = {node: amount for node, amount in cores.items() if amount} or dict.fromkeys(cores, 1.0)
    given, places = {node: taken.count(node) for node in cores}, []
    for _ in range(count):
        places.append(min(given, key=lambda node: given[node] / cores[node]))
        given[places[-1]] += 1
    return places


def not_started(names: Sequence[str], resources: Resources) -> ClusterError:
    wish = f" Each worker asks for {dict(resources)}." if resources else ""
    free = {name: amount for name, amount in ray.available_resources().items() if ":" not in name}
    seconds = connection.start_seconds()
    return ClusterError(
        f"The cluster did not start {', '.join(names)} within {seconds:g} s.{wish} Free: {free}. "
        "Ask for less, or set DMORAY_START_TIMEOUT to give an autoscaler more seconds."
    )


def await_start(actors: Iterable[Actor]) -> None:
    waiting = [actor.greet() for actor in actors]
    while waiting:
        if not (ready := arrived(waiting, connection.start_seconds())):
            raise not_started([reply.actor.name for reply in waiting], None)
        for reply in ready:
            reply.actor.pid = reply.get()
            waiting.remove(reply)


def roll_call(actors: Iterable[Actor], question: Callable[[Actor], Reply] = Actor.greet) -> dict[Actor, Any]:
    """Return the answer of each actor that is not busy: None for a dead one."""
    replies = [question(actor) for actor in actors]
    answers = {}
    for reply in arrived(replies, ANSWER_SECONDS, len(replies)):
        try:
            answers[reply.actor] = reply.get()
        except Lost:
            answers[reply.actor] = None
    return answers


def release(actors: Sequence[Actor]) -> None:
    """End actors, or keep those that are idle and as good as new."""
    answers: dict[Actor, Any] = {}
    try:
        if connection.is_alive():
            answers = roll_call(actors, Actor.vacate)
    finally:
        for actor in actors:
            reusable = answers.get(actor) and connection.is_embedded() and not actor.reserves
            if not (reusable and _spares.keep(actor)):
                actor.kill()


def _opened(answer: bytes) -> Any:
    value = pickle.loads(answer)
    if isinstance(value, DmorayError):
        raise value
    return value


class _Spares:
    """Idle actors, under their names. A timer ends them."""

    def __init__(self) -> None:
        self._idle: dict[str, Actor] = {}
        self._node = ""
        self._lock = threading.Lock()
        self._expiry = threading.Timer(SPARE_SECONDS, self._expire)

    def take(self, name: str) -> Any:
        with self._lock:
            self._forget_other_rays()
            return self._idle.pop(name).handle if name in self._idle else None

    def keep(self, actor: Actor) -> bool:
        with self._lock:
            self._forget_other_rays()
            if len(self._idle) >= MOST_SPARES or actor.name in self._idle:
                return False
            self._idle[actor.name] = actor
            self._expiry.cancel()
            self._expiry = threading.Timer(SPARE_SECONDS, self._expire)
            self._expiry.daemon = True
            self._expiry.start()
            return True

    def _expire(self) -> None:
        with self._lock:
            if connection.is_alive():
                self._forget_other_rays()
            while self._idle:
                self._idle.popitem()[1].kill()

    def _forget_other_rays(self) -> None:
        if (node := ray.get_runtime_context().get_node_id()) != self._node:
            self._node = node
            self._idle.clear()


_spares = _Spares()
