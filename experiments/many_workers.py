"""Measure moray on the simulated clock, against its four plain islands given the same evaluations in turn.

python experiments/many_workers.py [--seeds N] [--every N] [--workers N]
"""

import argparse

import numpy as np
from pages import fill, markdown

import dmoray

WRAPPERS = ["rotated", "shifted", "roughened", "noisy", "rescaled", "jumping"]
SUITES = {
    "Benchmarks": dmoray.list_problems(constrained=False),
    "Variants": [f"{name}+{wrapper}" for wrapper in WRAPPERS for name in ("dMOP2", "JY2", "F6", "DF14")],
}
CHANGES, SECONDS, WARMUP, WORKERS = 8, 16, 80, 64
IN_TURN = {"evaluations": WORKERS * SECONDS, "warmup": WORKERS * WARMUP, "changes": CHANGES}
YARDSTICK = {"name": "moray", "model": False, "detector": "announced"}
FIRST_SEED = 101


def mean_migd(
    name: str, algorithm: object, schedule: dict, problems: list[str], seeds: int, workers: int
) -> dict[str, float]:
    """Return each problem's mean over the seeds. A study that was cut short goes on in its folder."""
    chosen = list(range(FIRST_SEED, FIRST_SEED + seeds))
    study = dmoray.Study([algorithm], problems, schedule, chosen, n_var=10, fronts="none")
    runs = study.run(f"runs/many-workers/{name}", workers=workers, progress=True).runs
    means = runs.group_by("problem").aggregate([("migd", "mean")])
    return dict(zip(means["problem"].to_pylist(), means["migd_mean"].to_pylist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--every", type=int, default=7, help="take one problem in so many; 1 takes all 62")
    parser.add_argument("--workers", type=int, default=1, help="real processes that share the runs")
    options = parser.parse_args()

    every = [problem for suite in SUITES.values() for problem in suite[:: options.every]]
    yardstick = mean_migd("in-turn", YARDSTICK, IN_TURN, every, options.seeds, options.workers)
    rows = [["Algorithm", "Workers", "Seeds", *SUITES, "The three highest ratios"]]
    for algorithm, workers in [("fbp", 64), ("moray", 64), ("moray", 256)]:
        schedule = {"seconds": SECONDS, "warmup": WARMUP, "changes": CHANGES, "simulated_workers": workers}
        migd = mean_migd(f"{algorithm}-{workers}", algorithm, schedule, every, options.seeds, options.workers)
        ratios = {problem: migd[problem] / yardstick[problem] for problem in migd}
        logs = [[np.log(ratios[one]) for one in suite if one in ratios] for suite in SUITES.values()]
        worst = ", ".join(f"{one} {ratios[one]:.3g}" for one in sorted(ratios, key=ratios.get)[:-4:-1])
        setting = [f"`{algorithm}`", str(workers), str(options.seeds)]
        rows.append([*setting, *(f"{np.exp(np.mean(suite)):.2f}" for suite in logs), worst])
        print(markdown(rows), flush=True)
    fill("algorithms/moray-results.md", {"many-workers": markdown(rows)})


if __name__ == "__main__":
    main()
