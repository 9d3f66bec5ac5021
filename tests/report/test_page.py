"""The page in a real browser."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from report.browser import WIDTHS
from report.samples import HOSTILE, profit_front
from scipy.spatial.distance import cdist

import dmoray


def drawn(browser, kind):
    return browser.paths(f".fronts .{kind}")


def assert_same_points(shown, stored, tolerance):
    distances = cdist(shown, stored)
    assert len(shown) == len(stored)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("fixture", ["run_folder", "pump_folder", "study_folder", "awkward_folder"])
def test_the_page_works_alone_and_makes_no_request(browser, request, fixture, width, tmp_path):
    page = tmp_path / "alone.html"
    shutil.copy(request.getfixturevalue(fixture) / "report.html", page)

    browser.visit(page, width)
    for position in range(max(1, len(browser.each("[name=case] option")))):
        if position:
            browser.choose_case(position)
        assert browser.each(".series .curve") and "M" in drawn(browser, "found")[0]
        assert browser.flaws() == []

    assert browser.requests() == [page.as_uri()]
    assert browser.errors() == []
    assert all(browser.each("img", "node.naturalWidth"))


def test_the_slider_draws_each_environments_own_front(browser, run_folder):
    result = dmoray.load(run_folder)
    browser.visit(run_folder / "report.html")
    browser.enter("[name=axes]", "fit every point")
    true_fronts = set(drawn(browser, "true"))

    for k in range(1, 5):
        browser.press("environment", "ArrowRight")
        assert browser.each(".instant") == [f"{k} (t = {k / 10})"]

        # The ends of DF1's true front, (0, 1) and (1, 0), tell the scale.
        true, found = browser.pixels(".fronts .true"), browser.pixels(".fronts .found")
        values = (found - true[0]) / (true[-1] - true[0]) * [1, -1] + [0, 1]
        assert_same_points(values, result.front(k).f, 0.01 * result.front(k).f.max())
        true_fronts.update(drawn(browser, "true"))
    assert len(true_fronts) == 5


def test_three_objectives_follow_the_slider_and_turn(browser, study_folder):
    browser.visit(study_folder / "report.html")
    browser.choose_case(2)
    first = drawn(browser, "found")

    browser.press("environment", "End")
    last = drawn(browser, "found")
    browser.press("turn", "ArrowRight")

    assert len({*first, *last, *drawn(browser, "found")}) == 9
    stored = dmoray.load_study(study_folder).front("of 30", "DF11")[2]
    assert_same_points(browser.evaluate("charts.comparison.fronts.found[0][2]"), stored, 0.005 * stored.max())


def test_lines_and_bands_are_those_of_the_seeds_and_can_be_hidden(browser, study_folder):
    series = dmoray.load_study(study_folder).series("igd", "of 30", "DF1")
    browser.visit(study_folder / "report.html")

    centre, _, high = browser.evaluate("charts.comparison.problem.metrics[0].bands[0]")
    browser.evaluate("document.querySelector('.algorithms input').click()")

    assert centre == pytest.approx(series.mean(axis=0), rel=0.005)
    assert high == pytest.approx(
        np.minimum(centre + series.std(axis=0, ddof=1), series.max(axis=0)), rel=0.01
    )
    assert len(browser.each(".series .curve")) == len(drawn(browser, "found")) == 2
    assert "of 30" not in browser.each("svg text")


def test_names_stay_text(browser, awkward_folder):
    browser.visit(awkward_folder / "report.html")

    assert browser.each("h1") == [HOSTILE] == [browser.evaluate("document.title")]
    assert browser.each(".algorithms label") == browser.each("#mhv thead th")[1:] == [HOSTILE, "__proto__"]
    assert browser.each("[name=case] option")[0] == browser.each("#mhv tbody th")[0] == HOSTILE
    assert browser.each("[onerror]") == [] and len(browser.each("script")) == 2


def test_a_users_own_front_and_an_environment_with_nothing_feasible_are_shown(browser, awkward_folder):
    browser.visit(awkward_folder / "report.html")

    browser.press("environment", "ArrowRight")

    assert_same_points(browser.evaluate("charts.comparison.fronts.truth[1]"), profit_front(0.1), 0.002)
    assert drawn(browser, "found") == ["", ""]
    assert {"seed 1, no feasible point", "f1 (max)"} <= set(browser.each(".fronts text"))
    assert len(browser.each(".series .curve")) == 4  # Infinite IGD cuts each of two lines in two.


def test_play_moves_the_slider_and_a_view_can_be_saved(browser, run_folder, tmp_path):
    browser.visit(run_folder / "report.html")

    browser.click("[name=play]")
    browser.wait_for("document.querySelector('[name=environment]').value > 0")
    browser.click("[name=play]")
    browser.download("[name=save-fronts]", tmp_path / "fronts.svg")

    saved = ElementTree.parse(tmp_path / "fronts.svg").find(".//{*}path[@class='found']")
    assert [saved.get("d")] == drawn(browser, "found")
