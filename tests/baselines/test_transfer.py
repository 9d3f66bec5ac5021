import numpy as np
import pytest
from baselines.bench import context_for, evaluated, play

from dmoray.responses.transfer import Transfer, approach, transfer_components


def valley(bottom):
    return lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + np.abs(x[:, 1] - bottom)])


def test_two_samples_of_one_point_give_the_difference_of_their_kernels():
    # K H K and K E K are both multiples of (1, -1)(1, -1)', so the one component is (1, -1) / sqrt(2).
    embed = transfer_components(np.array([[0.0, 0.0]]), np.array([[1.0, 0.0]]), np.ones(2), 20, 0.5)
    images = embed(np.array([[0.0, 0.0], [0.5, 3.0], [2.0, 0.0]])).ravel()
    expected = np.array([1 - np.exp(-1), 0, np.exp(-4) - np.exp(-1)]) / np.sqrt(2)
    np.testing.assert_allclose(images * np.sign(images[0]), expected, atol=1e-12)


def test_the_components_are_the_leading_eigenvectors_of_the_published_matrix():
    rng = np.random.default_rng(1)
    old, new = rng.random((6, 2)), 0.5 + rng.random((9, 2))
    both = np.concatenate([old, new])
    k, e = np.exp(-((both[:, None] - both) ** 2).sum(axis=2)), np.array([1 / 6] * 6 + [-1 / 9] * 9)
    matrix = np.linalg.inv(k @ np.outer(e, e) @ k + 0.5 * np.eye(15)) @ k @ (np.eye(15) - 1 / 15) @ k
    values, vectors = np.linalg.eig(matrix)
    expected = k @ vectors[:, np.argsort(values.real)[-3:]].real
    found = transfer_components(old, new, np.ones(2), 3, 0.5)(both)
    np.testing.assert_allclose(found * np.sign(found[0] * expected[0]), expected, atol=1e-8)


def test_all_searches_advance_in_the_same_batches():
    def function(x):
        return x * [2, -1]

    start, targets = evaluated([[0.5, 0.5], [1, 1], [0, 0.2]], function), np.array([[0.4, -0.3]] * 3)
    space = context_for([0, 0], [1, 1]).space
    found, batches = play(approach(start, targets, lambda f: f, 15, space), function)
    assert [len(x) for x in batches] == [3 * 2, 3 * 3]
    np.testing.assert_allclose(found.x, [[0.2, 0.3]] * 3, atol=1e-4)


@pytest.mark.parametrize("cap", [0, 7, 100, 400])
def test_the_searches_stay_within_their_cap(cap):
    old = evaluated(np.linspace([0, 0, 0], [1, 1, 1], 20))
    new, batches = play(Transfer(cap=cap).respond(old, context_for([0] * 3, [1] * 3)), valley(0.7))
    assert cap - 6 < sum(map(len, batches[1:])) <= cap
    assert len(new) == len(batches[0]) - 20 == 20


def test_the_old_front_is_found_again_where_it_has_moved():
    old = evaluated(np.linspace([0, 0], [1, 0], 30), valley(0))
    new, _ = play(Transfer().respond(old, context_for([0, 0], [1, 1])), valley(0.7))
    assert np.median(np.abs(new.x - (old.x + np.array([0, 0.7]))), axis=0).max() < 0.01


@pytest.mark.parametrize("start", ["old", "random"])
def test_a_search_sets_out_from_its_old_solution_or_from_anywhere(start):
    old = evaluated(np.linspace([0, 0], [1, 0], 5), valley(0))
    new, _ = play(Transfer(cap=0, start=start).respond(old, context_for([0, 0], [1, 1])), valley(0.7))
    assert np.array_equal(new.x, old.front().x) == (start == "old")
    assert np.array_equal(new.f, valley(0.7)(new.x))
