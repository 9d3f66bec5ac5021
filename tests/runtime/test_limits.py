"""A size beyond its limit is refused in one line, and the docs state each limit."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dmoray
from dmoray import InputError, Schedule, Study
from dmoray.cli import main
from dmoray.core.limits import LIMITS
from dmoray.core.toml import MAX_BYTES
from dmoray.metrics.volume import EXACT_POINTS
from dmoray.problems.knapsack import MOST_ITEMS
from dmoray.programs.problem_file import MOST_FILE_BYTES

PAGE = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")


def box(n_var=1, n_obj=2):
    return dmoray.Problem(lambda x, t: x, [0] * n_var, 1, n_obj)


def sweep(count):
    return {"n_t": range(1, count + 1)}


ASKING = {
    "variables": lambda count: dmoray.run(box(n_var=count)),
    "objectives": lambda count: dmoray.Tracker([0], [1], count),
    "members in a population": lambda count: dmoray.get_algorithm("fbp", population=count),
    "islands": lambda count: dmoray.Algorithm(["nsga2"] * count),
    "weight vectors or steps of a walk": lambda count: dmoray.get_algorithm("lpsdm", subspaces=count),
    "workers": lambda count: dmoray.Archipelago("DF1", workers=count),
    "simulated workers": lambda count: Schedule(seconds=1, simulated_workers=count),
    "environments in a run": lambda count: dmoray.run("DF1", schedule=Schedule(changes=count - 1)),
    "listed times": lambda count: Schedule(times=range(count)),
    "entries in a list of a study": lambda count: Study("moray", "DF1", sweep(count)),
    "runs in a study": lambda count: Study("moray", "DF1", seeds=range(count)),
    "environments in a study": lambda count: Study("moray", "DF1", {"changes": count - 1}, 1),
}


def test_the_docs_state_every_limit():
    stated = {
        what.lower(): int(n.replace(",", ""))
        for what, n in re.findall(r"(?m)^\| ([^|]+) \| ([\d,]+) \|[^|]*\|$", PAGE)
    }
    assert stated == LIMITS | {
        "bytes in a study or problem file": MAX_BYTES,
        "bytes in a program's `files`": MOST_FILE_BYTES,
        "items of `knapsack`": MOST_ITEMS,
    }
    for label, row in [("Objectives, up to", EXACT_POINTS), ("Points", EXACT_POINTS.values())]:
        assert f"| {label} | {' | '.join(f'{one:,}' for one in row)} |" in PAGE


@pytest.mark.parametrize("what", LIMITS)
def test_one_more_than_the_limit_is_refused(what):
    with pytest.raises(InputError, match=f"limit is {LIMITS[what]:,} {what}, and {LIMITS[what] + 1:,} were"):
        ASKING[what](LIMITS[what] + 1)


@pytest.mark.parametrize(
    "flags",
    [
        "--population 100000000",
        "--n-var 10000000",
        "--changes 1000000000",
        "--workers 100000",
        "-a dnsga2-a --islands 1000000000",
        "-a dnsga2-a --population 1000000 --islands 1000000",
        "-a dmoef-ms --set vectors=1000000000",
        "-a moalo --set horizon=1000000000",
        "--seconds 1 --simulated-workers 1000000000",
        f"--evaluations {10**400}",
    ],
    ids=lambda flags: flags[:30],
)
def test_the_command_refuses_in_one_line_and_leaves_no_folder(flags, tmp_path, capsys):
    assert main(["run", "DF1", "-o", str(tmp_path / "run"), *flags.split()]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_a_problem_is_refused_before_its_box_is_laid_out(tmp_path, capsys):
    with pytest.raises(InputError, match="1,000 objectives"):
        box(n_obj=10**12)
    (tmp_path / "a.toml").write_text(
        'command = "true"\nobjectives = ["a", "b"]\n'
        '[variables]\norder = { type = "permutation", size = 1_000_000_000_000 }'
    )
    assert main(["run", str(tmp_path / "a.toml")]) == 2
    assert "limit is 1,000,000 variables" in capsys.readouterr().err


def test_what_the_machine_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=8 * 10**9))
    monkeypatch.setattr("psutil.swap_memory", lambda: SimpleNamespace(total=0))
    large = dmoray.get_algorithm("dnsga2-a", population=500_000)
    with pytest.raises(InputError, match=r"500,000 members of 1,000 variables need at least 12\.0 GB"):
        Study(["moray", large], "DF1", n_var=1000)
    with pytest.raises(InputError, match=r"5,000 processes for workers need at least 150\.0 GB"):
        dmoray.run("DF1", workers=5000, address="local")


def test_a_lack_of_memory_in_the_algorithm_is_one_line_and_one_in_the_model_is_the_models():
    def greedy(*_):
        raise MemoryError("Unable to allocate 8 TiB")

    response = type("Greedy", (dmoray.Response,), {"respond": greedy})()
    with pytest.raises(
        dmoray.RunError, match=r"^The run is out of memory \(Unable to allocate 8 TiB\)[^\n]*$"
    ):
        dmoray.run("DF1", dmoray.Algorithm("nsga2", response), Schedule(tau_t=1, changes=1))
    with pytest.raises(dmoray.EvaluationError):
        dmoray.run(dmoray.Problem(greedy, [0], [1], 2), "dnsga2-a", backend="inline")


def test_sizes_that_are_never_filled_are_not_refused():
    endless = Schedule(tau_t=1, changes=10**12)
    algorithm = dmoray.get_algorithm("dnsga2-a", islands=2, archive=10**12, interval=10**12)
    assert len(dmoray.run("DF1", algorithm, endless, callback=lambda ended: True).environments) == 1
    with dmoray.Archipelago("DF1", algorithm, endless) as archipelago:
        archipelago.step(2)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It caps the address space.")
@pytest.mark.parametrize(
    ("flags", "words"),
    [("--n-var 1000000000", "limit is"), ("--population 100000 --n-var 10000", "3.1 GB is all")],
)
def test_a_refusal_needs_little_memory(flags, words, tmp_path):
    command = f"ulimit -v 3000000; exec {sys.executable} -m dmoray run DF1 -o {tmp_path / 'run'} {flags}"
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, timeout=120)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1) and words in done.stderr
