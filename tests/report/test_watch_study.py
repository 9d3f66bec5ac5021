"""The workers and the islands on a study's live page."""

import json
import shutil
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pytest
from report.browser import PHONE
from report.samples import SHORT, broken, own
from report.watching import visited

import dmoray
from dmoray.watch.activity import _lanes
from dmoray.watch.page import Watcher

RING = dmoray.get_algorithm("dnsga2-a", islands=3, topology="ring", population=12, interval=1)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    algorithms = [dmoray.get_algorithm("dnsga2-b", population=12), RING]
    study = dmoray.Study(algorithms, [own(broken), "DF1"], SHORT, [4, 7])
    return study.run(tmp_path_factory.mktemp("study"), backend="inline")


def answer(folder, question, **query):
    watcher = Watcher(folder)
    assert not watcher.answer("pulse", {})["trouble"]
    return json.loads(json.dumps(watcher.answer(question, query), allow_nan=False))


def test_each_run_has_a_bar_and_those_of_one_worker_do_not_overlap(study):
    view = answer(study.folder, "timeline")

    bars = sorted(view["bars"], key=lambda bar: bar[1])
    assert view["lanes"] == ["worker 0"]
    assert all(one[1] + one[2] <= later[1] + 1e-6 for one, later in pairwise(bars))
    assert [(*run.values(), failed) for *_, run, _, failed in bars] == [
        (position, algorithm, seed, position == 0)
        for position in (0, 1)
        for algorithm in (0, 1)
        for seed in (0, 1)
    ]


def test_a_runs_islands_are_those_of_the_same_run_on_its_own(study, tmp_path):
    dmoray.run("DF1", RING, study.schedule(), seed=7, backend="inline", out=tmp_path)

    graph = answer(study.folder, "islands", position="1", algorithm="1", seed="1")

    alone = answer(tmp_path, "islands")
    assert graph["islands"] == alone["islands"] and len(graph["routes"]) == 3
    assert sorted(graph["routes"]) == sorted(alone["routes"])
    with pytest.raises(dmoray.InputError, match="seed must be from 0 to 1"):
        answer(study.folder, "islands", position="1", algorithm="1", seed="2")


def test_a_worker_that_comes_after_another_has_left_takes_its_lane():
    rows = pa.table({"worker": list("abacd"), "started": [0, 1, 2, 9, 9.5], "ended": [2, 5, 4, 11, 10.0]})

    assert _lanes(rows).tolist() == [0, 1, 0, 0, 1]


def test_a_study_of_the_first_format_has_neither(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "storage/format_1/moray/study", tmp_path / "study")

    assert answer(folder, "timeline")["lanes"] == []
    assert answer(folder, "islands", position="0", algorithm="0", seed="0")["islands"] == []


def test_the_page_shows_the_bars_and_the_islands_of_the_chosen_run(browser, study):
    with visited(browser, study.folder, PHONE):
        assert len(browser.each(".timeline .evaluation")) == len(browser.each(".timeline .failed")) == 4
        assert "has failed" in browser.each(".islands")[0]

        browser.enter("[name=position]", "DF1")
        browser.enter("[name=algorithm]", study.algorithms[1])

        browser.wait_until(lambda: len(browser.each(".island")) == len(browser.each(".route")) == 3)
        assert browser.flaws() == []
