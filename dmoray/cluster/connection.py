"""The connection to Ray, and what the cluster behind it holds. Ray is imported at the first `connect`."""

import os
import signal
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from dmoray.cluster.allocation import available_cores
from dmoray.cluster.process_setup import ProcessSetup, code_fingerprint
from dmoray.core.errors import ClusterError, InputError
from dmoray.kernels import ahead

__all__ = ["Parcel", "actor_options", "available_cores", "connect"]

EMBEDDED = "local"
"""Ray's own word for the address of a Ray that the caller starts."""

users: weakref.WeakSet[Any] = weakref.WeakSet()
"""Whatever would break if this process left its Ray for another."""


class NoRay(ClusterError):
    """No Ray can be started in this process."""


@dataclass
class _Link:
    address: str | None = None
    """What `connect` joined; None if the user made the connection, or there is none."""
    vital: dict[str, subprocess.Popen[bytes]] = field(default_factory=dict)
    inherited: bool = False
    """Whether this process was forked from one that was using Ray."""

    def forget(self) -> None:
        self.address, self.vital = None, {}

    def note_fork(self) -> None:
        ray: Any = sys.modules.get("ray")
        self.inherited = bool(getattr(ray, "is_initialized", None) and ray.is_initialized())

    def dead(self) -> list[str]:
        return [name for name, process in self.vital.items() if process.poll() is not None]


_link, _lock = _Link(), threading.Lock()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_link.note_fork)


def chosen_address(address: str | None) -> str | None:
    """Return the cluster that the user has named, here or in RAY_ADDRESS."""
    return address or os.environ.get("RAY_ADDRESS") or None


def connect(address: str | None = None) -> ModuleType:
    """Return the `ray` module, connected to the cluster named. With none, keep or start one."""
    if _link.inherited:
        raise NoRay(
            "Ray does not survive a fork, and this process was forked from one that uses it. "
            'Start it with multiprocessing\'s "spawn", or use backend="inline" without workers.'
        )
    import ray

    from dmoray.cluster import embedded

    with _lock:
        if _link.dead():
            ray.shutdown()
        by_user = ray.is_initialized() and _link.address is None
        wanted = address if by_user else chosen_address(address)
        if ray.is_initialized():
            if wanted is None or _is_connected_to(wanted):
                return ray
            if by_user or users:
                present = ray.get_runtime_context().gcs_address
                raise InputError(
                    f"This process is using the Ray at {present}, not {wanted}. "
                    "Leave the address out, or end its runs and call ray.shutdown() first."
                )
            ray.shutdown()
        try:
            if wanted is None or wanted == EMBEDDED:
                embedded.start(_link.forget)
                _link.vital = embedded.vital_processes()
            else:
                embedded.attach(_reachable(wanted), _link.forget)
        except InputError:
            raise
        except Exception as error:
            if wanted is None or wanted == EMBEDDED:
                raise NoRay(
                    f'Ray could not start: {error}\nbackend="inline" without workers needs no Ray.'
                ) from error
            raise ClusterError(
                f"Cannot join the Ray cluster at {wanted}: {error}\n"
                "Check the address with `ray status`, and that this machine has the cluster's token."
            ) from error
        _link.address = wanted or EMBEDDED
    return ray


def is_alive() -> bool:
    """Whether there is a Ray to talk to."""
    import ray

    return ray.is_initialized() and not (_link.inherited or _link.dead())


def check_alive() -> None:
    """Raise if the embedded Ray has been killed. The next `connect` starts another."""
    if dead := _link.dead():
        raise ClusterError(
            f"Ray's own process {dead[0]} has ended; it was killed, or the machine ran out of memory. "
            "The next run starts a new Ray."
        )


def prepare_actor() -> None:
    """Make an actor simply die at SIGTERM. Ray's own handler raises SystemExit inside the user's model."""
    ahead.forgo()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":  # The embedded Ray blocks it, and its workers inherit that.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})


def is_embedded() -> bool:
    """Whether Ray is the one that `connect` started, on this machine alone."""
    return _link.address == EMBEDDED


def will_be_embedded() -> bool:
    """Whether `connect` without an address would give the Ray of this machine alone."""
    import ray

    return is_embedded() or not ray.is_initialized()


def process_setup() -> ProcessSetup:
    """Return what a process on the connected Ray needs in order to run the user's code."""
    return ProcessSetup.of_this_process(same_machine=is_embedded())


def actor_options() -> dict[str, Any]:
    """Return options that keep a task out of processes that have imported other local modules."""
    if is_embedded():  # Every actor gets a new process there, which starts twice as fast without this.
        return {}
    return {"runtime_env": {"env_vars": {"DMORAY_CODE": code_fingerprint()}}}


class Parcel:
    """Wraps an argument that holds the user's code. It arrives unwrapped, with local modules in reach."""

    def __init__(self, value: Any, what: str = "The problem or the algorithm") -> None:
        from dmoray.cluster.packing import pack, unpack

        self._recipe = unpack, (pack(value, what), process_setup())

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


def nodes() -> dict[str, dict[str, float]]:
    """Return the resources of each living node, under its id."""
    import ray

    check_alive()
    living = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
    if not living:
        raise ClusterError("The Ray cluster has no living node; look at `ray status`, and start it again.")
    return living


def capacity(resources: Mapping[str, float] | None) -> int:
    """Return how many workers with these resources the cluster holds. With none, each counts as a core."""
    needs = {ray_name(name): amount for name, amount in (resources or {}).items() if amount} or {"CPU": 1}
    return sum(
        int(min(node.get(name, 0) / amount for name, amount in needs.items()) + 1e-9)
        for node in nodes().values()
    )


def start_seconds(usual: float = 60) -> float:
    """Return how long to wait for the cluster to start one more actor."""
    text = os.environ.get("DMORAY_START_TIMEOUT", str(usual))
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise InputError(f"DMORAY_START_TIMEOUT must be a number of seconds above 0, got {text!r}.")
    return float(text)


def ray_name(resource: str) -> str:
    return resource.upper() if resource in ("cpu", "gpu") else resource


def _is_connected_to(address: str) -> bool:
    import ray

    if address == _link.address or (address in ("auto", EMBEDDED) and _link.address is None):
        return True
    if address in ("auto", EMBEDDED):
        return address == "auto" and not is_embedded()
    (host, port), (own_host, own_port) = _split(address), _split(ray.get_runtime_context().gcs_address)
    try:
        return port == own_port and socket.gethostbyname(host) in (own_host, "127.0.0.1")
    except OSError:
        return (host, port) == (own_host, own_port)


def _reachable(address: str) -> str:
    """Return the address if something listens there. Ray itself would go on trying for minutes."""
    if address != "auto":
        socket.create_connection(_split(address), timeout=10).close()
    return address


def _split(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f'Cannot use the address {address!r}. Give "auto" or the head\'s host and port, such as '
            '"10.0.0.1:6379", on one of the cluster\'s machines; from elsewhere use `ray job submit`.'
        )
    return host.strip("[]"), int(port)
