"""What the first release began goes on with the parameters that it had then, whatever the names mean now."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import dmoray
from dmoray.algorithms.description import describe, rebuild
from dmoray.cli import main

STORED = Path(__file__).with_name("format_1") / "papers"
MADE = runpy.run_path(str(STORED / "make.py"))
PROBLEM, SCHEDULE = MADE["PROBLEM"], MADE["SCHEDULE"]
AS_THEN = {
    "dmoef-ms": {"group": None, "nearest": "distance"},
    "lpsdm": {"islands": 1, "normalize": True},
    "shps": {"batches": 1},
    "tr-dmoea": {"start": "random"},
}

every_name = pytest.mark.parametrize("name", MADE["NAMES"])
pytestmark = pytest.mark.filterwarnings("ignore:.*(may differ from an unbroken|did not repeat the steps)")


def as_then(name):
    return dmoray.get_algorithm(name, population=20, **AS_THEN[name])


@every_name
def test_a_stored_description_stands_for_the_former_parts(name):
    stored = json.loads((STORED / name / "manifest.json").read_text())["settings"]["algorithm"]
    assert rebuild(stored) == as_then(name).build(2) == MADE["algorithm"](name).former().build(2)
    assert rebuild(stored) != MADE["algorithm"](name).build(2)


@every_name
def test_a_run_resumes_alike_by_the_command_the_same_call_and_the_former_options(name, tmp_path):
    folders = [shutil.copytree(STORED / name, tmp_path / way) for way in ("command", "call", "options")]

    assert main(["resume", str(folders[0])]) == 0
    for folder, algorithm in zip(folders[1:], (MADE["algorithm"](name), as_then(name)), strict=True):
        dmoray.run(PROBLEM, algorithm, SCHEDULE, out=folder, resume=True, backend="inline")

    by_command, by_call, by_options = map(dmoray.load, folders)
    assert by_call.finished and by_call.fronts.equals(by_options.fronts)
    assert by_command.fronts.equals(by_options.fronts)


def asked_next(path, *algorithm):
    tracker, asked = dmoray.Tracker.load(path, *algorithm), []
    for _ in range(3):
        asked.append(tracker.ask())
        tracker.tell(PROBLEM.evaluate(asked[-1], 0.0))
    tracker.changed()
    for _ in range(6):
        asked.append(tracker.ask())
        tracker.tell(PROBLEM.evaluate(asked[-1], 0.5))
    return np.concatenate(asked)


@every_name
def test_a_tracker_goes_on_with_its_former_parts(name):
    path = STORED / f"{name}.arrow"
    expected = asked_next(path, as_then(name))
    assert np.array_equal(asked_next(path), expected)
    assert np.array_equal(asked_next(path, MADE["algorithm"](name)), expected)


@every_name
def test_a_new_tracker_keeps_the_present_parts(name, tmp_path):
    dmoray.Tracker(PROBLEM.lower, PROBLEM.upper, 2, MADE["algorithm"](name), seed=1).save(tmp_path / "new")
    assert np.array_equal(asked_next(tmp_path / "new", MADE["algorithm"](name)), asked_next(tmp_path / "new"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_study_keeps_its_former_preset_and_a_new_one_has_the_papers(tmp_path):
    folder, study = shutil.copytree(STORED / "preset", tmp_path / "old"), dmoray.Study(**MADE["PRESET_STUDY"])
    assert len(study.missing(folder)) == len(study) - 2

    old, new = (
        study.run(out, backend="inline", only=lambda run: run.problem == "JY9")
        for out in (folder, tmp_path / "new")
    )

    assert len(study.missing(folder)) == len(study) - 3 and len(old.runs) == 3
    forms = [
        (one.schedule().environments, one.problem("JY4").variant, one.problem("JY9").options["rho"])
        for one in (old, new)
    ]
    assert forms == [(51, "standard", 5), (50, "clipped", 50)]


def test_a_study_does_its_other_runs_with_the_former_parts(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    study = dmoray.Study(**MADE["STUDY"])
    assert {run.seed for run in study.missing(folder)} == {2}

    runs = study.run(folder, backend="inline").runs.to_pylist()

    scores = {run["algorithm"]: run["migd"] for run in runs if run["seed"] == 2}
    for name in MADE["NAMES"]:
        assert scores[name] == dmoray.run(PROBLEM, as_then(name), SCHEDULE, seed=2, backend="inline").migd
    assert not study.missing(folder)


def test_a_former_parameter_leaves_a_swapped_part_alone():
    swapped = dmoray.get_algorithm("shps", optimizer=dmoray.optimizers.MOEAD(batches=5))
    assert describe(swapped.former().build(2)) == describe(swapped.build(2))
