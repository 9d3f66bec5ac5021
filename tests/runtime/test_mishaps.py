"""Trouble around Ray: in the surroundings, in Ray's own code, and among its processes."""

import ntpath
import os
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest
from runtime.rigs import bits, finish, moving, needs_proc, output, plan_of, problem_of, python

import dmoray
from dmoray.cluster import connection, embedded, host, room
from dmoray.runtime import auto
from dmoray.runtime import session as sessions
from dmoray.runtime.session import Execution, Session
from dmoray.studies import runner

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def starts(monkeypatch):
    """The environment of each attempt to start Ray. None gets further than that."""
    import ray

    attempts = []

    def init(*_, **__):
        attempts.append(dict(os.environ))
        raise RuntimeError("not started")

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(connection, "_link", connection._Link())
    monkeypatch.setattr(embedded, "_initialise", init)
    return attempts


def test_the_release_of_ray_is_the_one_that_is_declared():
    declared = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    major, minor = map(int, embedded.TESTED.split("."))
    assert f'"ray[default]>={embedded.TESTED},<{major}.{minor + 1}"' in declared
    assert version("ray").startswith(f"{embedded.TESTED}.")


@pytest.mark.parametrize(
    "name",
    [
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.node.Node.start_api_server",
        "ray._private.worker.print_to_stdstream",
        "ray._raylet.AuthenticationTokenLoader",
    ],
)
def test_ray_is_not_started_if_a_private_name_has_moved(starts, monkeypatch, name):
    monkeypatch.delattr(name)
    with pytest.raises(dmoray.ClusterError, match=f"{name.rpartition('.')[2]}.*Install ray=="):
        connection.connect()
    assert not starts


def test_nor_if_a_private_module_has_gone_or_the_address_is_chosen_otherwise(starts, monkeypatch):
    monkeypatch.setattr("ray._private.services.get_node_ip_address", lambda: "127.0.0.1")
    with pytest.raises(dmoray.ClusterError, match="loopback"):
        connection.connect()
    monkeypatch.setitem(sys.modules, "ray._private.node", None)
    with pytest.raises(dmoray.ClusterError, match=re.escape("ray._private.node")):
        connection.connect()
    assert not starts


def test_nor_if_the_platform_ignores_the_private_home(starts, monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", lambda path: "/home/elsewhere")
    before = dict(os.environ)
    with pytest.raises(dmoray.ClusterError, match="home folder of its own"):
        connection.connect()
    assert not starts and dict(os.environ) == before


def test_on_windows_the_private_home_is_where_python_looks_for_it(monkeypatch, tmp_path):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(os, "environ", embedded._environment(tmp_path))
        assert ntpath.expanduser("~") == str(tmp_path)


def test_on_windows_children_are_found_without_waitpid(monkeypatch):
    psutil = pytest.importorskip("psutil")
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.delattr(os, "WNOHANG", raising=False)
        windows.setattr(psutil.Process, "children", lambda _: ["a solver"])
        assert host._has_children()


def slow(x, t):
    time.sleep(0.002 * len(x))
    return moving(x, t)


def test_auto_stays_inline_when_ray_is_refused(starts, monkeypatch):
    monkeypatch.delattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER")
    monkeypatch.setattr(auto, "START_SECONDS", 0.001)
    monkeypatch.setattr(sessions, "SLICE_SECONDS", 0.0)
    monkeypatch.setattr(connection, "available_cores", lambda: 2)
    with Session(plan_of(problem_of(slow)), Execution()) as session:
        assert bits(session.advance(1e9)) == bits(finish(plan_of()))
    assert session.backend == "inline" and "ENABLE_RAY_CLUSTER" in session.reason and not starts


@pytest.mark.parametrize("problem", ["DF1", problem_of()], ids=["shared with the caller", "on actors"])
def test_so_does_a_study_unless_it_was_given_workers(starts, monkeypatch, problem):
    monkeypatch.delattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER")
    monkeypatch.setattr(runner, "RAY_PAYS", 0)
    monkeypatch.setattr(runner, "available_cores", lambda: 2)
    study = dmoray.Study(["dnsga2-a"], [problem], {"changes": 1, "tau_t": 2}, seeds=3, population=8)
    assert study.run().runs["seed"].to_pylist() == [1, 2, 3]
    with pytest.raises(dmoray.ClusterError, match="ENABLE_RAY_CLUSTER"):
        study.run(workers=2)
    assert not starts


@on_linux
def test_ray_gets_a_short_folder_only_if_it_needs_one(starts, monkeypatch):
    monkeypatch.delenv("RAY_TMPDIR", raising=False)
    monkeypatch.setenv("TMPDIR", "/" + "x" * 34)
    assert "RAY_TMPDIR" not in room.settings()
    monkeypatch.setenv("TMPDIR", "/" + "é" * 20)
    assert room.settings()["RAY_TMPDIR"] == "/tmp"
    monkeypatch.setattr(room, "SHORT_FOLDERS", ["/no/such/folder"])
    with pytest.raises(dmoray.ClusterError, match="set RAY_TMPDIR"):
        connection.connect()


def test_too_little_address_space_is_refused_in_a_line(starts, monkeypatch):
    monkeypatch.setattr(room, "_address_limit", lambda: 1_500_000_000)
    with pytest.raises(dmoray.ClusterError, match=r"`ulimit -v` allows 1\.5 GB.*Raise the limit"):
        connection.connect()
    assert not starts


def test_a_fault_of_dmorays_own_is_not_blamed_on_the_model(monkeypatch):
    def broken(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("dmoray.core.evaluation.Outcome.of", broken)
    with pytest.raises(EOFError):
        finish(plan_of(), on_error="skip")


RUN = """
import os, sys
import dmoray

def f(x, t):
    assert not {"numba", "scipy"} & set(sys.modules), "a worker has loaded what the model does not need"
    return [x[0], 1 - x[0] + x[1]]

def run(model=f, **options):
    problem = dmoray.Problem(model, [0, 0], [1, 1], 2, vectorized=False)
    return dmoray.run(problem, "dnsga2-a", dmoray.Schedule(evaluations=200, changes=0), seed=1, **options)
"""


@on_linux
@pytest.mark.slow
def test_light_workers_run_under_ulimit_and_with_a_long_tmpdir(tmp_path):
    (long := tmp_path / ("long" * 20)).mkdir()
    limited = ("sh", "-c", 'ulimit -v 8000000 && exec "$@"', "sh")
    process = python(RUN + "print(run(workers=2).evaluations)", tmp_path, *limited, TMPDIR=str(long))
    assert output(process)[0] == "200\n"


@pytest.mark.slow
def test_workers_start_under_uv_run(tmp_path):
    uv = (
        pytest.importorskip("uv").find_uv_bin(),
        "run",
        "--no-project",
        "--offline",
        "--python",
        sys.executable,
    )
    assert output(python(RUN + "print(run(workers=1).evaluations)", tmp_path, *uv))[0] == "200\n"


FORKED = """
import multiprocessing

def in_child(workers):
    try:
        return run(lambda x, t: x, workers=workers).evaluations
    except dmoray.ClusterError as error:
        return str(error)[:27]

def forked(workers):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(in_child, [workers])

run(lambda x, t: x)
print(forked(1), run(workers=1).evaluations, forked(None), forked(1), run(workers=1).evaluations, sep=",")
"""


@on_linux
@pytest.mark.slow
def test_a_forked_process_runs_and_is_told_if_it_cannot_have_ray(tmp_path):
    assert output(python(RUN + FORKED, tmp_path))[0] == "200,200,200,Ray does not survive a fork,200\n"


KILLED = """
import psutil, time

def fatal(x, t):
    if x[0] > 0.9 and not os.path.exists("killed"):
        open("killed", "w").close()
        [victim] = [one for one in psutil.Process(DRIVER).children() if one.name() == VICTIM]
        victim.kill()
    time.sleep(0.02)
    return x

DRIVER, VICTIM, options = os.getpid(), os.environ["VICTIM"], eval(os.environ["OPTIONS"])
try:
    run(fatal, out="run", on_error="skip", **options)
except dmoray.ClusterError as error:
    print(error)
result = run(fatal, out="run", on_error="skip", resume=True, **options)
print(result.evaluations, result.failures.num_rows)
"""


@needs_proc
@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "options"),
    [("raylet", {"workers": 1}), ("raylet", {"backend": "ray"}), ("gcs_server", {"workers": 1})],
)
def test_the_death_of_rays_own_process_is_named_and_the_run_can_go_on(tmp_path, victim, options):
    out, _ = output(python(RUN + KILLED, tmp_path, VICTIM=victim, OPTIONS=repr(options)))
    assert out.startswith(f"Ray's own process {victim} has ended") and out.endswith("\n200 0\n")


NOTEBOOK = """
import os
from jupyter_client.manager import start_new_kernel

manager, client = start_new_kernel()
try:
    for cell in [os.environ["CELL"], "run(workers=1, progress=True)", "run(workers=1, backend='ray')"]:
        reply = client.execute_interactive(cell, timeout=300, output_hook=lambda _: None)["content"]
        assert reply["status"] == "ok", reply
finally:
    manager.shutdown_kernel()
"""


@pytest.mark.slow
def test_a_notebooks_cell_reaches_the_workers(tmp_path):
    pytest.importorskip("ipykernel")
    output(python(NOTEBOOK, tmp_path, CELL=RUN))


def test_work_begins_while_a_worker_is_still_loading(ray, tmp_path):
    def factory():
        try:
            (tmp_path / "first").touch(exist_ok=False)
        except FileExistsError:
            time.sleep(600)
        return moving

    problem = dmoray.Problem(factory=factory, lower=[0] * 3, upper=[1] * 3, n_obj=2)
    assert bits(finish(plan_of(problem), workers=2)) == bits(finish(plan_of()))


def test_workers_that_are_asked_for_later_get_work_too(ray, tmp_path, monkeypatch):
    def model(x, t):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.002 * len(x))
        return moving(x, t)

    monkeypatch.setattr(connection, "available_cores", lambda: 1)
    with Session(plan_of(problem_of(model)), Execution(workers=2)) as session:
        pids = session.processes()
        session.advance(1e9)
    assert {int(path.name) for path in tmp_path.iterdir()} == {pids["worker 0"], pids["worker 1"]}


def test_workers_for_which_no_room_is_found_are_named(ray, monkeypatch):
    monkeypatch.setattr(connection, "capacity", lambda _: 2)  # As a cluster that may yet grow.
    cores = ray.cluster_resources()["CPU"]
    with Session(plan_of(), Execution(workers=2, resources={"cpu": cores})) as session:
        session._pool._patience = 0
        with pytest.warns(UserWarning, match="no room for 1 of the 2 workers"):
            assert bits(session.advance(1e9)) == bits(finish(plan_of()))
