import itertools
import sys

import numpy as np
import pytest
from pymoo.core.problem import Problem as PymooProblem

import dmoray
from dmoray.core.errors import InputError
from dmoray.problems import from_pymoo, noisy, shifted
from dmoray.runtime.planning import as_problem, make_plan
from dmoray.runtime.resuming import check_same
from dmoray.storage.manifest import describe_plan

X = np.array([[0.25, 0.5], [1.0, 0.75]])
BOX = [0, 0], [1, 1]
# At t = 0, with the tolerances 0.125 and 0.25: x0 - 0.5, then x0 + x1 - 1 both ways, then x0 - x1 both ways.
G = [[-0.25, -0.375, 0.125, -0.5, 0.0], [0.5, 0.625, -0.875, 0.0, -0.5]]
TOLERANCES = [0.125, 0.25]
FORMS = ["function", "returned", "named"]


def f(x, t):
    return np.stack([x[..., 0], 1 - x[..., 0] * x[..., 1]], axis=-1)


def g(x, t):
    return x[..., :1] - 0.5


def h(x, t):
    return np.stack([x[..., 0] + x[..., 1] - 1 - t, x[..., 0] - x[..., 1]], axis=-1)


def written(g_form, h_form, **options):
    def function(x, t):
        parts = list(
            zip((g(x, t), h(x, t) + ([1, 0] if h_form == "named" else 0)), (g_form, h_form), strict=True)
        )
        first = np.concatenate([f(x, t), *(part for part, form in parts if form == "named")], axis=-1)
        rest = [part for part, form in parts if form == "returned"]
        return (first, *rest) if rest else first

    constraints = {"function": g, "returned": True, "named": ["leak"], None: None}[g_form]
    equalities = {"function": h, "returned": True, "named": {"total": 1, "gap": "== 0"}}[h_form]
    return dmoray.Problem(function, *BOX, 2, constraints=constraints, equalities=equalities, **options)


def short_run(problem, **options):
    schedule = dmoray.Schedule(times=[0, 0.25], evaluations=120)
    algorithm = dmoray.get_algorithm("dnsga2-a", population=12)
    return dmoray.run(problem, algorithm, schedule, seed=1, backend="inline", **options)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(("g_form", "h_form"), list(itertools.product([*FORMS, None], FORMS)))
def test_every_form_gives_a_pair_for_each_equality_after_the_inequalities(g_form, h_form, vectorized):
    problem = written(g_form, h_form, vectorized=vectorized, tolerance=TOLERANCES)
    objectives, constraints = problem.measure(X, 0)
    assert problem.constrained
    assert objectives.tolist() == f(X, 0).tolist()
    assert constraints.tolist() == [row[g_form is None :] for row in G]


def test_named_values_may_come_as_three_dicts_with_tolerances_by_name():
    problem = dmoray.Problem(
        lambda x, t: ({"a": x[0], "b": x[1]}, {"leak": x[0]}, {"gap": x[0] - x[1], "total": x.sum()}),
        *BOX,
        objectives=["a", "b"],
        constraints={"leak": "<= 0.5"},
        equalities={"total": 1, "gap": 0},
        tolerance={"gap": 0.25, "total": 0.125},
        vectorized=False,
    )
    assert problem.measure(X, 0)[1].tolist() == G


@pytest.mark.parametrize(
    ("problem", "columns"),
    [
        (written("function", "function", tolerance=0.2), ["g0", "h0", "h1"]),
        (written("named", "returned", tolerance=0.2), ["leak", "h0", "h1"]),
        (written("returned", "named", tolerance=0.2), ["g0", "total", "gap"]),
        (noisy(written(None, "function", tolerance=0.2)), ["h0", "h1"]),
    ],
)
def test_the_history_shows_each_equality_once_as_its_own_value(problem, columns, tmp_path):
    result = short_run(problem, out=tmp_path)
    for history in (short_run(problem).history, dmoray.load(tmp_path).history):
        assert history.column_names[6:-6] == columns
        x = np.column_stack([history["x0"], history["x1"]])
        expected = h(x, history["t"].to_numpy()) + np.array(["total" in columns, 0])
        np.testing.assert_allclose(
            np.column_stack([history[one] for one in columns[-2:]]), expected, atol=1e-15
        )
    assert len(result.front(1))
    assert (abs(h(result.front(1).x, 0.25)) <= 0.2).all()


@pytest.mark.parametrize(("n_g", "n_h"), list(itertools.product([1, 2, 3, 4], [1, 2, 3])))
def test_undeclared_numbers_of_both_kinds_are_told_apart(n_g, n_h):
    rng = np.random.default_rng([n_g, n_h])
    values = rng.normal(size=(20, n_g + n_h)) * 10.0 ** rng.integers(-9, 9, n_g + n_h)
    names = written("function", "function").names
    columns = names.constraint_columns(names.excesses(values[:, :n_g], values[:, n_g:]))
    assert list(columns) == [*(f"g{j}" for j in range(n_g)), *(f"h{j}" for j in range(n_h))]
    np.testing.assert_allclose(np.column_stack(list(columns.values())), values, rtol=1e-15, atol=1e-19)


def test_an_equality_that_moves_while_it_holds_is_a_change():
    problem = dmoray.Problem(f, *BOX, 2, equalities=h, tolerance=5)
    assert short_run(problem).environments["detected"].to_pylist() == [False, True]


def test_a_resumed_run_repeats_the_bits_and_pays_for_nothing_twice(tmp_path):
    calls, stop = [], [170]

    def balance(x, t):
        if len(calls) == stop[0]:
            raise KeyboardInterrupt
        calls.append(x)
        return h(x, t)

    def problem(tolerance=0.2):
        return dmoray.Problem(
            f, *BOX, 2, constraints=g, equalities=balance, tolerance=tolerance, vectorized=False
        )

    with pytest.raises(KeyboardInterrupt):
        short_run(problem(), out=tmp_path)
    stop[0] = -1
    with pytest.raises(dmoray.DmorayError, match=r"tolerance was 0\.2"):
        short_run(problem(0.3), out=tmp_path, resume=True)
    resumed = short_run(problem(), out=tmp_path, resume=True)
    assert len(calls) == 240
    whole = short_run(problem())
    assert resumed.fronts.equals(whole.fronts)
    assert resumed.history["h0"].equals(whole.history["h0"])


def test_a_wrapper_and_an_earlier_run_keep_the_pairs():
    problem = written("named", "named", tolerance=TOLERANCES)
    wrapped = shifted(problem)
    np.testing.assert_array_equal(wrapped.measure(X, 0)[1], problem.measure(wrapped.inward(X), 0)[1])
    past = make_plan(problem, initial=short_run(problem)).past[0]
    np.testing.assert_allclose(past.g, problem.measure(past.x, 0)[1], atol=1e-15)


class Theirs(PymooProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=2, xl=0, xu=1)

    def _evaluate(self, x, out):
        out["F"], out["G"], out["H"] = f(x, 0), g(x, 0), h(x, 0)


def test_pymoos_equalities():
    problem = from_pymoo(Theirs(), tolerance=TOLERANCES)
    assert problem.measure(X, 0)[1].tolist() == G
    assert short_run(problem).history.column_names[6:-6] == ["g0", "h0", "h1"]


def test_a_run_of_a_pymoo_problem_in_format_1_has_the_same_settings(tmp_path):
    now = describe_plan(make_plan(from_pymoo(Theirs()), seed=1))
    stored = now | {"problem": {key: value for key, value in now["problem"].items() if key != "names"}}
    check_same(stored, now, tmp_path, accept_changed_model=False)
    with pytest.raises(InputError, match="names"):
        check_same(
            stored,
            describe_plan(make_plan(written("named", "named", name="Theirs"), seed=1)),
            tmp_path,
            accept_changed_model=False,
        )


def test_a_problem_file(tmp_path):
    script = "a, b = {{a}}, {{b}}; print(a, b, a, a + b, a - b)"
    (tmp_path / "p.toml").write_text(f"""
        command = [{sys.executable!r}, "-Sc", "{script}"]
        tolerance = {{ total = 0.125, gap = 0.25 }}
        variables = {{ a = {{ lower = 0, upper = 1 }}, b = {{ lower = 0, upper = 1 }} }}
        objectives = {{ cost = "min", wear = "min" }}
        constraints = {{ leak = "<= 0.5" }}
        equalities = {{ total = 1, gap = 0 }}
    """)
    assert as_problem(str(tmp_path / "p.toml")).measure(X, 0)[1].tolist() == G


@pytest.mark.parametrize("form", ["unnamed", "named", "named in f"])
def test_a_tracker_takes_equalities_and_keeps_them_when_saved(form, tmp_path):
    names = {"equalities": True} if form == "unnamed" else {"constraints": ["leak"], "equalities": ["a", "b"]}
    dmoray.Tracker(*BOX, 2, "dnsga2-a", tolerance=TOLERANCES, seed=1, **names).save(tmp_path / "saved")
    tracker = dmoray.Tracker.load(tmp_path / "saved")
    x = tracker.ask()
    values = f(x, 0), g(x, 0), h(x, 0)
    tracker.tell(*([np.hstack(values)] if form == "named in f" else values))
    front = tracker.front()
    assert len(front)
    np.testing.assert_array_equal(
        front.g, written("function", "function", tolerance=TOLERANCES).measure(front.x, 0)[1]
    )


def tell(*values, **options):
    tracker = dmoray.Tracker(*BOX, 2, "dnsga2-a", **options)
    for one in values:
        tracker.tell([[1, 2]], h=one, x=[[0.5, 0.5]])


def growing():
    problem = dmoray.Problem(f, *BOX, 2, equalities=lambda x, t: x[:, : int(t)])
    return problem.measure(X, 1), problem.measure(X, 2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: written(None, "function", tolerance=-1), "tolerance"),
        (lambda: written(None, "named", tolerance=[1, 2, 3]), "3 values, for 2 equalities"),
        (lambda: written(None, "function", tolerance=[1, 2, 3]).measure(X, 0), "3 values, for 2 equalities"),
        (lambda: written(None, "named", tolerance={"totl": 1}), "total"),
        (lambda: written(None, "function", tolerance={"total": 1}), "equalities have none"),
        (lambda: dmoray.Problem(f, *BOX, 2, equalities=[h, h]), "one function"),
        (lambda: dmoray.Problem(f, *BOX, 2, equalities={"a": "<= 1"}), "must be a number"),
        (lambda: dmoray.Problem(f, *BOX, 2, constraints={"a": "== 1"}), "to equalities"),
        (lambda: dmoray.Problem(f, *BOX, 2, constraints=["a"], equalities=["a"]), "used twice"),
        (lambda: dmoray.Problem(f, *BOX, 2, equalities=True).measure(X, 0), r"\(objectives, equalities\)"),
        (growing, "2 equalities at t=2 and 1 before"),
        (lambda: tell([0]), "equalities=True"),
        (lambda: tell(None, equalities=True), "h=values"),
        (lambda: tell([0], [0, 0], equalities=True), "h has 2 equalities, and had 1"),
        (lambda: tell(equalities=h), "names, or True"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
