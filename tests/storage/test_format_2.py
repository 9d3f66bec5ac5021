"""What was stored in format 2 must open whole, and go on, whatever the algorithms have become since."""

import json
import re
import runpy
import shutil
import sys
from pathlib import Path

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest

import dmoray
from dmoray.cli import main

STORED = Path(__file__).with_name("format_2")
MADE = runpy.run_path(str(STORED / "make.py"))
EXPECTED = json.loads((STORED / "expected.json").read_text())
DAY, EVALUATIONS, VARIABLES, pump = MADE["DAY"], MADE["EVALUATIONS"], MADE["NAMES"]["variables"], MADE["pump"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(may differ from an unbroken|did not repeat the steps|is unfinished|were skipped)"
)


@pytest.fixture
def copied(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


def variables(row):
    return {name: row[name] for name in VARIABLES}


def assert_same_points(found, expected):
    """A logarithm's last bit may depend on the machine."""
    assert len(found) == len(expected)
    for row, point in zip(found, expected, strict=True):
        assert variables(row) == variables(point) | {"gap": pytest.approx(point["gap"], rel=1e-14)}


def feasible_objectives(points, given):
    values = [pump(x, given) for x in points if x["blades"] != 5]
    kept = [
        [one["cost"], -one["flow"]] for one in values if one["heat"] <= 9 and abs(one["level"] - 1) <= 0.75
    ]
    return np.array(kept)


def assert_is_front_of(front, points, given):
    """Its values are the model's for its variables, and those of feasible points that were evaluated."""
    f, paid = front.f * [1, -1], feasible_objectives(points, given)
    assert len(front) and f == pytest.approx(feasible_objectives(front.rows(), given))
    assert moocore.is_nondominated(f, keep_weakly=True).all()
    assert all(np.isclose(paid, row).all(axis=1).any() for row in f)


def assert_holds_calls(result, calls):
    rows = result.history.to_pylist()
    assert_same_points(rows, calls)
    for row, call in zip(rows, calls, strict=True):
        assert DAY[row["environment"]]["load"] == call["load"] and row["t"] == row["environment"]
        if call["blades"] == 5:
            assert row["status"] == "failed" and "five blades resonate" in row["reason"]
        else:
            values = pump(call, call)
            assert row["status"] == "ok" and {name: row[name] for name in values} == pytest.approx(values)
    for k, points in enumerate(result.environments["points"].to_pylist()):
        assert len(result.front(k)) == points
        assert_is_front_of(result.front(k), [one for one in calls if one["load"] == DAY[k]["load"]], DAY[k])


def test_the_finished_run_holds_every_call_failure_and_condition():
    result, calls = dmoray.load(STORED / "finished"), EXPECTED["finished"]
    failed = [call for call in calls if call["blades"] == 5]

    assert result.finished and not result.damage and result.seed == 1
    assert result.environments["evaluations"].to_pylist() == [EVALUATIONS] * 4
    assert result.conditions.drop_columns(["environment", "t"]).to_pylist() == DAY
    assert_holds_calls(result, calls)
    assert failed and sum(result.environments["failures"].to_pylist()) == len(failed)
    assert_same_points(result.failures.to_pylist(), failed)
    for k, row in enumerate(result.environments.to_pylist()):
        volume = moocore.hypervolume(result.front(k).f, ref=row["hv_reference"], maximise=[False, True])
        assert row["hv"] == pytest.approx(volume)
    cheapest = [result.front(k)["cost"].min() for k in range(4)]
    assert result.picks({"cost": 1})["cost"].to_pylist() == cheapest


def test_the_same_call_returns_the_finished_run_without_evaluating(copied):
    result = MADE["run_pump"](MADE["logged_pump"](calls := []), copied("finished"), resume=True)
    assert result.finished and not calls


@pytest.mark.parametrize("name", ["unfinished", "stream"])
def test_an_interrupted_run_goes_on_and_pays_for_nothing_twice(name, copied):
    stored, calls = dmoray.load(STORED / name), list(EXPECTED[name])
    assert not stored.finished and len(stored.environments) == 2 and len(calls) == 2 * EVALUATIONS + 10
    assert_holds_calls(stored, calls)

    result = MADE["run_pump"](MADE["logged_pump"](calls), copied(name), resume=True, stream=name == "stream")

    assert result.finished and result.evaluations == len(calls) == 4 * EVALUATIONS
    assert result.fronts[: len(stored.fronts)].equals(stored.fronts)
    assert_holds_calls(result, calls)


def test_the_command_resumes_moray_on_a_constrained_benchmark(copied):
    folder, problem = copied("benchmark"), MADE["BENCHMARK"]
    stored = dmoray.load(folder).fronts

    assert main(["resume", str(folder)]) == 0

    result = dmoray.load(folder)
    assert result.finished and result.evaluations == 1000 and result.fronts[: len(stored)].equals(stored)
    for k, igd in enumerate(result.environments["igd"].to_pylist()):
        f, g = problem.measure(result.front(k).x, k / 10)
        assert f == pytest.approx(result.front(k).f) and (g <= 1e-12).all()
        assert igd == pytest.approx(moocore.igd(f, ref=problem.pareto_front(k / 10)), rel=0.01)
        assert igd < 0.3


def assert_from_the_fan(rows, loads):
    assert rows
    for row, load in zip(rows, loads, strict=True):
        speed, blades = row["speed"], row["blades"]
        assert [row["cost"], row["flow"]] == pytest.approx([speed**2 + blades, load * speed * blades])


def test_the_run_of_a_problem_file_goes_on_once_it_is_told_where_the_file_is(copied, capsys):
    folder = copied("program")
    stored = dmoray.load(folder).history
    assert main(["resume", str(folder)]) != 0 and "--problem" in capsys.readouterr().err

    assert main(["resume", str(folder), "--problem", str(STORED / "fan.toml")]) == 0

    history = dmoray.load(folder).history
    assert len(stored) == 24 and history[:24].equals(stored)
    assert_from_the_fan(history.to_pylist(), [1] * 12 + [3] * 12 + [2] * 12)


@pytest.mark.parametrize("name", ["tracker_of_moray", "tracker_of_generations"])
def test_a_tracker_keeps_its_front_and_knows_its_waiting_points(name):
    tracker, expected = dmoray.Tracker.load(STORED / name / "tracker.arrow"), EXPECTED[name]
    told = expected["before"] + expected["since"]
    assert (tracker.evaluations, tracker.changes, tracker.conditions) == (len(told), 1, DAY[1])
    assert tracker.failures == sum(x["blades"] == 5 for x in told)
    assert_is_front_of(tracker.front(), expected["since"], DAY[1])
    assert tracker.front().f.tolist() == expected["front"]
    assert {x["speed"] for x in expected["waiting"]} <= {x["speed"] for x in tracker.ask()}

    too_good = {"cost": -1e6, "flow": 1e6, "heat": 0, "level": 1}
    tracker.tell(too_good, x=expected["late"])  # It was asked for before the change, and must not be used.
    since, failure = list(expected["since"]), dict.fromkeys(("cost", "flow", "heat", "level"), np.nan)
    for _ in range(4):
        since += (points := tracker.ask())
        tracker.tell([failure if x["blades"] == 5 else pump(x, DAY[1]) for x in points])

    assert_is_front_of(tracker.front(), since, DAY[1])


def test_the_finished_study_has_its_scores_and_nothing_to_do():
    result, problem = dmoray.load_study(STORED / "finished_study"), dmoray.get_problem("DF1", n_var=3)
    assert (len(result.runs), result.failed, result.missing) == (4, 0, 0)
    for run in result.runs.to_pylist():
        fronts, scores = result.solutions(run["algorithm"], "DF1", seed=run["seed"]), []
        for k, front in enumerate(fronts):
            assert front.f == pytest.approx(problem.evaluate(front.x, k / 10))
            scores.append(moocore.igd(front.f, ref=problem.pareto_front(k / 10)))
        assert run["evaluations"] == 60 and run["migd"] == pytest.approx(np.mean(scores), rel=0.01)
    assert not MADE["study_of_benchmarks"]().missing(STORED / "finished_study")


def test_the_unfinished_study_goes_on_in_another_place_without_repeating_its_runs(copied, tmp_path):
    folder = copied("unfinished_study")
    for file in STORED.glob("fan.*"):
        shutil.copy(file, tmp_path)
    stored, study = dmoray.load_study(folder), MADE["study_of_models"](tmp_path)
    assert (len(stored.runs), stored.missing) == (4, 2)
    # A function in Python is known by its bytecode, which differs between versions of Python.
    same_python = stored.manifest["versions"]["python"].startswith("{}.{}.".format(*sys.version_info))
    assert {run.problem for run in study.missing(folder) if run.seed < 3} == (
        set() if same_python else {"pump"}
    )

    result = study.run(folder, backend="inline")

    assert (len(result.runs), result.failed, result.missing) == (6, 0, 0)
    for seed in (1, 2, 3):
        fans, pumps = (result.solutions("dnsga2-a", name, seed=seed) for name in ("fan", "pump"))
        for fan, front, given in zip(fans, pumps, MADE["LOADS"], strict=True):
            assert_from_the_fan(fan.rows(), [given["load"]] * len(fan))
            assert_is_front_of(front, front.rows(), given)


def test_no_sample_names_a_folder_of_the_machine_that_made_it():
    for path in (path for path in STORED.glob("*/**/*") if path.is_file() and path.suffix != ".pyc"):
        content = str(pq.read_table(path).to_pydict() if path.suffix == ".parquet" else path.read_bytes())
        assert not re.search(r"/(tmp|home|work|Users|root|usr)/", content), path
