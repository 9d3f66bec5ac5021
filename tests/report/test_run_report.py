import shutil
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from report.samples import HOSTILE, SHORT, closing, five, own, page_text, profit, read_table

import dmoray
from dmoray.report import write_report
from dmoray.runtime.model_files import load_problem

SMALL = dmoray.get_algorithm("dnsga2-a", population=10)
MODEL = """
from pathlib import Path
import numpy as np
import dmoray

def touch():
    Path(__file__).with_name("ran").touch()

def front(t):
    touch()
    return [[0, 1], [1, 0]]

touch()
problem = dmoray.Problem(lambda x, t: np.column_stack([x[:, 0], 1 - x[:, 0]]), [0], [1], 2, front=front)
"""


def test_the_islands_and_the_time_add_up_to_the_runs_own_tables(run_folder):
    result = dmoray.load(run_folder)
    points = np.bincount(result.fronts["island"].to_numpy())

    _, *islands = read_table(run_folder / "report/islands.md")
    time = {row[0]: float(row[1]) for row in read_table(run_folder / "report/time.md")[1:]}

    assert [int(row[3]) for row in islands] == points.tolist()
    assert [row[4].strip("*") for row in islands] == [f"{share:.1%}" for share in points / points.sum()]
    assert sum(int(row[1].replace(",", "")) for row in islands) == result.evaluations
    evaluating = sum(result.timings["evaluation_seconds"].to_pylist())
    assert time["Evaluating the problem"] == pytest.approx(evaluating, abs=0.001)
    assert time.pop("By the clock") == pytest.approx(sum(time.values()), abs=0.003)


def test_the_figure_shows_the_chosen_fronts_and_the_scores(run_folder):
    result = dmoray.load(run_folder)

    *fronts, series = result.plot(metric="gd", environments=[1, -1]).axes

    assert [axes.get_title() for axes in fronts] == ["t = 0.1", "t = 0.4"]
    true, found = (line.get_xydata() for line in fronts[1].lines)
    assert np.array_equal(true, dmoray.get_problem("DF1").pareto_front(0.4))
    assert len(found) and set(map(tuple, found)) <= set(map(tuple, result.front(4).f))
    hidden = len(result.front(4)) - len(found)
    assert [text.get_text() for text in fronts[1].texts] == [f"{hidden} out of view"] * bool(hidden)
    assert series.lines[0].get_ydata().tolist() == result.environments["gd"].to_pylist()
    with pytest.raises(dmoray.InputError, match="no environment 5"):
        result.plot(environments=[5])


def test_a_maximised_objective_is_drawn_in_the_users_signs():
    result = dmoray.run(own(), SMALL, SHORT, seed=1, backend="inline")

    first, *_, series = result.plot().axes

    assert np.array_equal(first.lines[0].get_xydata(), result.front(0).f) and first.get_ylim()[0] > 90
    assert first.get_ylabel().endswith(" (max)") and series.get_ylabel() == "HV"
    with pytest.raises(dmoray.InputError, match="needs a true front; choose hv"):
        result.plot(metric="igd")


def test_the_figure_shows_in_a_notebook_whatever_the_name_and_the_users_settings():
    result = dmoray.run(own(name="$\\nonsense$ 漢"), SMALL, SHORT, seed=1, backend="inline")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        assert result.plot()._repr_png_().startswith(b"\x89PNG")
        assert matplotlib.rcParams["font.size"] == 31


@pytest.mark.filterwarnings("ignore:Nothing feasible")
def test_an_unfinished_run_with_an_empty_front_says_both(tmp_path):
    problem = own(five, name=HOSTILE, constraints=closing)
    dmoray.run(problem, SMALL, SHORT, seed=1, backend="inline", out=tmp_path, callback=lambda one: one.t > 0)

    write_report(tmp_path)

    for sentence in ["unfinished. Environments so far: 2 of 3", "Nothing feasible", "No true front is known"]:
        assert sentence in page_text(tmp_path)


def test_a_run_that_has_only_just_begun_gets_a_page(tmp_path):
    def reporting(x, t):
        if not (tmp_path / "report.html").exists():
            write_report(tmp_path)
        return profit(x, t)

    dmoray.run(own(reporting), SMALL, SHORT, seed=1, backend="inline", out=tmp_path)

    assert "Environments so far: 0 of 3" in page_text(tmp_path)


def test_a_report_runs_no_code_of_the_users_and_loads_neither_ray_nor_pyplot(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    dmoray.run(
        load_problem("model.py:problem", tmp_path), SMALL, SHORT, backend="inline", out=tmp_path / "run"
    )
    (tmp_path / "ran").unlink()
    script = (
        "import sys; from dmoray.report import write_report; write_report('run');"
        "assert not {'ray', 'matplotlib.pyplot', 'scipy.stats'} & set(sys.modules)"
    )

    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)

    assert not (tmp_path / "ran").exists()
    assert "The true front, where known, is grey" in page_text(tmp_path / "run")


def test_the_same_results_give_the_same_files_and_other_files_stay(run_folder, tmp_path):
    folder = shutil.copytree(run_folder, tmp_path / "copy")
    (folder / "report/notes.txt").write_text("mine")

    assert write_report(str(folder)) == folder / "report.html"

    assert (folder / "report/notes.txt").read_text() == "mine"
    for path in [run_folder / "report.html", *(run_folder / "report").iterdir()]:
        assert (folder / path.relative_to(run_folder)).read_bytes() == path.read_bytes()


def test_the_wrong_folder_or_a_studys_option_is_refused(run_folder, tmp_path):
    with pytest.raises(dmoray.StorageError, match="neither a run nor a study"):
        write_report(tmp_path)
    with pytest.raises(dmoray.StorageError, match="does not exist"):
        write_report(tmp_path / "typo")
    with pytest.raises(dmoray.InputError, match="leave out baseline"):
        write_report(run_folder, baseline="moray")
    assert not list(tmp_path.iterdir())
