"""moray on whole numbers, options and orders."""

import itertools

import moocore
import numpy as np
import pytest

import dmoray
from dmoray import Choice, Integer, Permutation, Real
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.moray.effects import Effects
from dmoray.moray.moves import Moves
from dmoray.moray.pool import constraint_units, selected

MIXED = {
    "bit": Integer(0, 1),
    "count": Integer(-2, 5),
    "other count": Integer(-2, 5),
    "alloy": Choice(list("abcde")),
    "order": Permutation(6),
    "fixed": Integer(3, 3),
    "speed": Real(0.1, 0.7),
    "other speed": Real(0.1, 0.7),
}


def once(problem, evaluations, algorithm="moray", **keywords):
    schedule = dmoray.Schedule(times=[0], evaluations=evaluations)
    return dmoray.run(problem, algorithm, schedule, seed=1, backend="inline", **keywords)


def test_a_space_knows_its_ordered_columns_and_its_points():
    space = Space.of(MIXED)
    assert (space.ordered, space.size) == ([1, 2, 11, 12], np.inf)
    small = Space.of({"n": Integer(1, 2), "order": Permutation(3), "fixed": Real(0.5, 0.5)})
    expected = {(n, *order, 0.5) for n in (1, 2) for order in itertools.permutations(range(3))}
    assert small.size == len(small.every_point()) == 12 and set(map(tuple, small.every_point())) == expected


@pytest.mark.parametrize("move", ["mutated", "recombined"])
def test_moves_give_valid_points_and_leave_their_parents_alone(move):
    space, rng = Space.of(MIXED), np.random.default_rng(1)
    parents = [space.sample(2000, rng) for _ in range(1 if move == "mutated" else 2)]
    for x in parents:
        x.flags.writeable = False
    children = space.points(getattr(Moves(space, rng), move)(*parents), "children")
    assert (np.sort(children[:, 4:10]) == np.arange(6)).all()
    assert (children != parents[0]).any(axis=1).mean() > 0.9


def test_an_option_becomes_any_other_with_equal_chance():
    space = Space.of({"alloy": Choice(list("abcde"))})
    children = Moves(space, np.random.default_rng(1)).mutated(np.zeros((8000, 1)))
    counts = np.bincount(children[:, 0].astype(int))[1:]
    assert counts.max() < 1.15 * counts.min()


def test_the_pool_weighs_constraints_alike_and_prefers_the_newer_of_equals():
    g = np.array([[0.004, 0], [0, 1000], [0, 1000], [0, 4000], [0.002, 0]])
    points = Population(
        np.arange(5.0)[:, None], np.zeros((5, 2)), g.sum(axis=1), g[:, 0], np.zeros(5, int), g
    )
    assert selected(points, constraint_units(points, None), 3).x[:, 0].tolist() == [1, 2, 4]


def test_the_lengths_of_legs_are_learned_from_tours():
    space, rng = Space.of({"tour": Permutation(7)}), np.random.default_rng(1)
    legs, effects = rng.random((7, 7)), Effects(space, {})

    def lengths(x):
        tours = x.argsort(axis=1)
        return (legs + legs.T)[tours, np.roll(tours, 1, axis=1)].sum(axis=1, keepdims=True)

    for _ in range(8):
        before, after = space.sample(50, rng), space.sample(50, rng)
        effects.learn(before, after, lengths(after) - lengths(before))
    x = space.sample(20, rng)
    assert np.ptp(effects.at(x) - lengths(x)) < 0.01 * np.ptp(lengths(x))


@pytest.mark.parametrize("stream", [False, True])
def test_it_follows_a_knapsacks_exact_front(stream):
    problem, schedule = (
        dmoray.get_problem("Knapsack", n_var=45),
        dmoray.Schedule(times=[0, 3], evaluations=1000),
    )
    result = dmoray.run(problem, "moray", schedule, seed=1, backend="inline", stream=stream)
    for k, t in enumerate([0, 3]):
        true = -problem.pareto_front(t)
        reference = true.max(axis=0) + 0.5 * np.ptp(true, axis=0)
        found, whole = (moocore.hypervolume(f, ref=reference) for f in (-result.front(k).f, true))
        assert found > 0.85 * whole
    assert set(result.islands["optimizer"].to_pylist()) == {"coordinator", "Explorer"}


def test_it_finds_the_front_of_tours_that_brute_force_finds():
    places = np.random.default_rng(1).random((2, 8, 2))
    costs = np.rint(100 * np.linalg.norm(places[:, :, None] - places[:, None], axis=3))

    def lengths(x, t):
        return costs[:, x["tour"], np.roll(x["tour"], 1, axis=1)].sum(axis=2).T

    every = {"tour": np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])}
    true = set(map(tuple, moocore.filter_dominated(lengths(every, 0))))
    found = once(dmoray.Problem(lengths, variables={"tour": Permutation(8)}, n_obj=2), 800).front(0).f
    assert len(true & set(map(tuple, found))) >= 0.8 * len(true)


@pytest.mark.parametrize("size", [None, 5])
def test_a_loaded_tracker_breeds_what_the_original_would(size, tmp_path):
    algorithm = dmoray.get_algorithm("moray", population=20, model=False)
    original, copy = (dmoray.Tracker(variables=MIXED, n_obj=2, algorithm=algorithm, seed=1) for _ in range(2))
    for turn in range(24):
        points = original.ask(size)
        assert copy.ask(size) == points
        copy.save(tmp_path / "tracker")
        copy = dmoray.Tracker.load(tmp_path / "tracker")
        f = [[one["speed"] + one["order"][0] + turn // 12, one["bit"] - one["speed"]] for one in points]
        for tracker in (original, copy):
            tracker.tell(f, [[one["count"] - 2] for one in points])
    assert copy.changes == original.changes == 1


@pytest.mark.slow
def test_both_backends_breed_the_same_points():
    problem, schedule = (
        dmoray.get_problem("Knapsack", n_var=12),
        dmoray.Schedule(times=[0, 3], evaluations=200),
    )
    inline, on_ray = (
        dmoray.run(problem, "moray", schedule, seed=1, backend=one) for one in ("inline", "ray")
    )
    assert inline.fronts.equals(on_ray.fronts) and inline.environments.equals(on_ray.environments)
