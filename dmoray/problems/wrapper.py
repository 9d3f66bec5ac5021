"""What the wrappers have in common."""

import zlib
from typing import Any, ClassVar

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.names import Names
from dmoray.core.problem import Function, Problem
from dmoray.core.schedule import Schedule
from dmoray.core.settings import Whole
from dmoray.kernels.compiler import Array, Indices
from dmoray.problems.benchmark import Benchmark, read_options


class Wrapper(Problem):
    """Another problem, seen through a change of its variables, its objectives or its time."""

    word: ClassVar[str]
    """The wrapper's name, as in "DF1+rotated"."""

    accepts: ClassVar[dict[str, tuple[Any, Any]]] = {}
    """The type and the default of each option besides the seed."""

    def __init__(self, inner: Problem, /, **options: Any) -> None:
        if not isinstance(inner, Problem):
            raise InputError(f"{self.word} wraps a Problem, such as get_problem('DF1'); got {inner!r}.")
        if inner.space.variables and type(self).inward is not Wrapper.inward:
            raise InputError(
                f"{inner.name} has named variables, so it cannot be {self.word}; give it bounds."
            )
        self.inner = inner
        self.options = read_options(options, {"seed": (Whole, 0)} | self.accepts, self.word)
        self.units: Array = inner.units if isinstance(inner, Wrapper) else np.ones(inner.n_obj)
        """The size of each objective, relative to the innermost problem's."""
        self.box = inner.lower, inner.upper
        self.whole = inner.space.integers
        self.draw(np.random.default_rng([self.options["seed"], zlib.crc32(self.word.encode())]))
        super().__init__(
            self.evaluate,
            *self.box,
            inner.n_obj,
            vectorized=inner.vectorized,
            constraints=inner.constrained,
            integers=self.whole,
            maximize=np.flatnonzero(inner.signs < 0).tolist(),
            name=f"{inner.name}+{self.word}",
        )
        if inner.space.variables:
            self.space = inner.space
        if inner.source is not None:
            plain = {key: list(v) if isinstance(v, tuple) else v for key, v in self.options.items()}
            self.source = {"wrapper": self.word, "options": plain, "inner": inner.source}
        if inner.noiseless is not None:
            self.noiseless = type(self)(inner.noiseless, **self.options)

    def draw(self, rng: np.random.Generator) -> None:
        """Make the random choices, and replace `box`, `whole` and `units` if they change."""

    def inward(self, x: Array) -> Array:
        """Return the inner problem's points for ours."""
        return x

    def outward(self, x: Array) -> Array:
        """Undo `inward`."""
        return x

    def instant(self, t: float) -> float:
        """Return the inner problem's time for ours."""
        return t

    def adjusted(self, f: Array, x: Array, t: float) -> Array:
        """Return our objectives at `x`, given the inner problem's."""
        return f

    def measure(self, x: Array, t: float) -> tuple[Array, Array | None]:
        x = np.ascontiguousarray(x)
        f, g = self.inner.measure(self.inward(x), self.instant(t))
        return self.adjusted(f, x, t), g

    def residual(self, x: Array, t: float) -> Array:
        """Return the `residual` of the benchmark inside."""
        assert isinstance(self.inner, Wrapper | Benchmark)
        return self.inner.residual(self.inward(x), self.instant(t))

    @property
    def names(self) -> Names:
        return self.inner.names

    @property
    def has_front(self) -> bool:
        return self.inner.has_front

    def pareto_front(self, t: float, n: int = 1000) -> Array:
        return self.inner.pareto_front(self.instant(t), n)

    def pareto_set(self, t: float, n: int = 1000) -> Array:
        return self.space.clip(self.outward(self.inner.pareto_set(self.instant(t), n)))

    def for_schedule(self, schedule: Schedule) -> Problem:
        inner = self.inner.for_schedule(schedule)
        return self if inner is self.inner else type(self)(inner, **self.options)

    def prepare(self) -> Function:
        self.inner.prepare()
        return self.evaluate

    def each_objective(self, option: str) -> Array:
        """Return an option that is one number, or one for each objective."""
        values, n_obj = np.array(self.options[option], dtype=float), self.inner.n_obj
        if values.shape not in ((), (n_obj,)):
            raise InputError(f"{option} has {values.size} values; give one, or {n_obj}: one an objective.")
        return np.full(n_obj, values)

    def real_variables(self, at_least: int = 0) -> Indices:
        """Return the inner problem's variables that are neither whole nor fixed."""
        real = np.setdiff1d(np.flatnonzero(self.inner.space.span), self.whole).astype(np.int64)
        if len(real) < at_least:
            raise InputError(
                f"{self.inner.name} cannot be {self.word}: that takes {at_least} or more variables that are "
                f"neither integers nor fixed, and it has {len(real)}. Try shifted or permuted."
            )
        return real
