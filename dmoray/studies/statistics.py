"""The statistics with which papers compare algorithms."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from dmoray.core.errors import InputError
from dmoray.core.settings import Limit, checked
from dmoray.core.space import as_numbers
from dmoray.kernels.compiler import Array

__all__ = ["Ranking", "Summary", "adjust", "friedman", "p_value", "summarize"]

Test = Literal["rank-sum", "t-test"]
Adjustment = Literal["none", "holm", "hochberg", "bonferroni"]
Level = Annotated[float, Limit(lambda value: 0 < value < 1, "between 0 and 1 (90% confidence is 0.1)")]

MOST_EXACT_CASES = {2: 100, 3: 20, 4: 10, 5: 5, 6: 3, 7: 2}
"""For so many algorithms, up to how many cases Friedman's test counts every order, which soon gets slow."""


@dataclass(frozen=True)
class Summary:
    """A sample's centre and spread. The spread is None for a single value, or if one is infinite."""

    count: int
    mean: float
    std: float | None
    median: float
    iqr: float | None


@dataclass(frozen=True)
class Ranking:
    """Friedman's test.

    Attributes:
        ranks: Each algorithm's mean rank; 1 is best, and tied values share their ranks.
        cases: The number of rows ranked.
        chi_square: Friedman's statistic, corrected for ties.
        iman_davenport: Its F form, which is infinite if every case gives the same order.
        p: The chance of such ranks if all algorithms were alike. It is exact for a small table or a
            unanimous one, and otherwise from the F form.
    """

    ranks: tuple[float, ...]
    cases: int
    chi_square: float
    iman_davenport: float
    p: float

    def critical_difference(self, alpha: float = 0.05) -> float:
        """Return how far a mean rank must lie from the baseline's to differ from it (Bonferroni-Dunn)."""
        tail = checked("alpha", alpha, Level) / (2 * (len(self.ranks) - 1))
        return float(stats.norm.isf(tail)) * self._standard_error()

    def against(self, baseline: int, adjustment: Adjustment = "holm") -> list[float | None]:
        """Return each algorithm's p-value against the one at position `baseline`, whose own is None."""
        if baseline not in range(len(self.ranks)):
            raise InputError(
                f"baseline must be a position from 0 to {len(self.ranks) - 1}, got {baseline!r}."
            )
        z = np.abs(np.delete(self.ranks, baseline) - self.ranks[baseline]) / self._standard_error()
        p = adjust(2 * stats.norm.sf(z), adjustment).tolist()
        return [*p[:baseline], None, *p[baseline:]]

    def _standard_error(self) -> float:
        return math.sqrt(len(self.ranks) * (len(self.ranks) + 1) / (6 * self.cases))


def summarize(values: ArrayLike) -> Summary:
    """Return the mean and sample deviation, and the median and interquartile range."""
    sample = _sample(values)
    if len(sample) < 2 or not np.isfinite(sample).all():
        return Summary(len(sample), float(sample.mean()), None, float(np.median(sample)), None)
    lower, median, upper = np.quantile(sample, [0.25, 0.5, 0.75]).tolist()
    return Summary(len(sample), float(sample.mean()), float(sample.std(ddof=1)), median, upper - lower)


def p_value(a: ArrayLike, b: ArrayLike, test: Test = "rank-sum") -> float | None:
    """Return the two-sided p-value of Wilcoxon's rank-sum test or Welch's t-test on independent samples.

    It is None if a sample has a single value, and for a t-test on infinite values.
    """
    test, a, b = checked("test", test, Test), _sample(a), _sample(b)
    both = np.concatenate([a, b])
    if min(len(a), len(b)) < 2 or (test == "t-test" and not np.isfinite(both).all()):
        return None
    if (both == both[0]).all():
        return 1.0
    if test == "rank-sum":
        return float(stats.mannwhitneyu(a, b).pvalue)
    if not np.ptp(a) and not np.ptp(b):
        return 0.0
    first, second = ((one.mean(), one.std(ddof=1), len(one)) for one in (a, b))
    return float(stats.ttest_ind_from_stats(*first, *second, equal_var=False).pvalue)


def adjust(p_values: ArrayLike, method: Adjustment = "holm") -> Array:
    """Return p-values adjusted for being tested together, in the order given."""
    method, p = checked("adjustment", method, Adjustment), as_numbers(p_values, "p_values")
    if p.ndim != 1 or not ((p >= 0) & (p <= 1)).all():
        raise InputError(f"p_values must be a list of numbers from 0 to 1, got {p_values!r}.")
    order = np.argsort(p)
    stepped = p[order] * np.arange(len(p), 0, -1)
    ascending = {
        "none": p[order],
        "bonferroni": p[order] * len(p),
        "holm": np.maximum.accumulate(stepped),
        "hochberg": np.minimum.accumulate(stepped[::-1])[::-1],
    }
    return np.minimum(ascending[method], 1.0)[np.argsort(order)]


def friedman(table: ArrayLike, higher_is_better: bool = False) -> Ranking:
    """Rank a table with a row for each case and a column for each algorithm."""
    values = as_numbers(table, "table")
    if values.ndim != 2 or min(values.shape) < 2 or np.isnan(values).any():
        raise InputError("Ranking takes a table of 2 or more cases by 2 or more algorithms, without NaN.")
    # SciPy's friedmanchisquare refuses two algorithms, and divides by zero if all are tied.
    ranks = stats.rankdata(-values if higher_is_better else values, axis=1)
    (n, k), means = ranks.shape, ranks.mean(axis=0)
    between = n * float(((means - (k + 1) / 2) ** 2).sum())
    within = float(((ranks - means) ** 2).sum())
    if not between:
        return Ranking(tuple(means.tolist()), n, 0.0, 0.0, 1.0)
    chi_square = n * (k - 1) * between / (between + within)
    f = (n - 1) * between / within if within else math.inf
    if not within:  # Every case gives the same order, and each could have given any other.
        p = _count_orders(ranks[0]) ** (1 - n)
    elif n <= MOST_EXACT_CASES.get(k, 0):
        p = _exact_p(ranks)
    else:
        p = float(stats.f.sf(f, k - 1, (k - 1) * (n - 1)))
    return Ranking(tuple(means.tolist()), n, chi_square, f, p)


def _count_orders(row: Array) -> float:
    """Return in how many different orders a row's ranks can stand."""
    ties = np.unique(row, return_counts=True)[1]
    return math.prod(special.comb(np.cumsum(ties), ties).tolist())


def _exact_p(ranks: Array) -> float:
    """Return the chance of rank sums that are at least as uneven, if each row's order is drawn at random."""
    doubled = np.rint(2 * ranks).astype(np.int64)  # Ties give halves.
    k = doubled.shape[1]
    sums, digits = np.zeros((1, k), np.int64), doubled.sum() ** np.arange(k)
    chances: np.ndarray = np.ones(1)
    for row in doubled.tolist():
        orders = np.array(sorted(set(itertools.permutations(row))))
        # It does not matter which algorithm has which sum, so equal sets of sums are merged.
        reached = np.sort((sums[:, None] + orders).reshape(-1, k), axis=1)
        _, first, kinds = np.unique(reached @ digits, return_index=True, return_inverse=True)
        sums, chances = reached[first], np.bincount(kinds, np.repeat(chances / len(orders), len(orders)))
    return min(1.0, float(chances[(sums**2).sum(axis=1) >= (doubled.sum(axis=0) ** 2).sum()].sum()))


def _sample(values: ArrayLike) -> Array:
    sample = as_numbers(values, "A sample")
    if sample.ndim != 1 or not len(sample) or np.isnan(sample).any():
        raise InputError(f"A sample must be a list of one or more numbers without NaN, got {values!r}.")
    return sample
