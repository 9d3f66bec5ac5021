"""Compare ae, ktmm, imkt and moead-svr with pydmoo's, and print a Markdown table.

    python experiments/against_pydmoo.py [--cache FILE]

pydmoo needs Python 3.12 and its own version of pymoo, so give it an environment of its own:

    pip install . pymoo==0.6.1.6 scikit-learn && pip install --no-deps pydmoo==0.1.6

Both libraries get dmoray's problems and schedule, and are scored by dmoray against the same fronts. The exit
status is 1 if an MIGD of dmoray's is more than 1.3 times pydmoo's.
"""

import argparse
import importlib.util
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from against_pymoo import Clocked, Score, cells, dmoray_scores, peer_scores
from pymoo.core.termination import NoTermination

import dmoray
from dmoray.metrics import igd

PROBLEMS = ("DF1", "DF3", "DF5", "DF9")
SEEDS = range(1, 4)
SCHEDULE = dmoray.Schedule(n_t=10, tau_t=10, changes=15, warmup=20)
TOLERATED = 1.3
PEERS = {
    "ae": "classic.nsga2_ae.NSGA2AE",
    "ktmm": "knowledge.nsga2_ktmm.NSGA2KTMM",
    "imkt": "modern.nsga2_imkt.NSGA2IMKT",
    "moead-svr": "classic.moeadde_svr.MOEADDESVR",
}


def make_peer(algorithm: str) -> Any:
    # This package's __init__ imports torch, for other methods. It is registered without being run.
    modern = importlib.util.find_spec("pydmoo.algorithms.modern")
    sys.modules.setdefault(modern.name, importlib.util.module_from_spec(modern))
    module, _, name = PEERS[algorithm].rpartition(".")
    options = {"ref_dirs": np.linspace([0, 1], [1, 0], 100)} if algorithm == "moead-svr" else {}
    return getattr(importlib.import_module(f"pydmoo.algorithms.{module}"), name)(**options)


def run_pydmoo(algorithm: str, name: str, seed: int) -> Score:
    problem = dmoray.get_problem(name)
    clocked, peer, errors = Clocked(problem), make_peer(algorithm), []
    peer.setup(clocked, termination=NoTermination(), seed=seed)
    peer.next()  # The first population.
    for environment in range(SCHEDULE.environments):
        clocked.t = t = SCHEDULE.time(environment)
        end = peer.n_iter + SCHEDULE.length(environment)
        while peer.n_iter < end:  # MOEA/D takes a call for each child.
            peer.next()
        errors.append(igd(problem.evaluate(peer.opt.get("X"), t), problem.pareto_front(t)))
    return float(np.mean(errors)), peer.evaluator.n_eval


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps pydmoo's results between calls")
    cache, ratios = parser.parse_args().cache, []
    print("| Algorithm | Problem | dmoray MIGD | Evaluations | pydmoo MIGD | Evaluations | Ratio |")
    print("| --- " * 7 + "|")
    for algorithm in PEERS:
        for name in PROBLEMS:
            key = f"{algorithm} {name} {SEEDS} {SCHEDULE}"
            theirs = peer_scores(partial(run_pydmoo, algorithm, name), SEEDS, cache, key)
            ours = dmoray_scores(algorithm, name, SEEDS, SCHEDULE)
            ratios.append(ours[:, 0].mean() / theirs[:, 0].mean())
            print(
                f"| `{algorithm}` | {name} | {cells(ours)} | {cells(theirs)} | {ratios[-1]:.2f} |", flush=True
            )
    return int(max(ratios) > TOLERATED)


if __name__ == "__main__":
    sys.exit(main())
