"""The least IGD that a given number of points can reach."""

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.errors import InputError
from dmoray.core.geometry import nearest
from dmoray.core.settings import Count, checked
from dmoray.core.space import as_numbers
from dmoray.kernels.compiler import Array
from dmoray.kernels.spread import farthest_first

ROUNDS = 30


def igd_floor(front: ArrayLike, points: int = 100) -> float:
    """Estimate the least IGD that `points` points can reach against a sample of a true front.

    This is the k-medians problem, solved to a local optimum, so the true floor may be a little lower. The
    points may leave the front, by the little that brings them nearer to a curved piece of it.
    """
    sample, count = as_numbers(front, "front"), checked("points", points, Count)
    if sample.ndim != 2 or not sample.size or not np.isfinite(sample).all():
        raise InputError(f"front has shape {sample.shape}; give at least one row of finite objectives.")
    if len(np.unique(sample, axis=0)) <= count:
        return 0.0
    spread = sample[farthest_first(sample, sample.argmin(axis=0)[:1], count)]
    # Rounds even out neighbours only, so a curve needs a start that is already even from end to end.
    return min(_improved(sample, start) for start in (spread, _along(sample, count)))


def _along(sample: Array, count: int) -> Array:
    """Return the best spacing for a curve that runs along the widest objective."""
    curve = sample[np.argsort(sample[:, np.ptp(sample, axis=0).argmax()], kind="stable")]
    steps = np.pad(np.linalg.norm(np.diff(curve, axis=0), axis=1), 1, mode="edge")
    # The best density of points is the square root of the sample's. The shorter step ignores gaps.
    weights = np.sqrt(np.minimum(steps[:-1], steps[1:]))
    shares = np.cumsum(weights)
    return curve[np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])]


def _improved(sample: Array, centres: Array) -> float:
    """Return the least IGD met in Lloyd's rounds, each with a step of Weiszfeld's towards the medians."""
    least = np.inf
    for done in range(ROUNDS):
        owner, distance = nearest(sample, centres)
        least = min(least, float(distance.mean()))
        # Softened at first, or a centre that sits on a sample point could never leave it.
        weights = 1 / np.hypot(distance, distance.mean() * 0.8**done + 1e-300)
        total = np.bincount(owner, weights, len(centres))[:, None]
        pull = [np.bincount(owner, weights * offset, len(centres)) for offset in (sample - centres[owner]).T]
        centres = centres + 1.5 * np.column_stack(pull) / np.where(total > 0, total, 1)  # Over-relaxed.
    return least
