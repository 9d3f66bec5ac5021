"""Economic and emission dispatch over a day, against an exact solve of each hour.

Six generators meet a demand that changes by the hour, at the least cost and the least emission. Their power
must add up to the demand, which is an equality. The second and third share a line, which carries less in the
afternoon's heat. The figures are made up.
The day is read from day.csv, and the compromise of each hour is written as a schedule.

    python experiments/dispatch.py --out schedule.csv
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import dmoray

GENERATORS = ["lignite", "coal_north", "coal_south", "gas_north", "gas_south", "peaker"]
LOWEST = np.array([100.0, 50.0, 40.0, 20.0, 20.0, 10.0])  # MW
HIGHEST = np.array([400.0, 250.0, 200.0, 180.0, 150.0, 120.0])
# For each generator, the coefficients of 1, P and P squared.
COST = np.array(  # $/h
    [[240, 200, 220, 180, 150, 120], [17, 19, 21, 27, 30, 34], [0.012, 0.019, 0.022, 0.03, 0.034, 0.04]]
)
EMISSION = np.array(  # kg/h
    [[40, 30, 25, 12, 10, 8], [0.95, 0.8, 0.7, 0.35, 0.3, 0.2], [0.0022, 0.003, 0.0032, 0.002, 0.0024, 0.003]]
)


def plant(x, given):
    """Return the cost, the emission and what is constrained, for columns of settings in one hour."""
    p = np.column_stack([x[name] for name in GENERATORS])
    cost, emission = ((a + b * p + c * p**2).sum(axis=1) for a, b, c in (COST, EMISSION))
    return {
        "cost": cost,
        "emission": emission,
        "line_spare": given["line"] - x["coal_north"] - x["coal_south"],
        "balance": p.sum(axis=1) - given["demand"],
    }


problem = dmoray.Problem(
    plant,
    variables={name: dmoray.Real(LOWEST[j], HIGHEST[j]) for j, name in enumerate(GENERATORS)},
    objectives={"cost": "min", "emission": "min"},
    constraints={"line_spare": ">= 0"},
    equalities=["balance"],
    tolerance=0.01,  # MW
    name="dispatch",
)


def exact_front(given, points=100):
    """Return Pareto-optimal objectives. The problem is convex, so weighted sums reach all of its front."""

    def values(unit, *names):
        answer = plant(
            dict(zip(GENERATORS, (LOWEST + unit * (HIGHEST - LOWEST))[:, None], strict=True)), given
        )
        return np.concatenate([answer[name] for name in names])

    def objectives(unit):
        return values(unit, "cost", "emission")

    def solve(weights):
        solution = minimize(
            lambda unit: objectives(unit) @ weights,
            np.full(problem.n_var, 0.5),
            method="SLSQP",
            bounds=[(0, 1)] * problem.n_var,
            constraints=[
                {"type": "ineq", "fun": lambda unit: values(unit, "line_spare") / 100},
                {"type": "eq", "fun": lambda unit: values(unit, "balance") / 100},
            ],
            options={"ftol": 1e-10},
        )
        assert solution.success, solution.message
        return objectives(solution.x)

    ranges = np.ptp([solve(weights) for weights in np.diag([1e-4, 1e-3])], axis=0)
    return np.array([solve(np.array([share, 1 - share]) / ranges) for share in np.linspace(0, 1, points)])


def compare(found, exact):
    """Return the excess of the least cost and of the least emission, and the ratio of the hypervolumes."""
    corner = exact.max(axis=0) + 0.1 * np.ptp(exact, axis=0)
    volumes = [dmoray.metrics.hypervolume(front, corner) for front in (found, exact)]
    return *(found.min(axis=0, initial=np.inf) / exact.min(axis=0) - 1), volumes[0] / volumes[1]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--day", default=Path(__file__).with_name("day.csv"), help="time, demand and line")
    parser.add_argument("--out", default="runs/schedule.csv", help="a .csv, .xlsx or .parquet file")
    parser.add_argument("--algorithm")
    parser.add_argument("--evaluations", type=int, default=3000, help="for each hour")
    parser.add_argument("--step", type=int, default=1, help="hours between two dispatches")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)

    hours = dmoray.Schedule(conditions=options.day).conditions[:: options.step]
    schedule = dmoray.Schedule(conditions=hours, evaluations=options.evaluations)
    result = dmoray.run(problem, options.algorithm, schedule=schedule, seed=options.seed)
    print(f"The schedule is in {result.export(options.out, 'picks')}.")

    gaps = np.array([compare(result.front(k).f, exact_front(given)) for k, given in enumerate(hours)])
    print("hour  demand  cheapest  cleanest  hypervolume  (against SciPy's SLSQP)")
    for given, (cost, emission, volume) in zip(hours, gaps, strict=True):
        print(
            f"{given['time'].hour:4}  {given['demand']:6.0f}  {cost:+8.3%}  {emission:+8.3%}  {volume:11.1%}"
        )
    print("mean          {:+8.3%}  {:+8.3%}  {:11.1%}".format(*gaps.mean(axis=0)))
    return result, gaps


if __name__ == "__main__":
    main()
