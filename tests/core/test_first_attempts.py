"""What a newcomer writes first either works, or is told what to change."""

import math

import numpy as np
import pytest

import dmoray
from dmoray import Choice, InputError, Integer, Real
from dmoray.cli.export import _limits
from dmoray.core.front import Front

NAMED = {"variables": {"a": Real(0, 1)}, "objectives": ["cost", "wear"]}


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x, t: {"cost": math.sin(x["a"]), "wear": x["a"]}, "vectorized=False"),
        (lambda x, t: {"cost": {0.5: 1}[x["a"]], "wear": x["a"]}, "vectorized=False"),
        (lambda x, t: {"cost": x["a"] if x["a"] > 0.5 else x["a"] / 2, "wear": x["a"]}, "vectorized=False"),
        (lambda x, given: {"cost": given["load"], "wear": x["a"]}, "has no conditions"),
        (lambda x, t: None, "is None; return a dict with cost, wear"),
    ],
)
def test_a_usual_slip_is_explained(function, advice):
    with pytest.raises(dmoray.DmorayError, match=advice):
        dmoray.run(dmoray.Problem(function, **NAMED), "dnsga2-a", seed=1, backend="inline")


@pytest.mark.parametrize("vectorized", [True, False])
def test_named_constraints_may_come_beside_the_objectives(vectorized):
    def function(x, t):
        return np.stack([x["a"], 1 - x["a"]], axis=-1), 2 * x["a"]

    problem = dmoray.Problem(function, **NAMED, constraints={"heat": "<= 1"}, vectorized=vectorized)
    f, g = problem.measure(np.array([[0.25], [1.0]]), 0)
    assert (f.tolist(), g.tolist()) == ([[0.25, 0.75], [1, 0]], [[-0.5], [1]])


def test_a_pick_can_be_limited_to_one_option_or_one_number():
    variables = {"alloy": Choice(["steel", "brass", "007"]), "blades": Integer(2, 8)}
    names = dmoray.Problem(print, variables=variables, objectives=["cost", "wear"]).names
    front = Front.named(dmoray.Population.of([[0, 2], [1, 4], [0, 8]], [[0, 9], [1, 1], [9, 0]]), names)
    assert repr(front) == "Front(3 solutions; alloy, blades; cost, wear)"
    assert front.pick({"wear": 1}, {"alloy": "== brass"})["cost"] == 1
    assert front.pick({"wear": 1}, _limits(["alloy=steel", "blades==2"]))["cost"] == 0
    with pytest.raises(InputError, match="alloy == 007, where the front has steel, brass"):
        front.pick(limits={"alloy": "== 007"})
    with pytest.raises(InputError, match='as "== steel"'):
        front.pick(limits={"alloy": "steel"})
