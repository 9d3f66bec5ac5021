import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from runtime.rigs import bits, finish, moving, plan_of, problem_of

import dmoray
from dmoray.cluster import allocation, connection
from dmoray.core.evaluation import Batch, Outcome
from dmoray.runtime import auto, session
from dmoray.runtime.session import Execution, Session


def slow(x, t):
    time.sleep(2 * auto.BREAK_EVEN_SECONDS * len(x))
    return moving(x, t)


def run_on_auto(plan, **execution):
    notes = []
    with Session(plan, Execution(**execution), notify=notes.append) as running:
        assert bits(running.advance(1e9)) == bits(finish(plan_of()))
    uses_ray = running.backend == "ray" or "workers" in execution
    assert notes[-1].startswith("Running on Ray: " if uses_ray else "Running inline: ")
    return running


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(auto, "START_SECONDS", 0.001)
    monkeypatch.setattr(session, "SLICE_SECONDS", 0.0)
    monkeypatch.setattr(connection, "available_cores", lambda: 2)


def test_a_cheap_problem_stays_inline():
    running = run_on_auto(plan_of())
    assert running.backend == "inline" and "pays only from" in running.reason


def costs_seen(seconds):
    """Return the stopwatch's estimate after each call of a problem that takes these times for one point."""
    outcomes = (replace(Outcome.unknown(1, 2), seconds=one) for one in seconds)
    watch = auto.Stopwatch(lambda _: next(outcomes))
    return [watch(Batch(np.zeros((1, 2)), 0.0)) and watch.cost for _ in seconds]


def test_calls_that_compile_or_are_held_up_do_not_make_a_problem_look_slow():
    assert costs_seen([1.8, 0.02, 0.3, 1e-5, 0.2, 1e-5, 0.01, 1e-5]) == [None] * 7 + [1e-5]


def test_a_problem_that_is_slow_or_turns_slow_is_seen_to():
    assert costs_seen([3.0, 1.0]) == [None, 1.0]
    assert costs_seen([1e-5] * 50 + [1.0] * 12)[-1] == 1.0


@pytest.mark.usefixtures("ray", "eager")
def test_a_slow_problem_moves_to_ray_in_mid_run():
    running = run_on_auto(plan_of(problem_of(slow)))
    assert running.backend == "ray" and "worker on each core" in running.reason


@pytest.mark.usefixtures("eager")
def test_a_slow_problem_that_cannot_be_pickled_stays_inline():
    lock = threading.Lock()
    running = run_on_auto(plan_of(problem_of(lambda x, t: lock and slow(x, t))))
    assert running.backend == "inline" and "cannot be sent" in running.reason


@pytest.mark.usefixtures("ray")
def test_with_workers_the_islands_stay_inline():
    running = run_on_auto(plan_of(), workers=2)
    assert running.backend == "inline" and "workers (2)" in running.reason


@pytest.mark.parametrize(
    ("cost", "evaluations", "cores", "words"),
    [
        (1e-6, 1e9, 8, "pays only"),
        (1.0, 1000, 1, "one core"),
        (1.0, 5, 8, "too short"),
        (1.0, 1000, 2, "share"),
    ],
)
def test_ray_is_chosen_only_for_costly_evaluations_spare_cores_and_a_long_run(
    cost, evaluations, cores, words
):
    move, reason = auto.verdict(cost, evaluations, cores)
    assert words in reason and move == (words == "share")


@pytest.mark.parametrize(
    ("membership", "files", "slurm", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000"}, None, 64),
        ("0::/a/b", {"a/cpu.max": "350000 100000", "a/b/cpu.max": "800000 100000"}, None, 3),
        ("0::/", {"cpu.max": "50000 100000"}, None, 1),
        ("3:cpu:/job", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, None, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, "6", 6),
    ],
)
def test_cores_are_the_least_of_affinity_cgroup_and_slurm(
    membership, files, slurm, expected, tmp_path, monkeypatch
):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(allocation, "_GROUPS", tmp_path)
    monkeypatch.setattr(allocation, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm or "")
    assert allocation.available_cores() == expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"backend": "rey"}, "Did you mean 'ray'"),
        ({"workers": 0}, "at least 1"),
        ({"timeout": 0}, "above 0"),
        ({"resources": 2}, "must be a dict"),
        ({"resources": {"gpu": 1.5}}, "whole number"),
        ({"address": 6379}, "must be text"),
        ({"address": "auto", "backend": "inline"}, "uses no cluster"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(dmoray.InputError, match=words):
        Execution(**settings)
