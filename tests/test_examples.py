"""The examples in experiments/ run, and show what they claim to."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dmoray
from dmoray.cli import main

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


def example(name):
    return runpy.run_path(str(EXPERIMENTS / f"{name}.py"))


def test_the_dispatch_exports_a_feasible_schedule_that_is_close_to_the_exact_one(tmp_path):
    dispatch = example("dispatch")
    _, gaps = dispatch["main"](["--step", "6", "--out", str(tmp_path / "schedule.csv")])
    schedule, day = pd.read_csv(tmp_path / "schedule.csv"), pd.read_csv(EXPERIMENTS / "day.csv")[::6]
    assert schedule["demand"].tolist() == day["demand"].tolist()
    assert (schedule["demand"] - schedule[dispatch["GENERATORS"]].sum(axis=1)).abs().max() <= 0.01 + 1e-9
    assert (schedule["coal_north"] + schedule["coal_south"] <= schedule["line"] + 1e-9).all()
    excess, volume = gaps[:, :2], gaps[:, 2]
    assert excess.min() > -1e-4  # Only the tolerance lets a point beat the exact solve.
    assert excess.mean() < 0.03
    assert volume.mean() > 0.95


def test_the_beam_runs_from_its_file_on_workers_and_its_failures_are_skipped(ray, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    options = ["--evaluations", "40", "--workers", "2", "--seed", "1", "--out", str(tmp_path / "run")]
    assert main(["run", str(EXPERIMENTS / "beam.toml"), *options]) == 0
    result = dmoray.load(tmp_path / "run")
    assert result.evaluations == 120
    failures = result.failures.to_pylist()
    assert failures
    assert all(one["height"] > 80 * one["wall"] and "too thin to mesh" in one["reason"] for one in failures)
    width, height, wall, mass, _ = result.front(2).pick().values()
    assert mass == pytest.approx(0.0157 * (width * height - (width - 2 * wall) * (height - 2 * wall)))


def test_the_live_loop_finds_the_one_silent_change_and_spares_the_clogged_pump():
    changes, speeds = zip(*example("live_loop")["main"](), strict=True)
    assert changes == (0, 0, 1, 1, 2, 2)
    share_of_first_pump = np.array(speeds)[:, 0] / np.sum(speeds, axis=1)
    assert share_of_first_pump[3] < min(share_of_first_pump[[1, 5]])


def test_frequent_migration_beats_isolation():
    means = example("topologies")["main"](["--seeds", "1", "--changes", "2"])
    assert all(means[topology][0] < means["isolated"].min() for topology in ("ring", "star", "full"))


def test_the_slow_model_meets_its_demand_in_every_environment_that_has_a_front(ray):
    result = example("slow_model")["main"](["--workers", "2", "--seconds", "0.6"])
    flows = [result.front(k).x.sum(axis=1) - 1.5 - 0.6 * np.sin(k / 5) for k in range(5)]
    assert len(result.history) == result.evaluations and np.concatenate(flows).min() >= 0


@pytest.mark.slow
def test_the_external_program_runs_from_python_too(ray):
    external = example("external_program")
    with pytest.warns(UserWarning, match="too thin to mesh"):
        result = external["main"](["--evaluations", "50"])
    f, (excess,) = external["beam"](result.front(2).x[0], 2)
    assert (result.evaluations, f, excess <= 0) == (150, result.front(2).f[0].tolist(), True)
