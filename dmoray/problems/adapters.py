"""Problems written for other libraries."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.equalities import TOLERANCE, Equalities, PairingFunction, Tolerance, checked_tolerance
from dmoray.core.errors import InputError
from dmoray.core.problem import Problem
from dmoray.core.settings import checked
from dmoray.kernels.compiler import Array


def from_pymoo(
    problem: Any,
    *,
    time: str | None = None,
    front: bool | Callable[[float], ArrayLike] | None = None,
    tolerance: float | Sequence[float] = TOLERANCE,
    name: str | None = None,
) -> Problem:
    """Return a pymoo problem as a `Problem`. One pymoo evaluation gives both objectives and constraints.

    Args:
        problem: An instance of pymoo's `Problem` or `ElementwiseProblem`, with bounds.
        time: The attribute from which it reads the time: "time" for pymoo's dynamic problems, and none for
            others. It is set on a shallow copy, never on `problem`.
        front: Whether to score against pymoo's `pareto_front()`, or a function `front(t)` to use instead. By
            default pymoo's is used if it has one, unless it is one of those that pymoo downloads.
        tolerance: An equality h is met where `abs(h)` is at most this: one number, or one for each.
        name: The name in messages and reports; by default the class's.
    """
    if isinstance(problem, type) or not all(hasattr(problem, key) for key in ("n_ieq_constr", "evaluate")):
        raise InputError(f"from_pymoo takes an instance of a pymoo problem, such as ZDT1(); got {problem!r}.")
    name = name or type(problem).__name__
    if getattr(problem, "vars", None) is not None or problem.xl is None or problem.xu is None:
        raise InputError(f"{name} needs arrays xl and xu as its bounds; pymoo's mixed `vars` cannot be used.")
    if time is None and hasattr(problem, "tic"):
        time = "time"
    if time is not None and not (isinstance(time, str) and hasattr(problem, time)):
        raise InputError(f"{name} has no attribute {time!r}; pass time= the name of the one that holds t.")
    model = _Pymoo(problem, time, checked_tolerance(tolerance, problem.n_eq_constr))
    return Problem(
        model,
        problem.xl,
        problem.xu,
        problem.n_obj,
        vectorized=not problem.elementwise,
        constraints=problem.n_constr > 0,
        integers=range(problem.n_var if _is_whole(problem.vtype) else 0),
        front=front if callable(front) else _own_front(model, checked("front", front, bool | None), name),
        name=name,
    )


def _is_whole(vtype: Any) -> bool:
    """Say whether a type, such as int, np.int32 or np.dtype(bool), holds whole numbers only."""
    try:
        return np.dtype(vtype).kind in "iub"
    except TypeError:
        return False


def _own_front(model: "_Pymoo", wanted: bool | None, name: str) -> Callable[[float], Array] | None:
    code = getattr(model.problem._calc_pareto_front, "__code__", None)
    downloaded = code is not None and "Remote" in code.co_names
    if wanted is False or (wanted is None and downloaded):
        return None
    try:
        if model.front(0.0) is not None:
            return model.front
        reason = "it has none"
    except Exception as error:  # pymoo raises a bare Exception for a front that needs arguments.
        reason = str(error)
    if wanted:
        raise InputError(
            f"pymoo gives no front for {name} ({reason}); pass front= a function of t, or False."
        )
    return None


@dataclass
class _Pymoo(PairingFunction):
    problem: Any
    time: str | None
    tolerance: Tolerance
    still_front: Array | None = None

    @property
    def equalities(self) -> Equalities | None:
        return Equalities(self.tolerance, {}, self.problem.n_ieq_constr) if self.problem.n_eq_constr else None

    def __call__(self, x: Array, t: float) -> Any:
        problem = self.problem if self.time is None else self._copy_at(t)
        if _is_whole(problem.vtype):
            x = x.astype(problem.vtype)
        values = problem.evaluate(x, return_as_dictionary=True)
        limits = [values["G"]] if problem.n_ieq_constr else []
        if equalities := self.equalities:
            limits.append(equalities.pairs(np.atleast_2d(values["H"])).reshape(*x.shape[:-1], -1))
        return (values["F"], np.concatenate(limits, axis=-1)) if limits else values["F"]

    def front(self, t: float) -> Any:
        if self.time is not None:
            return self._copy_at(t).pareto_front()
        if self.still_front is None:  # Kept, as some are slow to make, or drawn at random.
            self.still_front = self._copy_at(t).pareto_front()
        return self.still_front

    def _copy_at(self, t: float) -> Any:
        twin = copy.copy(self.problem)
        # Copying drops what pymoo excludes from pickles, and its cache would hold another instant's front.
        vars(twin).update(vars(self.problem), cache={})
        if self.time is not None:
            setattr(twin, self.time, t)
        return twin
