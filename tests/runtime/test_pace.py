"""The estimate of the time left, on a clock that the tests move."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from dmoray.runtime import pace as module


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(event, "timer", lambda: clock.now)
    return clock


@pytest.fixture
def pace(clock):
    with closing(module.Pace()) as pace:
        yield pace


def test_compiling_does_not_count(pace, clock):
    pace.note(0.0)
    clock.now += 2
    with global_compiler_lock:
        clock.now += 15
    pace.note(0.2)

    assert pace.seconds_left(0.2) == pytest.approx(8)


def test_a_replay_does_not_count(pace, clock):
    pace.note(0.0)
    clock.now += 1
    pace.note(0.5, afresh=True)
    clock.now += 10

    assert pace.seconds_left(0.6) == pytest.approx(40)


@pytest.mark.parametrize(("environments", "seconds"), [(2, 0), (0, 60)])
def test_actors_are_timed_once_they_are_warm(pace, clock, environments, seconds):
    pace.await_actors()
    pace.note(0.0)
    clock.now += 20
    assert pace.seconds_left(0.1) is None

    clock.now += seconds
    for _ in range(environments):
        pace.count_environment()
    pace.note(0.2)
    clock.now += 1

    assert pace.seconds_left(0.3) == pytest.approx(7)
