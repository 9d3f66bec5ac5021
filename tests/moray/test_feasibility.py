"""How moray finds its first feasible point: under counted rules, on plateaus, and along narrow valleys."""

import numpy as np
import pytest

import dmoray
from dmoray import Choice, Integer, Permutation, Real

UNMODELLED = dmoray.get_algorithm("moray", model=False)


def planted_rules(kind, n_var, rng):
    """Return a count of broken rules, which a hidden point brings to 0."""
    hidden, (a, b) = rng.integers(10, size=n_var), rng.integers(n_var, size=(2, 3 * n_var))
    return {
        "ranges": lambda x: (np.abs(x - hidden) > 1).sum(axis=1),
        "limits on sums": lambda x: (x[:, a] + x[:, b] > hidden[a] + hidden[b]).sum(axis=1),
        "ramps": lambda x: (np.abs(np.diff(x, axis=1)) > 2).sum(axis=1),
    }[kind]


def ruled_problem(count, n_var):
    def function(x, t):
        return np.column_stack([x.sum(axis=1), ((x - 9) ** 2).sum(axis=1)]), count(x)[:, None]

    return dmoray.Problem(function, [0] * n_var, [9] * n_var, 2, constraints=True, integers=range(n_var))


@pytest.mark.parametrize("kind", ["ranges", "limits on sums", "ramps"])
@pytest.mark.parametrize(
    ("n_var", "evaluations", "stream"),
    [(25, 1200, False), (25, 1200, True), pytest.param(150, 8000, False, marks=pytest.mark.slow)],
)
def test_a_count_of_broken_rules_is_brought_to_zero(kind, n_var, evaluations, stream):
    count = planted_rules(kind, n_var, np.random.default_rng(101))
    schedule = dmoray.Schedule(times=[0], evaluations=evaluations)
    result = dmoray.run(
        ruled_problem(count, n_var), UNMODELLED, schedule, seed=101, backend="inline", stream=stream
    )
    assert len(result.front(0)) and not count(result.front(0).x).any()


def test_it_meets_new_rules_after_a_change():
    tracker = dmoray.Tracker([0] * 30, [9] * 30, 2, UNMODELLED, integers=range(30), seed=1)
    for seed, until in ((1, 1000), (2, 2500)):
        count = planted_rules("ranges", 30, np.random.default_rng(seed))
        while tracker.evaluations < until:
            x = tracker.ask()
            tracker.tell(np.column_stack([x.sum(axis=1), -x[:, 0]]), count(x)[:, None])
        assert len(tracker.front()) and not count(tracker.front().x).any()


@pytest.mark.filterwarnings("ignore")
def test_it_probes_every_kind_of_variable_past_failures_and_goes_on_alike_when_loaded(tmp_path):
    variables = {f"option {j}": Choice(list("abcd")) for j in range(20)}
    variables |= {
        "wide": Integer(-500, 500),
        "real": Real(0, 1),
        "fixed": Integer(3, 3),
        "order": Permutation(4),
    }

    def broken(point):
        if point["option 0"] == "d":
            return [np.nan, np.nan]
        options = sum(point[f"option {j}"] != "abc"[j % 3] for j in range(20))
        return [options / 7, (point["wide"] < 400) + (point["real"] > 0.1) + (point["order"][0] != 2)]

    original, copy = (
        dmoray.Tracker(variables=variables, n_obj=2, algorithm=UNMODELLED, seed=1, on_error="skip")
        for _ in "ab"
    )
    while original.violation != 0 and original.evaluations < 1000:
        points = original.ask(20)
        assert copy.ask(20) == points
        copy.save(tmp_path / "tracker")
        copy = dmoray.Tracker.load(tmp_path / "tracker")
        for tracker in (original, copy):
            tracker.tell([[one["real"], -one["wide"]] for one in points], [broken(one) for one in points])
    assert original.violation == copy.violation == 0


def bowls(x):
    return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


def tilted_ellipsoids(sizes, n_var=12):
    """Return a constraint for each size. Together they leave only a thin region around a hidden point."""
    rng = np.random.default_rng(7)
    hidden, axes = rng.uniform(0.1, 0.9, n_var), np.linalg.qr(rng.normal(size=(n_var, n_var)))[0]

    def constraints(x):
        along = ((x - hidden) @ axes).reshape(len(x), len(sizes), -1)
        return (((along * np.geomspace(1, 20, along.shape[2])) ** 2).sum(axis=2) - 0.01) * sizes

    return constraints


def wells(x):
    """Count the variables outside their wells, each of which is a twelfth of the range."""
    return (np.abs(x - np.linspace(0.1, 0.9, x.shape[1])) > 1 / 24).sum(axis=1)[:, None]


@pytest.mark.parametrize("size", [None, 20])
@pytest.mark.parametrize(
    ("constraints", "evaluations"),
    [(tilted_ellipsoids([1]), 4500), (tilted_ellipsoids([1e-3, 1, 1e3]), 4500), (wells, 1500)],
)
def test_a_small_region_of_real_variables_is_found(constraints, evaluations, size):
    tracker = dmoray.Tracker([0] * 12, [1] * 12, 2, UNMODELLED, seed=1)
    while tracker.violation != 0 and tracker.evaluations < evaluations:
        x = tracker.ask(size)
        tracker.tell(bowls(x), constraints(x))
    assert tracker.violation == 0 and (constraints(tracker.front().x) <= 0).all()


def test_a_loaded_tracker_goes_down_a_valley_as_the_original_would(tmp_path):
    constraints = tilted_ellipsoids([1], n_var=6)
    original, copy = (dmoray.Tracker([0] * 6, [1] * 6, 2, UNMODELLED, seed=1) for _ in "ab")
    while original.violation != 0 and original.evaluations < 2000:
        x = original.ask(30)
        np.testing.assert_array_equal(copy.ask(30), x)
        copy.save(tmp_path / "tracker")
        copy = dmoray.Tracker.load(tmp_path / "tracker")
        for tracker in (original, copy):
            tracker.tell(bowls(x), constraints(x))
    assert copy.violation == 0


@pytest.mark.slow
@pytest.mark.parametrize("discrete", [False, True])
def test_both_backends_find_the_same_points(discrete, ray):
    ellipsoid = tilted_ellipsoids([1], n_var=6)
    problem = dmoray.Problem(lambda x, t: (bowls(x), ellipsoid(x)), [0] * 6, [1] * 6, 2, constraints=True)
    if discrete:
        problem = ruled_problem(lambda x: (np.abs(np.diff(x, axis=1)) > 2).sum(axis=1), 30)
    schedule = dmoray.Schedule(times=[0], evaluations=2000)
    inline, on_ray = (
        dmoray.run(problem, "moray", schedule, seed=1, backend=one) for one in ("inline", "ray")
    )
    assert inline.front(0).feasible.all() and inline.fronts.equals(on_ray.fronts)
