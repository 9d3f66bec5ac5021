import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from contract.models import TIMES, Model, assert_same_fronts, valley
from contract.subjects import ALGORITHMS, DETECTORS, combine

import dmoray
from dmoray import Algorithm, Archipelago, Commons, InputError, Migration, Schedule
from dmoray.optimizers.nsga2 import NSGA2

SCHEDULE = Schedule(times=TIMES[:3], tau_t=6)
RING = combine(population=8, islands=3, migration=Migration(topology="ring", interval=2))
OPTIMAL = [[0.3, 0.5, 0.5, 0.5]]


def make(algorithm=RING, problem=None, schedule=SCHEDULE, backend="inline"):
    return Archipelago(problem or Model().problem, algorithm, schedule, seed=1, backend=backend)


def meddle(archipelago):
    archipelago.step()
    archipelago.inject(OPTIMAL)
    added = archipelago.add_island(NSGA2(population=6))
    archipelago.step()
    archipelago.change()
    archipelago.remove_island(0)
    archipelago.inject(OPTIMAL, added)
    return archipelago.run()


def test_stepping_and_looking_give_the_bits_of_run():
    with make() as archipelago:
        while not archipelago.finished:
            archipelago.island(1).x[:] = archipelago.repository().f[:] = np.nan
            archipelago.step()
    expected = dmoray.run(Model().problem, RING, schedule=SCHEDULE, seed=1, backend="inline")
    assert_same_fronts(archipelago.result(), expected)
    assert archipelago.result().migrations == expected.migrations


def test_an_epoch_ends_at_an_exchange_or_a_change():
    with make(schedule=Schedule(tau_t=5, changes=1)) as archipelago:
        moments = []
        for _ in range(7):
            moments.append((archipelago.environment, archipelago.generation))
            archipelago.step()
        assert moments == [(0, 0), (0, 2), (0, 4), (1, 0), (1, 1), (1, 3), (2, 0)]


def test_values_are_shown_in_the_users_signs():
    model = Model(lambda x, t: valley(x, t) * [1, -1], maximize=[1])
    with make(problem=model.problem) as archipelago:
        np.testing.assert_array_equal(archipelago.island(2).f, model.function(archipelago.island(2).x, 0.0))
        model.check_front(archipelago.repository(), 0.0)


def test_injected_points_reach_their_island_and_the_repository():
    with make() as archipelago:
        archipelago.inject(OPTIMAL, island=1)
        assert [OPTIMAL[0] in archipelago.island(i).x.tolist() for i in range(3)] == [False, True, False]
        assert OPTIMAL[0] in archipelago.repository().x.tolist()
        points = np.random.default_rng(1).random((3, 4))
        archipelago.inject(points)
        assert all(points[i].tolist() in archipelago.island(i).x.tolist() for i in range(3))


def test_points_injected_after_a_change_meet_no_old_values():
    model = Model()
    with make(problem=model.problem) as archipelago:
        archipelago.change()
        archipelago.inject(OPTIMAL)
        model.check_front(archipelago.repository(), TIMES[1])


def test_a_forced_change_ends_and_scores_the_environment():
    with make() as archipelago:
        assert not len(archipelago.result().environments)
        archipelago.step()
        archipelago.change()
        assert not archipelago.result().finished
        assert archipelago.result().environments["generations"].to_pylist() == [2]
        assert archipelago.run().environments["generations"].to_pylist() == [2, 6, 6]


def test_islands_come_and_go_and_the_ring_closes_around_them():
    with make() as archipelago:
        archipelago.remove_island(1)
        assert archipelago.add_island("nsga2") == 3
        assert (archipelago.islands, len(archipelago.island(3))) == ([0, 2, 3], 100)
        result = archipelago.run()
    assert {(row["source"], row["destination"]) for row in result.migrations.to_pylist()} == {
        (0, 2),
        (2, 3),
        (3, 0),
    }
    shares = {row["island"]: row["share"] for row in result.islands.to_pylist() if row["environment"] == 2}
    assert sum(shares.values()) == pytest.approx(1)
    assert max(shares, key=shares.get) == 3


@pytest.mark.parametrize("detector", DETECTORS)
def test_another_island_takes_over_the_watch(detector):
    with make(combine(population=8, islands=2, detector=detector)) as archipelago:
        archipelago.remove_island(0)
        archipelago.change()
        assert archipelago.run().environments["responses"].to_pylist() == [0, 1, 1]


@pytest.mark.parametrize(
    "algorithm",
    [
        pytest.param(combine(population=8, islands=2, migration=Commons(size=16)), id="commons"),
        pytest.param(
            combine(population=8, islands=2, migration=Migration(asynchronous=True)), id="asynchronous"
        ),
        *(pytest.param(dmoray.get_algorithm(name, population=16), id=name) for name in ALGORITHMS),
    ],
)
def test_any_algorithm_keeps_its_accounts_and_valid_fronts_when_altered(algorithm):
    model = Model()
    with make(
        algorithm, model.problem, Schedule(times=TIMES[:3], evaluations=600, warmup=20000)
    ) as archipelago:
        result = meddle(archipelago)
    assert result.environments["evaluations"].to_pylist() == [model.counts()[TIMES[0]], 600, 600]
    assert model.counts()[TIMES[1]] == model.counts()[TIMES[2]] == 600
    for k in range(3):
        assert len(result.front(k))
        model.check_front(result.front(k), TIMES[k])


def test_the_same_alterations_give_the_same_bits_on_ray(ray):
    with make(problem="DF1", backend="inline") as inline, make(problem="DF1", backend="ray") as on_ray:
        assert len({os.getpid(), *on_ray.processes().values()}) == 6
        for archipelago in (inline, on_ray):
            archipelago.inject(np.full(10, 0.5))
            archipelago.step()
            archipelago.add_island(NSGA2(population=6))
            archipelago.change()
            archipelago.remove_island(0)
        np.testing.assert_array_equal(inline.island(3).f, on_ray.island(3).f)
        np.testing.assert_array_equal(inline.repository().x, on_ray.repository().x)
        assert_same_fronts(inline.run(), on_ray.run())


def test_misuse_is_refused_and_leaves_it_usable():
    with make(combine()) as archipelago:
        for misuse, message in [
            (lambda: archipelago.island(1), r"no island 1; the islands are \[0\]"),
            (lambda: archipelago.inject(OPTIMAL, 1), "no island 1"),
            (lambda: archipelago.inject([[2, 0, 0, 0]]), "keep it from"),
            (lambda: archipelago.remove_island(0), "last island"),
            (lambda: archipelago.add_island("nsga3"), "Did you mean"),
            (lambda: archipelago.step(-1), "at least 0"),
            (lambda: Archipelago("DF1", wokers=2), "Did you mean 'workers'"),
        ]:
            with pytest.raises(InputError, match=message):
                misuse()
        assert archipelago.run().finished
        with pytest.raises(InputError, match="schedule has ended"):
            archipelago.change()
    with pytest.raises(InputError, match="closed"):
        archipelago.repository()


def test_the_environments_before_a_failure_stay_readable():
    archipelago = make(problem=Model(lambda x, t: valley(x, t) * (np.nan if t == TIMES[2] else 1)).problem)
    with pytest.raises(dmoray.EvaluationError, match="environment 2"):
        archipelago.run()
    assert len(archipelago.result().environments) == 2
    with pytest.raises(InputError, match="stopped by an error"):
        archipelago.step()


@pytest.mark.parametrize("backend", ["inline", "ray"])
def test_asynchronous_islands_keep_the_budget_and_valid_fronts(backend):
    islands = [NSGA2(population=size) for size in (4, 10, 30)]
    algorithm = Algorithm(islands, migration=Migration(asynchronous=True, interval=2))
    problem = dmoray.get_problem("DF1")
    with make(algorithm, problem, Schedule(evaluations=701, changes=2), backend) as archipelago:
        result = archipelago.run()
    assert result.environments["evaluations"].to_pylist() == [701] * 3
    for k in range(3):
        np.testing.assert_allclose(result.front(k).f, problem.evaluate(result.front(k).x, k / 10))


def test_on_ray_a_fast_island_runs_ahead_of_a_stuck_one(tmp_path):
    gate = str(tmp_path / "gate")

    @dataclass(frozen=True, kw_only=True)
    class Fast(NSGA2):
        def step(self, population, context):
            context.memory["steps"] = context.memory.get("steps", 0) + 1
            if context.memory["steps"] == 8:
                Path(gate).touch()
            return super().step(population, context)

    @dataclass(frozen=True, kw_only=True)
    class Stuck(NSGA2):
        def step(self, population, context):
            for _ in range(6000):
                if Path(gate).exists():
                    break
                time.sleep(0.01)
            return super().step(population, context)

    algorithm = Algorithm([Fast(), Stuck()], migration=Migration(asynchronous=True, interval=1))
    with make(algorithm, "DF1", Schedule(tau_t=4, changes=0), "ray") as archipelago:
        result = archipelago.run()
    assert result.islands["generations"].to_pylist() == [8, 1]
    assert result.environments["rejected"].to_pylist()[0] > 0
