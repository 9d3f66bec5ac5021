import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dmoray.core.geometry import distance_to, nearest, nearest_rows


@pytest.mark.parametrize("seed", range(20))
def test_nearest_rows_and_their_distances_are_scipys(seed):
    rng = np.random.default_rng(seed)
    points, others = (rng.normal(size=(rng.integers(1, 70), 1 + seed % 5)) for _ in range(2))
    np.testing.assert_array_equal(nearest_rows(points, others, 3), cdist(points, others).argsort()[:, :3])
    np.testing.assert_allclose(distance_to(points, others), cdist(points, others).min(axis=1))
    rows, distance = nearest(points, others)
    np.testing.assert_array_equal(rows, cdist(points, others).argmin(axis=1))
    np.testing.assert_array_equal(distance, distance_to(points, others))
