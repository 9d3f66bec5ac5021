"""Ctrl-C in a script."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import dmoray

SCRIPT = """import os, signal, sys, time
import dmoray

signal.signal(signal.SIGINT, signal.default_int_handler)
driver = os.getpid()

def model(x, t):
    if t > 0:
        os.kill(driver, signal.SIGINT); time.sleep(30)
    return x

def run(**options):
    schedule = dmoray.Schedule(tau_t=1, changes=1)
    dmoray.run(dmoray.Problem(model, [0, 0], [1, 1], 2), "dnsga2-a", schedule, **options)

"""
pytestmark = pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")


def ended(folder, code):
    (folder / "script.py").write_text(SCRIPT + code)
    environment = os.environ | {"PYTHONPATH": str(Path(dmoray.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=280,
    )
    return done.returncode, [line for line in done.stderr.splitlines() if not line.startswith("dmoray: ")]


@pytest.mark.parametrize("workers", [None, pytest.param(1, marks=pytest.mark.slow)])
def test_a_script_says_where_it_was_and_how_to_resume_and_dies_of_the_signal(tmp_path, workers):
    status, (place, advice) = ended(tmp_path, f"run(out='a', workers={workers})")

    assert status == -signal.SIGINT
    assert place == "KeyboardInterrupt" + ("" if workers else f" in model ({tmp_path / 'script.py'}, line 9)")
    assert advice == f"To go on: dmoray.run(..., out='{tmp_path / 'a'}', resume=True)"


@pytest.mark.slow
def test_later_errors_keep_their_traceback(tmp_path):
    status, lines = ended(tmp_path, "try:\n    run()\nexcept KeyboardInterrupt:\n    pass\n1 / 0")

    assert status == 1 and lines[0].startswith("Traceback") and lines[-1].startswith("ZeroDivisionError")


def test_a_program_that_catches_it_gets_the_plain_exception_and_keeps_its_hook(monkeypatch):
    def model(x, t):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys, "excepthook", print)
    with pytest.raises(KeyboardInterrupt) as caught:
        dmoray.run(dmoray.Problem(model, [0], [1], 2), "dnsga2-a")

    assert caught.type is KeyboardInterrupt and sys.excepthook is print
    assert "Nothing was saved" in pickle.loads(pickle.dumps(caught.value))._render_traceback_()[-1]


def test_a_study_says_how_to_go_on(tmp_path, monkeypatch):
    def model(x, t):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys, "excepthook", print)
    with pytest.raises(KeyboardInterrupt) as caught:
        dmoray.Study(["dnsga2-a"], [dmoray.Problem(model, [0], [1], 2)], seeds=1).run(tmp_path, workers=1)

    assert str(tmp_path) in caught.value._render_traceback_()[-1]
