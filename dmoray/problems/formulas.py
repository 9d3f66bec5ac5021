"""The pieces from which the benchmark suites are built. Each treats every row on its own."""

import math

import numpy as np

from dmoray.kernels.compiler import Array, kernel


def swing(t: float) -> float:
    """Return the papers' G(t), which swings from -1 to 1 with period 4."""
    return math.sin(math.pi * t / 2)


def floor(value: float) -> int:
    """Round down a function of time, forgiving round-off: sin(2 pi) comes out as -2e-16."""
    return math.floor(value + 1e-9)


def draw(seed: int, index: int) -> int:
    """Return output number `index` of SplitMix64, so that a random choice needs no state."""
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB % 2**64
    return z ^ (z >> 31)


@kernel
def squares(z: Array) -> Array:
    """Return each row's sum of squares."""
    sums = np.empty(len(z))
    for i in range(len(z)):
        total = 0.0
        for j in range(z.shape[1]):
            total += z[i, j] * z[i, j]
        sums[i] = total
    return sums


@kernel
def squares_from(x: Array, first: int, centre: float) -> Array:
    """Return `squares(x[:, first:] - centre)`, in a fraction of its time."""
    sums = np.zeros(len(x))
    for j in range(first, x.shape[1]):
        for i in range(len(x)):
            sums[i] += (x[i, j] - centre) * (x[i, j] - centre)
    return sums


def columns(*values: Array) -> Array:
    """Return `np.column_stack(values)`, in a third of its time."""
    table = np.empty((len(values[0]), len(values)))
    for j, column in enumerate(values):
        table[:, j] = column
    return table


@kernel
def zdt(f: Array, g: Array | float, exponent: Array | float) -> Array:
    second, table = g * (1 - (f / g) ** exponent), np.empty((len(f), 2))
    for i in range(len(f)):
        table[i, 0], table[i, 1] = f[i], second[i]
    return table


@kernel
def sphere(angles: Array) -> Array:
    """Map elevations and azimuths, the first two columns, from right angles onto the unit sphere."""
    points = np.empty((len(angles), 3))
    for i in range(len(angles)):
        up, around = angles[i, 0] * (math.pi / 2), angles[i, 1] * (math.pi / 2)
        level, points[i, 2] = math.cos(up), math.sin(up)
        points[i, 0], points[i, 1] = level * math.cos(around), level * math.sin(around)
    return points


def sphere_angles(points: Array) -> Array:
    """Undo `sphere`."""
    elevation = np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1]))
    return columns(elevation, np.arctan2(points[:, 1], points[:, 0])) / (math.pi / 2)


def ripple(y: Array, height: float, half_waves: float) -> Array:
    """Return the line from (0, 1) to (1, 0) with a sine added to both objectives."""
    sine = height * np.sin(half_waves * math.pi * y)
    return columns(y + sine, 1 - y + sine)


def wave(y: Array, height: float, half_waves: float, alpha: float = 1, beta: float = 1) -> Array:
    """Return `ripple` with its objectives raised to powers. At y = 1 round-off can make a base negative."""
    f = np.maximum(ripple(y, height, half_waves), 0.0)
    return f if alpha == beta == 1 else columns(f[:, 0] ** alpha, f[:, 1] ** beta)
