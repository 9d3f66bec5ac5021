"""A real Ray of two nodes on loopback, and the launcher's file."""

import os
import re
import secrets
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
import yaml
from runtime.rigs import QUICK_NODES, needs_proc, node, output, python

LAUNCHER_FILE = Path(__file__).parents[2] / "cluster.yaml"


def test_the_launcher_file_passes_rays_schema_and_keeps_authentication_on():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load(LAUNCHER_FILE.read_text())
    validate_config(prepare_config(config))
    assert config["auth_mode"] == "token"
    assert config["file_mounts"] == {"~/dmoray": "."}


def test_the_fragments_in_the_manual_are_well_formed():
    from ray.autoscaler._private.util import prepare_config, validate_config

    page = (LAUNCHER_FILE.parent / "docs/clusters.md").read_text()
    aws, kuberay = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", page, re.DOTALL))
    validate_config(prepare_config(yaml.safe_load(LAUNCHER_FILE.read_text()) | aws))
    assert (
        kuberay["spec"]["entrypoint"].startswith("dmoray run") and "--resume" in kuberay["spec"]["entrypoint"]
    )
    assert kuberay["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}
    (slurm,) = re.findall(r"```bash\n(.*?)```", page, re.DOTALL)
    subprocess.run(["bash", "-n"], input=slurm, text=True, check=True)


def hiding(folder):
    """Return the start of a command that sees `folder` as empty. Without root there is none."""
    wrapper = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(folder))
    works = shutil.which("unshare") and not subprocess.run([*wrapper, "true"], capture_output=True).returncode
    return wrapper if works else ()


MODEL = """
import numpy as np
import dmoray
from physics import laws

def f(x, t):
    import lazy
    return np.column_stack([x[:, 0], laws.other(x, t) + lazy.OFFSET])

problem = dmoray.Problem(f, [0, 0], [1, 1], 2)
"""

DRIVER = """
import contextlib, os, signal
import pytest
import dmoray
from dmoray.runtime.planning import make_plan
from dmoray.runtime.session import Execution, Session
from runtime.rigs import bits, descendants, finish

algorithm = dmoray.get_algorithm("dnsga2-a", population=16, islands=2)
plan = make_plan("model.py:problem", algorithm, dmoray.Schedule(changes=3, tau_t=6), 1)
second_node = int(os.environ["SECOND_NODE"])

with Session(plan, Execution()) as session:
    assert session.backend == "ray", session.reason
    records = session.advance(1e9, True)
    there = [name for name, pid in session.processes().items() if pid in descendants(second_node)]
    assert ("island 0" in there) != ("island 1" in there), there
    with Session(plan, Execution(backend="inline", workers=2, resources={"cpu": 1})) as pooled:
        pooled_records = pooled.advance(1e9, True)
        with pytest.raises(dmoray.InputError, match="is using the Ray at"):
            finish(plan, backend="ray", address="local")
        for pid in [*descendants(second_node), second_node]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        records += session.advance(1e9)
        pooled_records += pooled.advance(1e9)
assert bits(records) == bits(pooled_records) == bits(finish(plan))
assert session.recoveries[0]["lost"] == there, session.recoveries

os.environ["DMORAY_START_TIMEOUT"] = "1"
with pytest.raises(dmoray.ClusterError, match="did not start worker 0 within 1 s.*gpu"):
    finish(plan, workers=1, resources={"gpu": 64})
"""


@pytest.mark.slow
@needs_proc
def test_a_run_spreads_over_nodes_needs_no_shared_files_and_survives_a_lost_node(tmp_path):
    (folder := tmp_path / "project").mkdir()
    (folder / "physics").mkdir()
    (folder / "physics/__init__.py").touch()
    (folder / "physics/laws.py").write_text("def other(x, t): return 1 - x[:, 0] + (x[:, 1] - t) ** 2")
    (folder / "lazy.py").write_text("OFFSET = 3")
    (folder / "model.py").write_text(MODEL)
    token = {"RAY_AUTH_TOKEN": secrets.token_hex(16)}
    environment = os.environ | token | QUICK_NODES

    with node(environment) as (_, address), node(environment, address, wrapper=hiding(folder)) as (second, _):
        tests = str(Path(__file__).parents[1])
        output(
            python(
                DRIVER, folder, RAY_ADDRESS=address, SECOND_NODE=str(second.pid), PYTHONPATH=tests, **token
            )
        )
        socket.create_connection(("127.0.0.1", int(address.partition(":")[2]))).close()  # It is left running.


REFUSALS = """
import os, pytest, dmoray

with pytest.raises(dmoray.ClusterError, match="Cannot join the Ray cluster at 127.0.0.1"):
    dmoray.run("DF1", "dnsga2-a", address=os.environ["NOBODY"])
for address in ("127.0.0.1", "ray://127.0.0.1:10001"):
    with pytest.raises(dmoray.InputError, match="host and port"):
        dmoray.run("DF1", "dnsga2-a", address=address)
"""


def test_a_wrong_address_is_refused_at_once(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        output(python(REFUSALS, tmp_path, NOBODY=f"127.0.0.1:{unheard.getsockname()[1]}"))


JOINING = """
import os, sys, time
import dmoray
from runtime.logged import logged
from runtime.rigs import descendants, node
from runtime.test_crashes import signal_all

second, counts = node(os.environ, os.environ["RAY_ADDRESS"]), []

def steer(ended):
    history = dmoray.load("run").history.to_pandas()
    counts.append(history[history.environment == ended.environment].worker.nunique())
    if len(counts) == 1:
        steer.process, _ = second.__enter__()
    elif counts.count(2) == 1 and counts[-1] == 2:
        signal_all([*descendants(steer.process.pid), steer.process.pid], 9)
    return 2 in counts and counts[-8:] == [1] * 8

algorithm, schedule = dmoray.get_algorithm(model=False), dmoray.Schedule(seconds=1, changes=120)
problem = logged("log", seconds=0.05)
result = dmoray.run(problem, algorithm, schedule, workers="auto", out="run", callback=steer)
assert counts[0] == 1 and not result.finished, counts
assert set(result.history["status"].to_pylist()) == {"ok"}
"""


@pytest.mark.slow
@needs_proc
def test_a_stream_takes_on_a_node_that_joins_and_drops_one_that_leaves(tmp_path):
    settings = QUICK_NODES | {"RAY_AUTH_TOKEN": secrets.token_hex(16)}
    with node(os.environ | settings) as (_, address):
        output(
            python(
                JOINING, tmp_path, RAY_ADDRESS=address, PYTHONPATH=str(Path(__file__).parents[1]), **settings
            )
        )
