"""SHPS and the two responses from which it is built."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from predictors.rig import context, evaluated, follow_drift, segment, trade_off

from dmoray.core.errors import InputError
from dmoray.kernels.autoregression import autoregress
from dmoray.responses.pps import PPS
from dmoray.responses.pre_var import PreVar
from dmoray.responses.shps import SHPS, special_points


def answers(response, sets, place):
    return [response.respond(evaluated(x, trade_off), place) for x in sets]


def test_autoregression_by_hand():
    # theta = (1*2 + 2*2) / (1 + 4) = 1.2, which leaves the residuals 0.8 and -0.4.
    assert np.ravel(autoregress(np.array([[1.0], [2], [2]]), 1)) == pytest.approx([2.4, 0.4])


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 999), st.integers(1, 5), st.integers(12, 30))
def test_autoregression_is_least_squares(seed, order, length):
    series = np.random.default_rng(seed).normal(size=(length, 2)).cumsum(axis=0)
    for values, forecast, variance in zip(series.T, *autoregress(series, order), strict=True):
        lags = np.lib.stride_tricks.sliding_window_view(values, order)
        theta, residual = np.linalg.lstsq(lags[:-1], values[order:])[:2]
        assert (forecast, variance) == pytest.approx((lags[-1] @ theta, residual[0] / (length - order)))


def test_autoregression_continues_series_whose_lags_are_dependent():
    k = np.arange(25.0)
    series = np.column_stack([0 * k, 0 * k + 0.7, 0.1 * k - 1, 1e6 + 0.1 * k, np.sin(k / 5), k >= 23])
    assert autoregress(series[:-1], 3)[0] == pytest.approx(series[-1], abs=1e-6)


@pytest.mark.parametrize(
    ("response", "changes"),
    [
        (PPS(), 24),
        (SHPS(points=("boundary", "close-to-ideal")), 24),  # This front is straight, and has no knee.
        (SHPS(points=()), 24),
        (PPS(wait=6), 7),
        (PreVar(predicted=1), 2),
    ],
)
def test_a_linear_drift_is_recovered(response, changes):
    assert follow_drift(response, changes)[0].x == pytest.approx(segment(changes), abs=1e-6)


@pytest.mark.parametrize("changes", [24, 40])
def test_a_linear_drift_is_recovered_with_all_special_points(changes):
    place = context(3)
    for k in range(changes):
        bent = evaluated(segment(k), lambda x: np.column_stack([x[:, 0], (1 - x[:, 0]) ** 3]))
        answer = SHPS().respond(bent, place)
    assert answer == pytest.approx(segment(changes), abs=1e-6)


def test_pps_redraws_half_until_its_history_is_full():
    kept = (follow_drift(PPS(), 23)[0].x == segment(22)).all(axis=1)
    assert kept.sum() in (10, 11)


def test_shps_is_pre_var_until_its_history_is_full():
    assert np.array_equal(follow_drift(SHPS(), 23)[0].x, follow_drift(PreVar(), 23)[0].x)


def test_history_is_bounded():
    place = context(3)
    follow_drift(SHPS(history=5), 12, place)
    assert len(place.memory["centres"]) == len(place.memory["special points"]) == 6


def test_pps_adds_the_variances_of_the_centre_and_of_the_shape():
    # In x2 the centres are 1, 2, 2, as worked above. Every offset grows by 2 in x1: 2^2 / 2 = 2.
    sets = [
        np.tile([[-half, centre], [half, centre]], (2000, 1)) for half, centre in [(1, 1), (1, 2), (3, 2)]
    ]
    moved = answers(PPS(order=1, history=2), sets, context())[-1] - sets[-1]
    assert moved.mean(axis=0) == pytest.approx([0, 0.4], abs=0.08)
    assert moved.var(axis=0) == pytest.approx([2, 2.4], rel=0.06)


def test_a_forecast_outside_the_box_goes_halfway_to_the_bound():
    sets = [[[0.2, 0.8]], [[0.4, 0.3]], [[0.8, 0.1]]]
    assert answers(PreVar(predicted=1), sets, context(lower=0.0, upper=1.0))[-1][0] == pytest.approx(
        [0.9, 0.05]
    )


def test_half_repeat_the_move_from_their_nearest_ancestor_and_half_are_shaken():
    sets = [[[0, 0], [50, 50]], np.tile([3, 4], (8000, 1))]
    first, second = answers(PreVar(), sets, context())
    repeated = (second == [6, 8]).all(axis=1)
    assert (first != sets[0]).all()
    assert repeated.mean() == pytest.approx(0.5, abs=0.02)
    assert second[~repeated].mean(axis=0) == pytest.approx([3, 4], abs=0.1)
    assert second[~repeated].var(axis=0) == pytest.approx([25 / 8, 25 / 8], rel=0.06)


def test_special_points_of_two_objectives():
    # Squared distances to the ideal: 100, 37, 32, 100. Depths below f1 + f2 = 10: 0, 3, 2, 0.
    front = np.array([[0.0, 10], [1, 6], [4, 4], [10, 0]]) - 3
    assert special_points(front) == {"boundary": [0, 3], "close-to-ideal": [2], "knee": [1]}
    assert special_points(np.array([[0.0, 10], [6, 9], [9, 3], [10, 0]]))["knee"] == [1]


def test_the_knee_of_three_objectives_is_on_the_ideal_side():
    # The first three span f1 + f2 + f3 = 8. The fourth is 2 below that plane, and the last 3.7 above.
    front = np.array([[0.0, 4, 4], [4, 0, 4], [4, 4, 0], [1, 2, 3], [3.9, 3.9, 3.9]])
    assert special_points(front)["knee"] == [3]


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_a_lone_point_is_every_special_point(n_obj):
    assert special_points(np.ones((1, n_obj))) == {
        "boundary": [0] * n_obj,
        "close-to-ideal": [0],
        "knee": [0],
    }


def test_special_points_follow_their_own_paths():
    # The set stretches about a centre that stands still, which PPS cannot foresee.
    sets = [np.linspace([-k, 0], [k, 0], 11) for k in range(1, 25)]
    ends = answers(SHPS(points=("boundary",)), sets, context())[-1][[0, -1]]
    assert ends == pytest.approx(np.array([[-25, 0], [25, 0]]), abs=1e-6)


def test_a_collapsed_population_with_fewer_members_than_special_points_is_carried_along():
    sets = [np.tile([k, 0], (3, 1)) for k in range(24)]
    assert answers(SHPS(), sets, context())[-1] == pytest.approx(np.tile([24, 0], (3, 1)), abs=1e-6)


@pytest.mark.parametrize("option", ["history", "wait"])
def test_a_history_too_short_for_the_order_is_refused(option):
    with pytest.raises(InputError, match=f"needs {option} >= 3"):
        PPS(**{option: 2})
