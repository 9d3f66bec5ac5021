"""JY1-10, of Jiang and Yang (2017), doi:10.1109/TCYB.2015.2510698."""

from math import pi
from typing import ClassVar

import numpy as np

from dmoray.core.settings import Count, Whole
from dmoray.kernels.compiler import Array
from dmoray.problems.benchmark import Benchmark, Bounds, Counting
from dmoray.problems.formulas import draw, floor, ripple, squares, swing, wave
from dmoray.problems.fronts import Sample, Shape, evenly_along, wave_curve

Waves = tuple[float, float, float, float]


class Wavy(Benchmark):
    """A benchmark whose front is a line with a sine on it."""

    def waves(self, t: float) -> Waves:
        """Return the sine's height and its number of half waves, and the powers of the two objectives."""
        raise NotImplementedError

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * wave(x[:, 0], *self.waves(t))

    def optimum(self, x: Array, t: float) -> Array | float:
        return swing(t)

    def shape(self, t: float) -> Shape:
        return Shape(wave_curve, self.waves(t))


class JY1(Wavy):
    summary = "The set moves; the wavy front stays."

    def waves(self, t: float) -> Waves:
        return 0.05, 6, 1, 1


class JY2(Wavy):
    summary = "The set moves, and the number of waves in the front changes."

    def waves(self, t: float) -> Waves:
        return 0.05, floor(6 * swing(t - 1)), 1, 1


class JY3(JY2):
    summary = "Each variable depends on the one before, and many positions share a point of the front."

    def _folded(self, x1: Array, t: float) -> Array:
        return np.abs(x1 * np.sin((self._folds(t) + 0.5) * pi * x1))

    def _folds(self, t: float) -> int:
        return 2 * floor(100 * swing(t) ** 2)

    def objectives(self, x: Array, t: float) -> Array:
        y = x.copy()
        y[:, 0] = self._folded(x[:, 0], t)
        return (1 + squares(y[:, 1:] ** 2 - y[:, :-1]))[:, None] * wave(y[:, 0], *self.waves(t))

    def optimum(self, x: Array, t: float) -> Array:
        return self._folded(x[:, :1], t) ** 0.5 ** np.arange(1, self.n_var)

    def place(self, positions: Array, t: float) -> Array:
        # Bisection on the last fold, which rises from 0 to 1.
        low = np.full_like(positions, self._folds(t) / (self._folds(t) + 0.5))
        width = 1 - low
        for _ in range(53):
            width = width / 2
            low = np.where(self._folded(low + width, t) <= positions, low + width, low)
        return low


def _broken_front(n: int, half_waves: float, clipped: bool) -> Sample:
    grid, curve = np.linspace(0, 1, 100_001), wave if clipped else ripple
    f = curve(grid, 0.05, half_waves)
    # A point can be dominated only by a later one that is lower in f1, or an earlier one that is lower in f2.
    kept = (f[:, 0] == np.minimum.accumulate(f[::-1, 0])[::-1]) & (f[:, 1] == np.minimum.accumulate(f[:, 1]))
    if clipped:  # Of the points on an axis, the one nearest to the origin dominates the others.
        kept[: np.flatnonzero(kept & (f[:, 0] == 0))[-1]] = False
        if (on_axis := np.flatnonzero(kept & (f[:, 1] == 0))).size:
            kept[on_axis[0] + 1 :] = False
    s = evenly_along(grid, f, n, kept)
    return Sample(s[:, None], curve(s, 0.05, half_waves))


class JY4(Benchmark):
    summary = "The set moves, and the front breaks into 6 to 50 pieces."
    variants = ("clipped",)

    def objectives(self, x: Array, t: float) -> Array:
        curve = wave if self.variant == "clipped" else ripple
        return (1 + self.excess(x, t))[:, None] * curve(x[:, 0], 0.05, 10 ** (1 + abs(swing(t))))

    def optimum(self, x: Array, t: float) -> float:
        return swing(t)

    def shape(self, t: float) -> Shape:
        return Shape(_broken_front, (10 ** (1 + abs(swing(t))), self.variant == "clipped"))


class JY5(Wavy):
    summary = "The front swings from convex to concave; the set stays."

    def waves(self, t: float) -> Waves:
        return 0.3 * swing(t - 1), 1, 1, 1

    def optimum(self, x: Array, t: float) -> float:
        return 0.0


class JY6(Wavy):
    summary = "The set moves, and the number of local optima changes."

    def waves(self, t: float) -> Waves:
        return 0.1, 3, 1, 1

    def excess(self, x: Array, t: float) -> Array:
        z = x[:, 1:] - swing(t)
        return (4 * z * z - np.cos(2 * floor(10 * abs(swing(t))) * pi * z) + 1).sum(axis=1)


class JY7(Wavy):
    summary = "The set moves among many local optima, and the front bends."

    def waves(self, t: float) -> Waves:
        power = 0.2 + 2.8 * abs(swing(t))
        return 0.1, 3, power, power

    def bowl(self, t: float) -> float:
        """Return how much higher the local optima lie, one step from the global one."""
        return 1

    def excess(self, x: Array, t: float) -> Array:
        z = x[:, 1:] - swing(t)
        return (self.bowl(t) * z * z - 10 * np.cos(2 * pi * z) + 10).sum(axis=1)


class JY8(JY5):
    summary = "The front's convex and concave parts change; the set stays."

    def waves(self, t: float) -> Waves:
        beta = 10 - 9.8 * abs(swing(t))
        return 0.05, 6, 2 / beta, beta


class JY9(Wavy, Counting):
    summary = "The kind of change cycles, every five environments, through three."
    variants = ("wide",)
    accepts: ClassVar = Counting.accepts | {"rho": (Count, 5)}

    def distance_box(self) -> Bounds:
        return (-2, 1) if self.variant == "wide" else (-1, 1)

    def kind(self, t: float) -> int:
        """Return the paper's sigma."""
        return self.environment(t) // self.options["rho"] % 3

    def waves(self, t: float) -> Waves:
        return 0.05, floor(6 * swing(t - 1) ** self.kind(t)), 1, 1

    def _centre(self, t: float) -> float:
        return abs(swing(t)) - self.kind(t)

    def excess(self, x: Array, t: float) -> Array:
        return squares(x[:, 1:] - self._centre(t))

    def optimum(self, x: Array, t: float) -> float:
        return max(self._centre(t), self.distance_box()[0])

    def shape(self, t: float) -> Shape:
        # When the centre is outside the box, the best that can be reached is a scaled front.
        outside = max(self.distance_box()[0] - self._centre(t), 0)
        return Shape(wave_curve, (*self.waves(t), 1 + (self.n_var - 1) * outside**2))


class JY10(JY9):
    summary = "The kind of change is drawn at random every five environments."
    accepts: ClassVar = JY9.accepts | {"seed": (Whole, 0)}

    def kind(self, t: float) -> int:
        block = self.environment(t) // self.options["rho"]
        return (block + 1 + draw(self.options["seed"], block)) % 3

    def waves(self, t: float) -> Waves:
        power = 1 + self.kind(t) * abs(swing(t))
        return 0.05, 6, power, power
