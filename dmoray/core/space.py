"""The box in which solutions lie."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.errors import InputError
from dmoray.core.limits import within_limit
from dmoray.core.names import as_points, decoded, laid_out
from dmoray.core.variables import Choice, Permutation, Shares, Variable
from dmoray.kernels.compiler import Array


class Space:
    """Bounds, and the indices of the variables that take whole values. Equal bounds fix a variable."""

    # A default of the class, as a study knows a problem by the attributes of its own.
    variables: Mapping[str, Variable] = MappingProxyType({})
    """The named variables that fill its columns in turn; empty if it was made from bounds."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, integers: Sequence[int] = ()) -> None:
        self.lower, self.upper = _bounds(lower, upper)
        self.n_var = len(self.lower)
        self.integers = chosen_indices(integers, self.n_var, "integers")
        for j in self.integers:
            if np.ceil(self.lower[j]) > self.upper[j]:
                raise InputError(
                    f"Integer variable {j} has no whole value from {self.lower[j]} to {self.upper[j]}; "
                    "widen its bounds."
                )
            self.lower[j], self.upper[j] = np.ceil(self.lower[j]), np.floor(self.upper[j])
        self.span = self.upper - self.lower

    @classmethod
    def of(cls, variables: Mapping[str, Variable]) -> "Space":
        """Return the box that stands for named variables."""
        if not (isinstance(variables, Mapping) and variables):
            raise InputError(f'variables must be a dict such as {{"speed": Real(0, 2)}}, got {variables!r}.')
        for name, variable in variables.items():
            if not isinstance(variable, Variable):
                raise InputError(
                    f"{name!r} is {variable!r}; make it a Real, Integer, Choice, Permutation or Shares."
                )
        within_limit(sum(variable.width for variable in variables.values()), "variables")
        columns = [variable for variable in variables.values() for _ in range(variable.width)]
        lower, upper = zip(*(variable.bounds for variable in columns), strict=True)
        space = cls(lower, upper, [j for j, variable in enumerate(columns) if variable.whole])
        space.variables = dict(variables)
        return space

    @property
    def choices(self) -> list[int]:
        """The columns that hold an option's position. They are among the `integers`, but have no order."""
        return [columns.start for columns in self._columns_of(Choice)]

    @property
    def permutations(self) -> list[slice]:
        """The columns of each permutation, which hold each item's position. They are among the `integers`."""
        return self._columns_of(Permutation)

    @property
    def shares(self) -> list[slice]:
        """The columns of each group of shares. Only their proportions matter."""
        return self._columns_of(Shares)

    @property
    def ordered(self) -> list[int]:
        """The columns along which a slope has a meaning: real ones, and integers of three values or more."""
        ordered = self.span > 0
        ordered[self.integers] = self.span[self.integers] > 1
        for columns in [*self._columns_of(Choice), *self.permutations]:
            ordered[columns] = False
        return np.flatnonzero(ordered).tolist()

    @property
    def size(self) -> float:
        """How many points it has: infinitely many if a real variable is free to move."""
        counts = np.where(self.span > 0, np.inf, 1.0)
        counts[self.integers] = self.span[self.integers] + 1
        for columns in self.permutations:
            counts[columns] = np.arange(1, columns.stop - columns.start + 1)
        return np.inf if np.inf in counts else min(math.prod(counts.tolist()), sys.float_info.max)

    def every_point(self) -> Array:
        """Return all points of a small space."""
        values: list[list[tuple[float, ...]]] = [
            [(low + step,) for step in range(int(span) + 1)]
            for low, span in zip(self.lower, self.span, strict=True)
        ]
        for columns in reversed(self.permutations):
            values[columns] = [list(itertools.permutations(range(columns.stop - columns.start)))]
        return np.array([sum(parts, ()) for parts in itertools.product(*values)], float)

    def repair(self, x: Array, rng: np.random.Generator) -> None:
        """Change points in place, so that rows that differ stand for values that differ.

        A permutation's columns become their ranks, with ties broken at random. Shares that are all equal or
        0, as they are where a search meets the bounds, are scaled to their total.
        """
        for columns in self.permutations:
            keys = x[:, columns]
            x[:, columns] = np.lexsort((rng.random(keys.shape), keys)).argsort(axis=1)
        for columns in self.shares:
            weights = x[:, columns]
            largest = weights == weights.max(axis=1, keepdims=True)
            even = (largest | (weights == 0)).all(axis=1)
            x[even, columns] = (largest / largest.sum(axis=1, keepdims=True) * self.upper[columns])[even]

    def plain(self, x: Array) -> Array:
        """Return `x` with shares scaled to their total, so that equal values have equal rows."""
        x = x.copy()
        for _, variable, columns in laid_out(self.variables):
            if isinstance(variable, Shares):
                x[:, columns] = variable.decode(x[:, columns])
        return x

    def describe(self, point: Array) -> str:
        """Return a point as its user knows it, for messages."""
        if not self.variables:
            return f"x={point.tolist()}"
        [values] = as_points(decoded(self.variables, point[None]))
        return ", ".join(f"{name}={value!r}" for name, value in values.items())

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` uniform points."""
        u = rng.random((count, self.n_var))
        x = self.lower + u * self.span
        for j in self.integers:
            x[:, j] = self.lower[j] + np.floor(u[:, j] * (self.span[j] + 1))
        if self.variables:
            self.repair(x, rng)
            for columns in self.shares:  # Exponential weights are uniform among all that have one sum.
                weights = rng.exponential(size=x[:, columns].shape)
                x[:, columns] = weights / weights.sum(axis=1, keepdims=True) * self.upper[columns]
        return x

    def clip(self, x: Array) -> Array:
        """Return `x` with each value outside the box moved onto its bound."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def pull_back(self, x: Array, origin: Array) -> Array:
        """Return `x` with each value outside the box put halfway between `origin` and the broken bound."""
        clipped = self.clip(x)
        return np.where(clipped == x, x, (origin + clipped) / 2)

    def points(self, x: ArrayLike, name: str) -> Array:
        """Return a user's points as an (N, n_var) array, or say why they do not belong in this space."""
        points = np.atleast_2d(as_numbers(x, name))
        if points.ndim != 2 or points.shape[1] != self.n_var:
            raise InputError(
                f"{name} has shape {points.shape}; give one row of {self.n_var} values for each point."
            )
        inside = (points >= self.lower) & (points <= self.upper)
        for i, j in np.argwhere(~inside)[:1]:
            raise InputError(
                f"{name}[{i}, {j}] is {points[i, j]}; keep it from {self.lower[j]} to {self.upper[j]}."
            )
        for j in self.integers:
            if (points[:, j] % 1).any():
                raise InputError(f"Variable {j} is an integer, but {name} has fractions there; round them.")
        return points

    def _columns_of(self, kind: type[Variable]) -> list[slice]:
        return [columns for _, variable, columns in laid_out(self.variables) if isinstance(variable, kind)]


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Return a C-ordered float copy of `values`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers in rows of equal length ({error}).") from None


def chosen_indices(choice: bool | Sequence[int], count: int, name: str) -> list[int]:
    """Return the indices meant by a list of indices, a flag for each position, or one flag for all."""
    refusal = InputError(f"{name} must list indices from 0 to {count - 1}, or {count} flags; got {choice!r}.")
    try:
        chosen = np.asarray(sorted(choice) if isinstance(choice, set | frozenset) else choice)
    except ValueError:
        raise refusal from None
    if chosen.dtype == bool and chosen.shape in ((), (count,)):
        return np.flatnonzero(np.broadcast_to(chosen, count)).tolist()
    if chosen.size and (chosen.dtype.kind not in "iu" or chosen.min() < 0 or chosen.max() >= count):
        raise refusal
    return sorted(set(chosen.ravel().tolist()))


def _bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Array, Array]:
    low, high = as_numbers(lower, "lower"), as_numbers(upper, "upper")
    if low.ndim == 0 or high.ndim == 0:
        low, high = (np.array(bound) for bound in np.broadcast_arrays(low, high))
    if low.ndim != 1 or low.shape != high.shape or not low.size:
        raise InputError(
            f"lower has shape {low.shape} and upper {high.shape}; "
            "give each as a list with one bound a variable."
        )
    for j in np.flatnonzero(~(np.isfinite(low) & np.isfinite(high)))[:1]:
        raise InputError(
            f"Variable {j} has the bounds {low[j]} and {high[j]}; lower and upper must be finite."
        )
    for j in np.flatnonzero(low > high)[:1]:
        raise InputError(f"lower[{j}] = {low[j]} is above upper[{j}] = {high[j]}; swap the bounds.")
    return low, high
