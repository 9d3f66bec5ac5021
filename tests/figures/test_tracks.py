"""Figures of fronts and Pareto sets over many environments."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import dmoray
from dmoray.cli import main
from dmoray.figures.cases import Case
from dmoray.figures.tracks import DARKENING, chosen_environments
from dmoray.report.grids import front_sheets

SHORT = dmoray.Schedule(tau_t=3, changes=4)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    algorithm, problem = dmoray.get_algorithm("dnsga2-a", population=12), dmoray.get_problem("FDA1", n_var=3)
    return dmoray.run(problem, algorithm, SHORT, seed=1, backend="inline", out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    made = dmoray.Study(
        ["dnsga2-a", "dnsga2-b"], ["DF1", "FDA4"], SHORT, 2, population=12, n_var=4, fronts="all"
    )
    return made.run(tmp_path_factory.mktemp("study"), backend="inline")


def rows(points):
    return set(map(tuple, np.round(points, 9).tolist()))


def in_space(line):
    return np.column_stack(line.get_data_3d())


@pytest.mark.parametrize(
    ("asked", "count", "n_obj", "chosen"),
    [
        (None, 100, 2, list(range(9, 100, 10))),
        (None, 3, 2, [0, 1, 2]),
        (None, 12, 3, [2, 5, 8, 11]),
        ([-1, 0, 4], 5, 2, [0, 4]),
    ],
)
def test_environments_are_at_equal_steps_unless_chosen(asked, count, n_obj, chosen):
    assert chosen_environments(asked, list(range(count)), n_obj) == chosen


def test_each_front_and_its_true_front_are_shifted_as_the_axes_say(result):
    # FDA1's front is 1 wide, so a shift of 0.6 for two environments is 0.3 for each.
    axes = result.plot_fronts(environments=[1, 3], shift=0.6).axes[0]

    assert (axes.get_xlabel(), axes.get_ylabel()) == ("f0 + 0.3 k", "f1 + 0.3 k")
    drawn = [line.get_xydata() for line in axes.lines]
    for k, true, found in zip([1, 3], drawn[:2], drawn[2:], strict=True):
        assert np.allclose(true - 0.3 * k, result.true_front(k))
        assert len(found) and rows(found - 0.3 * k) <= rows(result.front(k).f)


def test_the_set_is_drawn_whole_in_the_chosen_variables(result):
    axes = result.plot_set(environments=[-1], variables=["x2", "x0"]).axes[0]

    true, found = (line.get_xydata() for line in axes.lines)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x2", "x0")
    assert np.allclose(true[:, 0], np.sin(0.2 * np.pi))
    assert np.array_equal(found, result.front(4).x[:, [2, 0]])


def test_algorithms_stand_side_by_side_on_the_same_axes(study):
    *panels, _ = study.plot_fronts("DF1", environments=[2], algorithms=["dnsga2-b", "dnsga2-a"], seed=2).axes

    assert [axes.get_title() for axes in panels] == ["dnsga2-b", "dnsga2-a"]
    assert len({(axes.get_xlim(), axes.get_ylim(), axes.get_xlabel()) for axes in panels}) == 1
    for axes in panels:
        assert (
            set() < rows(axes.lines[1].get_xydata()) <= rows(study.front(axes.get_title(), "DF1", seed=2)[2])
        )


def test_three_objectives_get_a_panel_for_each_algorithm_and_environment(study):
    fronts, sets = (plot("FDA4", environments=[0, 4]).axes for plot in (study.plot_fronts, study.plot_set))

    titles = [f"dnsga2-{version}\nt = {t}" for version in "ab" for t in (0, 0.4)]
    assert [axes.get_title() for axes in fronts] == [axes.get_title() for axes in sets] == titles
    last = study.solutions("dnsga2-b", "FDA4")[4]
    assert len(fronts[3].lines[1].get_xdata()) and rows(in_space(fronts[3].lines[1])) <= rows(last.f)
    assert np.array_equal(in_space(sets[3].lines[1]), last.x[:, :3])
    assert (fronts[3].get_zlabel(), sets[3].get_zlabel()) == ("f2", "x2")


def test_a_users_own_problem_keeps_its_names_signs_and_values():
    def pump(x, t):
        return {"cost": x["gap"] + t, "flow": x["gap"] * (1 + (x["alloy"] == "brass")) + x["mix"][:, 1]}

    variables = {
        "gap": dmoray.Real(1e-3, 1, log=True),
        "alloy": dmoray.Choice(["steel", "brass"]),
        "mix": dmoray.Shares(2),
    }
    problem = dmoray.Problem(pump, variables=variables, objectives={"cost": "min", "flow": "max"})
    own = dmoray.run(problem, dmoray.get_algorithm("dnsga2-a", population=8), SHORT, seed=1, backend="inline")
    last = own.front(4)

    fronts, sets, mix = (
        figure.axes[0] for figure in (own.plot_fronts(), own.plot_set(), own.plot_set(variables="mix[1]"))
    )
    assert fronts.get_ylabel() == "flow (max)" and np.array_equal(fronts.lines[-1].get_xydata(), last.f)
    assert own.plot_fronts(shift=1).axes[0].get_ylabel().startswith("flow (max) \N{MINUS SIGN}")
    assert np.allclose(sets.lines[-1].get_xydata().T, [np.log10(last["gap"]), last["alloy"] == "brass"])
    assert sets.get_xlabel() == "log10 gap"
    assert [label.get_text() for label in sets.get_yticklabels()] == ["steel", "brass"]
    assert np.array_equal(mix.lines[-1].get_xydata().T, [[4] * len(last), last["mix"][:, 1]])


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_a_reports_sheet_hides_no_algorithm_and_its_note_clears_the_title(n_obj):
    near = np.random.default_rng(1).random((20, n_obj))
    found = {"a": [np.concatenate([near, near[:2] + 100])], "b": [near]}
    case = Case(
        title="DF1, n_t=10 evaluations=1000",
        environments=1,
        frames=[0],
        times=[0.0],
        signs=np.ones(n_obj),
        bands={},
        found=found,
        true=[near],
        seeds={},
    )

    (sheet,) = front_sheets([case], ["a", "b"])

    first, second = sheet.figure.axes
    sheet.figure.draw_without_rendering()
    (note,) = (text for text in first.texts + second.texts if "out of view" in text.get_text())
    assert note.get_text() == "2 out of view"
    assert not note.get_window_extent().overlaps(first.title.get_window_extent())


def test_the_command_writes_a_figure_for_a_run_and_for_each_case_of_a_study(result, study):
    assert main(["report", str(result.path), "--figure", "set", "--variables", "x0, x2"]) == 0
    chosen = ["--environments", "-1", "--algorithm", "dnsga2-b"]
    assert main(["report", str(study.folder), "--figure", "fronts", *chosen]) == 0

    written = {path.name for folder in (result.path, study.folder) for path in (folder / "report").iterdir()}
    stems = ["tracked-set", "tracked-fronts-df1", "tracked-fronts-fda4"]
    assert written == {f"{stem}.{ending}" for stem in stems for ending in ("png", "pdf")}


@pytest.mark.parametrize(
    ("of_study", "words", "message"),
    [
        (False, "--figure front", "Did you mean 'fronts'"),
        (False, "--figure fronts --environments 2,5", "no environment 5; choose from 0 to 4"),
        (False, "--figure fronts --environments -6", "no environment -6"),
        (False, "--figure fronts --environments last", "environments"),
        (False, "--figure fronts --shift -1", "shift"),
        (False, "--figure set --variables x3", "Unknown variable 'x3'"),
        (False, "--figure set --shift 1", "has no shift"),
        (False, "--figure set --problem DF1", "holds one run"),
        (False, "--figure set --metric hv", "writes no tables"),
        (False, "--shift 1", "add --figure"),
        (True, "--figure fronts --problem DF2", "Unknown problem 'DF2'"),
        (True, "--figure fronts --seed 3", "No front of seed 3"),
        (True, "--figure fronts --problem FDA4 --shift 1", "two objectives"),
    ],
)
def test_a_wrong_choice_is_named(result, study, of_study, words, message, capsys):
    assert main(["report", str(study.folder if of_study else result.path), *words.split()]) != 0
    assert message in " ".join(capsys.readouterr().err.split())


def test_the_overview_names_the_objectives_as_the_tables_do(result):
    axes = result.plot().axes[0]
    assert [axes.get_xlabel(), axes.get_ylabel()] == result.names.of_objectives == ["f0", "f1"]


def test_each_true_set_has_a_darker_shade_of_its_environment(result):
    colours = [to_rgb(line.get_color()) for line in result.plot_set(environments=[0, 2, 4]).axes[0].lines]
    assert len(set(colours)) == 6
    assert np.allclose(colours[:3], DARKENING * np.array(colours[3:]))


def test_a_true_set_of_one_point_is_drawn_larger_than_a_curves_points(result):
    point, curve = (result.plot_set(variables=names).axes[0].lines[0] for names in (["x1"], ["x0", "x1"]))
    assert point.get_markersize() > 3 * curve.get_markersize()


@pytest.mark.filterwarnings("ignore:.*is estimated")
def test_an_estimated_hypervolume_is_marked_on_its_axis(result):
    problem = dmoray.Problem(lambda x, t: x / x.sum(axis=1, keepdims=True), [1] * 12, [2] * 12, 12)
    algorithm = dmoray.get_algorithm("dnsga2-a", population=30)
    many = dmoray.run(problem, algorithm, dmoray.Schedule(tau_t=1, changes=0), seed=1, backend="inline")
    cases = [(many, "hv"), (many, "spacing"), (result, "hv")]
    labels = [run.plot(metric=metric).axes[-1].get_ylabel() for run, metric in cases]
    assert labels == ["HV (estimated)", "Spacing", "HV"]
