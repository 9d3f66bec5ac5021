"""Runs that an earlier dmoray stored must open and resume."""

import shutil
from pathlib import Path

import moocore
import numpy as np
import pytest

import dmoray
from dmoray.cli import main

STORED = Path(__file__).with_name("format_1")
PROBLEM = dmoray.get_problem("FDA1", n_var=3)


def assert_sound(result):
    assert result.finished and not result.damage and result.seed == 1
    assert result.environments["generations"].to_pylist() == [4] * 4
    assert result.evaluations == sum(result.islands["evaluations"].to_pylist())
    assert set(result.migrations["destination"].to_pylist()) == {0, 1}
    for k, igd in enumerate(result.environments["igd"].to_pylist()):
        front = result.front(k)
        assert np.allclose(front.f, PROBLEM.evaluate(front.x, k / 10))
        assert igd == pytest.approx(moocore.igd(front.f, ref=result.true_front(k)), rel=0.01)


def test_the_finished_run_opens():
    assert_sound(dmoray.load(STORED / "finished"))


def test_the_unfinished_run_opens_and_resumes(tmp_path):
    folder = shutil.copytree(STORED / "unfinished", tmp_path / "run")
    first_two = dmoray.load(STORED / "finished").environments[:2]
    with pytest.warns(UserWarning, match="2 of 4"):
        assert dmoray.load(folder).environments.equals(first_two)

    assert main(["resume", str(folder)]) == 0

    assert dmoray.load(folder).environments[:2].equals(first_two)
    assert_sound(dmoray.load(folder))


def test_an_unfinished_run_of_moray_resumes(tmp_path):
    folder = shutil.copytree(STORED / "unfinished_moray", tmp_path / "run")
    with pytest.warns(UserWarning, match="3 of 5"):
        stored = dmoray.load(folder).fronts

    assert main(["resume", str(folder)]) == 0

    result = dmoray.load(folder)
    assert result.finished and result.evaluations == 5 * 200
    assert result.fronts[: len(stored)].equals(stored)
    front = result.front(4)
    assert np.allclose(front.f, PROBLEM.evaluate(front.x, 0.4))
    assert moocore.igd(front.f, ref=PROBLEM.pareto_front(0.4)) < 0.1


@pytest.mark.filterwarnings("ignore:.*goes on from its last whole generation")  # As on another kind of CPU.
def test_the_tracker_opens_and_goes_on():
    tracker = dmoray.Tracker.load(STORED / "tracker.arrow")
    assert (tracker.evaluations, tracker.changes, len(tracker.front())) == (225, 1, 10)
    for _ in range(10):
        tracker.tell(PROBLEM.evaluate(tracker.ask(), 0.1))
    front = tracker.front()
    assert np.allclose(front.f, PROBLEM.evaluate(front.x, 0.1))
    assert moocore.igd(front.f, ref=PROBLEM.pareto_front(0.1)) < 0.1
