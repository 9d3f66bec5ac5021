"""Both pages say how fronts were scored, and do without a hypervolume that is switched off."""

import numpy as np
import pytest
from report.samples import SHORT, closing, own, page_text, read_table

import dmoray
from dmoray.report import write_report
from dmoray.watch.page import Watcher

SMALL = dmoray.get_algorithm("dnsga2-a", population=12)


def summary(folder):
    watcher = Watcher(folder)
    watcher.answer("pulse", {})
    return watcher.answer("summary", {})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Nothing feasible")
def test_a_run_without_a_front_or_a_hypervolume_is_shown_by_its_spacing(tmp_path):
    schedule = dmoray.Schedule(tau_t=2, changes=2, score_at="response")
    dmoray.run(
        own(constraints=closing), SMALL, schedule, seed=1, backend="inline", out=tmp_path, hv_reference="off"
    )

    write_report(tmp_path)

    scores = dict(zip(*read_table(tmp_path / "report/scores.md"), strict=True))
    assert "MHV" not in scores and scores["Feasible environments"] == "2 of 3"
    assert "scored just after each response" in page_text(tmp_path)
    assert "reference point follows" not in page_text(tmp_path)
    assert dict(summary(tmp_path)["figures"])["Mean spacing"] == scores["Mean spacing"]
    with pytest.raises(dmoray.InputError, match="switched off; choose spacing"):
        write_report(tmp_path, metric="hv")


def test_a_study_without_a_hypervolume_is_shown_by_what_it_has(tmp_path):
    study = dmoray.Study(
        ["dnsga2-a"], ["DF1", own()], SHORT, 1, population=12, hv_reference="off", normalize=True
    )
    study.run(tmp_path, backend="inline", progress=False)

    write_report(tmp_path)

    assert [row[0] for row in read_table(tmp_path / "report/mean-spacing.md")[1:3]] == ["DF1", "profit"]
    assert "with normalised objectives" in page_text(tmp_path) and "share one" not in page_text(tmp_path)
    assert [row["metric"] for row in summary(tmp_path)["grid"]] == ["MIGD", "Mean spacing"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The hypervolume is estimated")
def test_an_estimated_hypervolume_is_called_so(browser, tmp_path):
    problem = dmoray.Problem(lambda x, t: x / x.sum(axis=1, keepdims=True), np.full(12, 0.1), np.ones(12), 12)
    result = dmoray.run(
        problem, "dnsga2-a", dmoray.Schedule(tau_t=1, changes=1), seed=1, backend="inline", out=tmp_path
    )

    browser.visit(write_report(tmp_path))

    assert result.hv_estimated and "MHV (estimated)" in browser.each("#scores th")
    assert "MHV (estimated)" in dict(summary(tmp_path)["figures"]) and browser.flaws() == []
