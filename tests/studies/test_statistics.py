import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dmoray import InputError
from dmoray.studies.statistics import adjust, friedman, p_value, summarize

# Table 3 of Liu, Cao and Wang's DMOEF-MS paper: the MIGD of DNSGA-II-A, DNSGA-II-B and DMOEF-MS.
TABLE_3 = [
    [2.66e-2, 2.69e-2, 9.78e-3],
    [8.92e-2, 8.94e-2, 1.12e-2],
    [1.94e-2, 1.15e-1, 2.00e-2],
    [8.51e-2, 8.43e-2, 6.25e-2],
    [1.31e-1, 1.33e-1, 1.45e-1],
    [6.80e-2, 3.34e-2, 8.94e-3],
    [5.62e-1, 6.95e-2, 6.27e-3],
    [4.38e-1, 3.63e-1, 5.75e-2],
    [9.63e-1, 5.77e-1, 4.66e-2],
    [6.05e-1, 5.72e-1, 9.55e-2],
    [5.90e-1, 4.23e-1, 4.76e-2],
    [2.09e-1, 1.92e-1, 1.97e-1],
    [1.35e0, 2.10e0, 4.65e-1],
    [1.32e-1, 1.49e-1, 5.80e-2],
]


def test_the_ranking_of_a_published_table():
    ranking = friedman(TABLE_3)
    assert np.round(ranking.ranks, 2).tolist() == [2.43, 2.29, 1.29]
    assert round(ranking.critical_difference(alpha=0.1), 2) == 0.74
    assert round(ranking.iman_davenport, 2) == 8.23


def test_a_large_table_is_judged_by_the_f_distribution():
    ranking = friedman(TABLE_3 * 2)
    assert ranking.p == pytest.approx(stats.f.sf(ranking.iman_davenport, 2, 54))


@pytest.mark.parametrize(
    ("table", "p"),
    [([[1, 2]] * 4, 1 / 8), ([[1, 2, 3]] * 3, 1 / 36), ([[1, 1, 2]] * 40, 3.0**-39), ([range(300)] * 9, 0)],
)
def test_a_unanimous_table_has_the_chance_that_all_cases_agree(table, p):
    assert friedman(table).p == pytest.approx(p, rel=1e-9, abs=0)


def test_two_algorithms_get_the_sign_test():
    assert friedman([[1, 2]] * 14 + [[2, 1]] * 6).p == pytest.approx(stats.binomtest(14, 20).pvalue)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.lists(st.integers(0, 3), min_size=3, max_size=3), min_size=2, max_size=4))
def test_a_small_table_agrees_with_trying_every_order(table):
    ranks = stats.rankdata(table, axis=1)
    tables = np.array(list(itertools.product(*map(itertools.permutations, ranks))))
    uneven = (tables.sum(axis=1) ** 2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum()
    assert friedman(table).p == pytest.approx(uneven.mean())


def test_ranks_are_tested_against_a_baseline():
    # The standard error is sqrt(3 * 4 / (6 * 14)), and the ranks differ by 16/14 and by 1.
    raw = [math.erfc(gap / math.sqrt(1 / 7) / math.sqrt(2)) for gap in (16 / 14, 1)]
    assert friedman(TABLE_3).against(2, "holm") == [pytest.approx(2 * raw[0]), pytest.approx(raw[1]), None]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.lists(st.integers(0, 3), min_size=4, max_size=4), min_size=2, max_size=8))
def test_friedman_agrees_with_scipy_under_ties(table):
    ranking = friedman(table)
    assert sum(ranking.ranks) == pytest.approx(10)
    assert friedman(-np.array(table), higher_is_better=True) == ranking
    if any(len(set(row)) > 1 for row in table):
        assert ranking.chi_square == pytest.approx(stats.friedmanchisquare(*np.transpose(table))[0], abs=1e-9)


def test_a_ranking_that_is_all_ties_or_unanimous():
    assert friedman([[1, 1], [2, 2]]).p == 1
    unanimous = friedman([[1, 2], [3, math.inf]])
    assert unanimous.iman_davenport == math.inf
    assert unanimous.p > 0.1


def test_a_summary_worked_by_hand():
    summary = summarize([1, 2, 3, 4, 10])
    assert (summary.count, summary.mean, summary.median, summary.iqr) == (5, 4, 3, 2)
    assert summary.std == pytest.approx(math.sqrt(50 / 4))
    assert summarize([3]).std is None
    assert (summarize([1, math.inf, 2]).median, summarize([1, math.inf]).iqr) == (2, None)


def test_the_rank_sum_test_agrees_with_counting_every_split():
    a, b = [1, 2, 4, 7], [3, 5, 6, 8, 9]
    sums = [sum(split) for split in itertools.combinations(range(1, 10), 4)]
    assert p_value(a, b) == pytest.approx(2 * np.mean(np.array(sums) <= sum(a)))


def test_the_t_test_worked_by_hand():
    # t = 3 / sqrt(2) on 2 degrees of freedom, whose two tails are 1 - t / sqrt(2 + t^2).
    assert p_value([0, 2], [3, 5], "t-test") == pytest.approx(1 - math.sqrt(4.5 / 6.5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", ["rank-sum", "t-test"])
def test_degenerate_samples(test):
    assert p_value([2] * 5, [2] * 5, test) == 1
    assert p_value([1, 2, 3], [1, 2, 3], test) == 1
    assert p_value([1] * 5, [2] * 5, test) < 0.01
    assert p_value([1], [2, 3], test) is None
    assert (p_value([1, 2], [3, math.inf], test) is None) == (test == "t-test")


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("none", [0.04, 0.01, 0.03, 0.5]),
        ("bonferroni", [0.16, 0.04, 0.12, 1]),
        ("holm", [0.09, 0.04, 0.09, 0.5]),
        ("hochberg", [0.08, 0.04, 0.08, 0.5]),
    ],
)
def test_adjustments_worked_by_hand(method, expected):
    assert adjust([0.04, 0.01, 0.03, 0.5], method) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: adjust([0.1], "holme"), "Did you mean 'holm'"),
        (lambda: adjust([2]), "from 0 to 1"),
        (lambda: summarize([]), "one or more"),
        (lambda: p_value([1, math.nan], [1, 2]), "without NaN"),
        (lambda: friedman([[1, 2]]), "2 or more cases"),
        (lambda: friedman(TABLE_3).critical_difference(90), "90% confidence is 0.1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
