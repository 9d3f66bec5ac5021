"""A study's scoring, its share of feasible environments, and its table as text."""

import math
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import dmoray
from dmoray import Study
from dmoray.cli import main
from dmoray.report import write_report
from dmoray.report.comparisons import Standings
from dmoray.report.tables import score_text, to_markdown
from dmoray.studies.comparison import Comparison

CLOCK = {"tau_t": 2, "changes": 3}
STORED = Path(__file__).parents[1] / "storage/format_1/moray/study"


def test_each_moment_is_scored_as_in_a_run_of_its_own(tmp_path):
    (tmp_path / "a.toml").write_text(
        'algorithms = ["dnsga2-a"]\nproblems = ["DF1+rescaled"]\nseeds = 1\npopulation = 10\n'
        'score_at = ["end", "response", "throughout"]\nnormalize = true\n'
        "schedules = { tau_t = 2, changes = 3 }"
    )
    results = Study.from_file(tmp_path / "a.toml").run(tmp_path / "out")
    algorithm = dmoray.get_algorithm("dnsga2-a", population=10)
    alone = [
        dmoray.run(
            "DF1+rescaled", algorithm, dmoray.Schedule(**CLOCK, score_at=one), seed=1, normalize=True
        ).migd
        for one in ("end", "response", "throughout")
    ]
    assert results.runs["migd"].to_pylist() == alone and len(set(alone)) == 3
    notes = " ".join(dmoray.load_study(tmp_path / "out").compare().notes)
    assert "just after each response" in notes and "normalised" in notes and "same searches" in notes
    assert len(Study.from_file(tmp_path / "a.toml", normalize=False).missing(tmp_path / "out")) == 3
    assert not Study.from_file(tmp_path / "a.toml", score_at="response").missing(tmp_path / "out")


def test_the_command_sets_the_scoring(tmp_path, capsys):
    (tmp_path / "a.toml").write_text(
        'algorithms = "dnsga2-a"\nproblems = "DF1"\nschedules = { tau_t = 1, changes = 1 }'
    )
    flags = ["--seeds", "1", "--score-at", "response", "--normalize", "--hv-reference", "off", "--no-report"]
    assert main(["study", str(tmp_path / "a.toml"), "-o", str(tmp_path / "out"), *flags]) == 0
    assert (
        "Fronts are scored just after each response.\nObjectives are normalised." in capsys.readouterr().out
    )
    assert dmoray.load_study(tmp_path / "out").runs["mhv"].to_pylist() == [None]


def test_without_a_true_front_all_runs_share_one_range():
    problem = dmoray.Problem(lambda x, t: np.c_[1000 * x[:, 0], 1 - x[:, 0] + x[:, 1]], [0, 0], [1, 1], 2)
    results = Study("dnsga2-a", problem, CLOCK, 2, population=10, normalize=True).run(backend="inline")
    fronts = [results.front("dnsga2-a", "problem", seed=seed)[1] for seed in (1, 2)]
    best, span = np.vstack(fronts).min(axis=0), np.ptp(np.vstack(fronts), axis=0)
    expected = [dmoray.metrics.hypervolume((front - best) / span, [1.1, 1.1]) for front in fronts]
    assert results.series("hv", "dnsga2-a", "problem")[:, 1] == pytest.approx(expected)


def test_opening_a_finished_study_measures_no_front_again(tmp_path, monkeypatch):
    problem = dmoray.Problem(lambda x, t: np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]], [0, 0], [1, 1], 2)
    Study("dnsga2-a", problem, CLOCK, 1, population=10).run(tmp_path, backend="inline")
    study = Study("dnsga2-a", problem, CLOCK, 3, population=10)
    extended, whole, sizes = study.run(tmp_path, backend="inline"), study.run(backend="inline"), []
    assert extended.environments.equals(whole.environments)
    monkeypatch.setattr("dmoray.metrics.volume.exact_volume", lambda points, _: sizes.append(len(points)))
    assert dmoray.load_study(tmp_path).environments.equals(whole.environments)
    assert max(sizes) == 1


def test_a_study_of_the_first_release_has_the_new_columns(tmp_path):
    results = dmoray.load_study(shutil.copytree(STORED, tmp_path / "study"))
    assert set(results.runs["feasible"].to_pylist()) == {1.0}
    assert set(results.runs["hv_estimated"].to_pylist()) == {False}


def constrained_study(closed):
    """Nothing is feasible at the instants that are `closed`."""
    problem = dmoray.Problem(
        lambda x, t: np.c_[x[:, 0], 1 - x[:, 0]],
        [0],
        [1],
        2,
        constraints=lambda x, t: np.full(len(x), 1.0 if t in closed else -1.0),
        front=lambda t: [[0, 1], [1, 0]],
        name="gate",
    )
    return Study(["dnsga2-a", "dnsga2-b"], problem, CLOCK, 2, population=10).run(backend="inline")


def test_an_infinite_cell_gives_its_feasible_share_and_the_mean_there():
    results = constrained_study(closed=[0.2])
    table = results.compare()
    cell = table.cells["gate", results.schedules[0], "dnsga2-a"]
    rest = results.series("igd", "dnsga2-a", "gate")[:, [0, 1, 3]].mean()
    assert (cell.mean, cell.feasible, cell.feasible_mean) == (math.inf, 0.75, pytest.approx(rest))
    assert results.runs["feasible"].to_pylist() == [0.75] * 4
    assert f"inf [75%: {rest:#.4g}]" in str(table) and "made infinite" in str(table)
    assert "| Feasible environments | 75% | 75% |" in to_markdown(Standings(results, table, "mean").scores())
    assert "[75%]" in str(results.compare("hv"))


def test_a_constrained_study_gives_the_share_even_if_it_is_whole():
    assert constrained_study(closed=[]).compare().feasible == {"dnsga2-a": 1.0, "dnsga2-b": 1.0}


@pytest.mark.parametrize(("count", "blocks"), [(2, 1), (4, 1), (9, 3)])
def test_a_table_fits_eighty_columns_with_every_number_whole(count, blocks, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    algorithms = [f"dnsga2-{number}" for number in range(count)]
    rows = [
        {"problem": problem, "schedule": "s", "algorithm": algorithm, "evaluations": 35_000, "error": None}
        | {"migd": scale * (1 + number + seed / 10)}
        for problem, scale in [("DF1", 1.234e-5), ("DF2", 69.16)]
        for number, algorithm in enumerate(algorithms)
        for seed in range(5)
    ]
    text = str(
        Comparison(pa.Table.from_pylist(rows), algorithms, "igd", algorithms[0], "rank-sum", 0.05, "none")
    )
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("MIGD") == blocks and text.count("35,000") == count
    assert {"82.99*", "1.481e-05*", "(11)"} <= set(text.split())


def test_numbers_near_one_have_no_exponent():
    values = [82.99, 0.5, -0.012344, 1234.4, 1.234e-5, 0, math.inf]
    printed = [score_text(value).replace("\N{MINUS SIGN}", "-") for value in values]
    assert printed == ["82.99", "0.5000", "-0.01234", "1,234", "1.234e-5", "0", "∞"]


@pytest.mark.slow
def test_reports_say_how_fronts_were_scored_and_do_without_a_hypervolume(tmp_path):
    problem = dmoray.Problem(lambda x, t: np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]], [0, 0], [1, 1], 2)
    schedule, options = dmoray.Schedule(**CLOCK, score_at="response"), {"hv_reference": "off"}
    dmoray.run(problem, "dnsga2-a", schedule, out=tmp_path / "run", backend="inline", **options)
    Study("dnsga2-a", problem, schedule, 2, **options).run(tmp_path / "study", backend="inline")
    for name in ("run", "study"):
        text = write_report(tmp_path / name).read_text(encoding="utf-8")
        assert "scored just after each response" in text and "Mean spacing" in text
        assert "reference point" not in text
