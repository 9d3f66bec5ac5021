"""A multi-objective problem that changes with time."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.answers import AnswerReader, reordered_variable
from dmoray.core.declarations import (
    NamedConstraints,
    NamedEqualities,
    Objectives,
    Tolerances,
    declared_objectives,
    declared_space,
    declared_thresholds,
)
from dmoray.core.equalities import TOLERANCE, Equalities, PairingFunction
from dmoray.core.errors import InputError
from dmoray.core.names import Names, as_points
from dmoray.core.points import box_rows, is_one_point
from dmoray.core.schedule import Schedule
from dmoray.core.settings import checked
from dmoray.core.space import as_numbers
from dmoray.core.variables import Variable
from dmoray.kernels.compiler import Array

Function = Callable[[Any, Any], Any]

_TAKES_ONE_POINT = re.compile("converted to Python scalars|truth value of an array|unhashable type: .numpy")


class Problem:
    """A problem to optimise: objectives that depend on nothing but the variables and the time.

    Args:
        function: `function(x, t)` maps (N, n_var) points to (N, n_obj) objectives. A row's values must not
            depend on the other rows. It gets its own copy of `x`. If the schedule has conditions or
            dates, it gets the environment's in place of `t`.
        lower, upper: The bounds of each variable. Equal bounds fix it.
        n_obj: The number of objectives.
        variables: In place of bounds, a `Real`, `Integer`, `Choice`, `Permutation` or `Shares` for each name.
            `x` is then a dict with a column for each, or with one point's values if it is not vectorized.
        objectives: In place of `n_obj`, "min" or "max" for each name. The function returns a dict or a data
            frame with those names, or the values in that order.
        vectorized: If false, `function`, `constraints` and `equalities` take one point and return one row.
        constraints: `constraints(x, t)` returns a column for each constraint, met where it is at most 0.
            Pass True if `function` itself returns the pair `(objectives, constraints)`. Or name values
            that it returns after its objectives: ["leak"] if they are met at most 0, or {"stress": "<= 235"}.
        equalities: Values that must be 0, in the same forms: `h(x, t)`; True if `function` returns them last,
            as in `(objectives, constraints, equalities)`; or names, as ["balance"] or {"total": 1}.
        tolerance: How far an equality may be missed: one number, one for each, or a dict by name.
        integers: The indices of the variables that take whole values.
        maximize: The indices of the objectives to maximise, a flag for each, or True for all.
        front: `front(t)` returns points on the true Pareto front, for scoring.
        factory: In place of `function`, for a model that cannot be pickled: called once in each process that
            evaluates, it returns the function.
        name: The name in messages and reports.
    """

    source: dict[str, Any] | None = None
    """How to make this problem again without the user's script, as JSON values; None if it cannot be."""

    noiseless: "Problem | None" = None
    """The same problem without its noise. If the true front is known, fronts are scored on it."""

    # Defaults of the class, as a study knows a problem by the attributes of its own.
    _names: Names | None = None
    _given: Mapping[float, Any] | None = None
    _equalities: Function | bool = False

    def __init__(
        self,
        function: Function | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        n_obj: int | None = None,
        *,
        variables: Mapping[str, Variable] | None = None,
        objectives: Objectives | None = None,
        vectorized: bool = True,
        constraints: Function | bool | NamedConstraints | None = None,
        equalities: Function | bool | NamedEqualities | None = None,
        tolerance: Tolerances = TOLERANCE,
        integers: Sequence[int] = (),
        maximize: bool | Sequence[int] = (),
        front: Callable[[Any], ArrayLike] | None = None,
        factory: Callable[[], Function] | None = None,
        name: str | None = None,
    ) -> None:
        if (function is None) == (factory is None) or not callable(function or factory):
            raise InputError("Give a Problem either a function f(x, t) or a factory that returns one.")
        if (variables is None and (lower is None or upper is None)) or (objectives is None and n_obj is None):
            raise InputError(
                "A Problem needs lower, upper and n_obj: Problem(f, lower=..., upper=..., n_obj=2). "
                "Or name them: Problem(f, variables={...}, objectives={...})."
            )
        thresholds = declared_thresholds(constraints)
        if not (front is None or callable(front)):
            raise InputError("front must be a function front(t); wrap fixed points as lambda t: points.")
        self.space = declared_space(variables, lower, upper, integers)
        named, self.signs = declared_objectives(objectives, n_obj, maximize)
        self.n_obj = len(self.signs)
        equal = Equalities.of(
            equalities, tolerance, None if constraints and not thresholds else len(thresholds)
        )
        names = Names(
            self.n_var, tuple(self.signs.tolist()), dict(self.space.variables), named, thresholds, equal
        )
        if names.given or equal:
            self._names = names
        if equal and not equal.targets:
            self._equalities = equalities if callable(equalities) else True
        self.vectorized = checked("vectorized", vectorized, bool)
        self.name = str(name or getattr(function or factory, "__name__", "problem")).replace(
            "<lambda>", "problem"
        )
        self._function, self._factory, self._front = function, factory, front
        self._constraints = True if thresholds else constraints
        self._n_constraints: tuple[int, int] | None = None  # Of inequalities and of equalities.

    @property
    def lower(self) -> Array:
        """The lower bound of each variable."""
        return self.space.lower.copy()

    @property
    def upper(self) -> Array:
        """The upper bound of each variable."""
        return self.space.upper.copy()

    @property
    def n_var(self) -> int:
        """The number of variables. Each item of a permutation or of shares counts as one."""
        return self.space.n_var

    @property
    def names(self) -> Names:
        """What its variables, objectives and constraints are called."""
        if self._names:
            return self._names
        equalities = self._function.equalities if isinstance(self._function, PairingFunction) else None
        return Names(self.n_var, tuple(self.signs.tolist()), equalities=equalities)

    @property
    def constrained(self) -> bool:
        """Whether it has constraints or equalities."""
        return bool(self._constraints or (self._names and self._names.equalities))

    @property
    def has_front(self) -> bool:
        """Whether the true Pareto front is known."""
        return self._front is not None

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, n_var={self.n_var}, n_obj={self.n_obj})"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | ({"_function": None} if self._factory else {})

    def evaluate(self, x: Any, t: Any) -> Array:
        """Return the (N, n_obj) objectives of N points, or the row of a single point.

        Named variables are given as a dict or a list of dicts. `t` may be a row of conditions, or a date.
        """
        if isinstance(t, date) or hasattr(t, "keys"):  # A dict, or a row of a data frame.
            problem = copy.copy(self)
            problem._function, problem._given = self.prepare(), {0.0: t}
            return problem.evaluate(x, 0.0)
        if self.space.variables:
            f = self.measure(box_rows(x, self.names, self.space, "x"), float(t))[0]
            return f[0] if is_one_point(x, self.names) else f
        points = as_numbers(x, "x")
        if points.ndim not in (1, 2) or points.shape[-1] != self.n_var:
            raise InputError(f"x has shape {points.shape}; {self.name} takes rows of {self.n_var} variables.")
        f = self.measure(np.atleast_2d(points), float(t))[0]
        return f if points.ndim == 2 else f[0]

    def pareto_front(self, t: float, n: int = 1000) -> Array:
        """Return points on the true front at `t`: about `n` for a benchmark, else all that `front` gives."""
        if self._front is None:
            raise InputError(f"The Pareto front of {self.name} is not known; pass front= to Problem.")
        front = as_numbers(self._front(self._given_at(t)), f"The front of {self.name}")
        if front.ndim != 2 or front.shape[1] != self.n_obj or not front.size or not np.isfinite(front).all():
            raise InputError(
                f"The front of {self.name} at t={t:g} has shape {front.shape}; "
                f"return at least one row of {self.n_obj} finite objectives."
            )
        return front

    def pareto_set(self, t: float, n: int = 1000) -> Array:
        """Return about `n` Pareto-optimal points at `t`. Only benchmarks know theirs."""
        raise InputError(f"The Pareto set of {self.name} is not known; only benchmarks have one.")

    def usual_schedule(self, **changes: Any) -> dict[str, Any]:
        """Return the arguments of its `Schedule`, with some changed. Only a problem file brings its own."""
        return changes

    def for_schedule(self, schedule: Schedule) -> "Problem":
        """Return the problem to run under `schedule`. Some benchmarks take n_t from it."""
        given = schedule.given()
        if given is None and self._given is None:
            return self
        problem = copy.copy(self)
        problem._given = given
        return problem

    def prepare(self) -> Function:
        """Return the function, calling the factory if this process has not yet done so."""
        if self._function is None and self._factory is not None:
            self._function = self._factory()
        if not callable(self._function):
            raise InputError(
                f"The factory of {self.name} returned {self._function!r}; return a function f(x, t)."
            )
        return self._function

    def measure(self, x: Array, t: float) -> tuple[Array, Array | None]:
        """Return the objectives and the constraints (None if it has none) of (N, n_var) points.

        Each constraint is met where it is at most 0. An equality is two of them, after the inequalities.
        """
        if not len(x):
            return np.empty((0, self.n_obj)), None
        count = len(x) if self.vectorized else 1
        reader = AnswerReader(self.name, self._names, self.n_obj, self.vectorized, t, count)
        if self.vectorized:
            return self._call(x, t, reader)
        f, g = zip(*(self._call(point, t, reader) for point in x), strict=True)
        return np.concatenate(f), np.concatenate(g) if self.constrained else None

    def _call(self, x: Array, t: float, reader: AnswerReader) -> tuple[Array, Array | None]:
        function, names = self.prepare(), self._names
        try:
            answer = function(self._argument(x), self._given_at(t))
        except (TypeError, ValueError) as error:
            self._explain(error)
            raise
        if names and names.variables and self.vectorized:
            self._check_order(answer[0] if isinstance(answer, tuple) and answer else answer, x)
        if not self.constrained:
            return reader.objectives(answer), None
        answer, g, h = self._unnamed_parts(answer, x, t, reader)
        if names and names.limited:
            f, named_g, named_h = reader.named_values(answer, names)
            g, h = named_g if names.constraints else g, named_h if names.targets else h
        else:
            f = reader.objectives(answer)
        self._check_counts(g, h, t)
        return f, names.excesses(g, h) if names else g

    def _explain(self, error: Exception) -> None:
        """Add the likely cause to the errors that a first function most often meets."""
        if self.vectorized and _TAKES_ONE_POINT.search(str(error)):
            error.add_note("The function got many points at once. If it takes one, pass vectorized=False.")
        if self._given is None and "'float' object is not subscriptable" in str(error):
            error.add_note("The function's second argument is t, since the schedule has no conditions.")

    def _unnamed_parts(
        self, answer: Any, x: Array, t: float, reader: AnswerReader
    ) -> tuple[Any, Array | None, Array | None]:
        """Return the rest of the function's answer, and the inequalities and equalities without names."""
        named = self._names and self._names.constraints
        sources = {"constraints": not named and self._constraints, "equalities": self._equalities}
        values: dict[str, Any] = {}
        if returned := [kind for kind, source in sources.items() if source is True]:
            if not isinstance(answer, tuple) or len(answer) != 1 + len(returned):
                raise InputError(
                    f"With {' and '.join(f'{kind}=True' for kind in returned)}, "
                    f"{self.name} must return (objectives, {', '.join(returned)})."
                )
            answer, values = answer[0], dict(zip(returned, answer[1:], strict=True))
        for kind, source in sources.items():
            if callable(source):
                values[kind] = source(self._argument(x), self._given_at(t))
        rows = {kind: reader.constraints(kind, one) for kind, one in values.items()}
        return answer, rows.get("constraints"), rows.get("equalities")

    def _argument(self, x: Array) -> Any:
        """Return points, or the one point of a 1-D array, as the function takes them."""
        if not self.space.variables:
            return x.copy()
        columns = self.names.variable_columns(np.atleast_2d(x))
        return columns if x.ndim == 2 else as_points(columns)[0]

    def _given_at(self, t: float) -> Any:
        if self._given is None:
            return t
        if t not in self._given:
            raise InputError(
                f"The schedule of {self.name} has no environment at t={t:g}; pass the row itself."
            )
        return copy.copy(self._given[t])

    def _check_order(self, answer: Any, x: Array) -> None:
        """Sorting, grouping and merging reorder a data frame, and values would go to the wrong points."""
        if hasattr(answer, "columns") and (name := reordered_variable(answer, self._argument(x))):
            raise InputError(
                f"{self.name} returned its rows in another order than it got them, as the column {name!r} "
                "shows; put them back in order, for example with sort_index()."
            )

    def _check_counts(self, g: Array | None, h: Array | None, t: float) -> None:
        counts = 0 if g is None else g.shape[1], 0 if h is None else h.shape[1]
        if self._n_constraints and self._n_constraints != counts:
            which = int(counts[0] == self._n_constraints[0])
            kind, idle = [("constraints", "a negative value"), ("equalities", "0")][which]
            raise InputError(
                f"{self.name} returned {counts[which]} {kind} at t={t:g} and {self._n_constraints[which]} "
                f"before. Their number cannot change during a run; return {idle} for one that does not apply."
            )
        self._n_constraints = counts
