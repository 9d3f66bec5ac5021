"""Settings that make a run meaningless get a warning, and sound ones get none."""

import warnings

import pytest

import dmoray
from dmoray import Schedule, Study, get_algorithm
from dmoray.cli import main

SHORT = Schedule(tau_t=1, changes=1)
CASES = [
    ("dnsga2-a", {}, Schedule(evaluations=50, changes=1), {}, "50 evaluations .* no generation for the 100"),
    ("dnsga2-a", {}, Schedule(evaluations=105, changes=1), {}, "response took all 105 evaluations"),
    ("moray", {"islands": 2, "model": False}, SHORT, {}, "islands=2 leaves out explorer, hopper;"),
    ("dnsga2-a", {"topology": "ring"}, SHORT, {}, "topology has no effect"),
    ("dnsga2-a", {"population": 1}, SHORT, {}, "cannot reach the ends of 2 objectives"),
    ("dnsga2-a", {}, SHORT, {"stream": True}, "stream has no effect"),
    ("dnsga2-a", {}, SHORT, {"hv_reference": [-1, -1]}, "2 of 2 environments .* beyond no point"),
]


@pytest.mark.parametrize(("name", "options", "schedule", "arguments", "words"), CASES)
def test_a_run_warns_once(name, options, schedule, arguments, words):
    with pytest.warns(UserWarning, match=words) as caught:
        dmoray.run("DF1", get_algorithm(name, **options), schedule, seed=1, **arguments)
    assert len(caught) == 1


def test_an_archipelago_warns_at_its_start():
    with pytest.warns(UserWarning, match="no generation"):
        dmoray.Archipelago("DF1", "dnsga2-a", Schedule(evaluations=50)).close()


def test_sound_settings_get_no_warning():
    with warnings.catch_warnings(action="error"):
        dmoray.run("DF1", get_algorithm("moray", model=False), Schedule(evaluations=50, changes=2), seed=1)
        dmoray.run("DF1", "dnsga2-a", Schedule(evaluations=50, warmup=300, changes=0), seed=1)
        # A poor front has no volume either, but that is a finding.
        assert dmoray.run("DF6", "dnsga2-a", SHORT, seed=1, hv_reference=[2, 2]).mhv == 0
    assert Study(dmoray.list_algorithms()).cautions() == []


def test_a_study_warns_before_it_runs():
    algorithms = ["dnsga2-a", {"name": "moray", "islands": 2}]
    study = Study(algorithms, ["DF1"], {"evaluations": 50, "changes": 3}, 2, hv_reference=[-1, -1])
    with pytest.warns(UserWarning) as caught:
        study.run(only=lambda run: False)
    expected = ["no generation", "leaves out explorer", "true front of DF1", "add warmup = 50"]
    assert [words in str(one.message) for words, one in zip(expected, caught, strict=True)] == [True] * 4


def test_a_dry_run_shows_what_the_preset_adds_and_what_is_then_spent(tmp_path, capsys):
    file, out = tmp_path / "a.toml", str(tmp_path / "out")
    file.write_text(
        'algorithms = "dnsga2-a"\nproblems = "DF1"\nschedules = { evaluations = 50, changes = 3 }'
    )
    spent = Study.from_file(file, seeds=1).run(out).runs["evaluations"].to_pylist()
    assert main(["study", str(file), "--dry-run", "-o", out]) == 0
    shown = capsys.readouterr()
    for line in [
        "seeds = 20",
        "population = 100",
        "hv_reference = 0.1",
        "5,000 + 3 x 50 = 5,150 evaluations a run",
        "from the preset: n_t = 10, warmup = 5000",
        f"Evaluations in all: {20 * spent[0]:,}",
        f"Evaluations still to do: {19 * spent[0]:,}",
    ]:
        assert f"{line}\n" in shown.out
    assert "problems =" not in shown.out and "warm-up" in shown.err


def test_the_cost_of_other_clocks_is_not_passed_off_as_known():
    schedules = [{"tau_t": 10, "changes": 1}, {"seconds": 2, "changes": 2}]
    cost = Study("dnsga2-a", "DF1", schedules, 3).cost()
    assert (cost.evaluations, cost.estimated, cost.seconds) == (3 * 20 * 100, True, 3 * 6)
    assert str(cost).startswith("about 6,000,") and str(cost).endswith("fit into 18 s")
