"""Forecasting how far a landscape has travelled: from its last moves, or from the user's conditions."""

import numpy as np

from dmoray.core.geometry import squared_distances
from dmoray.kernels.compiler import Array

FIRST_MOVE, FIRST_JUMP = 0.05, 0.15
"""The expected size of a move in each variable, as a share of its range, until moves have been seen. The
second is for conditions, which may jump."""

LIKE_MOVES, ANY_DIRECTION = 0.3, 0.1
"""Besides past errors, a forecast may be off by this share of the moves' variance, and in any direction by
that share of its whole variance."""

LENGTHS, NOISES = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 20.0), (1e-4, 1e-2, 0.1)
"""The regressions on the conditions that are tried. The longest length makes one all but linear."""

OFFSET = 10.0
"""The variance of the regression's constant term, large so that the shifts settle it."""

FEWEST_FOR_DOUBT = 4
"""With fewer past environments, leaving one out says too little, and the conditions are trusted."""


def next_shift(shifts: Array, conditions: Array) -> tuple[Array, Array]:
    """Return the mean and the covariance of the shift that follows `shifts`, which are newest first.

    It errs mostly in the directions in which the same forecast would have erred before.

    Args:
        conditions: A row for the next environment and then for each of `shifts`, in standard units.
    """
    moves, identity = shifts[:-1] - shifts[1:], np.eye(shifts.shape[1])
    first = FIRST_JUMP if conditions.size else FIRST_MOVE
    if not len(moves):
        return shifts[0], first**2 * identity
    move, errors = _extrapolated(moves)
    expected, vagueness = shifts[0] + move, LIKE_MOVES
    if conditions.size:
        regressed, misfits, variance = _regressed(shifts, conditions[: len(shifts) + 1])
        if (misfits**2).mean() < (errors**2).mean() or len(shifts) < FEWEST_FOR_DOUBT:
            expected, errors, vagueness = regressed, misfits, min(LIKE_MOVES, variance)
    seen = errors.T @ errors / len(errors) + vagueness * moves.T @ moves / len(moves)
    unseen = ANY_DIRECTION * seen.diagonal().mean() + (first / len(shifts)) ** 2
    return expected, seen + unseen * identity


def _extrapolated(moves: Array) -> tuple[Array, Array]:
    """Return the next move, which repeats the last as far as earlier moves did, and that rule's errors."""
    later, earlier, doubt = moves[:-1], moves[1:], 1e-4
    momentum = ((later * earlier).sum() + 0.7 * doubt) / ((later**2 + earlier**2).sum() / 2 + doubt)
    return momentum * moves[0], moves - momentum * np.vstack([earlier, 0 * moves[0]])


def _regressed(shifts: Array, conditions: Array) -> tuple[Array, Array, float]:
    """Return the likeliest kernel regression's forecast, errors of leaving one out, and relative variance."""
    squares, fits = squared_distances(conditions, conditions) / conditions.shape[1], []
    centred = shifts - shifts.mean(axis=0)
    for length in LENGTHS:
        kernel = OFFSET + max(1, length**2) / (1 + squares / length**2)
        for noise in NOISES:
            inverse = np.linalg.inv(kernel[1:, 1:] + noise * np.eye(len(shifts)))
            weights = inverse @ centred
            size = (weights * centred).sum() + 1e-12
            # The negative log likelihood, with the mean and the variance at their best values.
            loss = (len(shifts) - 1) * np.log(size) - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum())
            variance = kernel[0, 0] + noise - kernel[0, 1:] @ inverse @ kernel[0, 1:]
            forecast = shifts.mean(axis=0) + kernel[0, 1:] @ weights
            fits.append((loss, forecast, weights / inverse.diagonal()[:, None], float(variance)))
    return min(fits, key=lambda fit: fit[0])[1:]
