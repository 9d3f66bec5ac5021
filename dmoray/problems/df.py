"""DF1-14, of Jiang, Yang, Yao, Tan, Kaiser and Krasnogor, for the CEC 2018 competition."""

from math import cos, pi, sin, sqrt

import numpy as np

from dmoray.core.errors import InputError
from dmoray.kernels.compiler import Array, Mask
from dmoray.problems.benchmark import Benchmark
from dmoray.problems.dmop import Bending, Switching
from dmoray.problems.formulas import columns, floor, ripple, sphere, sphere_angles, squares, swing
from dmoray.problems.fronts import (
    CANDIDATES,
    Sample,
    Shape,
    all_pairs,
    curve,
    evenly_along,
    grid_side,
    octant,
    thinned,
    triangle,
)
from dmoray.problems.jy import JY7, Waves, Wavy


class DF1(Bending):
    summary = "The set moves, and the front swings from convex to concave."
    distance_bounds = (0, 1)

    def optimum(self, x: Array, t: float) -> float:
        return abs(swing(t))


class DF2(Switching):
    summary = "The set moves, and the variable that spans the front changes."

    def position_column(self, t: float) -> int:
        return floor((self.n_var - 1) * abs(swing(t)))


class DF3(Bending):
    summary = "A curved set moves, and the front swings from convex to concave."
    distance_bounds = (-1, 2)

    def exponent(self, t: float) -> float:
        return 1.5 + swing(t)

    def optimum(self, x: Array, t: float) -> Array:
        return swing(t) + x[:, :1] ** self.exponent(t)


def _df4(d: Array, length: float, exponent: float) -> Array:
    return np.abs(columns(d, d - length)) ** exponent


def _df4_front(n: int, length: float, exponent: float, reach: float) -> Sample:
    return curve(lambda d: _df4(d, length, exponent), n, high=reach)


class DF4(Benchmark):
    summary = "A curved set moves and changes its length; the front bends and stretches."
    position_bounds = distance_bounds = (-2, 2)

    def _length(self, t: float) -> float:
        return 1 + abs(cos(pi * t / 2))

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * _df4(x[:, 0] - swing(t), self._length(t), 1.5 + swing(t))

    def optimum(self, x: Array, t: float) -> Array:
        scale = max(abs(swing(t)), swing(t) + self._length(t))
        return swing(t) * (x[:, :1] / scale) ** 2 / np.arange(2, self.n_var + 1)

    def shape(self, t: float) -> Shape:
        # The box cuts the front short while 0 < G < 1.
        return Shape(_df4_front, (self._length(t), 1.5 + swing(t), min(self._length(t), 2 - swing(t))))

    def place(self, positions: Array, t: float) -> Array:
        return swing(t) + positions


class DF5(Wavy):
    summary = "The set moves, and the number of knees in the front changes."

    def waves(self, t: float) -> Waves:
        return 0.02, floor(10 * swing(t)), 1, 1


class DF6(JY7):
    summary = "The set moves among many local optima of changing depth, and the front bends."

    def bowl(self, t: float) -> float:
        return abs(swing(t))


def _df7(x1: Array, t: float) -> Array:
    if t <= -1:
        raise InputError(f"DF7 divides by 1 + t, so t must be above -1; got {t:g}.")
    return columns((1 + t) / x1, x1 / (1 + t))


def _df7_front(n: int, t: float) -> Sample:
    return curve(lambda x1: _df7(x1, t), n, 1, 4)


class DF7(Benchmark):
    summary = "The set turns about its centre; the front drifts and stretches without bound."
    position_bounds, distance_bounds = (1, 4), (0, 1)

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * _df7(x[:, 0], t)

    def optimum(self, x: Array, t: float) -> Array:
        return 1 / (1 + np.exp(5 * cos(pi * t / 2) * (x[:, :1] - 2.5)))

    def shape(self, t: float) -> Shape:
        return Shape(_df7_front, (t,))


class DF8(Wavy):
    summary = "A sine-shaped set changes its height, and a front with knees bends."
    variants = ("cpp",)

    def waves(self, t: float) -> Waves:
        return 0.1, 3, 1, 2.25 + 2 * cos(2 * pi * t)

    def optimum(self, x: Array, t: float) -> Array:
        x1 = x[:, :1] ** (100 * swing(t) ** 2) if self.variant == "cpp" else x[:, :1]
        return swing(t) / (1 + abs(swing(t))) * np.sin(4 * pi * x1)


def _df9_front(n: int, pieces: float) -> Sample:
    along = np.linspace(0, pieces, n - 1)
    piece = np.minimum(np.floor(along), pieces - 1)
    s = np.concatenate([[0], (piece + 1 + along) / (2 * pieces)])  # The end (0, 1) is a point on its own.
    return Sample(s[:, None], columns(s, 1 - s))


class DF9(Benchmark):
    summary = "Each variable depends on the one before, and the front breaks into 1 to 11 pieces."

    def _pieces(self, t: float) -> int:
        return 1 + floor(10 * abs(swing(t)))

    def objectives(self, x: Array, t: float) -> Array:
        x1, pieces = x[:, 0], self._pieces(t)
        g = 1 + squares(x[:, 1:] - np.cos(4 * t + x[:, :1] + x[:, :-1]))
        bump = np.maximum((0.1 + 0.5 / pieces) * np.sin(2 * pieces * pi * x1), 0.0)
        return columns(g * (x1 + bump), g * (1 - x1 + bump))

    def optimum(self, x: Array, t: float) -> Array:
        chain = [x[:, 0]]
        for _ in range(self.n_var - 1):
            chain.append(np.cos(4 * t + x[:, 0] + chain[-1]))
        return columns(*chain[1:])

    def shape(self, t: float) -> Shape:
        return Shape(_df9_front, (self._pieces(t),))


def _df10(angles: Array, exponent: float) -> Array:
    return columns(*(sphere(angles) ** exponent).T[::-1])


def _df10_front(n: int, exponent: float) -> Sample:
    # Even directions cover a bulging front well; a hollow one is covered by even values of f ** (2 / H).
    angles = sphere_angles(triangle(CANDIDATES * n) ** max(1 / exponent, 0.5))
    return thinned(angles, _df10(angles, exponent), n)


class DF10(Benchmark):
    summary = "A rippled set changes its height; the front swings from convex to concave."
    objective_count = 3
    variants = ("matlab",)

    def _exponent(self, t: float) -> float:
        return 2.25 + 2 * cos(pi * t / 2)

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * _df10(x[:, :2], self._exponent(t))

    def optimum(self, x: Array, t: float) -> Array:
        frequency = 4 * pi if self.variant == "matlab" else 2 * pi
        return np.sin(frequency * (x[:, :1] + x[:, 1:2])) / (1 + abs(swing(t)))

    def shape(self, t: float) -> Shape:
        return Shape(_df10_front, (self._exponent(t),))


def _df11(positions: Array, shrink: float) -> Array:
    return columns(*sphere(shrink / 3 + (1 - 2 * shrink / 3) * positions).T[::-1])


def _df11_front(n: int, shrink: float) -> Sample:
    side = np.linspace(0, 1, grid_side(n))
    positions = all_pairs(side, side)
    return thinned(positions, (1 + shrink) * _df11(positions, shrink), n)


class DF11(Benchmark):
    summary = "The front is a patch of a sphere that shrinks as its radius grows."
    objective_count = 3
    distance_bounds = (0, 1)

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + abs(swing(t)) + self.excess(x, t))[:, None] * _df11(x[:, :2], abs(swing(t)))

    def optimum(self, x: Array, t: float) -> Array:
        return abs(swing(t)) / 2 * x[:, :1]

    def shape(self, t: float) -> Shape:
        return Shape(_df11_front, (abs(swing(t)),))


def _in_hole(angles: Array, frequency: float) -> Mask:
    cells = np.floor(frequency * (2 * angles - 1)).astype(np.int64)
    return cells[:, 0] & cells[:, 1] & 1 == 1


def _df12_front(n: int, frequency: float) -> Sample:
    solid = 1 - _in_hole(octant(1000).positions, frequency).mean()
    angles, points = octant(max(6, round(n / solid)))
    kept = ~_in_hole(angles, frequency)
    return Sample(angles[kept], points[kept])


class DF12(Benchmark):
    summary = "The set twists ever more, and holes open and close in the spherical front."
    objective_count = 3

    def _frequency(self, t: float) -> float:
        return round(10 * sin(pi * t), 9)  # Round-off alone would open a hole at whole t.

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t) + _in_hole(x[:, :2], self._frequency(t)))[:, None] * sphere(x)

    def optimum(self, x: Array, t: float) -> Array:
        return np.sin(t * x[:, :1])

    def shape(self, t: float) -> Shape:
        return Shape(_df12_front, (self._frequency(t),))


def _df13_parts(x: Array, ripples: float) -> tuple[Array, Array]:
    """Return what a position variable gives to its own objective, and to the third."""
    sine = np.sin(pi / 2 * x)
    return np.cos(pi / 2 * x) ** 2, sine * (sine + np.cos(ripples * pi * x) ** 2)


def _df13(positions: Array, ripples: float) -> Array:
    own, shared = _df13_parts(positions, ripples)
    return columns(own[:, 0], own[:, 1], shared[:, 0] + shared[:, 1])


def _df13_front(n: int, ripples: float) -> Sample:
    grid = np.linspace(0, 1, 20_001)
    own, shared = _df13_parts(grid, ripples)
    # A larger value is better in its own objective, so it must be worse in the third.
    kept = shared == np.minimum.accumulate(shared[::-1])[::-1]
    side = evenly_along(grid, columns(own, shared), grid_side(n), kept)
    positions = all_pairs(side, side)
    return thinned(positions, _df13(positions, ripples), n)


class DF13(Benchmark):
    summary = "The set moves, and the front breaks into a changing number of patches."
    objective_count = 3

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * _df13(x[:, :2], floor(6 * swing(t)))

    def optimum(self, x: Array, t: float) -> float:
        return swing(t)

    def shape(self, t: float) -> Shape:
        return Shape(_df13_front, (abs(floor(6 * swing(t))),))


def _df14(positions: Array, width: float) -> Array:
    first, second = ripple(0.5 + width * (positions[:, 0] - 0.5), 0.05, 6), ripple(positions[:, 1], 0.05, 6)
    return columns(first[:, 1], second[:, 1] * first[:, 0], second[:, 0] * first[:, 0])


def _df14_front(n: int, width: float) -> Sample:
    across = 1 + round(grid_side(n) * sqrt(abs(width)))
    positions = all_pairs(np.linspace(0, 1, across), np.linspace(0, 1, grid_side(n) ** 2 // across))
    return thinned(positions, _df14(positions, width), n)


class DF14(Benchmark):
    summary = "The set moves, and a front with knees narrows to a curve and widens again."
    objective_count = 3

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * _df14(x[:, :2], swing(t))

    def optimum(self, x: Array, t: float) -> float:
        return swing(t)

    def shape(self, t: float) -> Shape:
        return Shape(_df14_front, (swing(t),))
