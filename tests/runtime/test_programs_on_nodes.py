"""A problem file on a real Ray of two nodes, of which the second cannot see the file's folder."""

import os
import secrets
from pathlib import Path

import pytest
from runtime.rigs import QUICK_NODES, needs_proc, node, output, python
from runtime.test_cluster import hiding

PROBLEM = """
command = ["sh", "solver.sh"]
files = ["solver.sh"]
templates = { "model.inp" = "model.template" }
tolerance = 0.5

[variables]
a = { lower = 0, upper = 1 }
b = { lower = 0, upper = 1 }

[objectives]
cost = "min"
gain = "max"

[constraints]
node = "<= 2"

[equalities]
total = 1

[schedule]
conditions = "day.csv"
evaluations = 24
"""

SOLVER = """
echo called >> "$CALLS"
sleep 0.05
awk -v node="$NODE" '{ printf "%.17g %.17g %d %.17g\\n", $1 * $1 * $3, $1 + $2, node, $1 + $2 }' model.inp
"""

DRIVER = """
import os, signal, subprocess, sys, time
from pathlib import Path
import numpy as np
import dmoray

calls = Path(os.environ["CALLS"])
count = lambda: len(calls.read_text().split())
DMORAY = [sys.executable, "-m", "dmoray"]
RUN = [*DMORAY, "run", "p.toml", "--seed", "1", "--workers", "2", "--quiet"]

for out, more in {"batches": ["-a", "dnsga2-a", "--population", "8"], "stream": ["--stream"]}.items():
    calls.write_text("")
    with subprocess.Popen([*RUN, *more, "--out", out]) as run:
        for _ in range(12000):
            if count() >= 30 or run.poll() is not None:
                break
            time.sleep(0.01)
        run.send_signal(signal.SIGTERM)
    assert run.returncode == 143, run.returncode
    assert not dmoray.load(out).finished
    subprocess.run([*DMORAY, "resume", out, "--quiet"], check=True)

    result = dmoray.load(out)
    rows = result.history.to_pandas()
    assert result.finished and len(rows) == 72 and set(rows.status) == {"ok"}, rows
    assert count() <= 72 + 2, count()  # Only the points in progress are paid for again.
    assert set(rows.node) == {1, 2}, rows
    np.testing.assert_allclose(rows.cost, rows.a**2 * (rows.environment + 1.5))
    np.testing.assert_allclose(rows.total, rows.a + rows.b)

os.environ["NODE"] = "1"
alone = dmoray.run("p.toml", dmoray.get_algorithm("dnsga2-a", population=8), seed=1, backend="inline")
assert alone.fronts.equals(dmoray.load("batches").fronts)
"""


@pytest.mark.slow
@needs_proc
def test_a_problem_file_runs_on_both_nodes_in_batches_and_as_a_stream_and_resumes(tmp_path):
    (folder := tmp_path / "project").mkdir()
    (folder / "p.toml").write_text(PROBLEM)
    (folder / "solver.sh").write_text(SOLVER)
    (folder / "model.template").write_text("{{a}} {{b}} {{price}}\n")
    (folder / "day.csv").write_text("price;site\n1,5;north\n2,5;south\n3,5;west\n")
    shared = {"RAY_AUTH_TOKEN": secrets.token_hex(16), "CALLS": str(tmp_path / "calls")}
    first, second = (os.environ | shared | QUICK_NODES | {"NODE": number} for number in "12")

    with node(first) as (_, address), node(second, address, wrapper=hiding(folder)):
        output(
            python(DRIVER, folder, RAY_ADDRESS=address, PYTHONPATH=str(Path(__file__).parents[2]), **shared)
        )
