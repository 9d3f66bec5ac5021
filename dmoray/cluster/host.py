"""The Ray actor classes. Each is loaded with a role for one run, and can be loaded again for the next."""

import gc
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ray

from dmoray.cluster.connection import prepare_actor
from dmoray.cluster.packing import encode
from dmoray.cluster.process_setup import ProcessSetup, local_modules
from dmoray.core.errors import ClusterError, DmorayError, RunError


class Lost(ClusterError):
    """An actor has died, or its node has. The message is the actor's name."""


def as_own_error(error: Exception, name: str) -> DmorayError:
    """Return the exception that is being handled as one that can be raised in any process."""
    if isinstance(error, DmorayError):
        return error
    return RunError(f"Failure in {name}: {error!r}\n{traceback.format_exc()}".rstrip())


class RoleHost:
    """Errors are returned, not raised, so that they reach the caller without Ray's wrapping."""

    def __init__(self, name: str) -> None:
        self.name, self.ticket = name, 0
        self.role: Any = None
        prepare_actor()
        self.modules = set(local_modules())

    def __repr__(self) -> str:
        return self.name

    def greet(self) -> bytes:
        return encode(os.getpid())

    def load(self, ticket: int, setup: ProcessSetup, role: Callable[..., Any], *args: Any) -> bytes:
        def take_up() -> None:
            self._drop_role()
            setup.enter()
            self.role, self.ticket = role(*args), ticket

        return self._answer(take_up)

    def call(self, message: bytes) -> bytes:
        def obey() -> Any:
            ticket, method, args, keywords = pickle.loads(message)
            if ticket != self.ticket:  # It was on its way when a recovery began.
                raise Lost(self.name)
            return method(self.role, *args, **keywords)

        return self._answer(obey)

    def vacate(self) -> bytes:
        """Give up the role, and say whether it has left no local module or child process behind."""
        self._drop_role()
        return encode(set(local_modules()) <= self.modules and not _has_children())

    def _drop_role(self) -> None:
        role, self.role, self.ticket = self.role, None, 0
        if role is not None:
            getattr(role, "close", lambda: None)()
            del role
            gc.collect()  # The model may hold a licence or a file.
            gc.freeze()  # What is left is mostly libraries, which need no looking at again.

    def _answer(self, action: Callable[[], Any]) -> bytes:
        try:
            return encode(action())
        except Exception as error:
            return encode(as_own_error(error, self.name))


# A class for each kind, as Ray's dashboard and the process list show an actor by its class.
_actor = ray.remote(num_cpus=0, enable_task_events=False)  # type: ignore[call-overload]


@_actor
class CoordinatorActor(RoleHost):
    pass


@_actor
class RepositoryActor(RoleHost):
    pass


@_actor
class IslandActor(RoleHost):
    pass


@_actor
class WorkerActor(RoleHost):
    pass


def actor_class(name: str) -> Any:
    """Return the Ray class for a name such as "island 2"."""
    classes = {
        "coordinator": CoordinatorActor,
        "repository": RepositoryActor,
        "island": IslandActor,
        "worker": WorkerActor,
    }
    return classes[name.partition(" ")[0]]


def _has_children() -> bool:
    if sys.platform == "win32":
        import psutil

        return bool(psutil.Process().children())
    with suppress(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
        return True
    return False
