"""What moray pays for, what it notices, and which ends of a front it keeps."""

import numpy as np
import pytest

import dmoray
from dmoray.core import cache
from dmoray.core.cache import Cache, with_points
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.lookup import fingerprints
from dmoray.moray.spikes import without_spikes

PLAIN = dmoray.get_algorithm("moray", model=False)


def two_bowls(x, t=0.0):
    return np.column_stack([((x - t) ** 2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


def calls_of(n_var, top, schedule, algorithm="moray", whole=True, **keywords):
    calls = []

    def function(x, t):
        calls.extend((t, *point) for point in x.tolist())
        return two_bowls(x / top, t)

    problem = dmoray.Problem(function, [0] * n_var, [top] * n_var, 2, integers=range(n_var * whole))
    return calls, dmoray.run(problem, algorithm, schedule, seed=1, backend="inline", **keywords)


def test_the_cache_answers_as_a_dict_would_and_forgets_the_oldest(monkeypatch):
    monkeypatch.setattr(cache, "FEWEST", 20)
    rng, pages, seen = np.random.default_rng(1), [], set()
    for _ in range(30):
        x, held = rng.integers(-3, 4, (15, 3)) * rng.choice([-1.0, 1.0]), Cache(pages)
        keys = fingerprints(x)
        new = x[held.new_rows(keys)]
        assert list(map(tuple, new)) == [one for one in dict.fromkeys(map(tuple, x)) if one not in seen]
        held.add(fingerprints(new), Population.of(new, two_bowls(new)))
        np.testing.assert_array_equal(held.recalled(x, keys).f, two_bowls(x))
        pages, seen = with_points(pages, Population.of(new, two_bowls(new))), seen | set(map(tuple, new))

    monkeypatch.setattr(cache, "MOST_POINTS", 50)
    for x in (batches := rng.random((10, 25, 3))):
        pages = with_points(pages, Population.of(x, two_bowls(x)))
    assert Cache(pages).new_rows(fingerprints(np.vstack(batches))).tolist() == list(range(200))


def test_a_long_environment_is_remembered_whole_on_few_pages():
    batches, pages = np.random.default_rng(1).random((200, 400, 3)), []
    for x in batches:
        pages = with_points(pages, Population.of(x, two_bowls(x)))
        assert len(pages) <= 5
    assert not len(Cache(pages).new_rows(fingerprints(np.vstack(batches))))


def test_all_points_of_a_grid_have_fingerprints_of_their_own():
    bits = (np.arange(2**17)[:, None] >> np.arange(17) & 1).astype(float)
    assert len(np.unique(fingerprints(bits))) == 2**17


@pytest.mark.parametrize(("n_var", "top", "whole"), [(3, 9, True), (10, 1, True), (5, 1, False)])
def test_without_changes_no_point_is_paid_for_twice(n_var, top, whole):
    calls, _ = calls_of(n_var, top, dmoray.Schedule(times=[0], evaluations=600), PLAIN, whole)
    assert len(set(calls)) == len(calls) == 600


def test_detection_repeats_few_points():
    calls, result = calls_of(12, 1, dmoray.Schedule(times=[0, 0.2], evaluations=800))
    assert result.environments["detected"][1].as_py() and len(set(calls)) > 0.91 * len(calls)


def test_an_environment_ends_once_every_point_is_known():
    calls, result = calls_of(5, 1, dmoray.Schedule(times=[0, 0, 0.4], evaluations=500))
    assert len(set(calls)) == 2 * 32 and len(calls) < 2 * 32 + 30
    assert result.environments["detected"].to_pylist() == [False, False, True]
    np.testing.assert_array_equal(result.front(2).f, two_bowls(result.front(2).x, 0.4))


def test_a_stream_gets_through_a_space_that_it_has_exhausted():
    calls, result = calls_of(4, 1, dmoray.Schedule(times=[0, 0.4], evaluations=60), stream=True)
    assert result.finished and len(set(calls)) == len(calls) == 2 * 16


@pytest.mark.parametrize("size", [None, 8])
def test_a_tracker_repeats_points_only_when_no_other_is_left(size):
    tracker = dmoray.Tracker([0] * 5, [1] * 5, 2, integers=range(5), seed=1, detector="announced")
    asked = []
    while len(asked) < 80:
        x = tracker.ask(size)
        assert len(x) == size if size else len(x)
        asked += map(tuple, x)
        tracker.tell(two_bowls(x))
    assert len(set(asked[:32])) == 32


@pytest.mark.parametrize("size", [None, 8])
@pytest.mark.parametrize("tenth", [0, 3, 9])
def test_a_change_to_a_tenth_of_the_front_is_noticed(tenth, size):
    tracker = dmoray.Tracker([0] * 3, [1] * 3, 2, PLAIN, seed=1)
    while tracker.evaluations < 900:
        tracker.tell(two_bowls(tracker.ask(size)))
    deadline = tracker.evaluations + 200
    while not tracker.changes and tracker.evaluations <= deadline:
        x = tracker.ask(size)
        tracker.tell(two_bowls(x) + (np.clip(10 * x.mean(axis=1) // 1, 0, 9) == tenth)[:, None])
    assert tracker.changes == 1


def test_the_end_at_which_a_penalty_vanishes_is_mostly_reported():
    def function(x, t):
        shortfalls = np.maximum(np.linspace(0.5, 0.8, 6) - x, 0)
        return np.column_stack([x.sum(axis=1), shortfalls**2 @ [1e4, 1e3, 1, 1, 1, 1]])

    problem, schedule = (
        dmoray.Problem(function, [0] * 6, [1] * 6, 2),
        dmoray.Schedule(times=[0], evaluations=3000),
    )
    fronts = [dmoray.run(problem, PLAIN, schedule, seed=seed, backend="inline").front(0) for seed in range(5)]
    assert sum(front.f[:, 1].min() == 0 for front in fronts) >= 3  # About three runs in four reach it.


@pytest.mark.parametrize(("place", "kept"), [(0.0, 20), (0.3, 21)], ids=["on a bound", "inside"])
def test_a_lone_zero_is_a_spike_only_on_a_bound(place, kept):
    along = np.linspace(1e-4, 1, 20)
    f = np.vstack([np.column_stack([along, 1 - along / 2]), [0, 5]])
    points = Population.of(np.append(along, place)[:, None], f)
    assert len(without_spikes(points, np.ones(2), Space([0], [1]), {})) == kept
