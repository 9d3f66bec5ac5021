"""Results in a notebook."""

import base64
import html
import re
import shutil

import numpy as np
from report.samples import HOSTILE, SHORT, broken, own

import dmoray
from dmoray.core.front import Front


def rows(markup):
    lines = re.findall("<tr>(.*?)</tr>", markup)
    return [[html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>([^<]*)", line)] for line in lines]


def test_a_run_shows_its_picks_its_cautions_and_its_figure(pump_folder):
    result = dmoray.load(pump_folder)

    markup = result._repr_html_()

    header, *picks = rows(markup)[-5:]
    assert header[-1] == HOSTILE and "evaluations failed" in markup
    assert [row[header.index("alloy")] for row in picks] == result.picks()["alloy"].to_pylist()
    (image,) = re.findall('<img [^>]*base64,([^"]+)">', markup)
    assert base64.b64decode(image).startswith(b"\x89PNG") and markup.count("<img") == 1


def test_a_front_shows_solutions_from_one_end_to_the_other(pump_folder):
    front = dmoray.load(pump_folder).front()
    first = front.names.of_objectives[0]

    markup = front._repr_html_()

    header, *solutions = rows(markup)
    assert set(header) == set(front.columns()) and HOSTILE in header and "<img" not in markup
    assert len(solutions) == min(len(front), 12)
    assert [solutions[0][0], solutions[-1][0]] == [f"{end(front[first]):.6g}" for end in (min, max)]


def test_a_front_that_is_empty_wide_or_infeasible_says_so():
    names = dmoray.Problem(lambda x, t: x[:, :2], [0] * 50, [1] * 50, 2).names
    front = Front.named(dmoray.Population.of(np.zeros((2, 50)), [[1, 2], [0, 3]], [0.5, 0]), names)

    header, *solutions = rows(front._repr_html_())

    assert "first 20 of 50 variables" in front._repr_html_()
    assert header[-1] == "(violation)" and [one[-1] for one in solutions] == ["0", "0.5"]
    assert "0 solutions" in front[:0]._repr_html_() and not rows(front[:0]._repr_html_())


def test_a_damaged_run_still_shows(pump_folder, tmp_path):
    result = dmoray.load(shutil.copytree(pump_folder, tmp_path / "run"))
    (tmp_path / "run/fronts.parquet").unlink()

    assert "Cannot read" in result._repr_html_() and ["seed", "1"] in rows(result._repr_html_())


def test_a_study_shows_its_main_table(awkward_folder):
    markup = dmoray.load_study(awkward_folder)._repr_html_()

    assert rows(markup)[0] == ["Problem", HOSTILE, "__proto__"] and "<img" not in markup
    assert "10 done, 4 failed, 2 missing" in markup


def test_a_study_with_nothing_done_shows_no_table(tmp_path):
    study = dmoray.Study(["dnsga2-a"], [own(broken)], SHORT, 1)

    markup = study.run(tmp_path, backend="inline", progress=False, only=lambda run: False)._repr_html_()

    assert "1 missing" in markup and not rows(markup)
