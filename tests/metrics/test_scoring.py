import numpy as np
import pytest

from dmoray import Problem
from dmoray.metrics.scoring import Reference, score

TRUE = np.array([[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]])
FOUND = np.array([[0.5, 0.5]])


def problem(**keywords):
    return Problem(lambda x, t: x, [0, 0], [1, 1], 2, **keywords)


def test_a_margin_is_added_to_the_worst_values_of_a_known_front():
    scores = score(FOUND, problem(front=lambda t: TRUE), 0.0, Reference(0.5), None)
    assert scores["hv_reference"] == [1.5, 1.5]
    assert (scores["hv"], scores["hvd"], scores["gd"]) == (1.0, 0.5, 0.0)
    assert scores["igd"] == pytest.approx(2 * 0.5**0.5 / 3)


def test_a_maximised_objective_scores_as_its_mirror_image():
    mirrored = problem(front=lambda t: TRUE * [1, -1], maximize=[1])
    plain = score(FOUND, problem(front=lambda t: TRUE), 0.0, Reference((2.0, 3.0)), None)
    assert score(FOUND, mirrored, 0.0, Reference((2.0, -3.0)), None) == plain | {"hv_reference": [2.0, -3.0]}
    assert plain["hv"] == 1.5 * 2.5


def test_without_a_true_front_the_margin_is_a_share_of_the_range():
    scores = score(
        np.array([[0.0, 100.0], [1.0, 0.0]]), problem(), 0.0, Reference(0.1), np.array([1.0, 100.0])
    )
    assert scores["hv_reference"] == pytest.approx([1.1, 110])
    assert scores["hv"] == pytest.approx(1 * 10 + 0.1 * 110)
    assert scores["igd"] is scores["hvd"] is None


def test_an_empty_front_scores_as_badly_as_can_be():
    scores = score(FOUND[:0], problem(front=lambda t: TRUE), 0.0, Reference(0.5), None)
    assert (scores["hv"], scores["hvd"], scores["igd"]) == (0.0, 1.5, np.inf)


def test_normalised_scores_do_not_depend_on_the_objectives_units():
    def stretched(points):
        return points * [1000, 0.01] + [-7, 3]

    wide, normalised = problem(front=lambda t: stretched(TRUE)), Reference(0.5, normalize=True)
    scores = score(stretched(FOUND), wide, 0.0, normalised, None)
    assert scores["hv_reference"] == pytest.approx([1493, 3.015])
    assert (scores["hv"], scores["hvd"], scores["igd"]) == pytest.approx((1.0, 0.5, 2 * 0.5**0.5 / 3))
    at_a_point = score(stretched(FOUND), wide, 0.0, Reference((1993.0, 3.03), normalize=True), None)
    assert at_a_point["hv"] == pytest.approx(1.5 * 2.5)


def test_an_objective_without_a_range_keeps_its_unit():
    flat = problem(front=lambda t: [[0.0, 0.3], [4.0, 0.1 + 0.2]])
    scores = score(np.array([[0.0, 1.3], [4.0, 1.3]]), flat, 0.0, Reference(normalize=True), None)
    assert scores["igd"] == pytest.approx(1.0)


def test_without_a_true_front_the_range_of_the_fronts_normalises():
    found, worst = np.array([[0.0, 100.0], [1.0, 0.0]]), np.array([1.0, 100.0])
    assert score(found, problem(), 0.0, Reference(0.1, normalize=True), worst)["hv"] == pytest.approx(0.21)


def test_the_hypervolume_can_be_switched_off():
    scores = score(FOUND, problem(front=lambda t: TRUE), 0.0, Reference("off"), None)
    assert scores["hv"] is scores["hvd"] is scores["hv_reference"] is None
    assert scores["gd"] == 0
