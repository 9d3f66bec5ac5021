import numpy as np
import pytest
from kernels.cases import awkward_rows, call, plain_dominance, plain_ranks
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from dmoray.kernels.dominance import dominates, non_dominated, ranks
from dmoray.kernels.fronts import fronts_of_many


def test_dominance_puts_feasibility_first():
    for f, violation in awkward_rows(1, cases=100):
        found = [[dominates(f, violation, a, b) for b in range(len(f))] for a in range(len(f))]
        assert found == plain_dominance(f, violation).tolist()


def test_ranks_are_those_of_peeling_front_after_front():
    for f, violation in awkward_rows(2):
        np.testing.assert_array_equal(call(ranks, f, violation), plain_ranks(f, violation))


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_ranks_of_a_large_population_are_pymoos(n_obj):
    f = np.random.default_rng(n_obj).random((500, n_obj)).round(2)
    np.testing.assert_array_equal(ranks(f, np.zeros(500)), NonDominatedSorting().do(f, return_rank=True)[1])


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_ranks_are_exact_below_the_depth(depth):
    for f, _ in awkward_rows(3):
        f = np.unique(f, axis=0)
        rank = call(fronts_of_many, f, np.arange(len(f)), depth)
        np.testing.assert_array_equal(rank.clip(max=depth), plain_ranks(f, np.zeros(len(f))).clip(max=depth))


def test_the_first_front_is_sorted_without_repeats_or_unknown_rows():
    for f, violation in awkward_rows(4):
        best = (plain_ranks(f, violation) == 0) & np.isfinite(violation)
        rows = call(non_dominated, f, violation)
        assert best[rows].all()
        assert list(map(tuple, f[rows])) == sorted(set(map(tuple, f[best])))
