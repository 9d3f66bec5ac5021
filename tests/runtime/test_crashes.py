"""Real signals at random moments: to the driver, a worker, an island and a whole node."""

import contextlib
import os
import secrets
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from runtime.logged import calls, logged, rows, run
from runtime.rigs import QUICK_NODES, actor_pids, descendants, eventually, needs_proc, node, output, python
from storage.runs import assert_same

import dmoray
from dmoray.cluster.pool import Pool

pytestmark = needs_proc

WORKERS, SECONDS = 4, 0.1
SCHEDULE = dmoray.Schedule(evaluations=30, changes=2)
SIGNALS = (signal.SIGKILL, signal.SIGTERM)

DRIVER = f"""
import dmoray
from dmoray.cluster.pool import Pool
from runtime.logged import logged, run
run(logged("log", seconds={SECONDS}), schedule=dmoray.{SCHEDULE!r}, workers={WORKERS}, out="run", resume=True)
"""


def await_progress(log, rng, still_running=lambda: True):
    """Wait until the model has begun some more points, and a random part of the next."""
    goal = (log.stat().st_size // 32 if log.exists() else 0) + rng.integers(1, 25)
    assert eventually(lambda: not still_running() or (log.exists() and log.stat().st_size >= 32 * goal), 120)
    time.sleep(rng.uniform(0, SECONDS))


def assert_unbroken(folder):
    result = dmoray.load(folder / "run")
    assert_same(result, run(logged(folder / "unbroken"), schedule=SCHEDULE))
    assert rows(result.history) == calls(folder / "unbroken")
    assert (calls(folder / "log") - calls(folder / "unbroken")).total() <= 2 * WORKERS


def crash_the_driver(folder, rng, **environment):
    environment["PYTHONPATH"] = str(Path(__file__).parents[1])
    for number in SIGNALS:
        process = python(DRIVER, folder, **environment)
        try:
            await_progress(folder / "log", rng, lambda process=process: process.poll() is None)
            # A batch system signals every process of a job, or only the first.
            others = descendants(process.pid) if number == signal.SIGTERM and rng.random() < 0.5 else ()
            signal_all([process.pid, *others], number)
            err = process.communicate(timeout=120)[1]
        finally:
            process.kill()
        assert process.returncode == (143 if number == signal.SIGTERM else -9), err
        assert "Traceback" not in err and "***" not in err, err
    assert "Terminated." in err and "resume=True" in err
    run(logged(folder / "log"), schedule=SCHEDULE, out=folder / "run", resume=True)


def crash_within(folder, rng, strike, **options):
    """Run here, and `strike(signal)` twice from another thread."""

    def saboteur():
        for number in SIGNALS:
            await_progress(folder / "log", rng)
            strike(number)

    def await_every_victim(pool, await_first=Pool.await_first):
        await_first(pool)
        pool.await_all()

    with ThreadPoolExecutor(1) as executor, mock.patch.object(Pool, "await_first", await_every_victim):
        struck = executor.submit(saboteur)
        problem = logged(folder / "log", seconds=SECONDS)
        result = run(
            problem, schedule=SCHEDULE, workers=WORKERS, backend="ray", out=folder / "run", **options
        )
        struck.result()
    assert result.manifest["recoveries"]


def crash_an_actor(ray, folder, rng, name):
    crash_within(folder, rng, lambda number: signal_all(eventually(lambda: actor_pids(ray, name), 5), number))


def signal_all(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def seeds(quick, count):
    return pytest.mark.parametrize(
        "seed", [pytest.param(one, marks=[pytest.mark.slow] * (one >= quick)) for one in range(count)]
    )


@seeds(1, 15)
def test_the_driver_is_killed_and_terminated(tmp_path, seed):
    crash_the_driver(tmp_path, np.random.default_rng(seed))
    assert_unbroken(tmp_path)


@seeds(1, 40)
@pytest.mark.parametrize("name", ["worker", "island"])
def test_an_actor_is_killed_and_terminated(ray, tmp_path, name, seed):
    rng = np.random.default_rng([seed, len(name)])
    crash_an_actor(ray, tmp_path, rng, f"{name} {rng.integers(2)}")
    assert_unbroken(tmp_path)


ON_THREE_NODES = """
import os, sys
from pathlib import Path
import numpy as np
from runtime.rigs import descendants
from runtime.test_crashes import crash_within, signal_all

nodes = list(map(int, os.environ["NODES"].split()))
strike = lambda number: signal_all([*descendants(nodes[-1]), nodes.pop()], number)
crash_within(Path.cwd(), np.random.default_rng(int(os.environ["SEED"])), strike)
"""


@seeds(0, 5)
def test_a_node_is_killed_and_another_terminated(tmp_path, seed):
    token = {"RAY_AUTH_TOKEN": secrets.token_hex(16)}
    environment = os.environ | token | QUICK_NODES
    with (
        node(environment) as (_, address),
        node(environment, address) as (second, _),
        node(environment, address) as (third, _),
    ):
        settings = {"NODES": f"{second.pid} {third.pid}", "SEED": str(seed), "RAY_ADDRESS": address}
        output(
            python(ON_THREE_NODES, tmp_path, PYTHONPATH=str(Path(__file__).parents[1]), **settings, **token)
        )
    assert_unbroken(tmp_path)
