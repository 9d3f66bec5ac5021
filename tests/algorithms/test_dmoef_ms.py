from types import SimpleNamespace

import numpy as np
import pytest
from predictors.rig import context, drive, evaluated, trade_off

import dmoray
from dmoray.core.errors import InputError
from dmoray.core.population import Population
from dmoray.kernels.steffensen import probe_positions, secant_roots
from dmoray.optimizers.steffensen import Steffensen, descend, descend_in_groups
from dmoray.optimizers.weighted_sum import WeightedSumGA
from dmoray.responses.steffensen import SteffensenMaintenance, SteffensenRestart, closeness


def descent(start, function, r):
    """Return where `descend` ends on a function of one objective, and the points that it tried."""
    place = context(n_var=len(start), n_obj=1)
    place.rng = SimpleNamespace(random=lambda count: np.full(count, r))
    members, batches = drive(descend(evaluated([start], function), lambda f, rows: f[:, 0], place), function)
    return members.x[0].tolist(), np.concatenate(batches).tolist()


def square(x):
    return (x**2).sum(axis=1, keepdims=True)


def test_a_step_follows_equations_6_and_7():
    # G = 4, l = 3 and H = 1. The probe is at 3, where H = 6, so the step is 1^2 / (6 - 1).
    assert descent([2.0], square, r=0.75) == ([1.8], [[3.0], [1.8]])


def test_the_last_variable_is_reached_and_a_level_one_costs_only_its_probe():
    assert descent([0.0, 2.0], lambda x: square(x[:, 1:]), r=0.75) == ([0, 1.8], [[1, 2], [0, 3], [0, 1.8]])


def test_a_member_stops_once_it_has_reached_its_target():
    reached, tried = descent([4.0, 4.0], lambda x: x.sum(axis=1, keepdims=True), r=0.5)
    assert (reached, tried) == ([0, 4], [[8, 4], [0, 4]])


def test_a_move_for_the_worse_is_not_kept():
    assert descent([0.0], lambda x: square(x) + 2, r=0.5) == ([0], [[1], [-1]])


def test_a_group_is_finished_before_the_next_and_ends_where_it_would_among_all():
    members, goals = evaluated(np.arange(2.0, 16).reshape(7, 2), square), np.arange(7)
    place = context(n_var=2, n_obj=1, lower=-999.0, upper=999.0)
    place.rng = SimpleNamespace(random=lambda count: np.full(count, 0.5), permutation=place.rng.permutation)

    (grouped, batches), (whole, _) = (
        drive(descend_in_groups(members, lambda f, rows: f[:, 0] - goals[rows], size, place), square)
        for size in (3, None)
    )

    assert list(map(len, batches)) == [3] * 8 + [1] * 4
    assert np.array_equal(grouped.x, whole.x) and (whole.f < members.f).all()


def test_only_an_environments_first_generation_goes_in_groups():
    place, optimizer = context(), Steffensen(population=6, group=2)
    population, widths = evaluated(place.space.sample(6, place.rng), trade_off), []
    for changed in (True, False, True):
        population = optimizer.adopt(population, place) if changed else population
        population, batches = drive(optimizer.step(population, place), trade_off)
        widths.append(len(batches[0]))
    assert widths == [2, 6, 2]


@pytest.mark.parametrize(("nearest", "chosen"), [("distance", 0), ("closeness", 1)])
def test_the_solution_that_sets_out_is_the_nearest_by_equation_8(nearest, chosen):
    # Along (1, 0), the first has d1 = 0 and c = 2, and the second d1 = 1 and c = 1.5.
    front = Population.of(np.array([[0.0, 0], [0, 1]]), np.array([[4.0, 0], [1, 1]]))
    step = SteffensenMaintenance(nearest=nearest).approach(front, np.array([[1.0, 0]]), context())
    assert next(step)[0, 1] == chosen


def test_probes_and_roots_stay_in_the_box():
    probes = probe_positions(np.array([0.25, 1.0, 0.25, 0.75]), np.array([0.5, 0.25, 5, 5]), 0.0, 1.0)
    assert probes.tolist() == [0.75, 0.75, 1, 0]
    half, gap, rise = np.full(4, 0.5), np.full(4, 0.25), np.array([0.25, 0.01, -0.01, 0])
    assert secant_roots(half, gap, half + gap, rise, 0.0, 1.0).tolist() == [0.25, 0.25, 0.75, 0.5]


def test_a_member_that_breaks_a_constraint_is_moved_inside_it():
    def constrained(x):
        return Population.of(x, square(x), np.maximum(5 - x[:, 0], 0))

    step = descend(constrained(np.array([[4.0]])), lambda f, rows: f[:, 0], context(1, 1))
    with pytest.raises(StopIteration) as end:
        step.send(constrained(step.send(constrained(next(step)))))
    assert end.value.value.feasible.all()


@pytest.mark.parametrize("emphasis", range(3))
def test_weights_sum_to_one_and_favour_the_islands_objective(emphasis):
    place, population = context(n_obj=3), Population.of(np.zeros((3, 2)), np.eye(3))
    weights = np.array([Steffensen(emphasis=emphasis).draw_weights(population, place) for _ in range(20)])
    assert np.allclose(weights.sum(axis=1), 1)
    assert (weights.argmax(axis=1) == emphasis).all()


def test_an_emphasis_beyond_the_objectives_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        Steffensen(emphasis=2).adopt(evaluated(np.zeros((1, 2)), trade_off), context())


@pytest.mark.parametrize("kind", [Steffensen, WeightedSumGA])
@pytest.mark.parametrize("offset", [0, -1000])
def test_an_island_finds_a_shared_minimum_whatever_its_sign(kind, offset):
    def bowl(x):
        return np.tile(square(x - 0.3), 2) + offset

    place, optimizer = context(3, lower=-1.0, upper=1.0), kind(population=20)
    population = evaluated(place.space.sample(20, place.rng), bowl)
    for _ in range(30):
        population, batches = drive(optimizer.step(population, place), bowl)
        assert sum(map(len, batches)) <= 2 * 3 * 20
    assert population.f.min() - offset < 1e-3


def test_closeness_follows_equation_8():
    assert closeness(np.array([3.0, 4.0]), np.array([1.0, 0.0]), theta=0.5) == 4 + 0.5 * 3
    assert closeness(np.array([3.0, 4.0]), np.array([0.6, 0.8]), theta=0.5) == pytest.approx(2.5)


def line(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0]])


def test_maintenance_spreads_a_front_of_one_point():
    place = context(1, lower=0.0, upper=1.0)
    front = evaluated([[0.5]], line)
    for _ in range(10):
        _, batches = drive(SteffensenMaintenance().improve(front, place), line)
        assert len(batches[0]) == 21
        front = (front + evaluated(batches[-1], line)).front()
    assert np.diff([0, *front.x[:, 0], 1]).max() < 0.1


@pytest.mark.parametrize("size", [3, 5, 12])
def test_reinitialisation_cuts_or_fills_the_repositorys_front(size):
    place = context(1, lower=0.0, upper=1.0)
    place.shared = evaluated(np.linspace([0.3], [0.7], 5), line)
    renewed, batches = drive(SteffensenRestart().respond(evaluated(np.zeros((size, 1)), line), place), line)
    assert len(renewed) == size
    assert len(np.intersect1d(renewed.x, place.shared.x)) == min(size, 5)
    assert bool(batches) == (size > 5)
    assert np.array_equal(renewed.f, line(renewed.x))


def test_reinitialisation_keeps_the_population_if_the_repository_is_empty():
    place, population = context(1), evaluated([[0.1], [0.2]], line)
    place.shared = population[:0]
    assert np.array_equal(drive(SteffensenRestart().respond(population, place), line)[0].x, population.x)


@pytest.mark.parametrize(
    ("n_obj", "population", "sizes"),
    [(2, None, [30, 30, 40]), (3, None, [25, 25, 25, 30]), (2, 50, [15, 15, 20]), (5, 2, [1] * 6)],
)
def test_islands_have_the_papers_proportions(n_obj, population, sizes):
    islands = dmoray.get_algorithm("dmoef-ms", population=population).build(n_obj).islands
    assert [island.population for island in islands] == sizes
    assert [island.emphasis for island in islands[:-1]] == list(range(n_obj))


def test_the_papers_numbers_of_weight_vectors_are_the_default():
    assert [len(SteffensenMaintenance().directions(n_obj)) for n_obj in (2, 3)] == [21, 28]


def test_each_ablation_removes_its_parts():
    plain = dmoray.get_algorithm("dmoef-ms", prediction=False).build(2)
    assert [island.label for island in plain.islands] == ["weighted-sum", "weighted-sum", "nsga2"]
    plain = dmoray.get_algorithm("dmoef-ms", diversity=False).build(2)
    assert (plain.maintenance, plain.response.label) == (None, "restart")


def test_it_tracks_fda4_about_as_closely_as_published():
    schedule = dmoray.Schedule(evaluations=30_000, changes=2)
    assert dmoray.run("FDA4", "dmoef-ms", schedule=schedule, seed=1, backend="inline").migd < 1.5 * 0.0625
