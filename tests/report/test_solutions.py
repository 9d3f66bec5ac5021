"""A run's report says what to set: picking, limits, following a pick, and downloads."""

import csv
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from report.browser import PHONE, WIDTHS
from report.samples import HOSTILE, SHORT, closing, five, own, page_text, pump, read_table, run_pump

import dmoray
from dmoray.report import solutions, write_report
from dmoray.report.failures import describe_failures, gathered, merged
from dmoray.report.packing import plain

SMALL = dmoray.get_algorithm("dnsga2-a", population=12)


def headings(folder):
    return re.findall(r"<h2[^>]*>(.*?)</h2>", page_text(folder))


def read_csv(path):
    return pyarrow.csv.read_csv(path).to_pydict()


def assert_shows(browser, solution):
    shown = browser.picked()
    for name, value in solution.items():
        text = shown.get(name) or shown[f"{name} (max)"]
        if isinstance(value, str):
            assert text == value
        else:
            assert [float(item) for item in text.split(",")] == pytest.approx(np.ravel(value), rel=1e-5)


def test_a_benchmark_opens_with_its_scores_and_a_users_problem_with_its_solutions(run_folder, pump_folder):
    assert headings(run_folder)[:2] == ["Scores", "Solutions"]
    assert headings(pump_folder)[:4] == ["Solutions", "Picks", "Failures", "Scores"]


@pytest.mark.parametrize("width", WIDTHS)
def test_the_best_compromise_is_shown_until_a_point_is_clicked(browser, pump_folder, width):
    front = dmoray.load(pump_folder).front(0)
    browser.visit(pump_folder / "report.html", width)
    assert_shows(browser, front.pick() | {"price": 1, "given.speed": -1, "shift": "+False"})

    points = browser.pixels(".fronts .found")
    browser.drag(".fronts svg", points[points[:, 1].argmin()])

    assert_shows(browser, front.rows()[front[HOSTILE].argmax()])
    assert browser.each("[onerror]") == [] and browser.evaluate("window.hacked") is None


def test_a_pick_is_followed_through_the_environments(browser, pump_folder, tmp_path):
    result = dmoray.load(pump_folder)
    browser.visit(pump_folder / "report.html")
    points = browser.pixels(".fronts .found")

    browser.drag(".fronts svg", points[points[:, 0].argmin()])

    cheapest = [result.front(k).pick({"cost": 1}) for k in range(4)]
    picks = read_csv(browser.download("[name=picks]", tmp_path / "picks.csv"))
    assert picks["speed"] == [one["speed"] for one in cheapest]
    names = browser.each(".course .heading b")
    assert names[:7] == ["price", "given.speed", "shift", "speed", "@gap", "blades", "alloy"]
    hints = browser.each(
        ".course .panel", "[...node.querySelectorAll('title')].map((one) => one.textContent)"
    )
    lines = {
        name: [hint.rpartition(": ")[2] for hint in line] for name, line in zip(names, hints, strict=True)
    }
    assert lines["price"] == ["1", "2.5", "0.5", "1.5"]
    assert lines["alloy"] == [one["alloy"] for one in cheapest]
    assert list(map(float, lines["mix[1]"])) == pytest.approx([one["mix"][1] for one in cheapest], rel=1e-5)


def test_typed_limits_give_the_picks_that_the_library_gives(browser, pump_folder, tmp_path):
    result = dmoray.load(pump_folder)
    browser.visit(pump_folder / "report.html")
    browser.enter("[name=limit]", "speed")

    for place, lowest in enumerate([0.2, 0.7, 1.2]):
        browser.enter("[aria-label='Lowest speed']", lowest)

        (tmp_path / str(place)).mkdir()
        saved = browser.download("[name=picks]", tmp_path / str(place) / "picks.csv")
        exported = result.export(tmp_path / "exported.csv", limits={"speed": f">= {lowest}"})
        assert read_csv(saved) == read_csv(exported)
    browser.enter("[aria-label='Lowest speed']", 5)
    assert "No solution is within the limits." in browser.each(".card .note") and browser.flaws() == []


@pytest.mark.parametrize("width", WIDTHS)
def test_a_drag_along_an_axis_filters_the_front(browser, pump_folder, width):
    speeds = dmoray.load(pump_folder).front(0)["speed"]
    browser.visit(pump_folder / "report.html", width)
    low, high = browser.pixels(".parallel .axis:nth-of-type(6)")  # After three layers and two objectives.

    browser.drag(".parallel svg", low + 0.25 * (high - low), low + 0.75 * (high - low))

    limits = browser.each(".chip input", "node.valueAsNumber")
    inside = ((speeds >= limits[0]) & (speeds <= limits[1])).sum()
    assert browser.each(".chip b") == ["speed"] and limits == pytest.approx([0.5, 1.5], abs=0.02)
    assert 0 < len(browser.pixels(".fronts .found")) == inside < len(speeds)
    browser.click(".chip button")
    assert len(browser.pixels(".fronts .found")) == len(speeds)


@pytest.mark.slow
def test_a_finger_drags_a_limit_too(browser, pump_folder):
    browser.visit(pump_folder / "report.html", PHONE)
    low, high = browser.pixels(".parallel .axis:nth-of-type(6)")
    left, top = browser.corner(".parallel svg")

    for kind, share in [("touchStart", 0.5), ("touchMove", 0.6), ("touchMove", 0.75), ("touchEnd", None)]:
        points = (
            [] if share is None else [{"x": left + low[0] + share * (high[0] - low[0]), "y": top + low[1]}]
        )
        browser.send("Input.dispatchTouchEvent", type=kind, touchPoints=points)

    browser.wait_for("document.querySelector('.chip')")
    assert browser.each(".chip input", "node.valueAsNumber") == pytest.approx([1, 1.5], abs=0.02)


def test_a_choice_is_limited_by_ticks(browser, pump_folder):
    alloys = dmoray.load(pump_folder).front(0)["alloy"]
    browser.visit(pump_folder / "report.html")

    browser.enter("[name=limit]", "alloy")
    browser.click(".chip input")

    assert len(browser.pixels(".fronts .refused")) == (alloys == "brass").sum() > 0


def test_downloads_hold_what_an_export_does_and_no_formula(browser, pump_folder, tmp_path):
    result = dmoray.load(pump_folder)
    browser.visit(pump_folder / "report.html")

    fronts = browser.download("[name=fronts]", tmp_path / "fronts.csv")
    failures = browser.download("[data-download=failures]", tmp_path / "failures.csv")
    migrations = browser.download("[data-download=migrations]", tmp_path / "migrations.csv")

    assert read_csv(fronts) == read_csv(result.export(tmp_path / "exported.csv"))
    assert read_csv(failures)["reason"] == result.failures["reason"].to_pylist()
    assert read_csv(migrations) == result.migrations.to_pydict()
    with fronts.open(encoding="utf-8") as file:
        texts = {cell for row in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC) for cell in row}
    assert {"'@gap", "'+True", -2.5} <= texts
    assert not [text for text in texts if isinstance(text, str) and text.lstrip()[:1] in "=+-@"]


def test_failures_settings_and_migrations_are_listed(browser, pump_folder):
    result, files = dmoray.load(pump_folder), pump_folder / "report"
    sent = Counter()
    for row in result.migrations.to_pylist():
        sent[f"{row['source']}: nsga2", f"{row['destination']}: nsga2"] += row["solutions"]

    browser.visit(pump_folder / "report.html")

    assert (
        browser.each("pre")[0] == result.failures["reason"][-1].as_py() and HOSTILE in browser.each("pre")[0]
    )
    assert [row[1] for row in read_table(files / "failures.md")[1:]] == [str(len(result.failures))]
    assert {(row[0], row[1]): int(row[3]) for row in read_table(files / "migrations.md")[1:]} == sent
    assert len(browser.each(".route")) == len(browser.each(".island")) == len(sent) == 3
    settings = dict(read_table(files / "settings.md"))
    assert "topology=ring" in settings["migration"] and "on_error=skip" in settings["execution"]
    assert ["@gap", "variable", "1e-08 to 1, on a logarithmic scale"] in read_table(files / "problem.md")


def test_the_failure_that_stopped_a_run_is_in_its_report(tmp_path):
    calls = []

    def stopping(x, given):
        calls.append(x)
        if len(calls) > 3:
            raise RuntimeError("the licence has expired")
        return pump(x | {"speed": 1.0}, given)

    with pytest.raises(dmoray.EvaluationError):
        run_pump(tmp_path, stopping, on_error="raise")

    write_report(tmp_path)

    assert "the licence has expired" in read_table(tmp_path / "report/failures.md")[1][0]


def test_failures_that_differ_in_numbers_or_paths_are_of_one_kind():
    reasons = ["exit 1, see /tmp/a1x\nfirst", "no licence", "exit 139, see /tmp/zq\n" + "x" * 10**5 + "end"]
    parts = [gathered(pa.table({"reason": some})) for some in (reasons[:2], reasons[2:])]

    crash, licence = describe_failures(merged(parts))["kinds"]

    assert (crash["count"], crash["headline"], licence["count"]) == (2, "exit 139, see /tmp/zq", 1)
    latest, first = (example["output"] for example in crash["examples"])
    assert first == reasons[0] and latest.endswith("end") and len(latest) < 10_000


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Nothing feasible")
def test_five_objectives_and_an_empty_front(browser, tmp_path):
    result = dmoray.run(own(five, constraints=closing), SMALL, SHORT, seed=1, backend="inline", out=tmp_path)
    browser.visit(write_report(tmp_path), PHONE)

    browser.enter("[name=view]", "f2 and f4")
    points = browser.pixels(".fronts .found")
    browser.drag(".fronts svg", points[points[:, 1].argmax()])
    assert_shows(browser, result.front(0).pick({"f4": 1}))
    browser.press("environment", "ArrowRight")

    assert "No feasible point" in browser.each(".fronts text") and browser.picked() == {"t": "0.1"}
    assert browser.flaws() == []


def test_a_thinned_front_keeps_its_knee_and_its_ends(run_folder):
    result = dmoray.load(run_folder)
    front = result.front(2)

    frame = solutions.describe_frame(result, 2, [], most=5)

    rows = np.array(frame["rows"])
    assert len(rows) <= 6 < frame["size"] == len(front)
    assert rows[frame["knee"]].tolist() == list(front.pick().values())
    assert rows[:, -2:].min(axis=0).tolist() == front.f.min(axis=0).tolist()


def test_values_that_javascript_would_change_become_text_or_gaps():
    assert plain([2**53, 2**53 + 1, np.inf, [np.nan], True, None]) == [
        2**53,
        str(2**53 + 1),
        None,
        [None],
        True,
        None,
    ]


def test_scores_near_one_have_no_exponent(pump_folder):
    header, row = read_table(pump_folder / "report/scores.md")

    assert row[header.index("MHV")] == f"{dmoray.load(pump_folder).mhv:#.4g}"


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["finished", "unfinished"])
def test_a_run_of_the_first_format_gets_a_report(browser, sample, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "storage/format_1" / sample, tmp_path / "run")

    browser.visit(write_report(folder))

    assert {"x0", "f0", "f1"} <= set(browser.picked()) and browser.flaws() == []
