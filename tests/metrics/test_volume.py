"""The hypervolume of many objectives is estimated, marked as such, and can be switched off."""

import json
import warnings

import moocore
import numpy as np
import pytest

import dmoray
from dmoray.cli import main
from dmoray.metrics import hypervolume
from dmoray.metrics.volume import EXACT_POINTS, bounded_volume, estimated_volume
from dmoray.report.cases import StudyCases

ONCE = dmoray.Schedule(times=[0], evaluations=200)


def on_a_sphere(count, n_obj):
    points = abs(np.random.default_rng(n_obj).normal(size=(count, n_obj)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def corners(n_obj):
    return dmoray.Problem(
        lambda x, t: ((x[:, None] - np.eye(n_obj)) ** 2).sum(axis=2), [0] * n_obj, [1] * n_obj, n_obj
    )


@pytest.mark.parametrize(("n_obj", "count"), [(4, 200), (6, 100), (10, 20), (11, 14), (15, 12), (31, 12)])
def test_an_estimate_is_near_the_exact_volume_whatever_the_units(n_obj, count):
    units = np.logspace(-3, 3, n_obj)
    points, corner = on_a_sphere(count, n_obj) * units, 1.1 * units
    estimate = estimated_volume(corner - points)
    assert estimate == pytest.approx(moocore.hypervolume(points, ref=corner), rel=0.01)
    assert estimate == estimated_volume(corner - points)


@pytest.mark.parametrize("n_obj", [20, 40, 200])
def test_a_cube_with_a_slab_on_each_side_has_its_known_volume(n_obj):
    volume, estimated = bounded_volume(-0.5 * np.eye(n_obj), np.ones(n_obj))
    assert estimated
    assert volume == pytest.approx(1 + 0.5 * n_obj, rel=0.01)


def test_only_points_that_add_volume_count_towards_the_size():
    points, corner = on_a_sphere(EXACT_POINTS[8] // 3, 8), np.full(8, 1.1)
    assert bounded_volume(np.vstack([points, on_a_sphere(500, 8) + 2]), corner) == (
        moocore.hypervolume(points, ref=corner),
        False,
    )
    assert bounded_volume(on_a_sphere(EXACT_POINTS[8] + 1, 8), corner)[1]


@pytest.mark.parametrize("n_obj", [15, 40])
def test_a_run_of_many_objectives_returns_and_says_that_it_estimated(n_obj, tmp_path, capsys):
    with pytest.warns(UserWarning, match="estimated in 1 of 1"):
        dmoray.run(corners(n_obj), "dnsga2-a", ONCE, seed=1, backend="inline", out=tmp_path, progress=True)
    result = dmoray.load(tmp_path)
    [row] = result.environments.to_pylist()
    assert row["hv_estimated"] and result.hv_estimated
    assert row["hv"] == hypervolume(result.front().f, row["hv_reference"], exact=False) > 0
    assert result.summary()["MHV"].endswith("(estimated)")
    assert "HV about" in capsys.readouterr().err


def test_a_study_marks_its_estimates():
    study = dmoray.Study("dnsga2-a", corners(12), ONCE, 1, population=40)
    results = study.run(backend="inline")
    assert (
        results.runs["hv_estimated"].to_pylist() == results.environments["hv_estimated"].to_pylist() == [True]
    )
    assert "Runs whose hypervolume is estimated: 1." in results.compare().notes
    case = StudyCases(results).case((results.problems[0], results.schedules[0]), ["hv"], "mean")
    assert case.caption("hv") == "HV (estimated)"


def test_it_is_switched_off_alike_everywhere(tmp_path, capsys):
    problem, off = corners(15), {"hv_reference": "off", "seed": 1, "backend": "inline"}
    with warnings.catch_warnings(action="error"):
        result = dmoray.run(problem, "dnsga2-a", ONCE, progress=True, **off)
        with dmoray.Archipelago(problem, "dnsga2-a", ONCE, **off) as archipelago:
            assert archipelago.run().environments.equals(result.environments)
    assert result.mhv is None and "MHV" not in result.summary()

    results = dmoray.Study("dnsga2-a", problem, ONCE, 1, hv_reference="off").run(backend="inline")
    assert results.runs["mhv"].to_pylist() == [None]
    assert results.compare().metric == "spacing"

    capsys.readouterr()
    words = ["run", "DF1", "-a", "dnsga2-a", "--changes", "0", "--hv-reference", "off", "--json", "-q"]
    assert main([*words, "-o", str(tmp_path)]) == 0
    means = json.loads(capsys.readouterr().out)["means"]
    assert means["hv"] is means["hvd"] is None and means["igd"] > 0
