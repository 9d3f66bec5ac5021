"""What the live page reads of a folder, at any moment of a run or a study."""

import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from report.browser import WIDTHS
from report.samples import HOSTILE, SHORT, own, profit, pump, run_pump
from report.watching import visited

import dmoray
from dmoray.runtime import driver
from dmoray.storage.history import FIRST_VARIABLE, ISLAND, SECONDS, STARTED, WORKER, segment_files
from dmoray.watch import page, timeline
from dmoray.watch.page import Watcher
from dmoray.watch.tail import HistoryTail

SMALL = dmoray.get_algorithm("dnsga2-a", population=12, islands=2, interval=1)
FORMAT_1 = Path(__file__).parents[1] / "storage/format_1"


@pytest.fixture(autouse=True)
def _without_waiting(monkeypatch):
    monkeypatch.setattr(page, "REST", 0)
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)


@pytest.fixture(scope="module")
def cut_short(tmp_path_factory):
    """The folder of a run that stopped in its second environment."""
    folder, calls = tmp_path_factory.mktemp("cut"), []

    def interrupted(x, given):
        calls.append(x)
        if len(calls) > 260:
            raise KeyboardInterrupt
        return pump(x, given)

    with pytest.raises(KeyboardInterrupt):
        run_pump(folder, interrupted)
    return folder


def look(watcher, environment=None):
    """Ask what the page asks of a run, and return the answers as it gets them."""
    seen = {
        question: watcher.answer(question, {}) for question in ("pulse", "summary", "islands", "timeline")
    }
    last = max(seen["summary"]["environments"] - 1, 0) if environment is None else environment
    seen["front"] = watcher.answer("front", {"environment": str(last)})
    seen["figures"] = dict(seen["summary"]["figures"])
    return json.loads(json.dumps(seen, allow_nan=False))


def objectives(seen):
    return {tuple(row[-2:]) for row in seen["front"]["frames"][-1]["rows"]}


def best(points):
    """The first objective is minimised and the second maximised."""
    return {(a, b) for a, b in points if not any(c <= a and d >= b and (c, d) != (a, b) for c, d in points)}


def contents(folder):
    return {
        path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*")
    }


def test_it_follows_a_run_evaluation_by_evaluation_and_changes_nothing(tmp_path, pump_folder):
    watcher, values, failures, looks = Watcher(tmp_path / "run"), {}, [], []
    assert "Waiting for a run" in watcher.answer("pulse", {})["trouble"]

    def watched(x, given):
        done = sum(map(len, values.values())) + len(failures)
        if done % 47 == 0:
            before = contents(tmp_path)
            seen = look(watcher)
            latest = list(values.values())[-1] if values else []
            looks.append((seen, done, len(failures), best(latest), contents(tmp_path) == before))
        try:
            answer = pump(x, given)
        except RuntimeError:
            failures.append(x)
            raise
        values.setdefault(given["price"], []).append(tuple(answer.values()))
        return answer

    result = run_pump(tmp_path / "run", watched)

    assert len(looks) == 18 and looks[-1][2] > 0
    for seen, done, failed, front, untouched in looks:
        assert (seen["figures"]["Evaluations"], seen["figures"]["Failed"]) == (str(done), str(failed))
        assert sum(kind["count"] for kind in seen["summary"]["failures"]["kinds"]) == failed
        assert sum(island["evaluations"] for island in seen["islands"]["islands"]) == done
        assert len(seen["timeline"].get("bars", [])) == done
        assert objectives(seen) == front and seen["front"]["ongoing"] and untouched
    last = look(watcher)
    assert last["summary"]["status"] == "finished" and not last["front"]["ongoing"]
    assert objectives(last) == set(map(tuple, result.front().f))
    assert result.fronts.equals(dmoray.load(pump_folder).fronts)
    assert look(watcher)["pulse"]["version"] == last["pulse"]["version"]


def test_a_finished_runs_islands_are_those_of_its_tables(pump_folder):
    result, watcher, sent = dmoray.load(pump_folder), Watcher(pump_folder), Counter()
    for row in result.migrations.to_pylist():
        sent[row["source"], row["destination"]] += row["solutions"]

    whole = look(watcher)["islands"]
    second = watcher.answer("islands", {"environment": "1"})

    assert {(source, destination): count for source, destination, count, _ in whole["routes"]} == sent
    assert [one["points"] for one in whole["islands"]] == np.bincount(result.fronts["island"]).tolist()
    assert [one["points"] for one in second["islands"]] == np.bincount(result.front(1).origin).tolist()


def test_without_a_history_the_checkpoint_shows_the_environment_in_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "SLICE_SECONDS", 0)
    watcher, evaluated, looks = Watcher(tmp_path), {}, []

    def watched(x, t):
        looks.append(look(watcher))
        evaluated.setdefault(t, set()).update(map(tuple, profit(x, t)))
        return profit(x, t)

    schedule = dmoray.Schedule(tau_t=4, changes=1)
    dmoray.run(own(watched), SMALL, schedule, seed=1, backend="inline", out=tmp_path, history=False)

    for seen in looks:
        assert objectives(seen) <= evaluated[seen["front"]["frames"][-1]["given"][1]]
    assert objectives(looks[-1]) and looks[-1]["front"]["ongoing"] and looks[-1]["islands"]["routes"]
    assert looks[-1]["timeline"] == {"lanes": []} and not looks[-1]["summary"]["hasHistory"]


def test_an_infeasible_point_is_not_on_a_front_in_progress(tmp_path):
    watcher, looks = Watcher(tmp_path), []

    def watched(x, t):
        looks.append(look(watcher))
        return profit(x, t)

    problem = own(watched, constraints=lambda x, t: 0.5 - x[:, :1])
    dmoray.run(problem, SMALL, SHORT, seed=1, backend="inline", out=tmp_path)

    assert min(first for seen in looks for first, _ in objectives(seen)) >= 0.5


def test_a_history_that_is_cut_anywhere_yields_each_row_once(cut_short, tmp_path):
    (source,) = segment_files(cut_short)
    content, path = source.read_bytes(), tmp_path / "history" / source.name
    path.parent.mkdir()
    tail, blocks = HistoryTail(tmp_path), []

    for size in [0, 3, *sorted(np.random.default_rng(1).integers(len(content), size=40)), len(content)]:
        path.write_bytes(content[:size])
        blocks += tail.new_blocks()

    (whole,) = HistoryTail(cut_short).new_blocks()
    np.testing.assert_array_equal(np.concatenate([block.values for block in blocks]), whole.values)
    assert [row for block in blocks for row in block.reasons] == list(whole.reasons)
    assert len(whole.values) == 260 and whole.reasons and not tail.damaged


@pytest.mark.parametrize("harm", ["cut", "gone"])
def test_a_folder_with_any_one_file_spoiled_still_shows_the_rest(cut_short, pump_folder, tmp_path, harm):
    for original in (cut_short, pump_folder):
        folder = shutil.copytree(original, tmp_path / original.name, ignore=shutil.ignore_patterns("report*"))
        for path in [*folder.glob("*.parquet"), *folder.rglob("*.arrow")]:
            content = path.read_bytes()
            path.write_bytes(content[: len(content) // 2]) if harm == "cut" else path.unlink()
            watcher = Watcher(folder)

            assert not watcher.answer("pulse", {})["trouble"]
            summary = watcher.answer("summary", {})
            assert watcher.answer("timeline", {}) and watcher.answer("islands", {})
            assert watcher.answer("front", {"environment": "0"})["frames"]
            assert path.suffix == ".arrow" or path.name in " ".join(summary["warnings"])
            path.write_bytes(content)


def test_a_spoiled_manifest_leaves_what_was_read_and_a_new_run_takes_the_old_ones_place(tmp_path):
    settings = {"backend": "inline", "out": tmp_path, "overwrite": True}
    dmoray.run(own(), SMALL, SHORT, seed=1, **settings)
    watcher = Watcher(tmp_path)
    first = look(watcher)

    with (tmp_path / "manifest.json").open("a") as file:
        file.write("}")
    spoiled = look(watcher)
    result = dmoray.run(own(), SMALL, SHORT, seed=2, **settings)
    second = look(watcher)

    assert "is damaged" in spoiled["pulse"]["trouble"] and spoiled["front"] == first["front"]
    assert second["pulse"]["edition"] != first["pulse"]["edition"] and not second["pulse"]["trouble"]
    assert objectives(second) == set(map(tuple, result.front().f))


def test_a_run_may_end_between_two_questions(cut_short, tmp_path):
    folder = shutil.copytree(cut_short, tmp_path / "run")
    watcher = Watcher(folder)
    watcher.answer("pulse", {})

    result = run_pump(folder, resume=True)

    assert watcher.answer("front", {"environment": "0"})["frames"][0]["size"] == len(result.front(0))


def test_a_resumed_run_is_counted_once(cut_short, tmp_path):
    folder = shutil.copytree(cut_short, tmp_path / "run")
    watcher = Watcher(folder)
    assert look(watcher)["summary"]["status"] == "interrupted"

    run_pump(folder, resume=True, callback=lambda ended: ended.environment == 2)

    seen = look(watcher)
    assert seen["figures"]["Evaluations"] == "600" and len(seen["timeline"]["bars"]) == 600


@pytest.mark.filterwarnings("ignore:.*unfinished")
@pytest.mark.parametrize("sample", ["finished", "unfinished", "unfinished_moray", "moray/constrained"])
def test_runs_of_the_first_format_are_shown(sample):
    seen = look(Watcher(FORMAT_1 / sample), environment=0)

    assert objectives(seen) == set(map(tuple, dmoray.load(FORMAT_1 / sample).front(0).f))
    assert seen["islands"]["islands"] and not seen["pulse"]["trouble"]


def test_slices_of_time_hold_what_the_evaluations_cover():
    rng, rows = np.random.default_rng(1), np.zeros((3000, FIRST_VARIABLE))
    rows[:, WORKER], rows[:, SECONDS] = np.arange(3000) % 3, rng.exponential(1, 3000)
    for worker in range(3):
        mine = rows[worker::3]
        mine[:, STARTED] = (
            1.8e9 + np.cumsum(mine[:, SECONDS] + rng.exponential(worker, 1000)) - mine[:, SECONDS]
        )
    lanes = timeline.Timeline()
    lanes.add_rows(rows[:100])
    lanes.add_rows(rows[100:])

    view = lanes.describe(20.0, 2900.0, on_islands=False)

    edges = rows[:, STARTED].min() + np.linspace(20, 2900, timeline.SLICES + 1)
    for worker in range(3):
        begins, seconds = rows[worker::3, STARTED, None], rows[worker::3, SECONDS, None]
        covered = np.diff((edges - begins).clip(0, seconds).sum(axis=0)) / 12
        assert view["slices"][worker] == pytest.approx(100 * covered, abs=1.001)
        assert view["busy"][worker] == pytest.approx(covered.mean(), abs=1e-4)
    assert view["lanes"] == ["worker 0", "worker 1", "worker 2"]
    assert lanes.describe(1e6, 2e6, on_islands=False)["lanes"] == []


def test_many_workers_share_lanes():
    rows = np.zeros((100, FIRST_VARIABLE))
    rows[:, WORKER], rows[:, SECONDS] = np.arange(100), 1
    lanes = timeline.Timeline()
    lanes.add_rows(rows)

    view = lanes.describe(None, None, on_islands=True)

    assert view["lanes"][0] == "worker 0\N{EN DASH}1" and view["lanes"][-1] == "worker 98\N{EN DASH}99"
    assert view["busy"] == [1] * 50


def test_islands_that_evaluate_for_themselves_have_a_lane_each():
    rows = np.zeros((5, FIRST_VARIABLE))
    rows[:, WORKER], rows[:, ISLAND], rows[:, SECONDS] = [-1, -1, -1, -1, 0], [2, -1, -2, 0, 2], 1
    lanes = timeline.Timeline()
    lanes.add_rows(rows)

    view = lanes.describe(None, None, on_islands=True)

    names = [view["lanes"][bar[0]] for bar in view["bars"]]
    assert names == ["island 2", "coordinator", "coordinator", "island 0", "worker 0"]
    assert lanes.describe(None, None, on_islands=False)["lanes"] == ["process", "worker 0"]


def test_a_study_is_followed_from_its_first_run(tmp_path):
    study = dmoray.Study(["dnsga2-a", "dnsga2-b"], ["DF1", own()], SHORT, 2, population=12)
    watcher, summaries = Watcher(tmp_path), []

    for only in (lambda run: False, lambda run: run.seed == 1, None):
        result = study.run(tmp_path, backend="inline", progress=False, only=only)
        watcher.answer("pulse", {})
        summaries.append(watcher.answer("summary", {}))
        json.dumps([watcher.answer("case", {"position": place}) for place in "01"], allow_nan=False)

    assert [dict(one["figures"])["Runs"] for one in summaries] == ["0 of 8", "4 of 8", "8 of 8"]
    assert [row["metric"] for row in summaries[-1]["grid"]] == ["MIGD", "MHV"]
    cell = summaries[-1]["grid"][0]["cells"][1]
    assert float(cell["mean"]) == pytest.approx(result.series("igd", "dnsga2-b", "DF1").mean(), rel=1e-3)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_page_of_a_run_shows_all_its_parts_and_keeps_text_as_text(browser, cut_short, width):
    with visited(browser, cut_short, width) as server:
        assert browser.each("h1") == [f"dnsga2-a on {HOSTILE}"] and HOSTILE in browser.each("pre")[0]
        assert browser.each(".instant") == ["1 (t = 1), so far"] and browser.each("#status") == [
            "interrupted"
        ]
        assert len(browser.each(".timeline .evaluation, .timeline .failed")) == 260
        assert len(browser.each(".island")) == len(browser.each(".route")) == 3
        assert browser.each("[onerror]") == [] and browser.flaws() == []
        assert all(url.startswith(f"http://127.0.0.1:{server.port}/") for url in browser.requests())

        browser.drag(".timeline svg", (150, 30), (200, 30))
        browser.wait_for("document.querySelectorAll('.timeline .evaluation').length < 200")


@pytest.mark.slow
def test_an_open_page_moves_on_with_the_run(browser, cut_short, tmp_path):
    folder = shutil.copytree(cut_short, tmp_path / "run")
    with visited(browser, folder):
        browser.click("summary")

        result = run_pump(folder, resume=True)

        browser.wait_until(lambda: browser.each("#status") == ["finished"])
        assert browser.each(".instant") == ["3 (t = 3)"] and browser.each("details", "node.open") == [True]
        assert len(browser.pixels(".fronts .found")) == len(result.front(3))
        assert len(browser.each(".fronts .earlier")) == 3


@pytest.mark.parametrize("width", WIDTHS)
def test_the_page_of_a_study_shows_its_grid_its_fronts_and_its_failures(browser, awkward_folder, width):
    with visited(browser, awkward_folder, width):
        assert browser.each("h1") == browser.each(".grid thead th")[2:3] == [HOSTILE]
        assert "the licence <server> is down" in browser.each("pre")[0]
        for position in range(4):
            browser.evaluate(
                f"page.view.comparison.case.selectedIndex = {position}; page.view.comparison.open()"
            )
            assert browser.flaws() == [] and bool(browser.each(".curve")) == (position < 3)
        assert browser.each("[onerror]") == []


def test_a_study_of_the_first_format_is_shown():
    watcher, study = Watcher(FORMAT_1 / "moray/study"), dmoray.load_study(FORMAT_1 / "moray/study")

    assert watcher.answer("pulse", {})["kind"] == "study"
    assert watcher.answer("summary", {})["progress"] == len(study.runs) / (len(study.runs) + study.missing)
    assert watcher.answer("case", {"position": "0"})["metrics"]
