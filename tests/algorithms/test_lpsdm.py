import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from predictors.rig import context, drive, evaluated, follow_drift, segment, trade_off

import dmoray
from dmoray.core.errors import InputError
from dmoray.core.population import Population
from dmoray.kernels import subspaces
from dmoray.kernels.spread import weight_vectors
from dmoray.optimizers.sdm import SDM, Partition, island_share
from dmoray.responses.layered import LayeredPrediction


def line(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0]])


def on_line(*positions):
    return evaluated(np.array(positions, float)[:, None], line)


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_a_point_belongs_to_the_weight_vector_at_the_least_perpendicular_distance(n_obj):
    f, weights = np.random.default_rng(1).random((200, n_obj)), weight_vectors(21, n_obj)
    units = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    distances = np.linalg.norm(f[:, None] - (f @ units.T)[:, :, None] * units, axis=2)
    assert np.array_equal(subspaces.associate(f, weights), distances.argmin(axis=1))


def test_the_best_member_is_feasible_and_has_the_least_tchebycheff_value():
    f, home = np.array([[0.1, 0.6], [0.4, 0.5], [0.1, 0.1]]), np.ones(3, np.int64)
    assert subspaces.best_members(f, np.array([0, 0, 1.0]), home, weight_vectors(3, 2)).tolist() == [
        -1,
        1,
        -1,
    ]


def test_the_mating_wheel_follows_equations_3_and_10():
    distances = np.array([[0.0, 1, 2], [1, 0, 1], [2, 1, 0]])
    wheel = subspaces.mating_wheel(distances, np.array([1, 1, 1]))
    assert np.allclose(wheel, [[1, 5 / 3, 2], [1 / 2, 3 / 2, 2], [1 / 3, 1, 2]])
    assert np.allclose(subspaces.mating_wheel(distances, np.array([1, 0, 1]))[0], [1, 1, 4 / 3])


@pytest.mark.parametrize(
    ("offset", "units", "homes"),
    [
        (2, None, [0, 1, 2]),
        (2, np.ones(2), [1, 1, 1]),
        (-2, np.ones(2), [0, 1, 2]),
        (0, np.array([9, 1]), [0, 0, 2]),
    ],
)
def test_definition_1_measures_from_the_origin_unless_objectives_are_normalised(offset, units, homes):
    # The weight vectors are (0, 1), (0.5, 0.5) and (1, 0). Both (2, 3) and (3, 2) are nearest to the second.
    population = evaluated(np.array([[0], [0.5], [1]]), lambda x: line(x) + offset)
    assert Partition(population, population, 3, units).home[:3].tolist() == homes


def test_parents_are_drawn_with_the_papers_chances():
    partition = Partition(on_line(0, 0.5, 0.6, 1), on_line(0.05), 3)
    assert np.allclose(partition.chances(0.5), [1 / 2 + 1 / 6, 1 / 6, 1 / 6])
    parents = partition.subspace_parents(np.array([20_000, 0, 0]), 0.5, np.random.default_rng(1))
    shares = [np.bincount(rows, minlength=5) / 20_000 for rows in parents]
    expected = [[1 / 4, 0, 0, 0, 3 / 4], [1 / 2, 1 / 6, 1 / 6, 1 / 6, 0], [1 / 4, 1 / 4, 1 / 4, 1 / 4, 0]]
    assert np.allclose(shares, expected, atol=0.015)


def test_differential_evolution_crosses_every_variable_or_at_least_one():
    x, parents = np.array([[1.0, 1], [7, 12], [2, 2]]), np.array([[0], [1], [2]])
    assert subspaces.differential(x, parents, 0.2, 1.0, 1).tolist() == [[2, 3]]
    assert subspaces.differential(x, parents, 0.2, 0.0, 1).tolist() in ([[2, 1]], [[1, 3]])


@pytest.mark.parametrize("seed", range(5))
def test_gaps_are_filled_by_equations_7_to_9(seed):
    # Of five subspaces the middle one is empty, and those on the axes have one member. Here x is the weight,
    # so interpolation and extrapolation both land on the gap's own vector.
    population, rng = on_line(0, 0.25, 0.75, 1), np.random.default_rng(seed)
    partition = Partition(population, population, 5)
    gaps = partition.gaps_to_fill(5, rng)
    assert gaps.tolist() == [True, False, True, False, True]
    assert np.allclose(partition.fill(gaps, rng)[:, 0], [0, 0.5, 1])
    assert partition.gaps_to_fill(2, rng).sum() == 2


def test_a_gap_is_filled_from_both_sides_if_it_can_be():
    population = on_line(0, 0, 0.25, 1, 1)
    partition = Partition(population, population, 5)
    partition.x = partition.x**2
    for seed in range(10):  # b = 0.25 and r = 1, so the coefficient is 1 / 3.
        child = partition.fill(np.arange(5) == 2, np.random.default_rng(seed))
        assert child[0, 0] == pytest.approx(1 / 16 + (1 - 1 / 16) / 3)


def test_the_archive_keeps_what_the_population_has_no_room_for_until_a_change():
    optimizer, place = SDM(population=6, archive=15), context(1, lower=0.0, upper=1.0)
    population = on_line(*np.linspace(0, 1, 6))
    for _ in range(10):
        population, _ = drive(optimizer.step(population, place), line)
    assert len(optimizer.front(population, place)) >= len(place.memory["archive"]) == 15
    assert len(optimizer.front(optimizer.adopt(population, place), place)) <= 6


@pytest.mark.parametrize("counts", [[1, 5, 0, 3, 2], [9, 1, 0, 0, 0]])
def test_an_island_keeps_its_subspaces_whatever_their_loads(counts):
    gaps = np.arange(5) == 2
    (even_gaps, even), (odd_gaps, odd) = (island_share(gaps, np.array(counts), seat, 2) for seat in (0, 1))
    assert (even + odd).tolist() == counts and not even[1::2].any() and not odd[::2].any()
    assert even_gaps.tolist() == gaps.tolist() and not odd_gaps.any()


def test_children_are_dealt_one_by_one_if_an_island_would_have_none():
    shares = [island_share(np.arange(4) == 0, np.array([0, 0, 6, 0]), seat, 2) for seat in (0, 1)]
    assert [(gaps.tolist(), counts.tolist()) for gaps, counts in shares] == [
        ([True, False, False, False], [0, 0, 3, 0]),
        ([False] * 4, [0, 0, 3, 0]),
    ]


def test_a_front_in_one_subspace_spends_its_whole_budget():
    problem = dmoray.Problem(lambda x, t: np.zeros((len(x), 2)), [0], [1], 2)
    algorithm = dmoray.get_algorithm("lpsdm", population=8, detector="announced")
    schedule = dmoray.Schedule(evaluations=41, changes=1)
    assert dmoray.run(problem, algorithm, schedule, seed=1, backend="inline").evaluations == 82


@pytest.mark.parametrize(
    ("options", "islands"),
    [
        ({}, 4),
        ({"subspaces": 2}, 2),
        ({"population": 3}, 3),
        ({"optimizer": "nsga2"}, 1),
        ({"topology": "ring"}, 1),
        ({"migration.interval": 3}, 1),
        ({"optimizer": ["sdm", "nsga2"], "topology": "ring"}, 2),
    ],
)
def test_there_are_four_islands_unless_the_options_rule_that_out(options, islands):
    algorithm = dmoray.get_algorithm("lpsdm", **options).build(2)
    assert len(algorithm.islands) == islands and algorithm.population == options.get("population", 100)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    n_obj=st.integers(2, 5),
    size=st.integers(1, 40),
    count=st.integers(1, 25),
    islands=st.integers(1, 8),
    state=st.sampled_from(["spread", "collapsed", "constant objective", "half failed"]),
    mating=st.sampled_from(["subspace", "random"]),
    normalize=st.booleans(),
)
def test_islands_together_make_one_generation_from_any_population(
    n_obj, size, count, islands, state, mating, normalize
):
    rng = np.random.default_rng(size)
    x, f, violation = rng.random((size, 3)), rng.random((size, n_obj)), np.zeros(size)
    if state == "collapsed":
        x[:], f[:] = x[0], f[0]
    elif state == "constant objective":
        f[:, 0] = -3
    elif state == "half failed":
        f[1::2], violation[1::2] = 1e100, np.inf
    population, batches = Population.of(x, f, violation), []
    for seat in range(islands):
        place = context(3, n_obj, seed=seat)
        place.shared, place.seat = population.front(), (seat, islands)
        optimizer = SDM(population=size, subspaces=count, mating=mating, normalize=normalize)
        batches.append(next(optimizer.step(population, place)))
    assert np.concatenate(batches).shape == (size, 3)
    assert np.isfinite(np.concatenate(batches)).all()


def test_layers_move_by_equations_4_to_6():
    def height(x):
        return trade_off(x) + np.abs(x[:, 1:] - 1) * 10

    place, response = context(), LayeredPrediction(sorting="before", sub2_share=0.5)
    place.memory["centroid"] = np.array([0.5, -1.0])
    x = np.array([[0.0, 9], [0, 1], [0, 3], [1, 1], [0, 8], [0, 5]])
    moved, _ = drive(response.respond(evaluated(x, height), place), height)
    # The first front's centroid has moved by (0, 2). Moved again it is (0.5, 3), and Sub2's is (0, 4).
    assert moved.x[[1, 3, 2, 5]].tolist() == [[0, 3], [1, 3], [0.5, 2], [0.5, 4]]
    assert (moved.x[[0, 4]] != x[[0, 4]]).all()


@pytest.mark.parametrize("sorting", ["before", "after"])
def test_layered_prediction_recovers_a_linear_drift(sorting):
    assert np.allclose(follow_drift(LayeredPrediction(sorting=sorting), 3)[0].x, segment(3))


def test_without_history_the_first_front_stays():
    assert np.allclose(follow_drift(LayeredPrediction(), 1)[0].x, segment(0))


def test_sorting_after_the_change_takes_the_layers_from_the_new_values():
    old = evaluated([[0.0], [1.0], [3.0]], line)
    response = LayeredPrediction(sorting="after", sub2_share=1)
    moved, _ = drive(response.respond(old, context(1)), lambda x: np.tile(x, 2))
    assert moved.x[:, 0].tolist() == [0, -1, 1]


def run(problem="FDA1", changes=10, seed=1, **options):
    schedule = dmoray.Schedule(tau_t=20, changes=changes, warmup=50)
    algorithm = dmoray.get_algorithm("lpsdm", **options)
    return dmoray.run(problem, algorithm, schedule=schedule, seed=seed, backend="inline")


def test_islands_spend_the_same_evaluations_and_track_as_well_as_one():
    one, four = run("JY1", islands=1), run("JY1")
    assert four.evaluations == pytest.approx(one.evaluations, rel=0.002)
    assert four.migd == pytest.approx(one.migd, rel=0.25)


def test_layered_prediction_beats_a_random_restart():
    assert run().migd < run(variant="s3").migd / 3


def test_variants_turn_off_their_parts():
    s1, s2 = (dmoray.get_algorithm("lpsdm", variant=name).build(2).islands[0] for name in ("S1", "S2"))
    assert (s1.mating, s1.gap_filling, s2.mating, s2.gap_filling) == ("random", True, "subspace", False)


def test_more_islands_than_subspaces_are_refused():
    assert len(dmoray.get_algorithm("lpsdm", islands=20).build(2).islands) == 20
    with pytest.raises(InputError, match="6 islands cannot share 5 subspaces"):
        dmoray.get_algorithm("lpsdm", islands=6, subspaces=5)
