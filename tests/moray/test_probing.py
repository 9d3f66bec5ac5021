"""moray under constraints that only count broken rules."""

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


@pytest.mark.slow
def test_both_backends_probe_the_same_points():
    problem = ruled_problem(lambda x: (np.abs(np.diff(x, axis=1)) > 2).sum(axis=1), 30)
    schedule = dmoray.Schedule(times=[0], evaluations=1500)
    inline, on_ray = (
        dmoray.run(problem, "moray", schedule, seed=1, backend=one) for one in ("inline", "ray")
    )
    assert len(inline.fronts) and inline.fronts.equals(on_ray.fronts)
