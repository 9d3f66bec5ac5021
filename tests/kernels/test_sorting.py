import numpy as np
import pytest
from kernels.cases import awkward_rows, call

from dmoray.kernels.sorting import distinct_rows, rows_where, sort_by, sort_rows


def test_sorting_by_a_column_is_stable_for_any_choice_of_rows():
    rng = np.random.default_rng(0)
    for f, _ in awkward_rows(1):
        rows, column = rng.permutation(len(f))[: rng.integers(len(f) + 1)], int(rng.integers(f.shape[1]))
        assert call(sort_by, f, column, rows).tolist() == sorted(rows, key=lambda row: f[row, column])


def test_long_inputs_sort_as_in_numpy():
    f = np.random.default_rng(0).integers(50, size=(1025, 3)).astype(float)
    np.testing.assert_array_equal(sort_rows(f, np.arange(len(f))), np.lexsort(f.T[::-1]))


def test_rows_sort_as_tuples_do():
    rng = np.random.default_rng(0)
    for f, _ in awkward_rows(2):
        rows = rng.permutation(len(f))
        assert call(sort_rows, f, rows).tolist() == sorted(rows, key=lambda row: tuple(f[row]))


@pytest.mark.parametrize("count", [20, 60, 300])
def test_long_runs_of_ties_sort_as_tuples_do(count):
    f = np.random.default_rng(count).integers(3, size=(count, 4)).astype(float)
    assert call(sort_rows, f, np.arange(count)).tolist() == np.lexsort(f.T[::-1]).tolist()


def test_the_first_of_equal_rows_is_kept():
    for f, _ in awkward_rows(3):
        rows = f.tolist()
        assert call(distinct_rows, f).tolist() == [i for i, row in enumerate(rows) if row not in rows[:i]]


def test_rows_are_found_by_label():
    for count in range(12):
        labels = np.random.default_rng(count).integers(3, size=count)
        np.testing.assert_array_equal(call(rows_where, labels, 1), np.flatnonzero(labels == 1))


@pytest.mark.parametrize("outliers", [[], [1e100, np.inf], [1e30], [-np.inf], [-1e308, 1e98]])
@pytest.mark.parametrize("width", [0, 1e-320, 1, 1e12])
def test_any_spread_of_keys_is_sorted_stably(outliers, width):
    rng = np.random.default_rng(1)
    keys = rng.permutation(np.concatenate([width * rng.integers(300, size=500), np.repeat(outliers, 5)]))
    order = sort_by(keys[:, None].copy(), 0, np.arange(len(keys)))
    np.testing.assert_array_equal(order, np.argsort(keys, kind="stable"))
