"""Starting a Ray that stays on loopback, contacts nothing outside and keeps its chatter to itself.

Ray has no public switch for some of this. All use of its private modules is in this file.
"""

import importlib
import json
import logging
import os
import secrets
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, MutableMapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import ray

from dmoray.cluster import janitor, room
from dmoray.cluster.allocation import available_cores
from dmoray.core.errors import ClusterError

TESTED = "2.61"
"""The release of Ray whose private names are used here, and to which pyproject.toml binds it."""

_PRIVATE = {
    "constants": "ray._private.ray_constants",
    "node": "ray._private.node",
    "raylet": "ray._raylet",
    "services": "ray._private.services",
    "utils": "ray._private.utils",
    "worker": "ray._private.worker",
}
_TO_JOIN = (
    "constants.NUM_REDIS_GET_RETRIES",
    "constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV",
    "node.Node.kill_all_processes",
    "raylet.AuthenticationTokenLoader.reset_cache",
    "worker._global_node",
    "worker.print_to_stdstream",
)
_TO_START = (
    "constants.DASHBOARD_ADDRESS",
    "constants.ENABLE_RAY_CLUSTER",
    "constants.KV_NAMESPACE_DASHBOARD",
    "constants.PROCESS_TYPE_GCS_SERVER",
    "constants.PROCESS_TYPE_RAYLET",
    "node.Node.get_gcs_client",
    "node.Node.start_api_server",
    "node.Node.start_monitor",
    "services.get_node_ip_address",
    "utils.get_dashboard_dependency_error",
)

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite its name, it selects loopback on Linux too.
}
_PREFERENCES = {
    "RAY_enable_metrics_collection": "0",  # With no dashboard nobody reads these, and each actor pays.
    "RAY_event_stats": "0",
    "RAY_enable_worker_prestart": "0",  # A run may need fewer than one for each core.
    "RAY_prestart_worker_first_driver": "0",
    "RAY_process_group_cleanup_enabled": "1",  # A program that a worker started ends with it.
    "RAY_worker_niceness": "0",  # At Ray's 15, any other busy program starves the run.
}
_notices: set[str] = set()


def start(on_stop: Callable[[], None]) -> None:
    """Start Ray on this machine. It ends with this process, however that ends, or at `ray.shutdown()`."""
    private = _private(*_TO_JOIN, *_TO_START)
    if "ENABLE_RAY_CLUSTER" not in private.services.get_node_ip_address.__code__.co_names:
        raise _untested("it chooses its address in another way, and might leave loopback")
    options: dict[str, Any] = {"num_cpus": available_cores(), "include_dashboard": False}
    options["object_store_memory"] = room.object_store_bytes()
    home = Path(tempfile.mkdtemp(prefix="dmoray-ray-"))
    janitors: list[subprocess.Popen[bytes]] = []

    def tidy() -> None:
        for process in janitors:
            process.kill()
            process.communicate()
        shutil.rmtree(home, ignore_errors=True)
        on_stop()

    with _sigterm_blocked():
        with ExitStack() as settings, ExitStack() as undo:
            undo.callback(shutil.rmtree, home, ignore_errors=True)
            # Without this file in its HOME, a head node asks three cloud metadata addresses where it is.
            (home / "ray_bootstrap_config.yaml").write_text("{}\n")
            (home / "token").write_text(secrets.token_hex(32))
            settings.enter_context(_setting(os.environ, _environment(home)))
            if os.path.expanduser("~") != str(home):
                raise ClusterError(
                    "On this platform Ray cannot be given a home folder of its own, and would contact cloud "
                    "metadata addresses. Start a Ray yourself with ray.init() if that is acceptable."
                )
            settings.enter_context(_local_and_lean(private))
            _on_lasting_thread(lambda: _initialise("local", tidy, **options))
            undo.pop_all()
        janitors.append(_start_janitor(home, _process(private.constants.PROCESS_TYPE_RAYLET).pid))


def attach(address: str, on_stop: Callable[[], None]) -> None:
    """Join a running cluster, which outlives this process."""
    constants = _private(*_TO_JOIN).constants
    with _patched(constants, "NUM_REDIS_GET_RETRIES", 2):  # Ray's 20 attempts take minutes.
        _initialise(address, on_stop)


def vital_processes() -> dict[str, subprocess.Popen[bytes]]:
    """Return the processes without which the embedded Ray cannot go on."""
    constants = _private().constants
    return {
        kind: _process(kind) for kind in (constants.PROCESS_TYPE_RAYLET, constants.PROCESS_TYPE_GCS_SERVER)
    }


def _environment(home: Path) -> dict[str, str]:
    """Return the environment of Ray's own processes."""
    environment = _PREFERENCES | {"RAY_AUTH_TOKEN_PATH": str(home / "token")} | dict(os.environ) | _SETTINGS
    environment |= room.settings() | {"PYTHONUSERBASE": site.getuserbase()}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), _uninstalled_root()]))
    # A runtime environment could give workers the real home too, but each would import Ray twice for it.
    preloaded = [os.getenv("RAY_preload_python_modules"), "dmoray.cluster.real_home"]  # noqa: SIM112
    environment["RAY_preload_python_modules"] = ",".join(filter(None, preloaded))
    homes = ["HOME", "USERPROFILE"] if sys.platform == "win32" else ["HOME"]
    environment["DMORAY_REAL_HOME"] = json.dumps({name: os.getenv(name, str(Path.home())) for name in homes})
    return environment | dict.fromkeys(homes, str(home))


@contextmanager
def _local_and_lean(private: SimpleNamespace) -> Iterator[None]:
    """Keep a Ray that starts in the block on loopback, and without the processes that no run needs."""
    constants = private.constants

    def name_no_dashboard(node: Any, **_: Any) -> None:
        """Give the dashboard an address where nothing listens, or its agent logs an error every second."""
        key = constants.DASHBOARD_ADDRESS.encode()
        node.get_gcs_client().internal_kv_put(key, b"127.0.0.1:9", True, constants.KV_NAMESPACE_DASHBOARD)

    with (
        # The constant was read from the environment when Ray was imported, perhaps by the user.
        _patched(constants, "ENABLE_RAY_CLUSTER", False),
        # With no dashboard, the first only reports usage. The second serves an autoscaler.
        _patched(private.node.Node, "start_api_server", name_no_dashboard),
        _patched(private.node.Node, "start_monitor", lambda *_, **__: None),
        # The raylet waits for the dashboard's agent, which starts sooner without its optional parts.
        _patched(private.utils, "get_dashboard_dependency_error", ImportError),
    ):
        yield


def _private(*needed: str) -> SimpleNamespace:
    """Return Ray's private modules, or refuse if they lack any of the `needed` names."""
    try:
        modules = SimpleNamespace(**{name: importlib.import_module(path) for name, path in _PRIVATE.items()})
        for name in needed:
            attrgetter(name)(modules)
    except (ImportError, AttributeError) as error:
        raise _untested(str(error)) from error
    return modules


def _untested(reason: str) -> ClusterError:
    return ClusterError(
        f"Ray {ray.__version__} is not one that dmoray can keep quiet: {reason}. "
        f"Install ray=={TESTED}.*, or call ray.init() yourself first."
    )


def _initialise(address: str, on_stop: Callable[[], None], **options: Any) -> None:
    private = _private()
    worker, tokens = private.worker, private.raylet.AuthenticationTokenLoader.instance()
    printer, owner = worker.print_to_stdstream, os.getpid()

    def restore() -> None:
        worker.print_to_stdstream = printer
        tokens.reset_cache()  # A Ray that the user starts later must look for a token of its own.
        on_stop()

    # Under `uv run`, Ray would upload the working directory and build its environment again for the workers.
    uv = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
    through_uv = address != "local" and uv in os.environ and getattr(private.constants, uv)
    tokens.reset_cache()
    worker.print_to_stdstream = _print_output
    try:
        with _keeping_handler(signal.SIGTERM), _patched(private.constants, uv, through_uv):
            ray.init(address, logging_level=logging.ERROR, **options)
    except BaseException:
        restore()
        raise
    node: Any = worker._global_node
    stop = node.kill_all_processes

    def stop_and_restore(*args: Any, **keywords: Any) -> None:
        if os.getpid() != owner:  # A forked process is ending.
            return
        if address == "local":
            _end_workers(node.all_processes.get(private.constants.PROCESS_TYPE_RAYLET, []))
        stop(*args, **keywords | {"allow_graceful": False})  # They do not hear SIGTERM.
        restore()

    node.kill_all_processes = stop_and_restore  # The last thing that `ray.shutdown` calls.


def _process(kind: str) -> subprocess.Popen[bytes]:
    return _private().worker._global_node.all_processes[kind][0].process


def _end_workers(raylets: list[Any]) -> None:
    import psutil  # Ray brings its own copy.

    for raylet in raylets:
        if raylet.process.poll() is None:  # Otherwise its id may have passed to another process.
            with suppress(psutil.Error):
                janitor.end(psutil.Process(raylet.process.pid).children())


def _start_janitor(home: Path, raylet: int) -> subprocess.Popen[bytes]:
    import psutil

    return subprocess.Popen(
        [sys.executable, "-P", janitor.__file__, str(home), str(raylet)],
        env=os.environ | {"PYTHONPATH": str(Path(psutil.__file__).parents[1])},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _print_output(data: dict[str, Any], ignore_prefix: bool) -> None:
    """Pass on what actors print. Ray's reports of lost actors are left out, as a run makes its own."""
    if data.get("pid") in ("raylet", "autoscaler"):
        return
    for line in data.get("lines", []):
        if line not in _notices:
            print(line, file=sys.stderr if data["is_err"] else sys.stdout, flush=True)
        if line.startswith("dmoray: "):  # Several actors may give the same notice.
            _notices.add(line)


def _uninstalled_root() -> str | None:
    """Return the folder that holds dmoray, unless every Python of this environment looks there."""
    root = str(Path(__file__).parents[2])
    return None if root in (*site.getsitepackages(), site.getusersitepackages()) else root


@contextmanager
def _setting(target: MutableMapping[str, Any], values: dict[str, Any]) -> Iterator[None]:
    former = {name: target.get(name) for name, value in values.items() if target.get(name) != value}
    target.update({name: values[name] for name in former})
    try:
        yield
    finally:
        for name, value in former.items():
            if value is None:
                target.pop(name, None)
            else:
                target[name] = value


@contextmanager
def _patched(owner: object, name: str, value: Any) -> Iterator[None]:
    former = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, former)


@contextmanager
def _sigterm_blocked() -> Iterator[None]:
    """Make the processes that start in the block deaf to SIGTERM, as Ray itself does for Ctrl-C.

    A batch system signals every process of a job. If Ray ended first, it would hang or kill this one.
    """
    if sys.platform == "win32":
        yield
        return
    former = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)


@contextmanager
def _keeping_handler(number: signal.Signals) -> Iterator[None]:
    handler = signal.getsignal(number)
    yield
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(number, handler)


def _on_lasting_thread(action: Callable[[], None]) -> None:
    """Run `action` on a thread that never ends, as Linux kills Ray when the thread that started it does."""
    if threading.current_thread() is threading.main_thread():
        action()
        return
    done: Future[None] = Future()

    def act_and_stay() -> None:
        try:
            action()
        except BaseException as error:
            done.set_exception(error)
        else:
            done.set_result(None)
            threading.Event().wait()

    threading.Thread(target=act_and_stay, name="dmoray-ray", daemon=True).start()
    done.result()
