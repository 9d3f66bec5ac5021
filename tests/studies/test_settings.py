import codecs
from pathlib import Path

import pytest

import dmoray
from dmoray import InputError, Schedule, Study

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
TEXT = """# Étude
algorithms = ["dnsga2-a", { name = "dnsga2-b", label = "Größe", population = 20 }]
problems = ["DF1", "FDA4"]
seeds = 3

[schedule]
tau_t = [5, 10]
"""


def read(tmp_path, content):
    path = tmp_path / "study.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Study.from_file(path)


def test_the_default_is_equal_budgets():
    study = Study(["dnsga2-a", "shps"])
    assert list(study.schedules.values()) == [Schedule(n_t=10, evaluations=1000, warmup=5000, changes=30)]
    assert {one.population for builds in study.algorithms.values() for one in builds.values()} == {100}
    assert len(study) == 2 * 14 * 20


def test_a_preset_carries_its_papers_protocol():
    hppcm = Study(["dnsga2-a"], preset="HPPCM")
    assert {problem.n_var for problem in hppcm.problems.values()} == {20}
    assert [(one.n_t, one.tau_t, one.changes) for one in hppcm.schedules.values()] == [
        (n_t, 30, 119) for n_t in (5, 10, 20)
    ]
    assert hppcm.algorithms["dnsga2-a"][2].detector.share == 0.05
    assert [one.population for one in Study("dnsga2-a", preset="shps").algorithms["dnsga2-a"].values()] == [
        100,
        210,
    ]
    assert [one.changes for one in Study("dnsga2-a", preset="fbp").schedules.values()] == [15, 30, 30]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"evaluations": 300}, Schedule(evaluations=300, warmup=5000)),
        ({"tau_t": 5}, Schedule(tau_t=5)),
        ({"times": [0, 2]}, Schedule(times=[0, 2], evaluations=1000, warmup=5000)),
        (Schedule(evaluations=300), Schedule(evaluations=300)),
    ],
)
def test_a_schedule_inherits_only_what_fits_its_clock(given, expected):
    assert list(Study("dnsga2-a", "DF1", given).schedules.values()) == [expected]


def test_sweeps_swaps_and_compositions(tmp_path):
    study = read(
        tmp_path,
        """
        preset = "lpsdm"
        problems = ["dMOP+rotated", { name = "FDA2", variant = "farina", sweep = { n_var = [5, 7] } }]
        [[algorithms]]
        name = "dnsga2-a"
        label = "A"
        sweep = { response.fraction = [0.1, 0.5], population = [10, 20] }
        [[algorithms]]
        name = "dnsga2-a"
        label = "swapped"
        optimizer = "rm-meda"
        detector = { name = "fixed", probes = 3 }
        [[algorithms]]
        label = "mixed"
        optimizer = ["nsga2", { name = "rm-meda", population = 7 }]
        islands = 4
        response = "pps"
        migration = { topology = "ring", interval = 2 }
        """,
    )
    built = {label: builds[2] for label, builds in study.algorithms.items()}
    swept, swapped, mixed = built["A response.fraction=0.5 population=10"], built["swapped"], built["mixed"]
    assert len(built) == 6
    assert (swept.response.fraction, swept.population, swept.detector.probes) == (0.5, 10, 10)
    assert (swapped.islands[0].name, swapped.detector.name, swapped.detector.probes) == (
        "rm-meda",
        "fixed",
        3,
    )
    assert [(one.name, one.population) for one in mixed.islands] == [("nsga2", 25), ("rm-meda", 7)] * 2
    assert (mixed.response.name, mixed.migration.topology, mixed.migration.interval) == ("pps", "ring", 2)
    assert list(study.problems)[2:4] == ["dMOP3+rotated", "FDA2 variant=farina n_var=5"]
    assert [problem.n_var for problem in study.problems.values()] == [10, 10, 10, 5, 7]


def test_a_recipe_keeps_its_own_options_over_the_studys():
    study = Study([dmoray.get_algorithm("dnsga2-a", population=12)], "DF1", population=50)
    assert study.algorithms["dnsga2-a population=12"][2].population == 12


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.upper().replace("GRÖSSE", "Größe"),
    ],
    ids=range(9),
)
def test_a_file_is_read_however_it_was_saved(tmp_path, content):
    study, plain = read(tmp_path, content), read(tmp_path, TEXT)
    assert list(study.algorithms) == ["dnsga2-a", "Größe"]
    assert (study.algorithms, study.missing()) == (plain.algorithms, plain.missing())


def test_a_label_may_hold_any_visible_text():
    label = "Caf\u00e9\u00a0\U0001f468\u200d\U0001f527"
    assert list(Study({"name": "shps", "label": label}).algorithms) == [label]


ONE = 'algorithms = "dnsga2-a"\n'
THOUSAND = list(range(1, 1001))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "names no algorithms"),
        ("algorithms = []", "at least one algorithm"),
        ('algoritms = ["shps"]', "Did you mean 'algorithms'"),
        ('algorithms = ["dnsga-a"]', "Did you mean 'dnsga2-a'"),
        ('algorithms = ["shps", "SHPS"]', "Two algorithms are called 'shps'"),
        ('algorithms = [{name = "dnsga2-a", fractoin = 0.1}]', "'dnsga2-a'.*Did you mean 'fraction'"),
        ('algorithms = [{name = "dnsga2-a", fraction = 20}]', "fraction must be from 0 to 1"),
        ('algorithms = [{name = "dnsga2-a", fraction = [0.1, 0.2]}]', "write sweep ="),
        ('algorithms = [{name = "dnsga2-a", sweep = {fraction = 0.1}}]', "must be a list"),
        ('algorithms = [{name = "shps", label = 3}]', "label must be one line"),
        ('algorithms = [{nmae = "shps"}]', "Did you mean 'name'"),
        ('algorithms = [{response = "pps"}]', "Give a name"),
        ('algorithms = [{optimizer = "nsga2", migration = {topolgy = "ring"}}]', "Did you mean 'topology'"),
        (ONE + 'problems = ["DF15"]', "Did you mean 'DF5'|Did you mean 'DF1'"),
        (ONE + 'problems = [{name = "FDA2", variant = "farna"}]', "Did you mean 'farina'"),
        (ONE + 'problems = ["absent.py:problem"]', "Cannot read"),
        (ONE + 'preset = "lpsd"', "Did you mean 'lpsdm'"),
        (ONE + "seeds = 0", "seeds must be at least 1"),
        (ONE + "seeds = [1, 1]", "different whole numbers"),
        (ONE + "seeds = 2\nSeeds = 3", "given twice"),
        (ONE + "tau_t = 5", "belongs to a schedule"),
        (ONE + "[schedule]\ntaut_ = 5\nnt = 0", "n_t must be at least 1"),
        (ONE + "[schedule]\nseeds = 5", "above the first"),
        (ONE + "hv_reference = [2, 2]", "problem 'DF10'.*point with 3"),
        (ONE + "detector = { name = 'fixd' }", "Did you mean 'fixed'"),
        (ONE + "preset = lpsdm", r"line 2.*\"quotes\""),
        (ONE + "preset = \u201clpsdm\u201d", "straight quotes"),
        (TEXT.encode("cp1252"), "Line 1 is not UTF-8"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (ONE + "#" * 1_000_000, "over 1,000,000 bytes"),
        (ONE + "seeds = 1_000_000_000_000", "limit is 1,000,000 runs"),
        (ONE + "[schedule]\nchanges = 1_000_000_000", "limit is 100,000,000 environments"),
        (
            ONE + f"[schedule]\nn_t = {THOUSAND}\ntau_t = {THOUSAND}\nwarmup = {THOUSAND}",
            "2,000 entries.*its schedules",
        ),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_mistake_is_named_with_its_fix(tmp_path, content, message):
    with pytest.raises(InputError, match=f"study.toml.*({message})"):
        read(tmp_path, content)


@pytest.mark.parametrize("path", sorted(EXPERIMENTS.glob("*/*.toml")), ids=lambda path: path.stem)
def test_the_studies_in_experiments_are_valid(path):
    assert len(Study.from_file(path)) >= 20
