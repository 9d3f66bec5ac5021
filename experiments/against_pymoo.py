"""Compare dnsga2-a and kgb with pymoo's DNSGA2 and KGB, and print a Markdown table.

    python experiments/against_pymoo.py [--cache FILE]

Both libraries get dmoray's problems and schedule, and are scored by dmoray against the same fronts. pymoo's
KGB needs scikit-learn. The exit status is 1 if one of dmoray's algorithms is significantly worse.
"""

import argparse
import json
import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from pymoo.algorithms.moo import dnsga2, kgb
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from scipy.stats import mannwhitneyu

import dmoray
from dmoray.metrics import igd

PROBLEMS = ("DF1", "DF2", "DF5")
SEEDS = range(1, 11)
SCHEDULE = dmoray.Schedule(n_t=5, tau_t=10, changes=20, warmup=20)  # One whole period of these problems.
PEERS = {
    "dnsga2-a": lambda: dnsga2.DNSGA2(version="A"),
    "kgb": lambda: kgb.KGB(ps={}),  # The default archive is one dict, which all runs would share.
}

Score = tuple[float, int]
"""A run's MIGD and its number of evaluations."""


class Clocked(Problem):
    """A dmoray problem, as pymoo sees it at the instant `t`."""

    def __init__(self, problem: dmoray.Problem) -> None:
        super().__init__(n_var=problem.n_var, n_obj=problem.n_obj, xl=problem.lower, xu=problem.upper)
        self.problem, self.t = problem, 0.0

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = self.problem.evaluate(x, self.t)


def run_pymoo(algorithm: str, name: str, seed: int) -> Score:
    problem = dmoray.get_problem(name)
    clocked, peer, errors = Clocked(problem), PEERS[algorithm](), []
    peer.setup(clocked, termination=NoTermination(), seed=seed)
    peer.next()  # The first population.
    # KGB spends nearly all its time in this function. math.dist gives the same distances much sooner.
    with mock.patch.object(kgb, "euclidean_distance", math.dist):
        for environment in range(SCHEDULE.environments):
            clocked.t = t = SCHEDULE.time(environment)
            for _ in range(SCHEDULE.length(environment)):
                peer.next()
            errors.append(igd(problem.evaluate(peer.opt.get("X"), t), problem.pareto_front(t)))
    return float(np.mean(errors)), peer.evaluator.n_eval


def dmoray_scores(algorithm: str, name: str, seeds: range, schedule: dmoray.Schedule) -> np.ndarray:
    """Return a `Score` for each seed."""
    results = (
        dmoray.run(name, algorithm, schedule, seed=seed, backend="inline", progress=False) for seed in seeds
    )
    return np.array([(result.migd, result.evaluations) for result in results])


def peer_scores(run: Callable[[int], Score], seeds: range, cache: Path | None, key: str) -> np.ndarray:
    """Return a `Score` of the other library for each seed, from the cache if that has them."""
    stored = json.loads(cache.read_text()) if cache and cache.exists() else {}
    if key not in stored:
        stored[key] = [run(seed) for seed in seeds]
        if cache:
            cache.write_text(json.dumps(stored))
    return np.array(stored[key])


def cells(scores: np.ndarray) -> str:
    return f"{scores[:, 0].mean():.4f} ± {scores[:, 0].std(ddof=1):.4f} | {scores[:, 1].mean():,.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps pymoo's results between calls")
    cache, any_worse = parser.parse_args().cache, False
    print("| Algorithm | Problem | dmoray MIGD | Evaluations | pymoo MIGD | Evaluations | p | dmoray is |")
    print("| --- " * 8 + "|")
    for algorithm in PEERS:
        for name in PROBLEMS:
            key = f"{algorithm} {name} {SEEDS} {SCHEDULE}"
            theirs = peer_scores(partial(run_pymoo, algorithm, name), SEEDS, cache, key)
            ours = dmoray_scores(algorithm, name, SEEDS, SCHEDULE)
            test = mannwhitneyu(ours[:, 0], theirs[:, 0])
            higher = test.statistic > len(SEEDS) ** 2 / 2
            verdict = "level" if test.pvalue >= 0.05 else "worse" if higher else "better"
            any_worse |= verdict == "worse"
            row = (f"`{algorithm}`", name, cells(ours), cells(theirs), f"{test.pvalue:.2g}", verdict)
            print(f"| {' | '.join(row)} |", flush=True)
    return int(any_worse)


if __name__ == "__main__":
    sys.exit(main())
