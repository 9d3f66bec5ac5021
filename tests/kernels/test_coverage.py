import numpy as np
import pytest

from dmoray.kernels.coverage import LIKENESS, emptiest, least_replaceable, next_along, shortfalls
from dmoray.kernels.distances import neighbours


def clouds(cases=60):
    rng = np.random.default_rng(1)
    for _ in range(cases):
        n_obj = rng.integers(2, 6)
        yield rng, rng.random((rng.integers(1, 20), n_obj)), rng.random((rng.integers(2, 30), n_obj))


def plain_shortfalls(points, others, likeness):
    gap = others - points[:, None]
    return np.sqrt((gap**2 * np.where(gap > 0, 1, likeness)).sum(axis=2))


@pytest.mark.parametrize("likeness", [0.0, 0.1, 1.0])
def test_shortfalls_match_brute_force(likeness):
    for rng, points, others in clouds():
        skip, table = rng.integers(-1, len(others), len(points)), plain_shortfalls(points, others, likeness)
        table[np.arange(len(others)) == skip[:, None]] = np.inf
        np.testing.assert_allclose(shortfalls(points, others, likeness, skip), table.min(axis=1))


def test_neighbours_match_a_full_sort():
    for rng, points, others in clouds():
        count = int(rng.integers(1, len(others) + 1))
        expected = plain_shortfalls(points, others, 1).argsort(axis=1)[:, :count]
        np.testing.assert_array_equal(neighbours(points, others.T.copy(), count), expected)


def test_lazy_thinning_drops_what_measuring_every_row_each_time_would():
    for rng, _, f in clouds():
        size, kept = int(rng.integers(1, len(f) + 1)), list(range(len(f)))
        while len(kept) > size:
            table = plain_shortfalls(f[kept], f[kept], LIKENESS)
            np.fill_diagonal(table, np.inf)
            del kept[table.min(axis=1).argmin()]
        assert least_replaceable(f, size).tolist() == kept


def test_of_two_close_points_the_one_that_lags_is_dropped():
    f = np.array([[0, 1], [0.5, 0.5], [0.499, 0.53], [1, 0]])
    assert least_replaceable(f, 3).tolist() == [0, 1, 3]


def test_next_along_finds_the_nearest_point_in_a_cone():
    for rng, _, f in clouds():
        directions = rng.normal(size=f.shape)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        length = plain_shortfalls(f, f, 1)
        inside = ((f - f[:, None]) * directions[:, None]).sum(axis=2) > np.cos(np.pi / 3) * length
        expected = np.where(inside.any(axis=1), np.where(inside, length, np.inf).argmin(axis=1), -1)
        np.testing.assert_array_equal(next_along(f, np.arange(len(f)), directions), expected)


def test_a_choice_takes_the_room_of_its_neighbour():
    points, room = np.array([[0.0], [0.1], [5.0]]), np.array([3.0, 2.9, 1.0])
    assert emptiest(points, room.copy(), np.ones(3), 3).tolist() == [0, 2, 1]
    assert emptiest(points, room.copy(), np.array([1.0, 2.0, 1.0]), 1).tolist() == [1]
