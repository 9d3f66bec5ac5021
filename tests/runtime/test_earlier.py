import numpy as np
import pytest
from runtime.logged import at_call, logged, run, values
from storage.runs import assert_same

import dmoray
from dmoray import InputError, Schedule
from dmoray.runtime.planning import make_plan
from dmoray.runtime.resuming import stored_arguments
from dmoray.storage.manifest import read_manifest

NEXT = Schedule(times=[0.2], evaluations=30)


def test_old_values_warm_the_model_beyond_what_old_points_do():
    problem = dmoray.get_problem("DF1+rotated", n_var=8)
    earlier = run(problem, "moray", Schedule(evaluations=150, changes=1), history=True)
    warm = run(problem, "moray", NEXT, initial=earlier)
    points = run(problem, "moray", NEXT, initial=warm.manifest["settings"]["initial"])
    assert warm.migd < 0.6 * points.migd
    np.testing.assert_allclose(warm.front(0).f, problem.evaluate(warm.front(0).x, 0.2))


@pytest.mark.parametrize("history", [True, False])
@pytest.mark.parametrize("algorithm", ["moray", "dnsga2-a"])
def test_it_starts_from_the_last_front_and_resumes_without_the_old_run(tmp_path, algorithm, history):
    earlier = run(logged(tmp_path / "old"), history=history)
    expected = run(logged(tmp_path / "whole"), algorithm, NEXT, initial=earlier)
    first = np.array([expected.history[f"x{j}"][0].as_py() for j in range(3)])
    assert values(first, 0.2)[0][0] == pytest.approx(earlier.front(2).f[:, 0].min(), abs=0.05)

    with pytest.raises(KeyboardInterrupt):
        run(
            logged(tmp_path / "log", at_call(4, KeyboardInterrupt)),
            algorithm,
            NEXT,
            initial=earlier,
            out=tmp_path / "a",
        )
    stored = stored_arguments(read_manifest(tmp_path / "a"), tmp_path / "a", logged(tmp_path / "log"))
    assert_same(dmoray.run(**stored, out=tmp_path / "a", resume=True), expected)


def test_a_run_of_another_problem_is_refused():
    earlier = run("DF1")
    with pytest.raises(InputError, match="a run of the same problem"):
        run(dmoray.get_problem("DF1", n_var=4), initial=earlier)
    with pytest.raises(InputError, match="within this problem's bounds"):
        dmoray.Tracker([5] * 10, [6] * 10, 2, initial=earlier)


def test_a_warmed_tracker_is_saved_before_its_first_value(tmp_path):
    tracker = dmoray.Tracker([0] * 10, [1] * 10, 2, initial=run("DF1"), seed=1)
    x = tracker.ask()
    tracker.save(tmp_path / "tracker")
    np.testing.assert_array_equal(dmoray.Tracker.load(tmp_path / "tracker").ask(), x)
    assert len(x) == 6


def bowls(x, t):
    return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


BOWLS = dmoray.Problem(bowls, [-2] * 3, [2] * 3, 2)
POINTS = np.random.default_rng(0).uniform(-2, 2, (40, 3))


def evaluated(result):
    return np.column_stack([result.history[f"x{j}"] for j in range(3)]).tolist()


def test_a_folder_warms_the_model_as_its_result_does(tmp_path):
    earlier = run(BOWLS, out=tmp_path)
    of_folder, of_result = (make_plan(BOWLS, "moray", NEXT, initial=one) for one in (tmp_path, earlier))
    assert of_folder.initial.tolist() == of_result.initial.tolist()
    assert [old.f.tolist() for old in of_folder.past] == [old.f.tolist() for old in of_result.past] != []

    other = make_plan(dmoray.Problem(bowls, [-2] * 3, [2] * 3, 3), "moray", NEXT, initial=tmp_path)
    assert (other.initial.tolist(), other.past) == (earlier.front().x.tolist(), [])


def test_a_budget_below_the_old_front_is_spread_over_all_of_it():
    earlier = run(BOWLS)
    whole, few = (
        bowls(make_plan(BOWLS, "dnsga2-a", Schedule(evaluations=count), initial=earlier).initial, 0)
        for count in (1000, 3)
    )
    assert len(whole) > len(few) == 3
    assert few.min(axis=0).tolist() == whole.min(axis=0).tolist()


@pytest.mark.parametrize("algorithm", ["moray", "dmoef-ms", dmoray.get_algorithm("dnsga2-a", islands=3)])
def test_points_that_fit_the_budget_are_all_evaluated_whatever_the_islands_sizes(algorithm):
    result = run(BOWLS, algorithm, Schedule(changes=0, evaluations=40), initial=POINTS)
    assert sorted(evaluated(result)) == sorted(POINTS.tolist())
    assert not result.cautions()


def test_points_beyond_the_budget_bring_a_warning_before_any_is_paid_for():
    with pytest.warns(UserWarning, match="the last 10 will not be evaluated"):
        make_plan(BOWLS, "moray", NEXT, initial=POINTS)


def test_points_that_a_clock_leaves_out_bring_a_caution():
    with pytest.warns(UserWarning, match="of the 40 points of initial"):
        result = run(BOWLS, "moray", Schedule(changes=0, seconds=3, simulated_workers=2), initial=POINTS)
    assert f"after {len(evaluated(result))} of" in result.cautions()[0]


def test_a_tracker_warns_of_points_that_a_change_overtakes():
    tracker = dmoray.Tracker([-2] * 3, [2] * 3, 2, initial=POINTS, seed=1)
    tracker.tell(bowls(tracker.ask(8), 0))
    with pytest.warns(UserWarning, match="8 of the 40 points"):
        tracker.changed()
