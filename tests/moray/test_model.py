"""The model island: what it proposes, what it is told, and when it works."""

import numpy as np
import pytest

import dmoray
from dmoray.core.space import Space
from dmoray.moray.landscape import Landscape
from dmoray.moray.model import Model
from dmoray.moray.model_market import role
from dmoray.moray.sample import ENVIRONMENTS, SIZE, extended, thinned
from dmoray.moray.search import beyond
from dmoray.moray.unit_box import UnitBox, count_inputs

BOX = Space([0] * 4, [1] * 4)


def valley(x, t=0.0):
    excess = 4 * ((x[:, 1:] - 0.3 - t) ** 2).sum(axis=1)
    return np.column_stack([x[:, 0] + excess, 1 - x[:, 0] + excess])


def evaluated(count, t=0.0, space=BOX):
    x = space.sample(count, np.random.default_rng(count))
    return dmoray.Population.of(x, valley(x, t))


def proposals(effort, environments, *, space=BOX, memory=None, **brief):
    sample = [{"changes": number, "points": points} for number, points in environments.items()]
    nothing = dmoray.Population.empty(space.n_var, 2)
    context = dmoray.Context(space, 2, np.random.default_rng(1), {} if memory is None else memory, nothing)
    context.effort, context.brief = (
        effort,
        {"sample": sample, "changes": max(environments, default=0)} | brief,
    )
    return next(Model().step(nothing, context))


def run(problem, evaluations=40, changes=2, **options):
    schedule = dmoray.Schedule(evaluations=evaluations, warmup=evaluations, changes=changes)
    return dmoray.run(problem, dmoray.get_algorithm("moray", **options), schedule, seed=1, backend="inline")


def spent(result, optimizer, environment):
    rows = result.islands.to_pylist()
    return sum(
        r["evaluations"] for r in rows if (r["optimizer"], r["environment"]) == (optimizer, environment)
    )


@pytest.mark.parametrize("effort", [1, 7, 256])
@pytest.mark.parametrize("values", [0, 2, 60])
def test_a_step_is_one_batch_of_new_points(effort, values):
    points = evaluated(values)
    x = proposals(effort, {0: points} if values else {})
    assert len(x) == effort
    assert len(np.unique(np.vstack([x, points.x]), axis=0)) == effort + values


def test_it_proposes_the_pareto_set_from_random_points():
    x = proposals(20, {0: evaluated(60)})
    assert np.median(np.abs(x[:, 1:] - 0.3)) < 0.01
    assert np.histogram(x[:, 0], bins=4, range=(0, 1))[0].min() >= 2


def test_it_leaves_the_gaps_that_pending_points_will_fill():
    pending = np.column_stack([np.linspace(0, 0.6, 30), np.full((30, 3), 0.3)])
    assert (proposals(5, {0: evaluated(60)}, pending=pending)[:, 0] > 0.6).sum() >= 4


def test_it_forecasts_an_environment_that_has_no_values_yet():
    memory, environments = {}, {}
    for number in range(3):
        environments[number] = evaluated(40 + number, t=0.1 * number)
        proposals(1, environments, memory=memory)
    x = proposals(20, environments, memory=memory, changes=3)
    assert np.median(x[:, 1:]) == pytest.approx(0.6, abs=0.02)


def test_it_learns_from_an_earlier_run_alone():
    assert np.median(proposals(20, {-1: evaluated(60)}, changes=0)[:, 1:]) == pytest.approx(0.3, abs=0.02)


def test_it_avoids_where_evaluations_fail():
    points = evaluated(120)
    failed = points.x[:, 0] > 0.6
    points.f[failed], points.violation[failed] = 1e100, np.inf
    x = proposals(20, {0: points})
    assert (x[:, 0] > 0.65).sum() <= 1 and np.ptp(x[:, 0]) > 0.4


@pytest.mark.parametrize("count", [1, 9])
def test_it_finds_the_boundaries_of_constraints_of_any_size(count):
    points = evaluated(80)
    limits = np.linspace(0.5, 0.4, count)
    points.g = np.logspace(-4, 4, count) * (limits - points.x[:, 1:2])
    points.violation = np.maximum(points.g, 0).sum(axis=1)
    assert 0.5 <= np.median(proposals(20, {0: points})[:, 1]) < 0.51


def test_it_covers_the_front_on_a_curved_constraint_that_has_tightened():
    def outside(radius, count):
        points = evaluated(count)
        points.f = points.x[:, :2] + ((points.x[:, 2:] - 0.4) ** 2).sum(axis=1, keepdims=True)
        points.g = radius**2 - (points.x[:, :2] ** 2).sum(axis=1, keepdims=True)
        points.violation = np.maximum(points.g[:, 0], 0)
        return points

    x = proposals(20, {0: outside(0.5, 80), 1: outside(0.8, 20)})
    on_arc = x[np.abs(np.hypot(x[:, 0], x[:, 1]) - 0.81) < 0.015]
    assert np.histogram(np.arctan2(on_arc[:, 1], on_arc[:, 0]), bins=3, range=(0, np.pi / 2))[0].min() >= 3


def test_it_keeps_integers_whole_and_fixed_variables_fixed():
    space = Space([0, 0, 0.3, -3], [1, 1, 0.3, 3], integers=[3])
    x = proposals(20, {0: evaluated(60, space=space)}, space=space)
    assert (x[:, 2] == 0.3).all() and (x[:, 3] % 1 == 0).all() and np.median(x[:, 3]) == 0


def test_a_space_that_has_run_out_still_gives_a_batch():
    space = Space([0, 0], [1, 1], integers=[0, 1])
    assert proposals(6, {0: evaluated(30, space=space)}, space=space).shape == (6, 2)


def test_the_sample_is_bounded_and_favours_recent_environments():
    sample = []
    for number in [*range(30), 28]:
        sample = extended(sample, evaluated(150), number, BOX)
        assert sum(len(one["points"]) for one in sample) <= 2 * SIZE
    sizes = [len(one["points"]) for one in thinned(sample, BOX)]
    assert [one["changes"] for one in sample] == list(range(30 - ENVIRONMENTS, 30))
    assert sum(sizes) == SIZE and sizes[-1] > 3 * sizes[0] > 0


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({}, "leads"),
        ({"spent": 300}, "takes part"),
        ({"spent": 5000}, "off"),
        ({"pace": 1000}, "off"),
        ({"space": Space([0] * 200, 1)}, "off"),
        ({"space": Space.of({"part": dmoray.Choice(list(range(300)))})}, "off"),
        ({"success": 0.05}, "leads"),
        ({"success": 0.05, "pace": 200}, "takes part"),
    ],
)
def test_the_role_follows_the_counts(counts, expected):
    assert role(**{"spent": 20, "pace": 50, "space": Space([0] * 10, 1), "success": 0.8} | counts) == expected


def test_with_few_evaluations_it_is_far_ahead_and_little_else_is_paid_for():
    along = np.linspace(0, 1, 200)
    problem = dmoray.Problem(valley, [0] * 6, [1] * 6, 2, front=lambda t: np.column_stack([along, 1 - along]))
    result = run(problem, changes=3)
    assert result.environments["igd"][-1].as_py() < 0.03
    assert result.migd < run(problem, changes=3, model=False).migd / 4
    assert spent(result, "Model", 3) >= 30


def test_in_long_environments_it_rests_unless_it_is_forced():
    problem = dmoray.Problem(valley, [0] * 2, [1] * 2, 2)
    schedule = dmoray.Schedule(evaluations=200, warmup=2800, changes=1)
    shares = [
        spent(dmoray.run(problem, dmoray.get_algorithm("moray", model=model), schedule, seed=1), "Model", 1)
        for model in ("auto", True)
    ]
    assert shares[0] == 0 < shares[1]


def test_its_small_batches_do_not_count_as_whole_generations():
    problem, algorithm = dmoray.Problem(valley, [0] * 2, [1] * 2, 2), dmoray.get_algorithm(population=20)
    result = dmoray.run(problem, algorithm, dmoray.Schedule(tau_t=3, warmup=3, changes=1), seed=1)
    assert result.environments["generations"].to_pylist() == [3, 3]
    assert spent(result, "Model", 1) >= 3 * 20


def test_without_the_model_the_four_islands_keep_their_order():
    islands = dmoray.get_algorithm("moray", model=False).build(2).islands
    assert [one.label for one in islands] == ["Anchors", "Filler", "Explorer", "Hopper"]


def test_given_conditions_the_first_points_after_a_jump_are_near_the_new_set():
    loads = [0.0, 0.5, -0.2, 0.3, 0.1, 0.6, -0.15]
    problem = dmoray.Problem(lambda x, given: valley(x, given["load"]), BOX.lower, BOX.upper, 2)
    schedule = dmoray.Schedule(conditions=[{"load": load} for load in loads], evaluations=24)
    history = dmoray.run(problem, schedule=schedule, seed=1, backend="inline").history.to_pandas()
    first = history[(history.environment == 6) & (history.island >= 0)][:6]
    # The last environment's set would give 4 * 3 * 0.75**2, twice.
    assert np.median(first.f0 + first.f1 - 1) < 0.1


def test_a_long_first_environment_puts_the_model_to_rest_in_the_second():
    schedule = dmoray.Schedule(evaluations=100, warmup=1000, changes=1)
    islands = dmoray.run("DF1", schedule=schedule, seed=1, backend="inline").islands.to_pylist()
    assert [row["environment"] for row in islands if row["optimizer"] == "Model" and row["evaluations"]] == [
        0
    ]


def test_conditions_that_come_back_bring_back_their_front():
    def turning(x, given):
        return valley(x, 0.3 * np.sin(9 * given["load"]))

    loads = [0.2, 0.9, 0.5, 0.0, 0.7, 0.35, 0.5]
    schedule = dmoray.Schedule(conditions=[{"load": load} for load in loads], evaluations=24)
    result = dmoray.run(dmoray.Problem(turning, BOX.lower, BOX.upper, 2), schedule=schedule, seed=1)
    history = result.history.to_pandas()
    first = history[(history.environment == 6) & (history.island >= 0)][["x0", "x1", "x2", "x3"]].to_numpy()[
        0
    ]
    assert (result.front(2).x == first).all(axis=1).any()


def test_to_the_model_all_options_are_equally_far_apart():
    space = Space.of(
        {"alloy": dmoray.Choice(list("abcd")), "gap": dmoray.Real(1, 3), "n": dmoray.Integer(0, 4)}
    )
    box, x = UnitBox(space), np.array([[option, 2.0, 1] for option in range(4)])
    u = box.inward(x)
    assert u.tolist() == [[0.5, 0.25, *row] for row in np.eye(4)] and count_inputs(space) == 6
    assert (box.outward(u) == x).all()
    switched = box.outward(box.switched(u, np.random.default_rng(1)))
    assert (switched[:, 0] != x[:, 0]).all() and (switched[:, 1:] == x[:, 1:]).all()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_best_of_many_options_is_found_in_few_evaluations_wherever_it_is_listed(seed):
    costs = np.random.default_rng(seed).permutation(10)

    def design(x, t):
        excess = (x["b"] - 0.3) ** 2 + costs[x["part"]] / 10
        return [x["a"] + excess, 1 - x["a"] + excess]

    variables = {"a": dmoray.Real(0, 1), "b": dmoray.Real(0, 1), "part": dmoray.Choice(list(range(10)))}
    problem = dmoray.Problem(
        design, vectorized=False, variables=variables, objectives={"f": "min", "g": "min"}
    )
    front = dmoray.run(problem, schedule=dmoray.Schedule(times=[0], evaluations=80), seed=seed).front(0)
    assert (front.f.sum(axis=1) < 1.02).sum() >= 20


def test_an_outpost_lies_on_the_set_a_stride_beyond_the_end_although_that_is_a_loss():
    def rising(x):  # The front is the one point at x0 = 0.
        return np.column_stack([x[:, 0], x[:, 0] / 4 + ((x[:, 1:] - 0.3 - x[:, :1] / 4) ** 2).sum(axis=1)])

    x = np.random.default_rng(1).random((80, 3))
    landscape = Landscape(x, np.zeros(80, int), dmoray.Population.of(x, rising(x)), 0, np.empty((0, 0)), {})
    outpost = beyond(landscape, np.array([[0, 0.3, 0.3]]), 1, 0.4, np.full(3, 0.2))
    np.testing.assert_allclose(outpost, [[0.4, 0.4, 0.4]], atol=0.02)
