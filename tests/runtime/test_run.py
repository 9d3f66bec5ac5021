import os
import pickle
import re
import signal

import moocore
import numpy as np
import pytest
from storage.runs import assert_same, small, stop_after

import dmoray
from dmoray import InputError, Problem, Schedule
from dmoray.runtime.planning import make_plan
from dmoray.runtime.session import Execution, Session


def line(x, t):
    return np.column_stack([x[:, 0] + t, 1 - x[:, 0] + x[:, 1] ** 2])


def own(function=line, **options):
    return Problem(function, [0, -1], [1, 1], 2, **options)


def test_the_means_are_those_of_the_fronts():
    result, problem = small(), dmoray.get_problem("DF1")
    truths = [problem.pareto_front(k / 10) for k in range(5)]
    fronts = [result.front(k) for k in range(5)]

    pairs = list(zip(fronts, truths, strict=True))
    assert result.migd == pytest.approx(np.mean([moocore.igd(front.f, ref=true) for front, true in pairs]))
    assert result.mhv == pytest.approx(
        np.mean([moocore.hypervolume(front.f, ref=true.max(axis=0) + 0.1) for front, true in pairs])
    )
    assert np.array_equal(fronts[3].f, problem.evaluate(fronts[3].x, 0.3))
    assert np.array_equal(result.true_front(3), truths[3])


def test_every_field_of_a_record_is_in_its_table():
    plan = make_plan(
        own(lambda x, t: np.where(x[:, :1] > 0.7, np.nan, line(x, t))),
        dmoray.get_algorithm("dnsga2-a", population=20, islands=2),
        seed=1,
    )
    with Session(plan, Execution(backend="inline", on_error="skip")) as session:
        [record] = session.advance(1e9, True)
    result = small()

    assert set(record.environment) == set(result.environments.column_names)
    for name in ("islands", "migrations", "failures", "timings"):
        assert set(getattr(record, name)[0]) == set(getattr(result, name).column_names)


def test_a_drawn_seed_is_recorded_and_repeats_the_run():
    first = small(seed=None)

    assert_same(small(seed=first.seed), first)
    assert len({first.seed, small(seed=None).seed, small(seed=None).seed}) > 1


def test_a_problem_with_no_known_front_has_a_hypervolume_and_no_igd():
    result = small(own(), hv_reference=[3, 3])

    assert result.migd is None and result.true_front(0) is None
    assert result.environments["hv"][4].as_py() == pytest.approx(
        moocore.hypervolume(result.front(4).f, ref=[3, 3])
    )


@pytest.mark.parametrize("stored", [False, True])
def test_fronts_are_in_the_users_signs(tmp_path, stored):
    def true(t):
        return line(np.column_stack([np.linspace(0, 1, 500), np.zeros(500)]), t) * [1, -1]

    problem = own(lambda x, t: line(x, t) * [1, -1], maximize=[1], front=true)
    result = small(problem, out=tmp_path if stored else None)

    assert np.array_equal(result.front(-2).f, problem.evaluate(result.front(3).x, 0.3))
    assert np.array_equal(result.true_front(-1)[[0, -1]], true(0.4)[[0, -1]])
    assert result.true_front(0).shape == (300, 2)


def test_a_front_is_the_callers_own_copy():
    def scribble(environment):
        environment.front.f[:] = 0

    result = small(callback=scribble)
    result.front(0).f[:] = 0

    assert_same(result, small())


@pytest.mark.parametrize("k", [5, -6])
def test_an_absent_environment_is_refused(k):
    with pytest.raises(IndexError, match="holds 5, from 0 to 4"):
        small().front(k)


def test_the_callback_gets_each_environment_once_and_only_true_stops_it():
    heard = []

    result = small(callback=lambda environment: heard.append(environment) or 17)

    assert [{key: value for key, value in vars(one).items() if key != "front"} for one in heard] == (
        result.environments.to_pylist()
    )
    assert result.finished and np.array_equal(heard[2].front.x, result.front(2).x)


def test_the_callback_stops_the_run_at_once():
    instants = set()

    result = small(own(lambda x, t: instants.add(t) or line(x, t)), callback=stop_after(1))

    assert instants == {0.0, 0.1}
    assert not result.finished and "2 of 5 (unfinished)" in repr(result)


@pytest.mark.parametrize("stored", [False, True])
def test_an_environment_with_nothing_feasible_is_warned_of(tmp_path, stored):
    problem = own(constraints=lambda x, t: np.full(len(x), 2.0 if t == 0.2 else -1.0))

    with pytest.warns(UserWarning, match=r"Nothing feasible .* 1 of 5 environments \(2\).*violation was 2"):
        result = small(problem, out=tmp_path if stored else None)

    assert result.front(2).x.shape == (0, 2) and len(result.front(3))


@pytest.mark.parametrize("stored", [False, True])
def test_skipped_failures_are_summed_up(tmp_path, stored):
    failed = []

    def fragile(x, t):
        if x[0] > 0.8:
            failed.append(x.tolist())
            raise ValueError("no convergence")
        return line(x[None], t)[0]

    with pytest.warns(UserWarning, match="no convergence") as caught:
        result = small(own(fragile, vectorized=False), on_error="skip", out=tmp_path if stored else None)

    assert str(caught[0].message).startswith(f"{len(failed)} of {result.evaluations} evaluations failed")
    assert sorted(result.failures["x"].to_pylist()) == sorted(failed)


def test_starting_solutions_are_evaluated_first():
    batches = []

    small(own(lambda x, t: batches.append(x) or line(x, t)), "dnsga2-a", initial=[[0.25, 0.5]])

    assert batches[0][0].tolist() == [0.25, 0.5]


def test_auto_says_what_it_chose_only_with_progress(capsys):
    small()
    capsys.readouterr()  # The first run may say that it compiles.
    result = small(backend="auto")
    assert capsys.readouterr() == ("", "")
    assert result.backend == "inline" and result.backend_reason

    small(backend="auto", progress=True)

    out, err = capsys.readouterr()
    assert not out and "Running inline: " in err and "5/5 environments" in err and "\x1b" not in err


def test_the_summary_gives_the_reason_that_the_progress_gave(capsys):
    result = small(backend="auto", progress=True)

    assert f"Running inline: {result.backend_reason}." in capsys.readouterr().err


@pytest.mark.usefixtures("ray")
def test_the_summary_names_the_workers():
    assert small(workers=1).summary()["backend"] == "1 Ray worker, with the islands in this process"


def test_names_stay_text_in_html():
    result = small(own(name="<script>&"))

    assert "&lt;script&gt;&amp;" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert "<script>&" in repr(result)


@pytest.mark.parametrize("stored", [False, True])
def test_a_result_can_be_sent_to_another_process(tmp_path, stored):
    result = small(own(lambda x, t: line(x, t)), out=tmp_path if stored else None)

    assert_same(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"problem": line}, "is no problem"),
        ({"problem": "DF99"}, "Did you mean"),
        ({"problem": own(front=lambda t: [1, 2, 3])}, "front of line"),
        ({"algorithm": "dnsga"}, "Did you mean"),
        ({"schedule": 10}, "must be a Schedule"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"backend": "rey"}, "Did you mean 'ray'"),
        ({"initial": [[2.0] * 10]}, r"initial\[0, 0\]"),
        ({"hv_reference": [1, 2, 3]}, "has 3 values"),
        ({"callback": 3}, "callback must be a function"),
        ({"resume": True, "overwrite": True}, "only one"),
        ({"resume": True, "out": None}, "give it as out"),
        ({"out": ""}, "is a path"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, options, complaint):
    with pytest.raises(InputError, match=complaint):
        small(**{"out": tmp_path / "run"} | options)

    assert not list(tmp_path.iterdir())


def test_a_run_begun_on_ray_records_a_recovery_and_ends_inline_with_the_same_bits(ray, tmp_path, monkeypatch):
    sessions, enter = [], Session.__enter__
    monkeypatch.setattr(Session, "__enter__", lambda self: sessions.append(self) or enter(self))

    def kill_then_stop(environment):
        if environment.environment == 0:
            os.kill(sessions[0].processes()["island 1"], signal.SIGKILL)
        return environment.environment == 2

    first = small(backend="ray", out=tmp_path, callback=kill_then_stop)
    result = small(out=tmp_path, resume=True)

    assert (first.backend, result.backend) == ("ray", "inline")
    assert [recovery["lost"] for recovery in result.manifest["recoveries"]] == [["island 1"]]
    assert_same(result, small())


def test_the_default_schedule_has_31_environments():
    result = small(schedule=None)

    assert result.environments["t"].to_pylist() == [Schedule().time(k) for k in range(31)]


def test_ctrl_c_inside_a_kernel_is_an_interrupt_and_no_failure():
    class Interrupted(dmoray.Response):
        def respond(self, population, context):
            # As numba raises it when the signal arrives in a kernel that returns several arrays.
            raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        small(algorithm=dmoray.Algorithm("nsga2", Interrupted()))


def test_progress_moves_with_each_evaluation_of_the_first_batch(capsys, monkeypatch):
    monkeypatch.setattr("dmoray.runtime.progress.REFRESH_SECONDS", 0)
    problem = own(lambda x, t: [np.nan] * 2 if x[0] > 0.5 else x, vectorized=False)
    with pytest.warns(UserWarning, match="skipped"):
        result = dmoray.run(
            problem,
            "dnsga2-a",
            dmoray.Schedule(evaluations=20, changes=0),
            on_error="skip",
            progress=True,
            seed=1,
        )
    lines = [line for line in capsys.readouterr().err.splitlines() if "evaluations" in line]
    assert [int(re.search(r"(\d+) evaluations", line)[1]) for line in lines] == list(range(2, 21, 2))
    assert lines[3].endswith(" left") and f"{len(result.failures)} failed" in lines[-1]
