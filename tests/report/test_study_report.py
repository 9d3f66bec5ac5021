import re
import shutil
import subprocess

import numpy as np
import pytest
from report.samples import HOSTILE, SHORT, broken, own, page_text, read_table
from scipy import stats
from typer.testing import CliRunner

import dmoray
from dmoray.cli.app import app
from dmoray.report import write_report

ALGORITHMS = ["of 30", "of 4", "of 34"]


def samples(folder, column):
    """Return the stored means, by problem, algorithm and seed."""
    return (
        dmoray.load_study(folder)
        .runs.to_pandas()
        .pivot(index="seed", columns=["problem", "algorithm"])[column]
    )


def numbers(cell):
    return [
        float(found) for found in re.findall(r"\d[\d.]*(?:e[-+]\d+)?", cell.replace("\N{MINUS SIGN}", "-"))
    ]


def test_the_table_holds_what_pandas_and_scipy_make_of_the_runs(study_folder):
    values = samples(study_folder, "migd")
    header, *rows, tally, ranks, spent = read_table(study_folder / "report/migd.md")

    assert header == ["Problem", *ALGORITHMS]
    assert [row[0] for row in rows] == ["DF1", "DF5", "DF11"]
    for problem, *cells in rows:
        runs = values[problem]
        for algorithm, cell in zip(ALGORITHMS, cells, strict=True):
            mean, deviation = numbers(cell)
            assert mean == pytest.approx(runs[algorithm].mean(), rel=1e-3)
            assert deviation == pytest.approx(runs[algorithm].std(), rel=0.05)
            assert cell.startswith("**") == (algorithm == runs.mean().idxmin())
            if algorithm != "of 30":
                assert cell.endswith("≈") == (
                    stats.mannwhitneyu(runs[algorithm], runs["of 30"]).pvalue >= 0.05
                )
    marks = [row[2][-1] for row in rows]
    assert "\N{MINUS SIGN}" in marks
    assert tally[1:3] == ["baseline", "/".join(str(marks.count(mark)) for mark in "+≈\N{MINUS SIGN}")]
    expected = values.mean().unstack().rank(axis=1).mean()[ALGORITHMS]
    assert [float(cell.strip("*")) for cell in ranks[1:]] == pytest.approx(list(expected), abs=0.005)
    evaluations = samples(study_folder, "evaluations").mean().unstack().mean()[ALGORITHMS]
    assert spent[1:] == [f"{mean:,.0f}" for mean in evaluations]


def test_flags_choose_the_metric_summary_test_baseline_and_adjustment(study_folder, tmp_path):
    folder = shutil.copytree(study_folder, tmp_path / "copy")
    flags = ["--metric", "MHV", "--summary", "median", "--test", "t-test", "--baseline", "of 4"]

    outcome = CliRunner().invoke(
        app, ["report", str(folder), *flags, "--adjustment", "holm", "--alpha", "0.1"]
    )

    assert outcome.exit_code == 0 and str(folder / "report.html") in outcome.output
    values = samples(folder, "mhv")
    _, *rows, tally, ranks, _ = read_table(folder / "report/mhv.md")
    for problem, *cells in rows:
        runs = values[problem][ALGORITHMS]
        assert [numbers(cell)[0] for cell in cells] == pytest.approx(list(runs.median()), rel=1e-3)
        assert [numbers(cell)[1] for cell in cells] == pytest.approx(list(stats.iqr(runs, axis=0)), rel=0.05)
        assert [cell.startswith("**") for cell in cells] == list(runs.median() == runs.median().max())
    expected = values.median().unstack().rank(axis=1, ascending=False).mean()[ALGORITHMS]
    assert [float(cell.strip("*")) for cell in ranks[1:]] == pytest.approx(list(expected), abs=0.005)
    assert tally[2] == "baseline"
    assert "than of 4, by Welch's t-test at the 0.1 level, with Holm's adjustment" in page_text(folder)


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ({"metric": "igdd"}, "Did you mean 'igd'"),
        ({"summary": "medain"}, "Did you mean 'median'"),
        ({"test": "ranksums"}, "Did you mean 'rank-sum'"),
        ({"baseline": "off 34"}, "Did you mean 'of 34'"),
        ({"adjustment": "holme"}, "Did you mean 'holm'"),
        ({"alpha": 5}, "between 0 and 1"),
    ],
)
def test_a_wrong_option_is_named_and_the_old_report_stays(study_folder, option, remedy):
    before = (study_folder / "report.html").read_bytes()
    with pytest.raises(dmoray.InputError, match=remedy):
        write_report(study_folder, **option)
    assert (study_folder / "report.html").read_bytes() == before


def test_each_file_is_linked_and_is_what_its_name_says(study_folder):
    links = set(re.findall(r'href="(report/[^"]+)"', page_text(study_folder)))
    starts = {".pdf": b"%PDF", ".png": b"\x89PNG", ".tex": b"% Needs", ".md": b""}

    assert links == {f"report/{path.name}" for path in (study_folder / "report").iterdir()}
    assert {f"report/{name}.pdf" for name in ("migd-critical-difference", "over-time", "fronts")} <= links
    for path in (study_folder / "report").iterdir():
        assert path.read_bytes().startswith(starts[path.suffix])
        assert b"/Type3" not in path.read_bytes()


def test_whatever_weakens_the_results_is_said(awkward_folder):
    text = page_text(awkward_folder)
    for sentence in [
        "unfinished, with 2 runs missing",
        "4 runs failed",
        "the licence <server> is down",
        "Nothing feasible was found in 4 environments",
        "No true front is known for profit, five, broken",
        "too few seeds",
        "has no successful run",
    ]:
        assert sentence in text
    label, *cells = read_table(awkward_folder / "report/migd.md")[1]
    assert [label, *(cell.partition(":")[0] for cell in cells)] == [HOSTILE, "∞ [66.6%", "∞ [66.6%"]
    assert [row[0] for row in read_table(awkward_folder / "report/mhv.md")[1:4]] == [
        HOSTILE,
        "profit",
        "five",
    ]


def test_names_stay_out_of_file_names(awkward_folder):
    assert all(re.fullmatch(r"[a-z-]+\.[a-z]+", path.name) for path in (awkward_folder / "report").iterdir())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH.")
def test_the_latex_compiles(awkward_folder, study_folder, run_folder, tmp_path):
    tables = [
        path for folder in (awkward_folder, study_folder, run_folder) for path in folder.glob("report/*.tex")
    ]
    body = "\\clearpage\n".join(path.read_text(encoding="utf-8") for path in tables)
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")

    command = ["pdflatex", "-draftmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, input=b"", capture_output=True, timeout=120)

    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    assert (tmp_path / "paper.aux").read_text(encoding="utf-8").count(r"\newlabel") == len(tables)


def test_one_algorithm_problem_seed_and_environment_are_enough(tmp_path):
    study = dmoray.Study(
        ["dnsga2-a"], ["DF1"], dmoray.Schedule(tau_t=2, changes=0), 1, population=8, fronts="none"
    )
    runs = study.run(tmp_path, backend="inline", progress=False).runs.to_pylist()

    write_report(tmp_path)

    _, (_, cell), spent = read_table(tmp_path / "report/migd.md")
    assert numbers(cell) == [pytest.approx(runs[0]["migd"], rel=1e-3)] and "**" not in cell
    assert spent == ["Evaluations a run", str(runs[0]["evaluations"])]
    assert "One seed gives no bands" in page_text(tmp_path)


def test_a_tie_for_the_best_is_marked_and_said(tmp_path):
    # The two differ only in their response, and nothing changes.
    study = dmoray.Study(
        ["dnsga2-a", "dnsga2-b"], ["DF1", "DF2"], {"tau_t": 2, "changes": 0}, 4, population=8
    )
    study.run(tmp_path, backend="inline", progress=False)

    write_report(tmp_path)

    _, first, _, tally, ranks, _ = read_table(tmp_path / "report/migd.md")
    assert np.char.startswith(first[1:], "**").all()
    assert (tally[2], ranks[1:]) == ("0/2/0", ["**1.50**", "**1.50**"])
    assert "Rows with a tie for the best, all in bold: 2" in page_text(tmp_path)
    assert "Friedman's test finds no difference" in page_text(tmp_path)


def test_a_study_whose_runs_all_failed_says_why(tmp_path):
    dmoray.Study(["dnsga2-a"], [own(broken)], SHORT, 1).run(tmp_path, backend="inline", progress=False)

    write_report(tmp_path)

    assert "0 runs done" in page_text(tmp_path) and "the licence <server> is down" in page_text(tmp_path)
    with pytest.raises(dmoray.InputError, match="needs a true front; choose hv"):
        write_report(tmp_path, metric="igd")
