"""Constrained problems of the kind that engineers have, each with its exact front."""

from functools import cache

import numpy as np
from scipy.optimize import linprog, minimize

import dmoray


def moving_limits(seed: int, n_var: int = 10, count: int = 4) -> dmoray.Problem:
    """Two bowls, whose front lies on moving linear constraints that differ 10,000-fold in size."""
    rng = np.random.default_rng(seed)
    centres, stiffness = rng.uniform(0.5, 0.95, (2, n_var)), rng.uniform(0.5, 2, (2, n_var))
    rows, phases = rng.random((count, n_var)) ** 3, rng.uniform(0, 2 * np.pi, count)
    rows, sizes = rows / rows.sum(axis=1, keepdims=True), np.geomspace(0.01, 100, count)

    def objectives(x: np.ndarray, t: float) -> np.ndarray:
        return ((x[:, None] - centres) ** 2 * stiffness).sum(axis=2)

    def limits(t: float) -> np.ndarray:
        return 0.45 + 0.08 * np.sin(np.pi * t / 2 + phases)

    @cache
    def front(t: float) -> np.ndarray:
        x, points = np.full(n_var, 0.3), []
        room = {"type": "ineq", "fun": lambda x: limits(t) - rows @ x, "jac": lambda x: -rows}
        for share in np.linspace(0, 1, 41):

            def total(x: np.ndarray, share: float = share) -> tuple[float, np.ndarray]:
                pull = np.array([[share], [1 - share]]) * stiffness * (x - centres)
                return (pull * (x - centres)).sum(), 2 * pull.sum(axis=0)

            x = minimize(total, x, jac=True, bounds=[(0, 1)] * n_var, constraints=room, tol=1e-12).x
            points.append(x)
        return objectives(_evenly(np.array(points), objectives(np.array(points), t)), t)

    def constraints(x: np.ndarray, t: float) -> np.ndarray:
        return (x @ rows.T - limits(t)) * sizes

    return dmoray.Problem(objectives, [0] * n_var, [1] * n_var, 2, constraints=constraints, front=front)


def budget(seed: int, n_var: int = 30) -> tuple[dmoray.Problem, float]:
    """Real shares, two linear gains and one linear budget. Also return the greatest sum of the gains."""
    rng = np.random.default_rng(seed)
    cost, gain = rng.integers(10, 100, n_var), rng.integers(10, 100, (n_var, 2))
    limit = cost.sum() // 2
    problem = dmoray.Problem(
        lambda x, t: x @ gain,
        [0] * n_var,
        [1] * n_var,
        2,
        constraints=lambda x, t: x @ cost - limit,
        maximize=True,
    )
    return problem, -linprog(-gain.sum(axis=1), cost[None], [limit], bounds=(0, 1)).fun


def portfolio(n_var: int = 20) -> tuple[dmoray.Problem, float]:
    """Weights that sum to 1, for low variance and a high return. Also return the front's range of returns."""
    mean, variance = np.linspace(0.02, 0.12, n_var), np.linspace(0.05, 0.3, n_var) ** 2
    problem = dmoray.Problem(
        lambda w, t: np.column_stack([w**2 @ variance, w @ mean]),
        [0] * n_var,
        [1] * n_var,
        2,
        equalities=lambda w, t: w.sum(axis=1) - 1,
        maximize=[1],
    )
    return problem, mean.max() - mean @ (1 / variance) / (1 / variance).sum()


def _evenly(x: np.ndarray, f: np.ndarray, count: int = 1000) -> np.ndarray:
    """Return points on the path through `x`, at even distances along the path through `f`."""
    length = np.concatenate([[0], np.linalg.norm(np.diff(f, axis=0), axis=1).cumsum()])
    return np.column_stack([np.interp(np.linspace(0, length[-1], count), length, one) for one in x.T])
