import json
import subprocess
import sys

import pytest

import dmoray


def test_everything_is_listed_with_a_description(command):
    groups = json.loads(command("list", "--json").out)
    lines = command("list").out.splitlines()

    assert [item["name"] for item in groups["problems"]] == dmoray.list_problems()
    assert [item["name"] for item in groups["algorithms"]] == dmoray.list_algorithms()
    for item in (item for items in groups.values() for item in items):
        assert item["summary"].endswith("."), item["name"]
        assert [item["name"], *item["summary"].split()] in map(str.split, lines)


def test_a_group_is_listed_alone(command):
    assert list(json.loads(command("list", "parts", "--json").out)) == [
        "optimizers",
        "responses",
        "detectors",
    ]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("DNSGA2_A", "response.fraction 0.2"),
        ("fda2", "n_var 13"),
        ("members", "share 0.1"),
        ("noisy", "seed 0"),
    ],
)
def test_a_name_shows_its_options_and_defaults(command, name, line):
    assert line.split() in map(str.split, command("list", name).out.splitlines())


def test_the_version_is_the_packages(command):
    assert command("--version") == (0, f"dmoray {dmoray.__version__}\n", "")


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from dmoray.cli import main\n"
        "assert main(['--help']) == main(['run', '--help']) == 0\n"
        "print({'ray', 'matplotlib', 'numba', 'numpy', 'pyarrow'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout

    assert all(word in out for word in ("resume", "study", "report")) and out.endswith("set()\n")


def test_parts_come_with_their_role_their_algorithms_and_their_options(command):
    out = command("list", "parts").out

    (line,) = (line for line in out.splitlines() if line.split()[:1] == ["hypermutation"])
    assert "dnsga2-b" in line and "dnsga2-a" not in line and line.endswith("Options: fraction, rate, index.")
    assert all(f"--{kind} NAME" in out for kind in ("optimizer", "response", "detector"))


def test_the_command_that_a_part_suggests_runs(command):
    (line,) = (line for line in command("list", "restart").out.splitlines() if line.startswith("Try it:"))

    assert command(*line.split()[3:], "--changes", "1", "--tau-t", "1").status == 0
