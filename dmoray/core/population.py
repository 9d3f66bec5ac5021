"""Evaluated solutions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.crowding import prune
from dmoray.kernels.dominance import non_dominated
from dmoray.kernels.selection import survivors
from dmoray.kernels.sorting import distinct_rows

UNKNOWN = 1e100
"""The objectives of a row that has no values. It is finite, so that arithmetic on it gives no NaN."""


@dataclass(slots=True, eq=False, repr=False)
class Population:
    """Solutions and their values, a row each. Treat the arrays as read-only.

    `population[rows]` takes rows and `a + b` joins two populations.

    Attributes:
        x: (N, n_var) variables.
        f: (N, n_obj) objectives, all minimised.
        violation: (N,) the sum of the constraints' excesses, so 0 if feasible. It is infinite for a row that
            failed or that the budget did not cover, and every selection then puts that row last.
        slack: (N,) a signed blend of all constraints, by which a detector sees them move while they hold.
        origin: (N,) the island that evaluated the row; -1 for the coordinator.
        g: (N, n_constraints) each constraint's own value, met where it is at most 0. It is NaN for a row that
            has no values, and has no columns if the problem has no constraints or no row has values yet.
    """

    x: Array
    f: Array
    violation: Array
    slack: Array
    origin: Indices
    g: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.g is None:
            self.g = no_constraints(len(self.x))

    @classmethod
    def of(cls, x: ArrayLike, f: ArrayLike, violation: ArrayLike | None = None) -> "Population":
        """Make a population from plain values, feasible unless told otherwise."""
        x, f = np.array(x, dtype=float, order="C"), np.array(f, dtype=float, order="C")
        excess = np.zeros(len(x)) if violation is None else np.array(violation, dtype=float)
        return cls(x, f, excess, excess.copy(), np.full(len(x), -1))

    @classmethod
    def empty(cls, n_var: int, n_obj: int) -> "Population":
        """Return a population with no rows."""
        return cls.of(np.empty((0, n_var)), np.empty((0, n_obj)))

    @classmethod
    def join(cls, parts: Iterable["Population"]) -> "Population":
        """Stack one or more populations."""
        if len(parts := list(parts)) == 1:
            return parts[0].copy()
        *columns, g = zip(*map(cls._columns, parts), strict=True)
        x, f, violation, slack, origin = map(np.concatenate, columns)
        return cls(x, f, violation, slack, origin, stacked_constraints(g))

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.x, self.f, self.violation, self.slack, self.origin, self.g

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"Population({len(self)} solutions, {self.x.shape[1]} variables, {self.f.shape[1]} objectives)"

    def __add__(self, other: "Population") -> "Population":
        join = np.concatenate  # Spelled out, as this runs in every generation.
        return Population(
            join((self.x, other.x)),
            join((self.f, other.f)),
            join((self.violation, other.violation)),
            join((self.slack, other.slack)),
            join((self.origin, other.origin)),
            stacked_constraints((self.g, other.g)) if self.g.size or other.g.size else None,  # type: ignore[arg-type]
        )

    def __getitem__(self, rows: ArrayLike | slice) -> "Population":
        if not (isinstance(rows, np.ndarray) and rows.dtype.kind == "i" and rows.ndim == 1):
            rows = np.array(np.arange(len(self.x))[rows], ndmin=1)  # type: ignore[index]
        return Population(
            self.x.take(rows, 0),
            self.f.take(rows, 0),
            self.violation.take(rows),
            self.slack.take(rows),
            self.origin.take(rows),
            self.g.take(rows, 0) if self.g.shape[1] else no_constraints(len(rows)),
        )

    @property
    def known(self) -> Mask:
        """Which rows have values."""
        return self.violation < np.inf

    @property
    def feasible(self) -> Mask:
        """Which rows have values and meet every constraint."""
        return self.violation == 0

    def copy(self) -> "Population":
        """Return a copy whose arrays may be written into."""
        return Population(*map(np.ndarray.copy, self._columns()))

    def replace(self, rows: ArrayLike, others: "Population") -> "Population":
        """Return a copy with `others` in the places of `rows`, given as indices or as a mask."""
        source = np.arange(len(self))
        source[rows] = len(self) + np.arange(len(others))  # type: ignore[index]
        return (self + others)[source]

    def front(self) -> "Population":
        """Return the non-dominated rows, one for each objective vector, in order of the first objective.

        If no row is feasible, these are the ones that violate least. If no row has values, it is empty.
        """
        return self[non_dominated(self.f, self.violation)]

    def best(self, size: int) -> "Population":
        """Return the `size` rows that NSGA-II would keep, in their present order."""
        return self.copy() if size >= len(self.x) else self[survivors(self.f, self.violation, size)]

    def thinned(self, size: int) -> "Population":
        """Return at most `size` rows of a front, dropping the most crowded one at a time."""
        return self if len(self) <= size else self[prune(self.f, size)]

    def distinct(self) -> "Population":
        """Return the first row for each point in the variables' space."""
        return self[distinct_rows(self.x)]


@lru_cache(maxsize=256)
def no_constraints(count: int) -> Array:
    """Return `count` rows without columns. There is nothing in them to alter, so they can be shared."""
    return np.empty((count, 0))


def stacked_constraints(parts: Sequence[Array]) -> Array:
    """Stack constraint values. Rows from before the number of constraints was known get NaN."""
    if not (width := max([part.shape[1] for part in parts])):
        return no_constraints(sum(map(len, parts)))
    return np.concatenate(
        [part if part.shape[1] == width else np.full((len(part), width), np.nan) for part in parts]
    )
