"""Measure moray where evaluations are scarce.

python experiments/few_evaluations.py moving papers    50 evaluations an environment
python experiments/few_evaluations.py conditions       the same, with and without conditions that jump
python experiments/few_evaluations.py static           100 in all, beside Optuna's TPE; needs optuna
python experiments/few_evaluations.py optuna-gp        the same for Optuna's GP; needs torch too
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import moocore
import numpy as np

import dmoray

PLAIN = ["DF1", "DF2", "DF3", "DF5", "DF6", "DF7", "DF9", "JY2", "F5"]
WRAPPERS = ["rotated", "shifted", "roughened", "noisy", "rescaled", "jumping"]
VARIANTS = [f"{name}+{wrapper}" for wrapper in WRAPPERS for name in ("dMOP2", "JY1", "F6", "DF14")]
PAPERS, POPULATIONS = ["dmoef-ms", "lpsdm", "shps", "hppcm", "fbp"], [8, 12, 20, 40]
STATIC = [("dMOP2", 5), ("JY1", 8), ("DF4", 6), ("F6", 10), ("FDA4", 7), ("JY6", 5)]
JUMPING, JUMPS = ["DF2", "DF3", "DF5", "DF7", "DF13", "F5", "F6", "JY6"], 24
BUDGET, FIRST_SEED = 100, 101
MOVING = dmoray.Schedule(evaluations=50, warmup=250, changes=10)


def migd(problem: dmoray.Problem, seed: int, algorithm: str = "moray", **options: object) -> float:
    """Return the mean IGD after the first environment."""
    recipe = dmoray.get_algorithm(algorithm, detector="announced", **options)
    result = dmoray.run(problem, recipe, MOVING, seed=seed, backend="inline", progress=False)
    return float(result.environments["igd"].to_numpy()[1:].mean())


def best_paper(problem: dmoray.Problem, seeds: range) -> float:
    """Return the least mean MIGD of any paper with any population that it accepts."""
    means = []
    for paper in PAPERS:
        for size in POPULATIONS:
            try:
                means.append(np.mean([migd(problem, seed, paper, population=size) for seed in seeds]))
            except dmoray.InputError:
                continue
    return float(min(means))


def under_jumps(benchmark: dmoray.Problem, seed: int, *, told: bool) -> float:
    """Return the MIGD when the benchmark's time is drawn at random, and is or is not given as a condition."""
    phases = np.random.default_rng(seed).uniform(0, 2, JUMPS).tolist()
    rows = {"conditions": [{"phase": phase} for phase in phases]} if told else {"times": range(JUMPS)}

    def function(x: np.ndarray, given: dict[str, float] | float) -> np.ndarray:
        return benchmark.evaluate(x, given["phase"] if told else phases[int(given)])

    problem = dmoray.Problem(function, benchmark.lower, benchmark.upper, benchmark.n_obj)
    recipe = dmoray.get_algorithm("moray", detector="announced")
    schedule = dmoray.Schedule(evaluations=50, warmup=150, **rows)
    result = dmoray.run(problem, recipe, schedule, seed=seed, backend="inline", progress=False)
    return np.mean([moocore.igd(result.front(k).f, benchmark.pareto_front(t)) for k, t in enumerate(phases)])


def static_moray(problem: dmoray.Problem, seed: int) -> float:
    schedule = dmoray.Schedule(evaluations=BUDGET, warmup=BUDGET, changes=0)
    result = dmoray.run(problem, "moray", schedule, seed=seed, backend="inline", progress=False)
    return moocore.igd(result.front(0).f, ref=problem.pareto_front(0))


def static_optuna(problem: dmoray.Problem, seed: int, sampler: str) -> float:
    import optuna

    def objectives(trial: optuna.Trial) -> list[float]:
        bounds = enumerate(zip(problem.space.lower, problem.space.upper, strict=True))
        x = [trial.suggest_float(f"x{j}", low, high) for j, (low, high) in bounds]
        return problem.evaluate(np.array([x]), 0)[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    chosen = getattr(optuna.samplers, sampler)(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=chosen)
    study.optimize(objectives, n_trials=BUDGET)
    return moocore.igd([trial.values for trial in study.best_trials], ref=problem.pareto_front(0))


def row(label: str, problems: list[tuple[str, int]], score: Callable[[dmoray.Problem], float]) -> None:
    started, scores = time.process_time(), []
    for name, n_var in problems:
        scores.append(score(dmoray.get_problem(name, n_var=n_var)))
        print(f"{label:12} {name:16} {scores[-1]:.4f}", flush=True)
    mean, seconds = np.exp(np.log(scores).mean()), time.process_time() - started
    print(f"{label:12} geometric mean   {mean:.4f}, in {seconds:.0f} s of CPU\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="+", choices=["moving", "papers", "conditions", "static", "optuna-gp"])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)

    def mean(score: Callable[..., float]) -> Callable[[dmoray.Problem], float]:
        return lambda problem: float(np.mean([score(problem, seed) for seed in seeds]))

    for names in (PLAIN, VARIANTS):
        problems = [(name, 10) for name in names]
        if "moving" in arguments.parts:
            row("moray", problems, mean(migd))
        if "papers" in arguments.parts:
            row("best paper", problems, partial(best_paper, seeds=seeds))
    if "conditions" in arguments.parts:
        for label, told in (("told", True), ("not told", False)):
            row(label, [(name, 10) for name in JUMPING], mean(partial(under_jumps, told=told)))
    problems = [(f"{name}+shifted", n_var) for name, n_var in STATIC]
    if "static" in arguments.parts:
        row("moray", problems, mean(static_moray))
        row("Optuna's TPE", problems, mean(partial(static_optuna, sampler="TPESampler")))
    if "optuna-gp" in arguments.parts:
        row("Optuna's GP", problems, mean(partial(static_optuna, sampler="GPSampler")))


if __name__ == "__main__":
    main()
