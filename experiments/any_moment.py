"""Score a tracker's front at every evaluation, and write the table into docs/algorithms/moray-results.md.

python experiments/any_moment.py [--seeds 5]
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
from pages import fill, markdown
from scipy.stats import gmean

import dmoray
from dmoray.metrics import igd

STUDY = Path(__file__).with_name("moray") / "papers.toml"
SCHEDULE = dmoray.Schedule(evaluations=1000, warmup=5000, changes=10)
MARKS = (0, 50, 100, 200, 400, 1000)
KINDS = {
    "Detected": (None, 0.0),
    "Announced": ("announced", 0.0),
    "Detected under noise": ("noisy", 0.01),
}


def follow(name: str, algorithm: str, seed: int, detector: str | None, noise: float) -> np.ndarray:
    """Return the IGD of the solutions in force: a row for each change, a column for each evaluation since."""
    problem, rng = dmoray.get_problem(name, n_var=10).for_schedule(SCHEDULE), np.random.default_rng(seed)
    box = problem.space.lower, problem.space.upper
    tracker = dmoray.Tracker(*box, problem.n_obj, algorithm, seed=seed, detector=detector)
    x, told = tracker.ask(), []
    in_force, scores = x, []
    for k in range(SCHEDULE.environments):
        t, left = SCHEDULE.time(k), SCHEDULE.length(k)
        true = problem.pareto_front(t)
        if k and detector == "announced":
            tracker.changed()
            x, told = tracker.ask(), []
        while left:  # A silent change can fall in the middle of a batch.
            f = problem.evaluate(x[len(told) :][:left], t)
            told += list(f + noise * rng.standard_normal(f.shape))
            left -= len(f)
            if k:
                scores += [igd(problem.evaluate(in_force, t), true)] * len(f)
            if len(told) == len(x):
                tracker.tell(told)
                in_force, x, told = tracker.front().x, tracker.ask(), []
    return np.reshape(scores, (SCHEDULE.changes, -1))


def summarized(scores: np.ndarray) -> list[float]:
    """Return the mean between each two marks, the mean of all, and that of each environment's worst."""
    between = [scores[..., start:end].mean() for start, end in pairwise(MARKS)]
    return [*between, scores.mean(), scores.max(axis=-1).mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=5)
    study = dmoray.Study.from_file(STUDY)
    seeds = study.seeds[: parser.parse_args().seeds]
    spans = [f"{start}-{end:,}" for start, end in pairwise(MARKS)]
    rows = [["Changes", *spans, "Throughout", "Worst moment", "Ahead throughout on"]]
    for label, kind in KINDS.items():
        ratios = []
        for name in study.problems:
            ours, *papers = (
                summarized(np.array([follow(name, algorithm, seed, *kind) for seed in seeds]))
                for algorithm in study.algorithms
            )
            ratios.append(ours / np.min(papers, axis=0))
            print(label, name, ratios[-1].round(2), flush=True)
        wins = f"{sum(ratio[-2] < 1 for ratio in ratios)} of {len(ratios)}"
        rows.append([label, *(f"{ratio:.2f}" for ratio in gmean(ratios)), wins])
    fill("algorithms/moray-results.md", {"moments": markdown(rows)})


if __name__ == "__main__":
    main()
