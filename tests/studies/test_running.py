import csv
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb
import moocore
import numpy as np
import pandas as pd
import pytest

import dmoray
from dmoray import InputError, Schedule, StorageError, Study, load_study
from dmoray.optimizers.nsga2 import NSGA2
from dmoray.storage.files import locked
from dmoray.studies import folder as storage
from dmoray.studies.worker import Worker

SHORT = Schedule(tau_t=3, changes=2)
STORED = Path(__file__).parent / "stored"


def small(algorithms=("dnsga2-a", "dnsga2-b"), problems=("DF1", "FDA4"), seeds=2, **settings):
    return Study(algorithms, problems, settings.pop("schedules", SHORT), seeds, population=10, **settings)


def own(name="own", **options):
    def parabolas(x, t):
        return np.column_stack([(x**2).sum(axis=1), ((x - 1 - t) ** 2).sum(axis=1)])

    return dmoray.Problem(parabolas, [-2, -2], [2, 2], 2, name=name, **options)


def assert_same(a, b):
    assert a.runs.drop_columns("seconds") == b.runs.drop_columns("seconds")
    assert a.environments == b.environments
    assert a.fronts == b.fronts


@pytest.fixture
def performed(monkeypatch):
    runs, perform = [], Worker._perform
    monkeypatch.setattr(Worker, "_perform", lambda self, job: runs.append(job.run) or perform(self, job))
    return runs


def test_a_study_gives_what_single_runs_give(tmp_path):
    results = small().run(tmp_path, workers=1)
    algorithm = dmoray.get_algorithm("dnsga2-b", population=10)
    single = dmoray.run("FDA4", algorithm, schedule=SHORT, seed=1, backend="inline")

    runs = pd.read_parquet(tmp_path / "runs.parquet").set_index(["algorithm", "problem", "seed"])
    row = runs.loc["dnsga2-b", "FDA4", 1]
    assert (row.migd, row.mhv, row.evaluations) == pytest.approx(
        (single.migd, single.mhv, single.evaluations)
    )
    assert results.series("igd", "dnsga2-b", "fda4")[0].tolist() == single.environments["igd"].to_pylist()
    assert np.array_equal(results.front("dnsga2-b", "FDA4")[2], single.front(2).f)
    assert results.front("dnsga2-b", "FDA4", seed=2) == []
    assert np.array_equal(results.true_front("DF1")[1], dmoray.get_problem("DF1").pareto_front(0.1))
    assert duckdb.sql(f"select count(*) from '{tmp_path}/environments.parquet'").fetchall() == [(8 * 3,)]
    assert_same(results, load_study(tmp_path))
    assert len(list(tmp_path.iterdir())) == 6


def test_a_study_and_a_single_run_round_their_means_alike(tmp_path):
    schedule = Schedule(tau_t=1, changes=30)
    [row] = small(["dnsga2-a"], ["DF1"], 1, schedules=schedule).run(tmp_path, workers=1).runs.to_pylist()
    algorithm = dmoray.get_algorithm("dnsga2-a", population=10)
    means = dmoray.run("DF1", algorithm, schedule, seed=1, backend="inline").means
    assert {metric: row[f"m{metric}"] for metric in means} == means


def test_running_again_does_only_what_is_missing(tmp_path, performed):
    small(["dnsga2-a"], seeds=1).run(tmp_path, workers=1)
    assert len(small().missing(tmp_path)) == 6
    grown = small().run(tmp_path, workers=1)
    renamed = small([{"name": "dnsga2-a", "label": "A"}, "dnsga2-b"]).run(tmp_path, workers=1)
    assert len(performed) == len(set(performed)) == 8
    assert renamed.runs["algorithm"][0].as_py() == "A"
    assert_same(grown, small().run(workers=1))


@pytest.mark.parametrize(
    "change",
    [
        {"algorithms": [{"name": "dnsga2-a", "label": "dnsga2-a", "fraction": 0.9}]},
        {"schedules": Schedule(tau_t=3, changes=2, warmup=5)},
        {"n_var": 5},
        {"hv_reference": 0.5},
        {"detector": "announced"},
    ],
)
def test_a_changed_setting_is_never_mixed_and_nothing_is_lost(tmp_path, performed, change):
    before, after = (small(**{"algorithms": ["dnsga2-a"]} | settings) for settings in ({}, change))
    old, new = before.run(tmp_path, workers=1), after.run(tmp_path, workers=1)
    assert set(old.runs["mhv"].to_pylist()) != set(new.runs["mhv"].to_pylist())
    assert_same(before.run(tmp_path, workers=1), old)
    assert len(performed) == 8
    assert_same(new, after.run(workers=1))


def test_asking_for_more_fronts_repeats_the_runs_that_lack_them(tmp_path):
    small().run(tmp_path, workers=1)
    results = small(fronts="all").run(tmp_path, workers=1)
    assert len(results.runs) == len(set(results.fronts["run"].to_pylist())) == 8
    assert results.fronts["x"].null_count == 0


def test_two_labels_for_one_algorithm_both_get_rows():
    results = small(["dnsga2-a", {"name": "dnsga2-a", "fraction": 0.2}]).run(workers=1)
    assert "identical" in str(results.compare(test="t-test"))


def test_part_of_a_grid_can_be_run(tmp_path):
    results = small().run(tmp_path, workers=1, only=lambda run: run.problem == "DF1")
    assert (len(results.runs), results.missing, results.series("igd", "dnsga2-a", "FDA4").shape) == (
        4,
        4,
        (0, 3),
    )


def test_a_failed_run_is_recorded_and_tried_again(tmp_path):
    licence = tmp_path / "licence"
    problem = dmoray.Problem(lambda x, t: x * float(licence.read_text()), [0, 0], [1, 1], 2, name="locked")
    study = small(problems=[problem, "DF1"])
    first = study.run(tmp_path / "out", workers=1)
    assert (first.failed, len(first.runs)) == (4, 8)
    assert "FileNotFoundError" in first.runs["error"][0].as_py()
    licence.write_text("1")
    assert len(study.missing(tmp_path / "out")) == 4
    assert study.run(tmp_path / "out", workers=1).failed == 0


@pytest.mark.parametrize("in_a_kernel", [False, True])
def test_ctrl_c_keeps_what_is_done_and_fails_no_run(tmp_path, in_a_kernel):
    def interrupted(x, t):
        if in_a_kernel:  # This is how numba passes it on.
            raise SystemError from KeyboardInterrupt()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small(problems=["DF1", dmoray.Problem(interrupted, [0], [1], 2)]).run(tmp_path, workers=1)
    runs = pd.read_parquet(tmp_path / "runs.parquet")
    assert (list(runs.problem), runs.error.count()) == (["DF1"] * 4, 0)


def test_without_a_true_front_all_runs_share_one_reference():
    results = small(problems=[own(maximize=[1])]).run(workers=1)
    fronts = [
        results.front(one, "own", seed=seed)[1] * [1, -1] for one in results.algorithms for seed in (1, 2)
    ]
    union = np.concatenate(fronts)
    corner = union.max(axis=0) + 0.1 * np.ptp(union, axis=0)
    volumes = np.concatenate([results.series("hv", one, "own") for one in results.algorithms])
    assert volumes[:, 1] == pytest.approx([moocore.hypervolume(front, ref=corner) for front in fronts])
    assert results.runs["mhv"].to_pylist() == pytest.approx(volumes.mean(axis=1))
    assert (results.compare().metric, results.problem("own"), results.true_front("own")) == ("hv", None, [])


def test_a_users_true_front_is_computed_once_and_stored(tmp_path):
    asked, line = [], np.linspace(0, 1, 500)
    problem = own(front=lambda t: asked.append(t) or np.column_stack([line, 1 + t - line]))
    small(problems=[problem]).run(tmp_path, workers=1)
    assert asked == [0, 0.1, 0.2]
    assert load_study(tmp_path).true_front("own")[2].sum(axis=1) == pytest.approx([1.2] * 300)


def test_nothing_feasible_is_a_result():
    results = small(problems=[own(constraints=lambda x, t: x[:, 0] + 9), own("free")]).run(workers=1)
    assert results.runs["mhv"].to_pylist()[:4] == [0] * 4
    assert results.front("dnsga2-a", "own") == []


def test_csv_keeps_names_as_text(tmp_path):
    results = small([{"name": "dnsga2-a", "label": '=SUM(1,"2")'}], ["DF1", "FDA4", own("@home")]).run(
        workers=1
    )
    runs, _, fronts = (
        list(csv.DictReader(path.read_text().splitlines())) for path in results.to_csv(tmp_path)
    )
    assert (runs[-1]["algorithm"], runs[-1]["problem"]) == ('\'=SUM(1,"2")', "'@home")
    assert float(runs[0]["migd"]) == results.runs["migd"][0].as_py()
    for row, point in zip(fronts, results.fronts["f"].to_pylist(), strict=True):
        assert [float(row[f"f{index}"]) for index in range(3) if row[f"f{index}"]] == point


def test_a_study_killed_halfway_finishes_with_the_same_tables(tmp_path):
    (tmp_path / "model.py").write_text(
        "import os, time, dmoray\n"
        "def slow(x, t):\n"
        "    time.sleep(float(os.getenv('PAUSE', 0)))\n"
        "    return x * [1, -1] + t\n"
        "problem = dmoray.Problem(slow, [0, 0], [1, 1], 2)\n"
    )
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text(
        'algorithms = "dnsga2-a"\nproblems = ["DF1", "model.py:problem"]\nseeds = 30\npopulation = 10\n'
        "schedule = { tau_t = 3, changes = 2 }"
    )
    code = f"import dmoray; dmoray.Study.from_file({str(file)!r}).run({str(out)!r}, workers=1)"
    with subprocess.Popen([sys.executable, "-c", code], env=os.environ | {"PAUSE": "0.05"}) as process:
        for _ in range(2400):
            if list(out.glob("parts/*.parquet")) or process.poll() is not None:
                break
            time.sleep(0.05)
        process.kill()
    assert 0 < load_study(out).missing < 60
    assert_same(Study.from_file(file).run(out, workers=1), Study.from_file(file).run(workers=1))


@pytest.mark.parametrize("writes", range(11))
def test_a_crash_between_any_two_writes_loses_and_mixes_nothing(tmp_path, monkeypatch, writes):
    before, after = small(problems=["DF1", "DF2"], seeds=1), small(problems=["DF2", "DF3"], seeds=1)
    expected = before.run(tmp_path, workers=1)
    allowed, write = iter(range(writes)), storage._write

    def failing(path, table):
        if next(allowed, None) is None:
            raise StorageError("The disk is full.")
        write(path, table)

    with monkeypatch.context() as patch, pytest.raises(StorageError, match="disk is full"):
        patch.setattr(storage, "_write", failing)
        after.run(tmp_path, workers=1)
    assert before.missing(tmp_path) == []
    assert_same(before.run(tmp_path, workers=1), expected)
    assert_same(after.run(tmp_path, workers=1), after.run(workers=1))


def test_a_folder_in_use_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(StorageError, match="Another run is writing"):
        small().run(tmp_path, workers=1)
    (tmp_path / "runs.parquet").write_text("mine")
    with pytest.raises(InputError, match="not by a study"):
        small().run(tmp_path, workers=1)
    assert (tmp_path / "runs.parquet").read_text() == "mine"


def test_a_study_stored_in_format_1_is_read():
    results = load_study(STORED)
    assert (results.algorithms, results.problems) == (["dnsga2-a", "B"], ["DF1+rotated", "own"])
    assert (len(results.runs), results.missing, results.failed) == (8, 0, 0)
    front, true = results.front("B", "DF1+rotated")[1], results.true_front("DF1+rotated")[1]
    assert results.series("igd", "B", "DF1+rotated")[0, 1] == pytest.approx(moocore.igd(front, true))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("study.json", lambda data: data[:100], "study.json is damaged"),
        ("study.json", lambda data: data.replace(b'"B"', b'"C"'), "checksum"),
        ("study.json", lambda data: json.dumps(json.loads(data) | {"format_version": 9}).encode(), "upgrade"),
        ("environments.parquet", lambda data: data[:-20], "environments.parquet is damaged"),
        ("parts/000001.parquet", lambda data: data[:-20], "000001.parquet is damaged.*Delete it"),
    ],
)
def test_damage_is_named(tmp_path, name, damage, message):
    path = shutil.copytree(STORED, tmp_path / "copy") / name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StorageError, match=message):
        load_study(tmp_path / "copy")


def test_ray_gives_the_same_tables_with_a_users_own_parts(ray):
    @dataclass(frozen=True, kw_only=True)
    class Mirror(dmoray.Response):
        def respond(self, population, context):
            return -population.x

    mine = dmoray.Algorithm(NSGA2(population=10), Mirror())
    study = small(["dnsga2-a", mine], ["DF1", own()], seeds=6)
    on_ray = study.run(workers=2)
    assert on_ray.failed == 0
    assert_same(on_ray, study.run(workers=1))


def test_a_worker_that_crashes_is_one_failed_run(ray):
    fatal = dmoray.Problem(lambda x, t: os._exit(1), [0], [1], 2, name="fatal")
    results = small(["dnsga2-a"], ["DF1", fatal, "DF2", "DF3"], seeds=1).run(backend="ray", workers=1)
    errors = results.runs["error"].to_pylist()
    assert "crashed" in errors.pop(1)
    assert errors == [None] * 3
