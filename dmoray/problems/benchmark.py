"""What the benchmark problems have in common."""

import math
from typing import Any, ClassVar, Literal

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.limits import within_limit
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.core.settings import Count, checked
from dmoray.kernels.compiler import Array
from dmoray.problems.formulas import squares, squares_from
from dmoray.problems.fronts import Sample, Shape

Bounds = tuple[float, float]


def read_options(given: dict[str, Any], accepts: dict[str, tuple[Any, Any]], owner: str) -> dict[str, Any]:
    """Return every accepted option, checked against its type, with defaults for those not given."""
    named = {match_name(option, accepts, f"{owner} option"): value for option, value in given.items()}
    return {key: checked(key, named.get(key, default), kind) for key, (kind, default) in accepts.items()}


class Benchmark(Problem):
    """A test problem with a known optimum.

    Its first n_obj - 1 variables choose a position along the front, and the others set the distance from it.
    A subclass gives `objectives`, `optimum` and `shape`.
    """

    summary: ClassVar[str]
    """One line on what changes and what is hard."""

    objective_count: ClassVar[int] = 2
    has_constraints: ClassVar[bool] = False
    usual_n_var: ClassVar[int] = 10
    position_bounds: ClassVar[Bounds] = (0, 1)
    distance_bounds: ClassVar[Bounds] = (-1, 1)
    variants: ClassVar[tuple[str, ...]] = ()
    """The rival forms, besides "standard"."""

    accepts: ClassVar[dict[str, tuple[Any, Any]]] = {}
    """The type and the default of each further option."""

    def __init__(self, n_var: int | None = None, **options: Any) -> None:
        name = type(self).__name__
        n_var = self.usual_n_var if n_var is None else n_var
        forms = Literal[("standard", *self.variants)]  # type: ignore[valid-type]
        accepts = {"n_var": (int, n_var), "variant": (forms, "standard")} | self.accepts
        self.options = read_options(options, accepts, name)
        n_var, self.variant = self.options["n_var"], self.options["variant"]
        if n_var < 2:
            raise InputError(f"{name} needs n_var of at least 2, got {n_var}.")
        within_limit(n_var, "variables")
        self.source = {"benchmark": name, "options": dict(self.options)}
        self.positions = self.objective_count - 1
        box = [self.position_bounds] * self.positions + [self.distance_box()] * (n_var - self.positions)
        lower, upper = zip(*box, strict=True)
        super().__init__(
            self.objectives,
            lower,
            upper,
            self.objective_count,
            constraints=self.has_constraints or None,
            name=name,
        )

    def distance_box(self) -> Bounds:
        return self.distance_bounds

    def objectives(self, x: Array, t: float) -> Array:
        """Return a new C-ordered array of objectives, and leave `x` unchanged."""
        raise NotImplementedError

    def optimum(self, x: Array, t: float) -> Array | float:
        """Return the best values of the distance variables, given the position variables of `x`."""
        raise NotImplementedError

    def shape(self, t: float) -> Shape:
        """Return the front at `t`."""
        raise NotImplementedError

    def place(self, positions: Array, t: float) -> Array:
        """Return the position variables that lead to a sample's `positions`."""
        return positions

    def excess(self, x: Array, t: float) -> Array:
        """Return the squared distance of the distance variables from their optimum."""
        if isinstance(optimum := self.optimum(x, t), float):
            return squares_from(x, self.positions, optimum)
        return squares(x[:, self.positions :] - optimum)

    def settled(self, x: Array, t: float) -> Array:
        """Return `x` with the distance variables at their optimum."""
        best = x.copy()
        best[:, self.positions :] = self.optimum(x, t)
        return best

    def residual(self, x: Array, t: float) -> Array:
        """Return how far each variable is from `settled`, as a share of its range."""
        return (x - self.settled(x, t)) / self.space.span

    @property
    def has_front(self) -> bool:
        return True

    def measure(self, x: Array, t: float) -> tuple[Array, Array | None]:
        # The order in which NumPy adds up a row depends on the memory layout.
        return self.objectives(np.ascontiguousarray(x), t), None

    def pareto_front(self, t: float, n: int = 1000) -> Array:
        return self._sample(t, n).points.copy()

    def pareto_set(self, t: float, n: int = 1000) -> Array:
        placed = self.place(self._sample(t, n).positions, t)
        # The last position fills every other column, as some problems move it from one to another.
        x = np.pad(placed, [(0, 0), (0, self.n_var - self.positions)], mode="edge")
        return self.space.clip(self.settled(x, t))

    def _sample(self, t: float, n: int) -> Sample:
        return self.shape(checked("t", t, float)).sample(checked("n", n, Count))


class Counting(Benchmark):
    """A benchmark that depends on the number of the environment, which it works out from t and n_t."""

    accepts: ClassVar = {"n_t": (Count | None, None)}

    def environment(self, t: float) -> int:
        return math.floor(t * (self.options["n_t"] or 10) + 0.5)

    def for_schedule(self, schedule: Schedule) -> Problem:
        n_t = self.options["n_t"]
        if n_t is None:
            return type(self)(**self.options | {"n_t": schedule.n_t})
        # Listed instants do not come from the schedule's n_t, so they cannot contradict ours.
        if n_t != schedule.n_t and schedule.times is None:
            raise InputError(
                f"{self.name} was made with n_t={n_t}, but the schedule has n_t={schedule.n_t}. "
                "Leave n_t out of the problem; it takes the schedule's."
            )
        return self
