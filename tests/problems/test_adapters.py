import pickle
import subprocess
import sys

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Real
from pymoo.problems.dynamic.df import DF1
from pymoo.problems.many.dtlz import DTLZ2
from pymoo.problems.multi import BNH, ZDT1, Kursawe
from pymoo.util.remote import Remote

from dmoray.core.errors import InputError
from dmoray.problems import from_pymoo, get_problem

X = np.random.default_rng(0).random((6, 10))


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(Remote, "load", lambda *_, **__: pytest.fail("pymoo was asked to download a front."))


class Plant(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(
            **{"n_var": 2, "n_obj": 2, "n_ieq_constr": 1, "n_eq_constr": 1, "xl": 0, "xu": 5} | options
        )
        self.hour, self.calls = 0, []

    def _evaluate(self, x, out):
        self.calls.append(x)
        out["F"], out["G"], out["H"] = [x[0], x[1] + self.hour], [x[0] - 2], [x[0] - x[1]]


def test_a_static_problem_keeps_its_values_and_front():
    theirs = ZDT1(n_var=10)
    problem = pickle.loads(pickle.dumps(from_pymoo(theirs)))
    assert (problem.name, problem.constrained) == ("ZDT1", False)
    np.testing.assert_array_equal(problem.evaluate(X, 3), theirs.evaluate(X))
    np.testing.assert_array_equal(problem.pareto_front(3), theirs.pareto_front())


def test_a_dynamic_problem_follows_t_and_the_original_is_untouched():
    theirs = DF1()
    theirs.pareto_front()
    before, problem = pickle.dumps(theirs), from_pymoo(theirs)
    for t in (0.7, 0.0, 2.5):
        np.testing.assert_allclose(problem.evaluate(X, t), get_problem("DF1").evaluate(X, t))
        f1, f2 = problem.pareto_front(t).T
        np.testing.assert_allclose(f2, 1 - f1 ** (1.25 + 0.75 * np.sin(np.pi * t / 2)))
    assert pickle.dumps(theirs) == before


def test_inequalities_of_a_batch():
    theirs = BNH()
    for ours, expected in zip(
        from_pymoo(theirs).measure(X[:, :2], 0), theirs.evaluate(X[:, :2]), strict=True
    ):
        np.testing.assert_array_equal(ours, expected)


@pytest.mark.parametrize("whole", [int, np.int64, np.int32, np.dtype("int16"), "int64"])
def test_one_evaluation_a_point_gives_objectives_and_both_kinds_of_constraint(whole):
    theirs = Plant(vtype=whole)
    problem = from_pymoo(theirs, time="hour", tolerance=0.5)
    f, g = problem.measure(np.array([[1.0, 1], [3, 5]]), 10)
    assert (f.tolist(), g.tolist()) == ([[1, 11], [3, 15]], [[-1, -0.5, -0.5], [1, -2.5, 1.5]])
    assert [x.dtype.kind for x in theirs.calls] == ["i", "i"]
    assert (theirs.hour, problem.space.integers, problem.has_front) == (0, [0, 1], False)


def test_a_front_is_not_downloaded_unasked_and_can_be_replaced():
    assert not from_pymoo(Kursawe()).has_front
    assert not from_pymoo(DTLZ2(n_obj=5)).has_front
    assert not from_pymoo(ZDT1(), front=False).has_front
    assert from_pymoo(Kursawe(), front=lambda t: [[t, 1]]).pareto_front(2).tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: from_pymoo(ZDT1), "an instance"),
        (lambda: from_pymoo(get_problem("DF1")), "an instance"),
        (lambda: from_pymoo(Plant(xl=None)), "xl and xu"),
        (lambda: from_pymoo(ElementwiseProblem(vars={"a": Real(bounds=(0, 1))}, n_obj=2)), "mixed"),
        (lambda: from_pymoo(Plant(n_obj=1)), "at least 2"),
        (lambda: from_pymoo(Plant(), time="day"), "no attribute 'day'"),
        (lambda: from_pymoo(Plant(), front=True), "gives no front"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_pymoo_is_not_imported():
    script = "import sys, dmoray.problems; sys.exit('pymoo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0
