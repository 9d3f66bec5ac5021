"""moray under constraints, against SciPy's solvers and fronts that are known exactly."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import dmoray
from dmoray.core.evaluation import Outcome
from dmoray.core.interior import inside
from dmoray.core.parts import Context
from dmoray.core.space import Space
from dmoray.moray.anchors import Anchors
from dmoray.moray.boundaries import Boundaries
from dmoray.moray.explorer import RECOMBINED, Explorer
from dmoray.moray.linearization import TRADE, Linearization, least_distance
from dmoray.moray.logarithms import near_zero
from dmoray.moray.near_misses import SHORT, crossings
from dmoray.moray.view import FrontView
from dmoray.storage import history

PLAIN = dmoray.get_algorithm("moray", model=False)


def still(problem, evaluations, algorithm=PLAIN, **options):
    schedule = dmoray.Schedule(times=[0], evaluations=evaluations)
    return dmoray.run(problem, algorithm, schedule, seed=1, backend="inline", **options)


def surroundings(seed, sizes=1.0):
    rng = np.random.default_rng(seed)
    slope, normal = rng.standard_normal((6, 2)), rng.standard_normal((6, 3))
    return Linearization(
        slope, normal * sizes, rng.uniform(-0.2, 0, 3) * sizes, -rng.random(6), rng.random(6)
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_least_distance_is_that_of_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((7, 4))
    limits = rows @ rng.standard_normal(4) + rng.random(7)
    room = {"type": "ineq", "fun": lambda z: limits - rows @ z}
    point, multipliers = least_distance(rows, limits)
    expected = minimize(lambda z: z @ z, np.zeros(4), constraints=room, tol=1e-12).x
    np.testing.assert_allclose(point, expected, atol=1e-5)
    np.testing.assert_allclose(point, -multipliers @ rows, atol=1e-9)


def test_contradictory_limits_have_no_solution():
    assert least_distance(np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0])) is None


@pytest.mark.parametrize("seed", range(5))
def test_a_long_step_solves_the_linear_programme(seed):
    around = surroundings(seed)
    slope = around.slope + TRADE * around.slope.sum(axis=1, keepdims=True)
    rows = np.column_stack([np.hstack([slope, around.normal]).T, [-1, -1, 0, 0, 0]])
    bounds = [*zip(around.low, around.high, strict=True), (None, None)]
    best = linprog(np.eye(7)[-1], rows, [0, 0, *-around.g], bounds=bounds).fun
    step = around.move(1e4).step
    assert (step @ slope).max() == pytest.approx(best, abs=1e-3)
    assert (around.g + step @ around.normal < 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_step_does_not_depend_on_the_sizes_of_the_constraints(seed):
    scaled = surroundings(seed, np.array([1e-6, 1.0, 1e7]))
    np.testing.assert_allclose(scaled.move(1.0).step, surroundings(seed).move(1.0).step, atol=1e-9)


def test_points_are_repaired_onto_a_learned_equality_before_they_are_evaluated():
    space, rng = Space([0] * 5, [1] * 5), np.random.default_rng(1)
    x = space.sample(40, rng)
    h = x.sum(axis=1) - 2
    known = Outcome.of(x[:, :2], np.column_stack([h - 1e-4, -h - 1e-4]), np.ones(2)).population(x, 0)
    repaired = Boundaries(known, known[:0], space, np.ones(2)).repaired(space.sample(10, rng))
    assert np.abs(repaired.sum(axis=1) - 2).max() <= 1e-4


def test_a_crossing_stops_short_of_the_first_boundary_on_its_line():
    def points(x):
        x = np.array(x)
        return Outcome.of(x, (np.array([0.4, 0.3]) - x) * [1, 1000], np.ones(2)).population(x, 0)

    member, miss = points([[0.6, 0.7]]), points([[0.2, 0.2]])
    context = Context(Space([0, 0], [1, 1]), 2, np.random.default_rng(1), brief={"recent": member + miss})
    # The first limit is met halfway, and the second only after four fifths.
    expected = member.x + SHORT * np.array([-0.2, -0.25])
    np.testing.assert_allclose(crossings(FrontView(member, context, 10), 5), expected)


def test_a_crossing_halves_the_way_where_the_secant_would_creep():
    def points(x):
        x = np.array(x)
        return Outcome.of(x, 1 - np.exp(20 * (x[:, :1] - 0.3)), np.ones(2)).population(x, 0)

    # The boundary is at 0.3, but the secant puts it at 0.101.
    member, miss = points([[0.6, 0.6]]), points([[0.1, 0.1]])
    context = Context(Space([0, 0], [1, 1]), 2, np.random.default_rng(1), brief={"recent": member + miss})
    np.testing.assert_allclose(crossings(FrontView(member, context, 10), 5), [[0.35, 0.35]])


def bowls_behind_a_limit(x):
    """The ends of the front are at (0, 0.5) and (1, 0.5), and the other variables are 0.5 all along it."""
    x = np.array(x)
    f = np.column_stack([x[:, 0] ** 2, (x[:, 0] - 1) ** 2]) + x[:, 1:2] ** 2
    f += ((x[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
    return Outcome.of(f, 0.5 - x[:, 1:2], np.ones(2)).population(x, 0)


@pytest.mark.parametrize("broken", [True, False])
def test_the_explorer_recombines_only_while_a_constraint_is_being_broken(broken):
    members = bowls_behind_a_limit([[0.2] + [0.6] * 11, [0.8] + [0.7] * 11])
    recent = members + bowls_behind_a_limit([[0.1] * 12]) if broken else members
    context = Context(Space([0] * 12, [1] * 12), 2, np.random.default_rng(1), brief={"recent": recent})
    x = next(Explorer().work(FrontView(members, context, 2000)))
    inherited = (x[:, None] == members.x).sum(axis=2)
    mixed = (inherited.sum(axis=1) == 12) & (inherited.min(axis=1) > 0)
    # Half of the pairs are one member twice.
    assert mixed.mean() == pytest.approx(broken * RECOMBINED / 2, abs=0.03)


def test_the_anchors_extend_both_ends_along_a_boundary():
    members = bowls_behind_a_limit([[share, 0.5, 0.5] for share in np.linspace(0.3, 0.7, 30)])
    recent = members + bowls_behind_a_limit([[0.5, 0.4, 0.5]])
    context = Context(Space([-1] * 3, [2] * 3), 2, np.random.default_rng(1), brief={"recent": recent})
    Anchors().adopt(members, context)
    context.memory["first"] = False
    work, seen = Anchors().work(FrontView(members, context, 24)), members
    with pytest.raises(StopIteration):
        x = next(work)
        for _ in range(100):
            seen += (new := bowls_behind_a_limit(x))
            x = work.send(new)
    np.testing.assert_allclose(seen.f[seen.feasible].min(axis=0), 0.25, atol=0.01)


def test_a_linear_budget_is_used_to_the_full():
    rng = np.random.default_rng(7)
    cost, gain = rng.integers(10, 100, 12), rng.integers(10, 100, (12, 2))
    problem = dmoray.Problem(
        lambda x, t: x @ gain, [0] * 12, [1] * 12, 2, constraints=lambda x, t: x @ cost - 300, maximize=True
    )
    best = -linprog(-gain.sum(axis=1), cost[None], [300], bounds=(0, 1)).fun
    assert still(problem, 1500).front(0).f.sum(axis=1).max() == pytest.approx(best, rel=0.005)


def test_a_curved_equality_is_followed_from_end_to_end():
    problem = dmoray.Problem(
        lambda x, t: x[:, :2], [-2] * 4, [2] * 4, 2, equalities=lambda x, t: (x**2).sum(axis=1) - 1
    )
    f = still(problem, 2000).front(0).f
    assert len(f) > 50 and f.min(axis=0).max() < -0.98
    assert np.median(np.linalg.norm(f, axis=1)) > 0.995


def test_a_front_on_the_rim_of_a_region_is_covered_though_its_solutions_are_not_unique():
    result = dmoray.run(
        "DCF1", PLAIN, dmoray.Schedule(times=[0.6], evaluations=2000), seed=1, backend="inline"
    )
    assert result.migd < 0.02  # A hundred points can reach 0.006.


@pytest.mark.parametrize("detector", ["noisy", "members"])
def test_round_off_on_a_boundary_is_no_change(detector):
    tracker = dmoray.Tracker(
        [0] * 3, [1] * 3, 2, dmoray.get_algorithm("moray", model=False, detector=detector), seed=1
    )
    rng = np.random.default_rng(1)
    while tracker.evaluations < 800:
        x = tracker.ask()
        tracker.tell(
            x[:, :2], 1e3 - 1e3 * x[:, :2].sum(axis=1, keepdims=True) + 1e-12 * rng.random((len(x), 1))
        )
    assert tracker.changes == 0


@pytest.mark.parametrize("stream", [False, True])
def test_no_real_variable_is_ever_on_its_bound(stream):
    def bars(x, t):
        return np.column_stack([x @ [2.0, 3.0], (1 + t) / x[:, 0] + 1 / (1 - x[:, 1])])

    schedule = dmoray.Schedule(evaluations=150, warmup=500, changes=2)
    result = dmoray.run(dmoray.Problem(bars, [0, 0], [1, 1], 2), schedule=schedule, seed=1, stream=stream)
    x = np.column_stack([result.history["x0"], result.history["x1"]])
    assert 0 < x.min() < 1e-9 and x.max() < 1


def test_the_inset_spares_integers_and_fixed_variables_and_is_never_lost_to_round_off():
    space = Space([0, 0, 5, 1e9], [1, 3, 5, 1e9 + 1], integers=[1])
    assert inside(space.lower, space).tolist() == [1e-12, 0, 5, np.nextafter(1e9, np.inf)]


def test_a_descent_in_many_variables_needs_no_square_of_memory():
    still(dmoray.get_problem("DF1", n_var=110), 600)
    tracemalloc.start()
    still(dmoray.get_problem("DF1", n_var=2000), 1500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 2000 * 8  # All probes of one point, were they made at once.


def test_a_history_that_has_gone_to_temporary_files_is_the_same(monkeypatch):
    whole = still("DF1", 800, history=True).history
    monkeypatch.setattr(history, "SEGMENT_BYTES", 10_000)
    monkeypatch.setattr(history, "MOST_HELD_BYTES", 30_000)
    spilled = still("DF1", 800, history=True)
    assert len({id(block.values.base) for block in spilled._history}) < len(
        spilled._history
    )  # They share files.
    assert spilled.history.drop(["started", "seconds"]) == whole.drop(["started", "seconds"])


def test_a_failure_whose_message_is_not_valid_text_is_recorded():
    def function(x, t):
        if x[0] > 0.8:
            raise OSError("no file \udc80")
        return x

    problem = dmoray.Problem(function, [0, 0], [1, 1], 2, vectorized=False)
    assert still(problem, 100, on_error="skip").failures["reason"][0].as_py() == "OSError: no file ?"


def test_a_front_that_follows_a_logarithm_is_found_far_below_the_inset():
    problem = dmoray.Problem(lambda x, t: np.hstack([x**0.02, 1 - x**0.02]), [0], [1], 2)
    f = still(problem, 1500).front(0).f[:, 0]
    assert f.min() < 0.05 and np.diff(np.sort(f)).max() < 0.05  # The inset alone would stop at 0.58.


def test_many_variables_near_zero_share_the_effort_of_one_step():
    x = np.tile(np.logspace(-40, -5, 8)[:, None], 30)
    f = np.hstack([x[:, :1] ** 0.02, 1 - x[:, :1] ** 0.02])
    front = Outcome.of(f, None, np.ones(2)).population(x, 0)
    context = Context(Space(np.zeros(30), np.ones(30)), 2, np.random.default_rng(1))
    steps = [near_zero(FrontView(front, context, 20)) for _ in range(10)]
    assert {len(points) for points in steps} == {20 + 8}  # New values, and the members' own again.
    assert len({np.ptp(points, axis=0).argmax() for points in steps}) > 1
