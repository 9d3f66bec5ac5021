from itertools import product

import numpy as np
import pytest
from kernels.cases import call, known_rows
from scipy.spatial.distance import cdist

from dmoray.kernels.spread import farthest_first, simplex_lattice, weight_vectors


@pytest.mark.parametrize(("divisions", "n_obj"), [(1, 2), (7, 2), (5, 3), (3, 5)])
def test_the_lattice_holds_every_way_to_share_the_divisions(divisions, n_obj):
    shares = [row for row in product(range(divisions + 1), repeat=n_obj) if sum(row) == divisions]
    assert sorted(map(tuple, (simplex_lattice(divisions, n_obj) * divisions).round())) == shares


@pytest.mark.parametrize(("count", "n_obj"), list(product([1, 2, 10, 37], [2, 3, 5])))
def test_any_number_of_different_weights_can_be_had(count, n_obj):
    weight_vectors(count, n_obj)[:] = -1
    weights = weight_vectors(count, n_obj)
    assert np.unique(weights, axis=0).shape == (count, n_obj)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert count < n_obj or (weights.max(axis=0) == 1).all()


def test_each_next_point_is_the_farthest_from_those_chosen():
    rng = np.random.default_rng(0)
    for points in known_rows(1):
        first = rng.integers(max(len(points), 1), size=rng.integers(4) if len(points) else 0)
        count, given = int(rng.integers(len(points) + 2)), list(dict.fromkeys(first))
        chosen = call(farthest_first, points, first, count).tolist()
        assert len(set(chosen)) == len(chosen) == min(count, len(points))
        assert chosen[: len(given)] == given[:count]
        for i in range(max(len(given), 1), len(chosen)):
            gap = cdist(points, points[chosen[:i]]).min(axis=1)
            assert gap[chosen[i]] == pytest.approx(gap.max())
