"""A Gaussian process of one output over the variables and the environments.

Near its optimum an output is a bowl, whose height, slope and curvature change along the Pareto set and from
one environment to the next. So the kernel is the product of three:

- a quadratic without cross terms, which learns a bowl from about two values for each variable;
- a Cauchy kernel, with a length for each variable, which lets the bowl differ from place to place;
- a Matérn 5/2 kernel of the environment's age and conditions, plus a share that each has to itself.

The likelihood and its gradient are equations 5.8 and 5.9 of Rasmussen and Williams (2006), with the mean and
the variance set to their best values.
"""

import numpy as np

from dmoray.kernels.compiler import Array, Indices

LINEAR, SQUARE, BOWL, DURATION, NOVELTY, NOISE, KNEE = range(-7, 0)
"""Where each hyperparameter's logarithm stands, after the lengths of the variables and of the conditions."""

ROUND_OFF = 1e-13
"""The least noise, relative to the kernel's diagonal, that keeps its matrix positive definite."""

STEP = 1e-3
"""The step over which slopes are differenced for a Hessian."""


class GaussianProcess:
    """The posterior in the environment of age 0, given `values` (N,) at `x` (N, n_var) and their ages.

    It models log(1 + (value - least value) / knee): the values themselves, but for those far above the rest.
    """

    def __init__(
        self, x: Array, age: Indices, values: Array, hyperparameters: Array, conditions: Array | None = None
    ) -> None:
        n_var, scales = x.shape[1], np.exp(hyperparameters)
        self.age, self.lengths = age, scales[:n_var]
        self.novelty, self.noise = scales[NOVELTY], scales[NOISE]
        self.least = values.min()
        self.excess = values - self.least
        self.knee = scales[KNEE] * typical(self.excess)
        y = np.log1p(self.excess / self.knee)

        self.centre = x.mean(axis=0)
        self.u = x - self.centre
        self.z, self.terms = self.u / self.lengths, _terms(self.u)
        self.term_variances = np.repeat([1, *scales[LINEAR:DURATION]], [1, n_var, n_var, 1])
        self.weighted_terms = self.terms * self.term_variances
        ages = np.arange(age.max() + 1)
        traits = ages[:, None] / scales[DURATION]
        if conditions is not None and conditions.size:
            traits = np.hstack([conditions[: len(ages)] / scales[n_var:LINEAR], traits])
        self.trait_gaps = (traits[:, None] - traits) ** 2
        self.lags = np.sqrt(self.trait_gaps.sum(axis=2))
        alike = (1 + self.lags + self.lags**2 / 3) * np.exp(-self.lags) + self.novelty * np.eye(len(ages))
        self.quadratic = self.terms @ self.weighted_terms.T
        self.in_space, self.in_time = _cauchy(self.z, self.z), alike.take(age, 1).take(age, 0)
        self.factor = self._factorized()

        of_values, of_ones = self._solved(np.column_stack([y, np.ones(len(y))])).T
        self.mean = of_values.sum() / of_ones.sum()
        self.weights = of_values - self.mean * of_ones
        self.variance = max(self.weights @ (y - self.mean) / len(y), 1e-30)
        self.to_present = alike[0, age]
        self.coefficients = self.weighted_terms * (self.to_present * self.weights)[:, None]

    def predict(self, x: Array) -> Array:
        u = x - self.centre
        y = np.einsum("ij,ij->i", _cauchy(u / self.lengths, self.z) @ self.coefficients, _terms(u))
        return self.least - self.knee + self._rate(self.mean + y)

    def deviation(self, x: Array) -> Array:
        """Return the standard deviation of a new value at each point."""
        u = x - self.centre
        terms = _terms(u)
        k = _cauchy(u / self.lengths, self.z) * (terms @ self.weighted_terms.T) * self.to_present
        prior = (1 + self.novelty) * terms**2 @ self.term_variances
        left = np.maximum(prior - np.einsum("ij,ji->i", k, self._solved(k.T)), 0) + self.noise
        return (self.predict(x) - self.least + self.knee) * np.sqrt(self.variance * left)

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the predictions (N,), their gradients (N, n_var) and their Hessians (N, n_var, n_var)."""
        count, n_var = x.shape
        around = x[:, None] - self.centre + STEP * np.eye(n_var + 1, n_var, -1)
        y, slopes = self._with_slopes(around.reshape(-1, n_var))
        rate = self._rate(y)
        slopes = (rate[:, None] * slopes).reshape(count, n_var + 1, n_var)
        bends = (slopes[:, 1:] - slopes[:, :1]) / STEP
        return self.least - self.knee + rate[:: n_var + 1], slopes[:, 0], (bends + bends.swapaxes(1, 2)) / 2

    def loss(self) -> float:
        """Return the values' negative log likelihood, but for a constant."""
        warp = np.log(self.excess + self.knee).sum()
        return len(self.u) / 2 * np.log(self.variance) + np.log(self.factor.diagonal()).sum() + warp

    def gradient(self) -> Array:
        """Return the gradient of `loss` by the hyperparameters."""
        from scipy.linalg.lapack import dpotri  # Slow to import, and needed only by the model.

        n_var, triangle = self.u.shape[1], dpotri(self.factor, lower=True)[0]
        # Half of this, times the derivative of the kernel's matrix, sums to a derivative of the loss.
        w = triangle + triangle.T
        w.flat[:: len(w) + 1] /= 2
        w -= np.outer(self.weights, self.weights / self.variance)
        noise = self.noise * w.trace() / 2

        w *= self.in_space
        membership = np.eye(len(self.lags))[self.age]
        between = membership.T @ (w * self.quadratic) @ membership / 2
        *conditions, duration = np.tensordot(
            between * (1 + self.lags) * np.exp(-self.lags) / 3, self.trait_gaps
        )
        w *= self.in_time
        by_term = (self.weighted_terms * (w @ self.terms)).sum(axis=0) / 2
        quadratic = np.add.reduceat(by_term, [1, 1 + n_var, 1 + 2 * n_var])
        w *= self.quadratic
        w *= self.in_space
        lengths = 2 * (w.sum(axis=1) @ self.z**2 - (self.z * (w @ self.z)).sum(axis=0))

        bent = self.excess / (self.excess + self.knee)
        knee = (1 - bent).sum() - self.weights @ bent / self.variance
        return np.array(
            [*lengths, *conditions, *quadratic, duration, self.novelty * between.trace(), noise, knee]
        )

    def shift_equations(self) -> tuple[Array, Array]:
        """Return the Gauss-Newton Hessian and the gradient of the misfit, by a shift of age 0."""
        slopes, present = np.zeros(self.u.shape), self.age == 0
        slopes[present] = self._with_slopes(self.u[present])[1]
        return slopes.T @ self._solved(slopes) / self.variance, slopes.T @ self.weights / self.variance

    def _with_slopes(self, u: Array) -> tuple[Array, Array]:
        n_var, z, terms = u.shape[1], u / self.lengths, _terms(u)
        near = _cauchy(z, self.z)
        bowls = near @ self.coefficients
        pull = terms @ self.coefficients.T
        pull *= near
        pull *= near
        of_place = 2 * (pull @ self.z - (pull @ np.ones(len(self.z)))[:, None] * z) / self.lengths
        of_bowl = bowls[:, 1 : n_var + 1] + 2 * u * (bowls[:, n_var + 1 : -1] + bowls[:, -1:])
        return self.mean + np.einsum("ij,ij->i", bowls, terms), of_place + of_bowl

    def _rate(self, y: Array) -> Array:
        """Return how fast the value grows with `y`."""
        return self.knee * np.exp(np.minimum(y, 50))

    def _factorized(self) -> Array:
        from scipy.linalg.lapack import dpotrf

        margin = ROUND_OFF * (100 + (self.z**2).max())
        while True:
            matrix = self.quadratic * self.in_space
            matrix *= self.in_time
            matrix.flat[:: len(matrix) + 1] += self.noise + margin * matrix.diagonal()
            factor, failed = dpotrf(matrix.T, lower=True, overwrite_a=True)
            if not failed or margin > 1:
                return factor
            margin *= 100

    def _solved(self, columns: Array) -> Array:
        from scipy.linalg.lapack import dpotrs

        return dpotrs(self.factor, columns, lower=True)[0]


def typical(sizes: Array) -> float:
    """Return the median of the sizes above 0, or 1 if there are none."""
    above = np.sort(sizes[sizes > 0])
    return float(above[len(above) // 2]) if len(above) else 1.0


def _terms(u: Array) -> Array:
    """Return 1, each variable, each square, and the sum of the squares, which is a round bowl."""
    squares = u * u
    return np.concatenate([np.ones((len(u), 1)), u, squares, squares @ np.ones((u.shape[1], 1))], axis=1)


def _cauchy(a: Array, b: Array) -> Array:
    """Return 1 / (1 + squared distance) between all rows, by one matrix product."""
    left, right = np.ones((len(a), a.shape[1] + 2)), np.ones((len(b), b.shape[1] + 2))
    left[:, 2:], left[:, 0] = -2 * a, 1 + np.einsum("ij,ij->i", a, a)
    right[:, 2:], right[:, 1] = b, np.einsum("ij,ij->i", b, b)
    denominators = left @ right.T
    return np.reciprocal(denominators, out=denominators)
