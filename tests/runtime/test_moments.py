"""Scoring just after the response, and as a mean over all moments of an environment."""

import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import dmoray
from dmoray import Algorithm, InputError, Schedule
from dmoray.cli import main
from dmoray.metrics.scoring import METRICS
from dmoray.runtime.resuming import stored_arguments

SHORT = Schedule(evaluations=150, changes=2, n_t=3)


@dataclass(frozen=True, kw_only=True)
class Walk(dmoray.Optimizer):
    """Its one member goes a step of 1 up in each generation."""

    def step(self, population, context):
        return (yield population.x + 1)


class Restart(dmoray.Response):
    """Spends three evaluations, and keeps x = 1."""

    def respond(self, population, context):
        return (yield np.array([[9.0], [9.0], [1.0]]))[[2]]


def walk(score_at, problem=None, **options):
    """Both objectives are 20 + 10 t - x, and the true front is 0."""
    problem = problem or {"front": lambda t: [[0.0, 0.0]]}
    model = dmoray.Problem(lambda x, t: np.tile(20 + 10 * t - x, 2), [0], [10], 2, **problem)
    algorithm = Algorithm(Walk(population=1), Restart(), "announced", population=2)
    schedule = Schedule(times=[0, 1], evaluations=6, score_at=score_at)
    return dmoray.run(model, algorithm, schedule, seed=1, initial=[[0.0]], backend="inline", **options)


@pytest.mark.parametrize(
    ("score_at", "gaps"),
    [
        ("end", [15, 26]),
        ("response", [20, 29]),
        # In the second environment, the old x = 5 stays in force during the response's three evaluations.
        ("throughout", [(20 + 19 + 18 + 17 + 16) / 5, (3 * 25 + 29 + 28 + 27) / 6]),
    ],
)
def test_a_walk_has_the_scores_worked_by_hand(score_at, gaps):
    result = walk(score_at)
    assert result.environments["igd"].to_pylist() == pytest.approx(np.multiply(gaps, math.sqrt(2)))
    assert (result.evaluations, result.front().x.item()) == (12, 4)


def test_without_a_true_front_nothing_extra_is_evaluated():
    result = walk("throughout", {"name": "blind"}, hv_reference=[30, 30])
    assert result.environments["hv"].to_pylist()[1] == pytest.approx((3 * 0 + 1**2 + 2**2 + 3**2) / 6)
    assert len(result.history) == 12


def test_a_moment_with_nothing_feasible_is_pointed_out():
    problem = {"front": lambda t: [[0.0, 0.0]], "constraints": lambda x, t: t * (x - 4.5)}
    with pytest.warns(UserWarning, match=r"1 of 2 environments \(1\) nothing was feasible at a moment"):
        result = walk("throughout", problem, hv_reference=[30, 30])
    row = result.environments.to_pylist()[1]
    assert (row["igd"], row["feasible"], row["hv"]) == (math.inf, True, pytest.approx(14 / 6))


@dataclass(frozen=True, kw_only=True)
class Sampler(dmoray.Optimizer):
    """Keeps the front of all that it has drawn, ten points at a time."""

    def step(self, population, context):
        return (population + (yield context.space.sample(10, context.rng))).front()


class Redraw(dmoray.Response):
    def respond(self, population, context):
        return context.space.sample(10, context.rng)


@pytest.mark.parametrize("score_at", ["response", "throughout"])
def test_the_scores_follow_from_the_history(score_at):
    algorithm = Algorithm(Sampler(population=10), Redraw(), "announced", population=1000)
    problem, schedule = dmoray.get_problem("DF2", 3), replace(SHORT, score_at=score_at)
    result = dmoray.run(problem, algorithm, schedule, seed=2, history=True, hv_reference=[3, 3])
    history, in_force = result.history.to_pandas().query("status == 'ok'"), None
    for row in result.environments.to_pylist():
        x, scores = history[history.environment == row["environment"]][["x0", "x1", "x2"]].to_numpy(), []
        for done in range(len(x)):
            if done and done % 10 == 0:
                in_force = x[:done][moocore.is_nondominated(problem.evaluate(x[:done], row["t"]))]
            if in_force is not None and (score_at == "throughout" or done == 10):
                f = moocore.filter_dominated(problem.evaluate(in_force, row["t"]))
                igd = cdist(problem.pareto_front(row["t"]), f).min(axis=1).mean()
                scores.append((igd, moocore.hypervolume(f, ref=[3, 3])))
        in_force = x[moocore.is_nondominated(problem.evaluate(x, row["t"]))]
        assert (row["igd"], row["hv"]) == pytest.approx(tuple(np.mean(scores, axis=0)))


def small(name, **options):
    return dmoray.get_algorithm(name, population=20, **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "algorithm",
    [small("moray", model=False), small("dnsga2-a"), small("dnsga2-b", islands=2), small("dmoef-ms")],
    ids=repr,
)
def test_scoring_leaves_the_search_alone(algorithm):
    usual = dmoray.run("DF1+noisy", algorithm, SHORT, seed=1)
    for score_at in ("response", "throughout"):
        other = dmoray.run("DF1+noisy", algorithm, replace(SHORT, score_at=score_at), seed=1, normalize=True)
        assert other.fronts.equals(usual.fronts) and other.islands.equals(usual.islands)
        assert other.migd != usual.migd and "normalised" in other.summary()["scored"]


def test_a_missed_change_is_scored_at_its_end():
    class Deaf(dmoray.Detector):
        def detect(self, population, context):
            return False

    end, response = (
        dmoray.run("DF1", small("dnsga2-a", detector=Deaf()), replace(SHORT, score_at=score_at), seed=1)
        for score_at in ("end", "response")
    )
    assert response.environments[1:].equals(end.environments[1:])


@pytest.mark.parametrize("score_at", ["response", "throughout"])
def test_a_run_that_is_cut_short_within_an_environment_resumes_to_the_same_scores(
    score_at, tmp_path, monkeypatch
):
    for name in ("SLICE_SECONDS", "CHECKPOINT_SECONDS"):
        monkeypatch.setattr(f"dmoray.runtime.driver.{name}", 0.0)
    benchmark, calls = dmoray.get_problem("DF1"), []

    def model(x, t):
        calls.append(t)
        if t > 0 and calls.count(t) == 9 and len(calls) < 30:
            raise KeyboardInterrupt
        return benchmark.evaluate(x, t)

    problem = dmoray.Problem(model, benchmark.lower, benchmark.upper, 2, front=benchmark.pareto_front)
    arguments = problem, small("dnsga2-a"), replace(SHORT, changes=1, score_at=score_at)
    options = {"seed": 1, "backend": "inline", "normalize": True}
    with pytest.raises(KeyboardInterrupt):
        dmoray.run(*arguments, out=tmp_path, **options)
    calls += [0.0] * 30
    resumed = dmoray.run(*arguments, out=tmp_path, resume=True, **options)
    assert resumed.environments.equals(dmoray.run(*arguments, **options).environments)


@pytest.mark.usefixtures("ray")
def test_actors_give_the_same_scores():
    arguments = "DF1", small("dnsga2-a", islands=2), replace(SHORT, score_at="throughout")
    inline, on_ray = (
        dmoray.run(*arguments, seed=1, normalize=True, backend=one) for one in ("inline", "ray")
    )
    assert on_ray.environments.equals(inline.environments)


def test_the_commands_store_the_scoring_and_resume_with_it(tmp_path):
    (tmp_path / "stop.py").write_text("def now(environment):\n    return True\n")
    words = "run DF1 -a dnsga2-a --population 20 --evaluations 150 --changes 2 --n-t 3 --seed 1 -q"
    words += " --score-at throughout --normalize --hv-reference off"
    out = str(tmp_path / "run")
    assert main([*words.split(), "-o", out, "--callback", f"{tmp_path / 'stop.py'}:now"]) == 0
    assert main(["resume", out, "-q"]) == 0
    schedule = replace(SHORT, score_at="throughout")
    expected = dmoray.run("DF1", small("dnsga2-a"), schedule, seed=1, normalize=True, hv_reference="off")
    assert dmoray.load(out).environments.select(METRICS).equals(expected.environments.select(METRICS))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("normalize", "score_at"), [(True, "end"), (False, "response")])
def test_a_run_of_the_first_release_cannot_go_on_with_other_scoring(normalize, score_at, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "storage/format_1/unfinished", tmp_path / "run")
    arguments = stored_arguments(dmoray.load(folder).manifest, folder)
    other = {"normalize": normalize, "schedule": replace(arguments["schedule"], score_at=score_at)}
    with pytest.raises(InputError, match=r"normalize was False|score_at was 'end'"):
        dmoray.run(**arguments | other, out=folder, resume=True)


def test_what_cannot_be_scored_is_refused():
    early, blind = replace(SHORT, score_at="response"), dmoray.Problem(lambda x, t: x, [0, 0], [1, 1], 2)
    with pytest.raises(InputError, match="A stream cannot be scored just after"):
        dmoray.run("DF1", "moray", early, stream=True)
    with pytest.raises(InputError, match="clock of seconds"):
        Schedule(seconds=1, score_at="throughout")
    with pytest.raises(InputError, match="give hv_reference as a point"):
        dmoray.run(blind, schedule=early)
    with pytest.raises(InputError, match="give hv_reference as a margin"):
        dmoray.run(blind, normalize=True, hv_reference=[2, 2])


def test_a_stream_can_be_normalised():
    benchmark = dmoray.get_problem("DF1+rescaled")
    result = dmoray.run(benchmark, small("moray", model=False), SHORT, seed=1, stream=True, normalize=True)
    true = result.true_front(-1)
    span = np.ptp(true, axis=0)
    expected = cdist(true / span, result.front(-1).f / span).min(axis=1).mean()
    assert result.environments["igd"][-1].as_py() == pytest.approx(expected)
