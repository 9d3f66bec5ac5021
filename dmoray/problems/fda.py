"""FDA1-5, of Farina, Deb and Amato (2004), doi:10.1109/TEVC.2004.831456."""

import numpy as np

from dmoray.kernels.compiler import Array
from dmoray.problems.benchmark import Benchmark
from dmoray.problems.formulas import sphere, squares, swing, zdt
from dmoray.problems.fronts import Shape, octant, power_curve


class FDA1(Benchmark):
    summary = "The set moves; the convex front stays."

    def objectives(self, x: Array, t: float) -> Array:
        return zdt(x[:, 0], 1 + self.excess(x, t), 0.5)

    def optimum(self, x: Array, t: float) -> float:
        return swing(t)

    def shape(self, t: float) -> Shape:
        return Shape(power_curve, (0.5,))


class FDA2(Benchmark):
    """The standard form is the revision by Deb, Rao and Karthik (2007).

    The first half of the variables set g, and the second half bend the front.
    """

    summary = "The front swings from convex to concave; half of the set moves."
    usual_n_var = 13
    variants = ("farina", "platemo", "jmetalpy")

    @property
    def _half(self) -> int:
        return self.n_var if self.variant == "jmetalpy" else self.n_var // 2

    def objectives(self, x: Array, t: float) -> Array:
        return zdt(x[:, 0], 1 + squares(x[:, 1 : self._half]), self._exponent(x[:, self._half :], t))

    def _exponent(self, bending: Array, t: float) -> Array:
        if self.variant == "standard":
            return np.exp2(2 * swing(t - 1) + squares(bending - swing(t - 1) / 2))
        if self.variant == "jmetalpy":
            return np.full(len(bending), 0.2 + 4.8 * t**2)
        h = 0.75 + 0.7 * swing(t)
        total = h + squares(bending - h)
        return 1 / total if self.variant == "farina" else total

    def _best_bending(self, t: float) -> float:
        """Return the value that makes the exponent least."""
        if self.variant == "standard":
            return swing(t - 1) / 2
        return -1 if self.variant == "farina" else min(0.75 + 0.7 * swing(t), 1)

    def optimum(self, x: Array, t: float) -> Array:
        return np.where(np.arange(1, self.n_var) < self._half, 0.0, self._best_bending(t))

    def shape(self, t: float) -> Shape:
        best = np.full((1, self.n_var - self._half), float(self._best_bending(t)))
        return Shape(power_curve, (float(self._exponent(best, t)[0]),))


class FDA3(Benchmark):
    summary = "The set and the front move, and the density along the front changes."

    def objectives(self, x: Array, t: float) -> Array:
        return zdt(x[:, 0] ** 100 ** swing(t), 1 + abs(swing(t)) + self.excess(x, t), 0.5)

    def optimum(self, x: Array, t: float) -> float:
        return abs(swing(t))

    def shape(self, t: float) -> Shape:
        return Shape(power_curve, (0.5, 1 + abs(swing(t))))

    def place(self, positions: Array, t: float) -> Array:
        return positions**100 ** -swing(t)


class FDA4(Benchmark):
    summary = "The set moves; the spherical front stays."
    objective_count = 3
    distance_bounds = (0, 1)

    def objectives(self, x: Array, t: float) -> Array:
        return (1 + self.excess(x, t))[:, None] * sphere(x)

    def optimum(self, x: Array, t: float) -> float:
        return abs(swing(t))

    def shape(self, t: float) -> Shape:
        return Shape(octant)


class FDA5(FDA4):
    summary = "The set moves; the spherical front changes its radius and its density."

    def objectives(self, x: Array, t: float) -> Array:
        radius = 1 + abs(swing(t)) + self.excess(x, t)
        return radius[:, None] * sphere(x[:, :2] ** (1 + 100 * swing(t) ** 4))

    def shape(self, t: float) -> Shape:
        return Shape(octant, (1 + abs(swing(t)),))

    def place(self, positions: Array, t: float) -> Array:
        return positions ** (1 / (1 + 100 * swing(t) ** 4))
