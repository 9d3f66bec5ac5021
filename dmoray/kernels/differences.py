"""Slopes and curvatures from probes: a step up along each axis, then a step down along each, then none."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, Mask, kernel


@kernel
def probes_around(x: Array, axes: Indices, reach: Array, lower: Array, upper: Array) -> Array:
    """Return the probes of `x`. At a bound, both of an axis go inward."""
    probes = np.empty((2 * len(axes) + 1, len(x)))
    for i in range(len(probes)):
        for j in range(len(x)):
            probes[i, j] = x[j]
    for i in range(len(axes)):
        j = axes[i]
        probes[i, j] += -2 * reach[j] if upper[j] - x[j] < reach[j] / 4 else reach[j]
        probes[len(axes) + i, j] += 2 * reach[j] if x[j] - lower[j] < reach[j] / 4 else -reach[j]
    return probes


@kernel
def shows_noise(f: Array, known: Mask, centre: Array) -> bool:
    """Say whether the last probe, which has hardly moved, differs by more than the others would explain."""
    for j in range(len(centre)):
        typical = 0.0
        for i in range(len(f) - 1):
            typical = max(typical, abs(f[i, j] - centre[j]) * known[i])
        if abs(f[-1, j] - centre[j]) > 1e-4 * typical + 1e-7 * abs(centre[j]):
            return True
    return False


@kernel
def parabolas(offsets: Array, rises: Array, known: Mask, axes: Indices) -> tuple[Array, Array, Array]:
    """Return the slopes and curvatures of the columns of `rises`, and the offsets that beat the centre.

    With one usable probe an axis has no curvature, and with none no slope.
    """
    count, columns = len(axes), rises.shape[1]
    slope, curvature, greedy = np.empty((count, columns)), np.empty((count, columns)), np.empty(count)
    for i in range(count):
        up, down = offsets[i, axes[i]] * known[i], offsets[count + i, axes[i]] * known[count + i]
        for j in range(columns):
            above, below = rises[i, j] / up if up else 0.0, rises[count + i, j] / down if down else 0.0
            curvature[i, j] = 2 * (above - below) / (up - down) if up and down and up != down else 0.0
            slope[i, j] = above - curvature[i, j] * up / 2 if up else below
        greedy[i] = 0.0
        for row, offset in ((count + i, down), (i, up)):
            least, most = 0.0, 0.0
            for j in range(columns):
                least, most = min(least, rises[row, j]), max(most, rises[row, j])
            if offset and least < 0 and most == 0:
                greedy[i] = offset
    return slope, curvature, greedy
