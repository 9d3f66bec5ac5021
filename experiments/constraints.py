"""Measure moray under constraints.

python experiments/constraints.py [dcf] [exact] [pymoo] [--seeds N]
"""

import moocore
import numpy as np
from moray.constrained_problems import budget, moving_limits, portfolio
from pages import command_line, fill, markdown
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import dmoray
from dmoray.metrics import igd_floor
from dmoray.problems import from_pymoo

FIRST_SEED = 101
PAPERS = ["dmoef-ms", "lpsdm", "shps", "hppcm", "fbp"]
MOVING = dmoray.Schedule(evaluations=1000, warmup=5000, changes=30)
STATIC_BUDGET = 5000
PYMOO = [
    *("bnh", "osy", "srn", "tnk", "carside", "truss2d", "welded_beam"),
    *(f"ctp{number}" for number in range(1, 9)),
    *(f"mw{number}" for number in range(1, 15)),
    *("c1dtlz1", "c1dtlz3", "c2dtlz2", "c3dtlz4", "dc1dtlz1", "dc1dtlz3", "dc2dtlz1", "dc2dtlz3"),
    *("dc3dtlz1", "dc3dtlz3"),
    *(f"dascmop{number}" for number in range(1, 10)),
]
DASCMOP_DIFFICULTY = 5


def run(problem: dmoray.Problem, schedule: dmoray.Schedule, seed: int, name: str = "moray") -> dmoray.Result:
    return dmoray.run(problem, name, schedule, seed=seed, backend="inline", progress=False)


def still(problem: dmoray.Problem, evaluations: int, seed: int) -> np.ndarray:
    """Return the objectives of the feasible front of a problem that does not change."""
    front = run(problem, dmoray.Schedule(times=[0], evaluations=evaluations), seed).front(0)
    return front.f[front.violation == 0]


def migd_and_floor(problem: dmoray.Problem, seeds: range) -> tuple[float, float]:
    results = [run(problem, MOVING, seed) for seed in seeds]
    floors = [igd_floor(problem.pareto_front(t)) for t in results[0].environments["t"].to_pylist()]
    return np.mean([result.migd for result in results]), np.mean(floors)


def dcf(seeds: range) -> list[list[str]]:
    rows, ratios = [["Problem", "Floor", "moray", "/ floor", "Best paper", "Its MIGD", "moray / it"]], []
    for number in range(1, 11):
        problem = dmoray.get_problem(f"DCF{number}", n_var=10)
        migd, floor = migd_and_floor(problem, seeds)
        rivals = {name: np.mean([run(problem, MOVING, seed, name).migd for seed in seeds]) for name in PAPERS}
        best = min(rivals, key=rivals.get)
        ratios.append([migd / floor, migd / rivals[best]])
        ours = [f"{floor:.4f}", f"{migd:.4f}", f"{migd / floor:.2f}"]
        rows.append([problem.name, *ours, f"`{best}`", f"{rivals[best]:.4f}", f"{migd / rivals[best]:.2f}"])
        print(*rows[-1], flush=True)
    to_floor, to_best = np.exp(np.log(ratios).mean(axis=0))
    return [*rows, ["Geometric mean", "", "", f"{to_floor:.2f}", "", "", f"{to_best:.2f}"]]


def exact(seeds: range) -> list[list[str]]:
    """Each seed also draws its own instance of the first two problems."""
    limits = [np.divide(*migd_and_floor(moving_limits(seed), range(seed, seed + 1))) for seed in seeds]
    print("MIGD / floor:", *np.round(limits, 2), flush=True)
    shortfalls, covered = [], []
    for seed in seeds:
        problem, best = budget(seed)
        shortfalls.append(1 - still(problem, 10_000, seed).sum(axis=1).max() / best)
        problem, returns = portfolio()
        covered.append(np.ptp(still(problem, STATIC_BUDGET, seed)[:, 1]) / returns)
    rows = [
        ("Two bowls behind four moving linear limits", "1,000 each", "MIGD / floor", limits, ".2f"),
        ("30 shares of a linear budget", "10,000", "Shortfall of the best sum", shortfalls, ".2%"),
        ("20 weights that sum to 1", "5,000", "Range of returns covered", covered, ".1%"),
    ]
    return [
        ["Problem", "Evaluations", "Measure", "Least", "Median", "Greatest"],
        *(
            [*words, *(f"{one:{form}}" for one in np.quantile(values, [0, 0.5, 1]))]
            for *words, values, form in rows
        ),
    ]


def pymoo_problem(name: str) -> object:
    return get_problem(name, DASCMOP_DIFFICULTY) if name.startswith("dascmop") else get_problem(name)


def nsga2_front(name: str, seed: int, evaluations: int = STATIC_BUDGET) -> np.ndarray:
    problem = pymoo_problem(name)
    f = minimize(problem, NSGA2(), ("n_eval", evaluations), seed=seed).F
    return np.empty((0, problem.n_obj)) if f is None else f


def median_igd_plus(*contestants: list[np.ndarray]) -> list[float]:
    """Score each one's fronts against the best of all, on its scale. An empty front is infinitely far."""
    found = np.vstack([f for fronts in contestants for f in fronts])
    if not len(found):
        return [np.inf] * len(contestants)
    best = moocore.filter_dominated(found)
    span = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
    return [
        np.median([moocore.igd_plus(f / span, ref=best / span) if len(f) else np.inf for f in fronts])
        for fronts in contestants
    ]


def pymoo(seeds: range) -> list[list[str]]:
    rows = [["Problem", "moray", "NSGA-II"]]
    for name in PYMOO:
        problem = from_pymoo(pymoo_problem(name), front=False)
        ours = [still(problem, STATIC_BUDGET, seed) for seed in seeds]
        scores = median_igd_plus(ours, [nsga2_front(name, seed) for seed in seeds])
        rows.append([name, *(f"{score:.2g}" if score < np.inf else "infeasible" for score in scores)])
        print(*rows[-1], flush=True)
    return rows


def main() -> None:
    tables = {"dcf": dcf, "exact": exact, "pymoo": pymoo}
    parser = command_line(__doc__, "table", tables)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    for name in options.chosen:
        rows = tables[name](range(FIRST_SEED, FIRST_SEED + options.seeds))
        fill("algorithms/moray-constraints.md", {name: markdown(rows)})


if __name__ == "__main__":
    main()
