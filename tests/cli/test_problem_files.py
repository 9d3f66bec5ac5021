"""`dmoray run problem.toml`, with small shell scripts as the programs."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import dmoray
from dmoray.programs.output import NoAnswer, read_answer
from dmoray.runtime.model_files import load_problem

REST = """
scratch = "scratch"

[variables]
a = { lower = 0, upper = 1 }
kind = { options = ["x; touch $HOME/no", "{{a}} y"] }

[objectives]
cost = "min"
gain = "max"

[schedule]
conditions = "day.csv"
evaluations = 12
"""
SMALL = ["-a", "dnsga2-a", "--population", "6", "--seed", "1", "--out", "run"]
POINT = {"a": 0.25, "kind": "x; touch $HOME/no"}
HANGING = "setsid sleep 60 & echo $! > {0}/child; echo $$ > {0}/own; echo meshing; sleep 60"


@pytest.fixture
def declare(workspace):
    def write(script, top='command = ["sh", "solver.sh", "{{a}}", "{{load}}"]'):
        (workspace / "models" / "solver.sh").write_text(script)
        (workspace / "models" / "day.csv").write_text("load;site\n1,5;north\n2,5;south\n")
        (workspace / "models" / "p.toml").write_text(top + REST)
        return "models/p.toml"

    return write


def all_end(workspace):
    def alive(name):
        try:
            return psutil.Process(int((workspace / name).read_text())).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return soon(lambda: not alive("own") and not alive("child"))


def soon(condition):
    return any(condition() or time.sleep(0.05) for _ in range(600))


@pytest.mark.parametrize(
    "more", [[], ["-a", "moray", "--set", "model=false", "--population", "12", "--stream"]]
)
def test_a_file_alone_runs_and_leaves_no_scratch(command, declare, workspace, more):
    assert command("run", declare('echo solving; echo "$1" "$2"'), *SMALL, *more).status == 0
    history = dmoray.load("run").history.to_pydict()
    assert history["cost"] == history["a"] and history["gain"] == [1.5] * 12 + [2.5] * 12
    assert not list((workspace / "models" / "scratch").iterdir())


def test_values_arrive_as_text_in_arguments_templates_and_json(declare, workspace):
    (workspace / "models" / "deck.tpl").write_text('{"a": {{ a:.3f }}} {{kind}}')
    top = """command = "./solver.sh '{{kind}}'"
        files = ["solver.sh"]
        templates = { "in/deck" = "deck.tpl" }
        output = "out.txt"
        answers = ["gain", "unused", "cost"]"""
    script = f'#!/bin/sh\n(echo "$1"; cat in/deck; echo; cat) > {workspace}/seen; echo 1 2 3 > out.txt'
    file = declare(script, top)
    (workspace / "models" / "solver.sh").chmod(0o755)
    problem = load_problem(file)
    (workspace / "models" / "solver.sh").unlink()  # As on another machine.
    for kind in ("x; touch $HOME/no", "{{a}} y"):
        assert problem.evaluate({"a": 0.25, "kind": kind}, {"load": 2}).tolist() == [3, 1]
        word, deck, stdin = (workspace / "seen").read_text().splitlines()
        assert (word, deck) == (kind, f'{{"a": 0.250}} {kind}')
        assert json.loads(stdin) == {"a": 0.25, "kind": kind, "load": 2}


@pytest.mark.parametrize(
    "text",
    [
        "1 2000",
        "step 1\n1\n2.0D+03\n\n",
        "9 9\n1,2e3",
        'log\n{\n "b": 2000,\n "a": 1, "c": "x"\n}\n',
        "[1, 2000]",
    ],
)
def test_an_answer_is_found_after_a_log(text):
    assert read_answer(text, "ab", "ab") == {"a": 1, "b": 2000}


@pytest.mark.parametrize(
    "text", ["", "1 2 3", "1\n2\n3", "1 2\nerror", "1 nan", '{"a": 1}', '{"a": 1, "b": null}']
)
def test_what_is_no_answer_is_not_taken_for_one(text):
    with pytest.raises(NoAnswer):
        read_answer(text, "ab", "ab")


def test_a_failure_keeps_its_output_and_many_stop_a_run_that_can_be_resumed(command, declare, workspace):
    file = declare(f'test -e {workspace}/licence || {{ echo no licence >&2; exit 3; }}; echo "$1" "$2"')
    stopped = command("run", file, *SMALL, "--on-error", "skip", "--evaluations", "30")
    assert stopped.status == 1
    assert re.search("50 evaluations in a row.*status 3.*no licence", stopped.err)
    folder = Path(re.search(r"its files are in (\S+)", stopped.err)[1])
    assert (folder / "stderr.txt").read_text() == "no licence\n"
    (workspace / "licence").touch()
    (workspace / "models" / "day.csv").unlink()
    text = Path(file).read_text()
    Path(file).write_text(text.replace('"{{a}}", ', '"{{a}}", "0", '))
    assert "has changed" in command("resume", "run").err
    Path(file).write_text(f"# The same model.\n{text}")
    assert command("resume", "run").status == 0
    assert dmoray.load("run").front(1)["gain"].tolist() == [2.5]


def test_a_timeout_ends_all_that_the_program_started(command, declare, workspace):
    stopped = command("run", declare(HANGING.format(workspace)), *SMALL, "--timeout", "0.5")
    assert re.search("a=.*timeout of 0.5 s.*meshing", stopped.err)
    assert "Traceback" not in stopped.err
    assert all_end(workspace)


def test_a_study_takes_a_problem_file(declare):
    file, small = declare('echo "$1" "$2"'), {"name": "dnsga2-a", "population": 6}
    with pytest.raises(dmoray.InputError, match="this schedule has none"):
        dmoray.Study([small], [file])
    schedule = {"conditions": {"file": "models/day.csv", "decimal": ","}, "evaluations": 6, "warmup": 6}
    study = dmoray.Study([small], [file], [schedule], 1).run(backend="inline")
    assert [front.pick()["gain"] for front in study.solutions(study.algorithms[0], "p")] == [1.5, 2.5]


def test_the_command_reads_tables_with_their_options(command, declare, workspace):
    (workspace / "other.csv").write_text("load;site\n1.200;north\n")
    (workspace / "start.csv").write_text("Kind;A (mm)\n{{a}} y;0.125\n")
    words = ["run", declare('echo "$1" "$2"'), *SMALL, "--conditions", "other.csv", "--initial", "start.csv"]
    assert '--table-option decimal="."' in command(*words).err
    assert command(*words, "--table-option", "conditions.decimal=,").status == 0
    first = dmoray.load("run").history.to_pylist()[0]
    assert (first["a"], first["kind"], first["gain"]) == (0.125, "{{a}} y", 1200)


def test_the_program_ends_when_its_caller_is_killed(declare, workspace):
    file = declare(HANGING.format(workspace))
    code = (
        f"from dmoray.runtime.model_files import *; load_problem({file!r}).evaluate({POINT}, {{'load': 1}})"
    )
    with subprocess.Popen([sys.executable, "-c", code]) as caller:
        started = soon(lambda: (workspace / "own").exists() and (workspace / "own").read_text())
        caller.kill()
    assert started and all_end(workspace)


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ('comand = ["sh"]', "Did you mean 'command'"),
        ("", "has no command"),
        ('command = "sh solver.sh > out"', "No shell"),
        ('command = ["no-such-solver"]', "Cannot start 'no-such-solver'"),
        ('command = ["sh", "{{lod}}"]', "Did you mean 'load'"),
        ('command = ["sh"]\nfiles = ["mesh"]', "Cannot read .*mesh"),
        ('command = ["sh"]\noutput = "../out"', "within the scratch folder"),
        ('command = ["sh"]\nanswers = ["cost"]', "with cost, gain"),
    ],
)
def test_a_faulty_file_is_refused_in_a_line(command, declare, top, message):
    answer = command("run", declare("", top), *SMALL)
    assert answer.status == 2 and re.search(message, answer.err)


@pytest.mark.parametrize(
    "text",
    [
        "cost=1.5 gain=-2",
        "step 9 cost = 7\ngain: -2.\n\ncost = 0.15D+01\n",
        "cost=9, gain=9\ncost=1.5, gain=-2",
    ],
)
def test_an_answer_may_be_pairs_of_names_and_numbers(text):
    assert read_answer(text, ["cost", "gain"], ["cost", "gain"]) == {"cost": 1.5, "gain": -2}


@pytest.mark.parametrize(
    "text", ["cost=1,5 gain=2", "cost=1 gain=2\ncost=3", "cost=1 gain=2\ndiverged", "mycost=1 gain=2"]
)
def test_pairs_in_a_log_are_no_answer(text):
    with pytest.raises(NoAnswer):
        read_answer(text, ["cost", "gain"], ["cost", "gain"])


@pytest.mark.parametrize("script", ["echo 1 2", "#!/bin/sh\r\necho 1 2\r\n"])
def test_a_script_that_cannot_start_is_explained(declare, workspace, script):
    path = declare(script, 'command = ["./solver.sh"]')
    (workspace / "models" / "solver.sh").chmod(0o755)
    with pytest.raises(dmoray.InputError, match=r"#!/bin/sh .* line ends"):
        load_problem(path).evaluate(POINT, {"load": 1})


@pytest.mark.parametrize(
    ("line", "below", "message"),
    [
        ('conditions = "day.csv"', 'scratch = "scratch"', r"key of \[schedule\]"),
        ("workers = 2", 'scratch = "scratch"', r"key of \[run\]"),
        ("timeout = 5", "[objectives]", "above the first"),
        ('output = "out.txt"', "[schedule]", "above the first"),
        ("[equalities]\ntolerance = 0.1", "evaluations = 12", "above the first"),
    ],
)
def test_a_key_in_the_wrong_place_is_told_where_to_go(declare, line, below, message):
    path = Path(declare(""))
    path.write_text(path.read_text().replace(below, f"{below}\n{line}"))
    with pytest.raises(dmoray.InputError, match=message):
        load_problem(str(path))


def test_an_objective_may_be_called_like_a_key(declare):
    path = Path(declare(""))
    path.write_text(path.read_text().replace("gain =", "output ="))
    assert load_problem(str(path)).names.objectives == ("cost", "output")


@pytest.mark.parametrize("text", ["1,5\n2,5\n", "log\n3\n-2,5\n", "1,5E-3\n2,5E+1"])
def test_a_decimal_comma_on_each_line_is_not_read_as_two_values(text):
    with pytest.raises(NoAnswer, match="decimal commas"):
        read_answer(text, ["cost", "gain"], ["cost", "gain"])
    assert read_answer("step 1\n2,5\n", ["cost", "gain"], ["cost", "gain"]) == {"cost": 2, "gain": 5}


def test_a_study_knows_a_problem_file_by_its_model_and_script_and_not_by_its_place(declare, workspace):
    def study(path):
        schedule = {"conditions": [{"load": 1}], "evaluations": 6, "warmup": 6}
        return dmoray.Study(["dnsga2-a"], [path], schedule, 1, population=4)

    study(Path(declare('echo "$1" "$2"'))).run("study", backend="inline")
    moved = shutil.copytree(workspace / "models", workspace / "moved") / "p.toml"
    moved.write_text("timeout = 9\n" + moved.read_text())
    assert not study(moved).missing("study")

    moved.with_name("solver.sh").write_text('echo "$2" "$1"')
    assert len(study(moved).missing("study")) == 1


def test_a_variable_is_not_overwritten_by_the_date(declare):
    path = Path(declare("echo 1 2"))
    path.write_text(
        path.read_text().replace("kind =", "date =").replace('conditions = "day.csv"', "times = [2026-03-01]")
    )
    with pytest.raises(dmoray.InputError, match="rename that variable"):
        dmoray.run(path)
