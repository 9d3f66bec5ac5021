"""Who may see the live page, and the commands that serve it."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from report.watching import ask, get, served

from dmoray.cli import main, watch
from dmoray.watch.server import Server

ADDRESS = r"http://127\.0\.0\.1:(\d+)/\?token=([\w-]{32})"
WAITING_MODEL = """
import time
from pathlib import Path
import numpy as np
import dmoray

def f(x, t):
    for _ in range(2400):
        if t == 0 or Path("go").exists():
            return np.column_stack([x[:, 0], 1 - x[:, 0]])
        time.sleep(0.05)

problem = dmoray.Problem(f, [0], [1], 2)
"""


@pytest.fixture(scope="module")
def server(run_folder):
    with served(run_folder) as server:
        yield server


@contextmanager
def command(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "dmoray", *map(str, words)], **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def address_in(stream):
    port, token = re.fullmatch(ADDRESS, stream.readline().strip()).groups()
    return int(port), token


@pytest.mark.parametrize("path", ["/", "/pulse", "/summary", "/timeline", "/manifest.json"])
def test_nothing_is_served_without_the_token_or_under_another_name(server, path):
    for query in ("", "?token=", f"?token={server.token[:-1]}", f"?token={server.token}x", "?token=%C3%A9"):
        status, text, _ = get(server.port, path + query)
        assert status == 403 and server.token not in text
    port = server.port
    for host in ("", "example.test", f"example.test:{port}", f"localhost.example.test:{port}", "127.0.0.1:1"):
        assert get(port, f"{path}?token={server.token}", host)[0] == 403


def test_it_listens_on_loopback_and_serves_no_file(server):
    token = f"?token={server.token}"

    status, _, headers = get(server.port, f"/{token}", f"localhost:{server.port}")

    assert status == 200 and server.socket.getsockname()[0] == "127.0.0.1"
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert headers["Referrer-Policy"] == "no-referrer"
    ask(server.port, server.token, "pulse")
    for path in ("/manifest.json", "/../manifest.json", "/report.html", "/refresh"):
        assert get(server.port, path + token)[0] == 404
    assert get(server.port, f"/pulse{token}", method="POST")[0] == 501


@pytest.mark.parametrize(
    "question", ["front?", "front?environment=5&", "front?environment=-1&", "timeline?start=nan&"]
)
def test_a_senseless_question_is_refused(server, question):
    ask(server.port, server.token, "pulse")

    assert get(server.port, f"/{question}token={server.token}")[0] == 400


def test_a_wrong_folder_or_port_is_explained(run_folder, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(watch, "PATIENCE", 0)
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/manifest.json").write_text("{")
    with Server() as other:
        mistakes = {
            "does not exist": [tmp_path / "typo"],
            "neither a run nor a study": [tmp_path],
            "is damaged": [tmp_path / "broken"],
            "Choose another": [run_folder, "--port", other.port],
            "from 1 to 65535": [run_folder, "--port", 70000],
        }
        for cause, words in mistakes.items():
            assert main(["watch", *map(str, words)]) == 2
            printed = capsys.readouterr()
            assert cause in printed.err and not printed.out


@pytest.mark.slow
def test_the_command_prints_its_address_and_ends_at_ctrl_c(run_folder):
    with Server() as probe:
        free = probe.port
    heed_ctrl_c = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with command("watch", run_folder, "--port", free, **heed_ctrl_c) as process:
        port, token = address_in(process.stdout)
        assert port == free and ask(port, token, "pulse")["kind"] == "run"

        process.send_signal(signal.SIGINT)

        rest, errors = process.communicate(timeout=60)
        assert (process.returncode, rest) == (0, "") and token not in errors


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["finished", "json", "killed", "page killed"])
def test_a_watched_run_and_its_page_end_together_and_the_page_cannot_stop_it(tmp_path, ending):
    (tmp_path / "model.py").write_text(WAITING_MODEL)
    words = ["run", "model.py", "-a", "dnsga2-a", "--changes", 1, "--backend", "inline", "-q", "--watch"]
    with command(*words, *["--json"] * (ending == "json"), cwd=tmp_path) as process:
        port, token = address_in(process.stderr if ending == "json" else process.stdout)
        (page,) = psutil.Process(process.pid).children()
        assert "version" in ask(port, token, "pulse")

        if "killed" in ending:
            os.kill(process.pid if ending == "killed" else page.pid, signal.SIGKILL)
        (tmp_path / "go").touch()

        output, _ = process.communicate(timeout=200)  # The page holds the standard error until it ends.
        assert process.returncode == (-signal.SIGKILL if ending == "killed" else 0)
        assert ending != "json" or json.loads(output)["status"] == "finished"
        with pytest.raises(ConnectionError):
            get(port, "/")
