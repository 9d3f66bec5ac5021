"""Each part of moray does its own job."""

from itertools import pairwise

import numpy as np
import pytest

import dmoray
from dmoray.detectors.noisy import NoiseAware
from dmoray.islands.messages import HOST
from dmoray.moray.descent import Descent
from dmoray.moray.filler import Filler
from dmoray.moray.hopper import Hopper
from dmoray.moray.market import Market
from dmoray.moray.view import FrontView
from dmoray.responses import Forecast

ALONG = np.linspace(0, 1, 30)


def context(n_var, seed=1):
    space = dmoray.Problem(valley(0), [0] * n_var, [1] * n_var, 2).space
    return dmoray.Context(space, 2, np.random.default_rng(seed))


def valley(optimum):
    def objectives(x, t=None):
        excess = 4 * ((x[:, 1:] - optimum) ** 2).sum(axis=1)
        return np.column_stack([x[:, 0] + excess, 1 - x[:, 0] + excess])

    return objectives


def line(function, rest, along=ALONG):
    x = np.column_stack([along, np.tile(rest, (len(along), 1))])
    return dmoray.Population.of(x, function(x))


def drive(step, function):
    """Return what a step returns, and all that it had evaluated."""
    seen = []
    try:
        x = next(step)
        while True:
            x = np.clip(x, 0, 1)
            seen.append(dmoray.Population.of(x, function(x)))
            x = step.send(seen[-1])
    except StopIteration as end:
        return end.value, dmoray.Population.join(seen)


def test_one_newton_step_solves_a_quadratic_valley_and_keeps_its_place():
    optimum = np.array([0.3, 0.8, 0.5, 0.1])
    members = line(valley(optimum), [0.6] * 4)
    descent = Descent(members[10], width=0.05)
    _, seen = drive(descent.advance(FrontView(members, context(5), 50)), valley(optimum))
    np.testing.assert_allclose(descent.point.x[0], [ALONG[10], *optimum], atol=0.01)
    assert len(seen) <= 2 * 5 + 5


def test_a_descent_counts_its_gain_where_one_objective_is_flat():
    def fan(x):
        radius = 1 + 4 * ((x[:, 1:] - 0.3) ** 2).sum(axis=1, keepdims=True)
        return radius * np.column_stack([x[:, 0], 1 - x[:, 0]])

    members = line(fan, [0.8, 0.8])
    descent = Descent(members[-1], width=0.05)
    drive(descent.advance(FrontView(members, context(3), 50)), fan)
    np.testing.assert_allclose(descent.point.f, [[1, 0]], atol=0.01)
    # One of two objectives fell by 2 of its range of 3.
    assert descent.gain == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.parametrize(("last", "full_steps"), [(4.0, 3), (0.0, 0)])
def test_a_singular_hessian_suggests_no_step(last, full_steps):
    def evaluations(hessian):
        members = line(valley(0.3), [0.6, 0.6])
        descent = Descent(members[10], width=0.05, hessian=hessian)
        return len(drive(descent.advance(FrontView(members, context(3), 50)), valley(0.3))[1])

    assert evaluations(np.diag([2.0, 1.0, last])) == evaluations(None) + full_steps


def test_a_descent_notices_noise():
    rng, members = np.random.default_rng(1), line(valley(0.3), [0.6] * 4)
    for level in (0, 0.01):
        descent = Descent(members[10], width=0.05)
        step = descent.advance(FrontView(members, context(5), 50))
        drive(step, lambda x, level=level: valley(0.3)(x) + level * rng.normal(size=(len(x), 2)))
        assert descent.noisy == bool(level)


def test_a_good_move_is_carried_along_the_front_and_a_bad_one_only_tested():
    members = line(valley(0.3), [0.6, 0.6])
    for move, tried in ((-0.3, 29), (0.3, 6)):
        step = FrontView(members, context(3), 50).carry(
            members.x[:1], np.array([[0, move, move]]), members.x[:0]
        )
        seen = drive(step, valley(0.3))[1]
        assert len(seen) == tried
        np.testing.assert_allclose(seen.x[:, 1:], 0.6 + move)


def test_the_filler_puts_points_of_the_pareto_set_into_the_gap():
    members = line(valley(0.3), [0.3, 0.3], along=ALONG[np.abs(ALONG - 0.5) > 0.2])
    seen = drive(Filler().work(FrontView(members, context(3), 10)), valley(0.3))[1]
    np.testing.assert_allclose(seen.x[:, 1:], 0.3)
    assert (np.abs(seen.x[:, 0] - 0.5) < 0.2).sum() >= 2


@pytest.mark.parametrize("seed", range(5))
def test_the_hopper_leaves_a_local_front(seed):
    def two_basins(x):
        excess = np.minimum(20 * (x[:, 1] - 0.2) ** 2 + 0.5, 20 * (x[:, 1] - 0.8) ** 2)
        return np.column_stack([x[:, 0] + excess, 1 - x[:, 0] + excess])

    members, shared = line(two_basins, [0.2]), context(2, seed)
    found = [drive(Hopper().work(FrontView(members, shared, 50)), two_basins)[1] for _ in range(12)]
    x = dmoray.Population.join(found).x
    assert np.histogram(x[np.abs(x[:, 1] - 0.8) < 0.01, 0], bins=4, range=(0, 1))[0].min() >= 3


@pytest.mark.parametrize("seed", range(3))
def test_the_hopper_takes_the_front_to_a_basin_that_only_a_fresh_start_reaches(seed):
    def far_basin(x):
        near, far = (((x[:, 1:] - centre) ** 2).sum(axis=1) for centre in (0.1, 0.9))
        excess = np.minimum(4 * near + 0.3, 4 * far)
        return np.column_stack([x[:, 0] + excess, 1 - x[:, 0] + excess])

    members, shared = line(far_basin, [0.1] * 5), context(6, seed)
    found = [drive(Hopper().work(FrontView(members, shared, 50)), far_basin)[1] for _ in range(16)]
    x = dmoray.Population.join(found).x
    deep = x[np.abs(x[:, 1:] - 0.9).max(axis=1) < 0.02]
    assert np.histogram(deep[:, 0], bins=4, range=(0, 1))[0].min() >= 5


@pytest.mark.parametrize(
    ("path", "needs"),
    [
        ([0.1, 0.2, 0.3, 0.4], {"order": 0}),
        ([0.1, 0.15, 0.3, 0.55], {"order": 1}),
        ([0.5, 0.9, 0.1, 0.3, 0.2, 0.9], {"memory": 0}),
        ([0.1, 0.3, 0.5, 0.5], None),
    ],
    ids=["drift", "acceleration", "return", "halt"],
)
def test_the_forecast_that_fits_the_motion_wins(path, needs):
    def miss(response):
        shared = context(3)
        for old, new in pairwise(path):
            forecast = drive(response.respond(line(valley(old), [old, old]), shared), valley(new))[0]
        return np.abs(forecast.x[:, 1:] - path[-1]).max()

    assert miss(Forecast()) < 1e-9
    assert needs is None or miss(Forecast(**needs)) > 0.05


def test_a_forecast_outlines_the_whole_front_first_and_is_returned_in_order():
    members = line(valley(0.3), [0.3, 0.3], along=np.linspace(0, 1, 100))
    forecast, seen = drive(Forecast(memory=0).respond(members, context(3)), valley(0.4))
    assert np.histogram(seen.x[:25, 0], bins=5, range=(0, 1))[0].tolist() == [5] * 5
    assert len(seen) == 100
    np.testing.assert_allclose(forecast.x, members.x, atol=1e-11)


def test_a_frugal_forecast_tries_the_old_set_and_its_last_move():
    shared = context(3)
    shared.brief = {"frugal response": True}
    for old in (0.3, 0.4):
        seen = drive(Forecast().respond(line(valley(old), [old, old]), shared), valley(old + 0.1))[1]
    np.testing.assert_allclose(seen.x[:, 1], [0.4, 0.5])


@pytest.mark.parametrize("noise", [0, 0.01])
def test_frugal_detection_costs_one_evaluation_and_still_sees_a_change(noise):
    def measured(optimum):
        return lambda x: valley(optimum)(x) + noise * shared.rng.normal(size=(len(x), 2))

    shared, detector, members = context(3), NoiseAware(), line(valley(0.3), [0.3, 0.3])
    drive(detector.start(members, shared), measured(0.3))
    shared.brief = {"frugal detection": True}
    fired, seen = zip(
        *(drive(detector.detect(members, shared), measured(0.3)) for _ in range(20)), strict=True
    )
    assert not any(fired) and np.median([len(batch) for batch in seen]) == 1
    assert drive(detector.detect(members, shared), measured(0.5))[0]


def test_the_reported_points_are_evenly_spaced_whatever_the_units():
    along = np.linspace(0, 1, 2000) ** 3
    front = dmoray.Population.of(along[:, None], np.column_stack([along, 1e6 * (1 - along)]))
    np.testing.assert_allclose(Market().present(front, 11).x[:, 0], np.linspace(0, 1, 11), atol=2e-3)


def test_evaluations_move_to_the_island_that_pays():
    class Idler(dmoray.Optimizer):
        def step(self, population, context):
            return (yield np.ones((context.effort, context.space.n_var)))

    algorithm = dmoray.Algorithm([Idler(), Idler(), Idler(), Filler()], "restart", migration=Market(favour=1))
    problem = dmoray.Problem(lambda x, t: valley(0.3)(x) + t, [0] * 3, [1] * 3, 2)
    rows = dmoray.run(problem, algorithm, dmoray.Schedule(evaluations=600, changes=20), seed=1).islands
    spent = np.bincount(rows["island"].to_numpy() - HOST, rows["evaluations"].to_numpy())[1:]
    assert spent[3] > 1.5 * spent[:3].max() and spent.min() > 0
