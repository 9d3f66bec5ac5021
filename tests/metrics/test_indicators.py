import math

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from dmoray import InputError
from dmoray.metrics import gd, hypervolume, igd, igd_plus, spacing


def test_distances_of_a_hand_worked_case():
    found, true = [[3, 4], [10, -1]], [[0, 0], [10, 0], [3, 6]]
    assert igd(found, true) == pytest.approx((5 + 1 + 2) / 3)
    assert igd_plus(found, true) == pytest.approx((5 + 0 + 0) / 3)
    assert gd(found, true) == pytest.approx((2 + 1) / 2)


def test_hypervolume_of_a_staircase_ignores_dominated_and_outlying_points():
    assert hypervolume([[1, 3], [2, 2], [3, 1], [3, 3], [5, 0]], [4, 4]) == 1 + 2 + 3


def test_spacing_of_a_hand_worked_case():
    # The nearest neighbours are 5, 5 and 10 away.
    assert spacing([[0, 0], [3, 4], [9, 12]]) == pytest.approx(math.sqrt(25 / 3))
    assert spacing([[0, 2], [1, 1], [2, 0]]) == spacing([[1, 1]]) == 0


def test_an_empty_front_is_infinitely_far_and_dominates_nothing():
    nothing = np.empty((0, 2))
    assert igd(nothing, [[0, 0]]) == igd_plus(nothing, [[0, 0]]) == gd(nothing, [[0, 0]]) == math.inf
    assert hypervolume(nothing, [1, 1]) == spacing(nothing) == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 40), st.integers(1, 70))
def test_indicators_agree_with_moocore_and_scipy(seed, n_obj, n_found, n_true):
    rng = np.random.default_rng(seed)
    found, true = rng.normal(size=(n_found, n_obj)), rng.normal(size=(n_true, n_obj))
    assert igd(found, true) == pytest.approx(moocore.igd(found, ref=true))
    assert igd_plus(found, true) == pytest.approx(moocore.igd_plus(found, ref=true))
    assert gd(found, true) == pytest.approx(cdist(found, true).min(axis=1).mean())
    assert spacing(found) == pytest.approx(np.sort(cdist(found, found))[:, 1].std(ddof=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: igd([[0, 0, 0]], [[0, 0]]), r"found has shape \(1, 3\)"),
        (lambda: igd([[0, 0]], np.empty((0, 2))), "true front is empty"),
        (lambda: hypervolume([[0, 0]], [1, 1, 1]), "found has shape"),
        (lambda: spacing([1, 2]), "found has shape"),
        (lambda: igd([[0, np.nan]], [[0, 0]]), "found holds NaN"),
    ],
)
def test_points_that_cannot_be_scored_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_spacing_of_a_very_large_front():
    steps = np.tile([1.0, 1.0, 5.0, 3.0], 25_000)  # The nearest neighbours are 1, 1, 3 and 1 away, in turn.
    x = np.cumsum(steps)
    assert spacing(np.column_stack([x, -x])) == pytest.approx(np.sqrt(2) * np.std([1, 1, 3, 1]), rel=1e-3)
