"""JY4 as the authors of LPSDM have it, with no objective below 0."""

import moocore
import numpy as np
import pytest

from dmoray import get_problem

STANDARD, CLIPPED = get_problem("JY4", 2), get_problem("JY4", 2, variant="clipped")


def test_a_negative_objective_becomes_zero():
    # At t = 1 there are 100 half waves, so the sine is -1 at 0.015. And g is 1.
    x = np.array([[0.015, 0.0]])
    assert STANDARD.evaluate(x, 1.0)[0] == pytest.approx([-0.07, 1.87])
    assert CLIPPED.evaluate(x, 1.0)[0] == pytest.approx([0, 1.87])


@pytest.mark.parametrize("t", [0.0, 0.3, 0.6, 1.0])
def test_the_front_is_what_filtering_the_whole_curve_gives(t):
    x = np.column_stack([np.linspace(0, 1, 50_001), np.full(50_001, np.sin(np.pi * t / 2))])
    filtered, front = moocore.filter_dominated(CLIPPED.evaluate(x, t)), CLIPPED.pareto_front(t, 5000)
    assert moocore.igd(filtered, ref=front) < 1e-4 and moocore.igd(front, ref=filtered) < 1e-3
    assert np.allclose(front.max(axis=0), filtered.max(axis=0), atol=1e-3)
