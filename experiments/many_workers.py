"""Measure moray on the simulated clock, against its four plain islands given the same evaluations in turn.

python experiments/many_workers.py [PROBLEM ...] [--seeds N] [--workers N]
"""

import argparse

from pages import fill, markdown
from scipy.stats import gmean

import dmoray

PROBLEMS = ["DF1", "DF5", "DF6", "DF9", "F5", "JY2+noisy"]
STREAMS = [("fbp", 64), ("moray", 64), ("moray", 256)]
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
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--workers", type=int, default=1, help="real processes that share the runs")
    options = parser.parse_args()

    runs = options.problems, options.seeds, options.workers
    columns = {"In turn": mean_migd("in-turn", YARDSTICK, IN_TURN, *runs)}
    for algorithm, workers in STREAMS:
        schedule = {"seconds": SECONDS, "warmup": WARMUP, "changes": CHANGES, "simulated_workers": workers}
        columns[f"`{algorithm}`, {workers} workers"] = mean_migd(
            f"{algorithm}-{workers}", algorithm, schedule, *runs
        )
    migds = [[column[problem] for column in columns.values()] for problem in options.problems]
    rows = zip([*options.problems, "Geometric mean"], [*migds, gmean(migds)], strict=True)
    table = [["Problem", *columns], *([name, *(f"{migd:.4f}" for migd in row)] for name, row in rows)]
    fill("algorithms/moray-results.md", {"many-workers": markdown(table)})


if __name__ == "__main__":
    main()
