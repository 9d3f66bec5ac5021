"""moray on binary, integer, ordered and mixed problems, against pymoo's operators for each kind.

python experiments/discrete.py [static] [scarce] [knapsack] [rules] [changes] [--seeds 5] [--first-seed 101]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

import dmoray
from dmoray import Choice, Integer, Permutation, Real

Columns = dict[str, np.ndarray]


@dataclass
class Case:
    """Two objectives to minimise, followed by any constraints, of variables given as columns."""

    variables: dict[str, Any]
    function: Callable[[Columns], list[np.ndarray]]
    evaluations: int = 5000


def table(x: Columns, prefix: str = "x") -> np.ndarray:
    return np.column_stack([column for name, column in x.items() if name.startswith(prefix)])


def several(prefix: str, count: int, variable: Any) -> dict[str, Any]:
    return {f"{prefix}{j}": variable for j in range(count)}


def knapsacks(rng: np.random.Generator) -> Case:
    """60 items under three limits, whose sizes differ a millionfold."""
    profits, weights = rng.uniform(1, 10, (60, 2)), rng.uniform(1, 10, (60, 3)) * [1e-3, 1, 1e3]
    return Case(
        several("x", 60, Integer(0, 1)),
        lambda x: [*-(table(x) @ profits).T, *(table(x) @ weights - 0.3 * weights.sum(axis=0)).T],
    )


def landscapes(rng: np.random.Generator) -> Case:
    """Two NK landscapes of 40 bits, each of which interacts with three others."""
    links, values = rng.integers(40, size=(2, 40, 4)), rng.random((2, 40, 16))
    links[:, :, 0] = np.arange(40)
    return Case(
        several("x", 40, Integer(0, 1)),
        lambda x: [
            values[k][np.arange(40), table(x)[:, links[k]] @ [1, 2, 4, 8]].sum(axis=1) for k in (0, 1)
        ],
    )


def sites(rng: np.random.Generator) -> Case:
    """Which of 40 sites to open, for their cost and for 80 customers' distances to the nearest."""
    distances = np.linalg.norm(rng.random((80, 1, 2)) - rng.random((40, 2)), axis=2)
    costs = rng.uniform(1, 3, 40)
    return Case(
        several("x", 40, Integer(0, 1)),
        lambda x: [table(x) @ costs, np.where(table(x)[:, None], distances, 0.6).min(axis=2).sum(axis=1)],
    )


def spares(rng: np.random.Generator) -> Case:
    """How many of each of 25 parts to stock, for cost and risk, in limited room."""
    costs, risks, room = rng.uniform(1, 5, 25), rng.uniform(0.2, 0.7, 25), rng.uniform(1, 5, 25)
    return Case(
        several("x", 25, Integer(1, 8)),
        lambda x: [table(x) @ costs, (risks ** table(x)).sum(axis=1), table(x) @ room - 4 * room.sum()],
    )


def machines(rng: np.random.Generator) -> Case:
    """Which of 5 machines does each of 30 jobs, for the cost and the longest load."""
    costs, times = rng.uniform(1, 10, (2, 30, 5))

    def function(x: Columns) -> list[np.ndarray]:
        chosen = table(x)[:, :, None] == np.arange(5)
        return [(chosen * costs).sum(axis=(1, 2)), (chosen * times).sum(axis=1).max(axis=1)]

    return Case(several("x", 30, Choice(range(5))), function)


def tours(rng: np.random.Generator) -> Case:
    """A tour of 20 cities, with two costs for each leg."""
    places = rng.random((2, 20, 2))
    costs = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)
    return Case({"x": Permutation(20)}, lambda x: [*costs[:, x["x"], np.roll(x["x"], 1, axis=1)].sum(axis=2)])


def flow_shop(rng: np.random.Generator) -> Case:
    """The order of 20 jobs on 5 machines in a row, for the last finish and the total lateness."""
    times, due = rng.uniform(1, 10, (20, 5)), rng.uniform(30, 130, 20)

    def function(x: Columns) -> list[np.ndarray]:
        done = np.zeros(x["x"].shape)
        for needed in times.T[:, x["x"]]:
            worked = needed.cumsum(axis=1)
            done = worked + np.maximum.accumulate(done - worked + needed, axis=1)
        return [done[:, -1], np.maximum(done - due[x["x"]], 0).sum(axis=1)]

    return Case({"x": Permutation(20)}, function)


def design(rng: np.random.Generator) -> Case:
    """Four reals whose best values depend on four choices, with three integers and a constraint."""
    shifts, costs = rng.uniform(-0.3, 0.3, (4, 6)), rng.random((2, 4, 6))

    def function(x: Columns) -> list[np.ndarray]:
        chosen, counts = (np.arange(4), table(x, "c")), table(x, "n")
        u = table(x) - shifts[chosen]
        f1 = (
            ((u - 0.3) ** 2).sum(axis=1) + costs[0][chosen].sum(axis=1) + ((counts - 3) ** 2).sum(axis=1) / 50
        )
        f2 = (
            ((u - 0.7) ** 2).sum(axis=1) + costs[1][chosen].sum(axis=1) + ((counts - 7) ** 2).sum(axis=1) / 50
        )
        return [f1, f2, counts.sum(axis=1) + 4 * x["x0"] - 19]

    kinds = several("x", 4, Real(0, 1)) | several("c", 4, Choice(range(6))) | several("n", 3, Integer(0, 10))
    return Case(kinds, function, 3000)


def plants(rng: np.random.Generator) -> Case:
    """Which of 10 plants run and how hard, for cost and emissions, to meet a demand."""
    fixed, rates = rng.uniform(0.2, 1, (10, 2)), rng.uniform(0.5, 3, (10, 2))

    def function(x: Columns) -> list[np.ndarray]:
        output = table(x, "on") * table(x)
        return [*(table(x, "on") @ fixed + output**2 @ rates).T, 3 - output.sum(axis=1)]

    return Case(several("on", 10, Integer(0, 1)) | several("x", 10, Real(0.1, 1)), function, 3000)


CASES = [knapsacks, landscapes, sites, spares, machines, tours, flow_shop, design, plants]


def by_moray(case: Case, evaluations: int, seed: int, **options: Any) -> np.ndarray:
    def function(x: Columns, t: float) -> tuple[np.ndarray, np.ndarray]:
        values = np.column_stack([*case.function(x), -np.ones(len(next(iter(x.values()))))])
        return values[:, :2], values[:, 2:]

    problem = dmoray.Problem(function, variables=case.variables, n_obj=2, constraints=True)
    schedule = dmoray.Schedule(times=[0], evaluations=evaluations)
    algorithm = dmoray.get_algorithm("moray", **options)
    return dmoray.run(problem, algorithm, schedule, seed=seed, backend="inline", history=False).front(0).f


def by_pymoo(case: Case, evaluations: int, seed: int) -> np.ndarray:
    """NSGA-II with the operators that pymoo's manual gives for the kind. All its points count."""
    from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
    from pymoo.core import variable
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
    from pymoo.optimize import minimize

    names, kinds, size = list(case.variables), list(case.variables.values()), 50 if evaluations > 1000 else 20
    if isinstance(kinds[0], Permutation):
        algorithm = NSGA2(
            size, PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
        )
        shape, columns = {"n_var": kinds[0].size, "xl": 0, "xu": kinds[0].size - 1}, lambda x: {"x": x}
    elif set(kinds) == {Integer(0, 1)}:
        algorithm = NSGA2(
            size, BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()
        )
        shape, columns = (
            {"n_var": len(names), "xl": 0, "xu": 1},
            lambda x: dict(zip(names, x.T * 1, strict=True)),
        )
    else:
        algorithm = MixedVariableGA(pop_size=size, survival=RankAndCrowding())
        theirs = [
            variable.Choice(options=list(one.options))
            if isinstance(one, Choice)
            else (variable.Integer if one.whole else variable.Real)(bounds=one.bounds)
            for one in kinds
        ]
        shape = {"vars": dict(zip(names, theirs, strict=True))}
        columns = lambda x: {name: np.array([point[name] for point in x]) for name in names}  # noqa: E731

    seen = []

    class Rival(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **keywords: Any) -> None:
            f1, f2, *g = case.function(columns(x))
            out["F"], out["G"] = np.column_stack([f1, f2]), np.max([*g, -np.ones(len(x))], axis=0)
            seen.append(out["F"][out["G"] <= 0])

    minimize(Rival(n_obj=2, n_ieq_constr=1, **shape), algorithm, ("n_eval", evaluations), seed=seed)
    return moocore.filter_dominated(np.vstack(seen)) if sum(map(len, seen)) else np.empty((0, 2))


def share(front: np.ndarray, best: np.ndarray, margin: float = 0.1) -> float:
    """Return a front's share of the best one's hypervolume, from a margin beyond its worst values."""
    reference = best.max(axis=0) + margin * np.ptp(best, axis=0) + 1e-9
    return (
        moocore.hypervolume(front, ref=reference) / moocore.hypervolume(best, ref=reference)
        if len(front)
        else 0
    )


def static(seeds: range, evaluations: int = 0) -> None:
    print("| Problem | Evaluations | moray | pymoo |\n| --- | --- | --- | --- |")
    for make in CASES:
        shares = []
        for seed in seeds:
            case = make(np.random.default_rng(seed))
            fronts = [by(case, evaluations or case.evaluations, seed) for by in (by_moray, by_pymoo)]
            best = moocore.filter_dominated(np.vstack(fronts))
            shares.append([share(front, best, margin=1.0 if evaluations else 0.1) for front in fronts])
        ours, theirs = np.mean(shares, axis=0)
        print(
            f"| {make.__doc__} | {evaluations or case.evaluations:,} | {ours:.2f} | {theirs:.2f} |",
            flush=True,
        )


def scarce(seeds: range) -> None:
    static(seeds, 300)


def knapsack(seeds: range) -> None:
    for items, changes, evaluations in ((50, 0, 10_000), (70, 5, 3000), (100, 5, 3000)):
        shares, repeats = [], []
        for seed in seeds:
            problem = dmoray.get_problem("Knapsack", n_var=items, seed=seed)
            schedule = dmoray.Schedule(evaluations=evaluations, warmup=evaluations, changes=changes)
            result = dmoray.run(problem, "moray", schedule, seed=seed, backend="inline", history=True)
            times = result.environments["t"].to_pylist()
            shares.append([share(-result.front(k).f, -problem.pareto_front(t)) for k, t in enumerate(times)])
            points = result.history.select(["environment", *(f"x{j}" for j in range(items))])
            repeats.append(1 - len(points.group_by(points.column_names).aggregate([])) / len(points))
        print(
            f"{items} items, {changes} changes: {np.mean(shares):.3f} of the hypervolume, "
            f"at least {np.min(shares):.3f}; {max(repeats):.1%} repeats at most",
            flush=True,
        )


RULES = [
    "unequal pairs",
    "limits on sums",
    "narrow ranges",
    "exact values",
    "ramps",
    "totals of groups",
    "precedences",
]


def broken_rules(kind: str, rng: np.random.Generator) -> tuple[int, Callable[[np.ndarray], np.ndarray]]:
    """Return the greatest value of 150 integers, and a count of broken rules that can be 0."""
    top = 4 if kind == "unequal pairs" else 9
    hidden, (a, b) = rng.integers(top + 1, size=150), rng.integers(150, size=(2, 450))
    unequal, rising = hidden[a] != hidden[b], hidden[a] < hidden[b]
    broken = {
        "unequal pairs": lambda x: x[:, a[unequal]] == x[:, b[unequal]],
        "limits on sums": lambda x: x[:, a] + x[:, b] > hidden[a] + hidden[b],
        "narrow ranges": lambda x: np.abs(x - hidden) > 1,
        "exact values": lambda x: x != hidden,
        "ramps": lambda x: np.abs(np.diff(x, axis=1)) > 2,
        "totals of groups": lambda x: np.abs((x - hidden).reshape(-1, 30, 5).sum(axis=2)) > 1,
        "precedences": lambda x: x[:, a[rising]] >= x[:, b[rising]],
    }[kind]
    return top, lambda x: broken(x).sum(axis=1)


def rules(seeds: range) -> None:
    for kind in RULES:
        needed = []
        for seed in seeds:
            top, count = broken_rules(kind, np.random.default_rng(seed))
            tracker = dmoray.Tracker([0] * 150, [top] * 150, 2, integers=range(150), seed=seed)
            while tracker.violation != 0 and tracker.evaluations < 20_000:
                x = tracker.ask()
                tracker.tell(
                    np.column_stack([x.sum(axis=1), ((x - top) ** 2).sum(axis=1)]), count(x)[:, None]
                )
            needed.append(tracker.evaluations if tracker.violation == 0 else np.inf)
        print(f"{kind}: feasible after {needed} evaluations", flush=True)


def changes(seeds: range) -> None:
    """Count the evaluations until a tracker notices a surcharge on each tenth of the Pareto set in turn."""
    for size in (None, 8):
        delays = []
        for seed, tenth in ((seed, tenth) for seed in seeds for tenth in range(10)):
            tracker = dmoray.Tracker(
                [0] * 5, [1] * 5, 2, dmoray.get_algorithm(model=False), seed=10 * seed + tenth
            )
            for surcharge, until in ((0, 1500), (1, 5000)):
                start = tracker.evaluations
                while tracker.evaluations < until and not tracker.changes:
                    x = tracker.ask(size)
                    extra = surcharge * (np.clip(x.mean(axis=1) * 10 // 1, 0, 9) == tenth)
                    tracker.tell(np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1) + extra]))
            delays.append(tracker.evaluations - start)
        within = np.mean(np.array(delays) <= 200)
        print(
            f"ask({size or ''}): median {np.median(delays):.0f}, at most {max(delays)}, {within:.0%} by 200"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (static, scarce, knapsack, rules, changes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=101)
    given = parser.parse_args()
    for name in given.parts:
        parts[name](range(given.first_seed, given.first_seed + given.seeds))
