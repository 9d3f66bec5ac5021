import numpy as np

from dmoray.core.evaluation import Outcome
from dmoray.kernels.checks import clip_in_place


def batches():
    rng = np.random.default_rng(0)
    for case in range(200):
        x = rng.normal(size=(case % 4, 3))
        x[rng.random(x.shape) < 0.1] = rng.choice([np.nan, np.inf, -np.inf, 1e308])
        yield x


def test_orienting_flips_columns_and_notices_nan_and_infinity():
    for x in batches():
        signs, finite = np.array([1.0, -1, 1]), np.isfinite(x).all(axis=1)
        outcome = Outcome.of(x, None, signs)
        assert [failure.row for failure in outcome.failures] == np.flatnonzero(~finite).tolist()
        np.testing.assert_array_equal(outcome.f[finite], (x * signs)[finite])


def test_clipping_is_numpys_and_reports_nan():
    lower, upper = np.array([-1.0, 0, 0.5]), np.array([1.0, 0, 2])
    for x in batches():
        expected, known = x.clip(lower, upper), ~np.isnan(x)
        assert clip_in_place(x, lower, upper) == known.all()
        np.testing.assert_array_equal(x[known], expected[known])
