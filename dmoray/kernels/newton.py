"""Newton steps towards the Pareto set, from a quadratic model of each objective.

Variables span [0, 1]. Slopes and curvatures have a row for each variable and a column for each objective.
"""

import numpy as np

from dmoray.kernels.compiler import Array, Mask, kernel
from dmoray.kernels.linear import solve


@kernel
def shared_curvature(curvature: Array) -> Array:
    """Return each objective's mean curvature less 1.5 standard errors, or 0 if nothing is left."""
    count, n_obj = curvature.shape
    result = np.empty(n_obj)
    for j in range(n_obj):
        mean, squares = 0.0, 0.0
        for i in range(count):
            mean += curvature[i, j] / count
        for i in range(count):
            squares += (curvature[i, j] - mean) ** 2
        result[j] = max(mean - 1.5 * np.sqrt(squares) / count, 0.0)
    return result


@kernel
def balance(slope: Array, toward: Array, ray: Array, signed: Mask) -> Array:
    """Return the weights of the sum whose Newton step lowers the objectives along `ray`.

    `toward` is the slopes times the inverse Hessian. Only the weights marked `signed` may be negative; an
    objective with any other may fall further than the ray asks.
    """
    n_obj = len(ray)
    gram, used = np.empty((n_obj, n_obj)), np.empty(n_obj, np.bool_)
    for a in range(n_obj):
        used[a] = True
        for b in range(n_obj):
            gram[a, b] = 0.0
            for i in range(len(slope)):
                gram[a, b] += slope[i, a] * toward[i, b]
    weights = np.empty(n_obj)
    for _ in range(n_obj):
        solved, worst, least, total = solve(gram, ray.reshape(n_obj, 1), used, 1e-9), 0, 0.0, 1e-300
        for j in range(n_obj):
            total += abs(solved[j, 0])
            if not signed[j] and solved[j, 0] < least:
                worst, least = j, solved[j, 0]
        for j in range(n_obj):
            # No objective is ignored, or the variables that only it depends on would never move.
            weights[j] = solved[j, 0] / total if abs(solved[j, 0]) >= 1e-3 * total else 1e-3
        if least == 0:
            break
        used[worst] = False
    return weights


@kernel
def diagonal(slope: Array, curvature: Array, weights: Array) -> tuple[Array, Array]:
    """Return the slope and the stiffness of a weighted sum along each variable.

    Slopes that cancel add to the stiffness, since that variable would only slide along the front. It never
    allows a step beyond the variable's whole range.
    """
    total, stiffness, most = np.empty(len(slope)), np.empty(len(slope)), 0.0
    for i in range(len(slope)):
        net, gross, bend = 0.0, 0.0, 0.0
        for j in range(len(weights)):
            net += slope[i, j] * weights[j]
            gross += abs(slope[i, j] * weights[j])
            bend += curvature[i, j] * weights[j]
        total[i], stiffness[i] = net, max(abs(bend) + gross - abs(net), abs(net))
        most = max(most, stiffness[i])
    for i in range(len(slope)):
        stiffness[i] = max(stiffness[i], 1e-9 * most + 1e-100)
    return total, stiffness


@kernel
def diagonal_step(
    slope: Array, curvature: Array, ray: Array, signed: Mask, low: Array, high: Array
) -> tuple[Array, Array, Array, Mask]:
    """Return the step from `low` to `high`, its weights and stiffness, and the variables no bound holds.

    The weights depend on the stiffness and on the bounds that bind, and those on the weights. Three rounds
    settle them well enough.
    """
    count = len(slope)
    toward, step, movable = slope.copy(), np.empty(count), np.empty(count, np.bool_)
    for last in (False, False, True):
        weights = balance(slope, toward, ray, signed)
        total, renewed = diagonal(slope, curvature, weights)
        if not last:
            stiffness = renewed
            for i in range(count):
                movable[i] = not ((low[i] == 0 and total[i] > 0) or (high[i] == 0 and total[i] < 0))
                for j in range(len(ray)):
                    toward[i, j] = slope[i, j] * movable[i] / stiffness[i]
    for i in range(count):
        step[i] = min(max(-total[i] / stiffness[i], low[i]), high[i]) * movable[i]
    return step, weights, stiffness, movable


@kernel
def bfgs(hessian: Array, move: Array, change: Array) -> Array:
    """Return the Hessian after the slope has changed so over a move, with Powell's damping."""
    count, bend, seen = len(move), 0.0, 0.0
    expected, damped, result = np.empty(count), np.empty(count), hessian.copy()
    for i in range(count):
        expected[i] = 0.0
        for k in range(count):
            expected[i] += hessian[i, k] * move[k]
        bend, seen = bend + move[i] * expected[i], seen + move[i] * change[i]
    if not bend > 1e-200:
        return result
    trust = 0.8 * bend / (bend - seen) if seen < 0.2 * bend else 1.0
    for i in range(count):
        damped[i] = trust * change[i] + (1 - trust) * expected[i]
    for i in range(count):
        for k in range(count):
            result[i, k] += damped[i] * (damped[k] / max(seen, 0.2 * bend)) - expected[i] * (
                expected[k] / bend
            )
    return result
