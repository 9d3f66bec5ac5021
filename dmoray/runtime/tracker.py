"""Ask and tell, for a system that only its owner can evaluate."""

import copy
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dmoray.algorithms.recipe import Recipe
from dmoray.core.answers import reordered_variable
from dmoray.core.conditions import Row, as_row, numeric_names, stored_value
from dmoray.core.declarations import NamedConstraints, NamedEqualities, Objectives, Tolerances
from dmoray.core.equalities import TOLERANCE
from dmoray.core.errors import InputError, StorageError
from dmoray.core.evaluation import HOST, Outcome
from dmoray.core.front import Front, knee
from dmoray.core.names import as_points
from dmoray.core.parts import Detector
from dmoray.core.points import box_rows
from dmoray.core.problem import Problem
from dmoray.core.settings import Whole, checked
from dmoray.core.space import as_numbers
from dmoray.core.variables import Variable
from dmoray.evaluation.evaluator import FailurePolicy
from dmoray.islands.algorithm import Algorithm
from dmoray.kernels.compiler import Array
from dmoray.runtime.pausable import PausableCoordinator
from dmoray.runtime.planning import make_plan
from dmoray.runtime.streamed import StreamedTracking
from dmoray.runtime.told import ToldValues
from dmoray.runtime.tracker_setup import (
    saved_algorithm,
    saved_arguments,
    saved_waiting,
    stored_plan,
    tracker_algorithm,
)
from dmoray.runtime.waiting import UNASKED, Asked, Waiting
from dmoray.storage.state import read_state, write_state


class Knee(NamedTuple):
    """One solution: its variables and its objectives. Each is an array, or a dict if they have names."""

    x: Any
    f: Any


class Tracker:
    """Follows the Pareto front of a system that the caller evaluates.

    Ask it for points, measure them, and tell it their values::

        tracker = Tracker(lower, upper, n_obj=2, seed=1)
        while running:
            x = tracker.ask()
            tracker.tell(measure(x))
            apply(tracker.knee().x)

    It runs in the caller's process and is not thread-safe. A call that is refused changes nothing.

    Args:
        lower, upper, n_obj, integers, maximize: As for a `Problem`.
        variables, objectives, constraints: Names, as for a `Problem`. Points and values are then dicts.
        equalities: Names as for a `Problem`, or True if `tell` will get values `h` that must be 0.
        tolerance: How far an equality may be missed, as for a `Problem`.
        conditions: Those at the start. Unless a detector is given, only `changed` then tells of a change.
        algorithm: A name, a recipe or an `Algorithm`.
        detector: In place of the algorithm's own. With "announced" nothing is spent on detection, and only
            `changed` tells of a change.
        seed: With the same seed and the same answers, it asks the same questions. By default one is drawn.
        initial: Starting solutions, or an earlier run.
        on_error: Whether `tell` refuses a row with NaN or infinity ("raise"), or takes it as failed ("skip").

    Attributes:
        evaluations: How many rows have been told.
        failures: How many of them were skipped.
    """

    def __init__(
        self,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        n_obj: int | None = None,
        algorithm: Algorithm | Recipe | str | None = None,
        *,
        variables: Mapping[str, Variable] | None = None,
        objectives: Objectives | None = None,
        constraints: NamedConstraints | None = None,
        equalities: NamedEqualities | bool | None = None,
        tolerance: Tolerances = TOLERANCE,
        conditions: Mapping[str, Any] | None = None,
        seed: int | None = None,
        detector: Detector | str | None = None,
        integers: Sequence[int] = (),
        maximize: bool | Sequence[int] = (),
        initial: Any = None,
        on_error: Literal["raise", "skip"] = "raise",
    ) -> None:
        if isinstance(constraints, bool) or callable(constraints):
            raise InputError("A Tracker's constraints are only names; give their values to tell.")
        if callable(equalities):
            raise InputError("A Tracker's equalities are names, or True; give their values to tell.")
        named: dict[str, Any] = {"variables": variables, "objectives": objectives, "constraints": constraints}
        named |= {"equalities": equalities, "tolerance": tolerance}
        problem = Problem(
            _left_to_the_caller, lower, upper, n_obj, integers=integers, maximize=maximize, **named
        )
        plan = make_plan(
            problem, tracker_algorithm(algorithm, detector, problem.n_obj), seed=seed, initial=initial
        )
        self._plan = replace(plan, schedule=None, conditioned=conditions is not None and detector is None)
        self._names = problem.names
        self._on_error = FailurePolicy(on_error=on_error).on_error
        self.evaluations = self.failures = 0
        self._values = ToldValues(problem.names)
        self._waiting = Waiting(problem.space)
        self._told_since_change = False
        self._unanswered = 0  # Changes that the algorithm never got to respond to.
        self._coordinator: PausableCoordinator | StreamedTracking = PausableCoordinator(self._plan)
        self._conditions: Row | None = None
        self._numeric: list[str] = []
        if conditions is not None:
            self.changed(conditions)

    @property
    def conditions(self) -> Row | None:
        """The conditions that it was last given."""
        return copy.copy(self._conditions)

    @property
    def changes(self) -> int:
        """How many changes have been detected or announced. Those with nothing told between count once."""
        return self._coordinator.changes + self._unanswered

    @property
    def violation(self) -> float | None:
        """The least total excess of the constraints since the last change; None if no value is known."""
        front = self._coordinator.front()
        return float(front.violation[0]) if len(front) else None

    def ask(self, n: int | None = None) -> Any:
        """Return (N, n_var) points to evaluate, or a list of dicts if the variables have names.

        With `n`, they are new: none equals another, or a point that is waiting for its value. moray always
        has `n`. A generational algorithm gives fewer than `n`, or none, until it is told more.

        Without `n`, they are all that the algorithm is waiting for. N varies, and they stay the same until
        they are told.
        """
        if n is not None:
            n = checked("n", n, Whole)
            self._stream_if_it_can()
        with self._noting_changes():
            engine, waiting = self._coordinator, self._waiting
            points = engine.rest(waiting) if n is None else engine.ask(n, waiting)
        x = waiting.hand_out(points, waiting.current if n is None else [])
        return as_points(self._names.variable_columns(x)) if self._names.variables else x

    def tell(self, f: Any, g: Any = None, h: Any = None, *, x: Any = None) -> None:
        """Give (N, n_obj) objectives, any constraints `g` (met if <= 0), and any equalities `h`.

        With names, `f` may be a list of dicts, a dict of columns or a data frame, with constraints too.

        Args:
            x: The points that they belong to: any that are waiting, in any order. A point that was never
                asked for counts as measured now. Without `x`, they are the points of the latest `ask`.
        """
        told = self._told(x)
        objectives, g, h = self._values.read(f, g, h, len(told))
        if not told:
            return
        points = np.array([asked.x for asked in told])
        if self._names.variables and (name := reordered_variable(f, self._names.variable_columns(points))):
            raise InputError(
                f"The rows of f are in another order than the points, as its {name!r} shows. If they hold "
                "all the variables, pass them as x too: tell(rows, x=rows)."
            )
        outcome = Outcome.of(objectives, self._names.excesses(g, h), self._plan.problem.signs)
        values = outcome.population(points, HOST)
        if outcome.failures and self._on_error == "raise":
            row = outcome.failures[0].row
            raise InputError(
                f"Row {row}, for {self._waiting.space.describe(values.x[row])}, holds NaN or infinity. "
                'Tell finite values, or make the Tracker with on_error="skip".'
            )
        timely = {row: asked.ticket for row, asked in enumerate(told) if not asked.late}
        awaited = {row: ticket for row, ticket in timely.items() if ticket != UNASKED}
        with self._noting_changes():
            if unasked := [row for row in timely if row not in awaited]:
                self._coordinator.tell_unasked(values[unasked])
            if awaited:
                self._coordinator.tell(list(awaited.values()), values[list(awaited)])
            self._waiting.remove(told)
            self._told_since_change |= bool(timely)
        self._values.accept(g, h)
        self.evaluations += len(outcome)
        self.failures += len(outcome.failures)

    def changed(self, conditions: Mapping[str, Any] | None = None) -> None:
        """Announce that the system has changed, so that no value told so far holds any longer.

        Points that are waiting may have been measured on either side of the change. Their `tell` may be left
        out; if it comes, its values are counted but not used.

        Args:
            conditions: The new ones, with the same names each time. The algorithm may use their numbers.
        """
        row = self._conditions if conditions is None else self._checked_conditions(conditions)
        numeric = numeric_names([row]) if row and self._conditions is None else self._numeric
        self._warn_of_unused_points()
        before = self._coordinator.changes
        self._coordinator.announce(
            np.array([row[name] for name in numeric], float) if row and numeric else None
        )
        self._conditions, self._numeric = row, numeric
        self._waiting.note_change()
        self._unanswered += self._told_since_change and self._coordinator.changes == before
        self._told_since_change = False

    def front(self) -> Front:
        """Return the feasible non-dominated solutions told since the last known change, as `.x` and `.f`."""
        front = self._coordinator.front()
        front = front[front.feasible]
        return Front.named(replace(front, f=front.f * self._plan.problem.signs), self._names)

    def knee(self) -> Knee | None:
        """Return the front's best compromise, or None while the front is empty.

        With each objective scaled to its range on the front, it has the least sum. For two objectives that is
        the point farthest beyond the line between the ends. If the front does not bulge, so that an end would
        win, it is the point whose worst scaled objective is least.
        """
        front = self.front()
        if not len(front):
            return None
        names, signs = self._names, self._plan.problem.signs
        best = front[knee(front.f * signs, np.ones(len(signs)))]
        return Knee(
            as_points(names.variable_columns(best.x))[0] if names.variables else best.x[0],
            as_points(names.objective_columns(best.f))[0] if names.objectives else best.f[0],
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that `load` needs into one file, atomically. It works at any moment."""
        conditions = self._conditions and {key: stored_value(one) for key, one in self._conditions.items()}
        saved = stored_plan(self._plan, self._on_error) | {
            "conditions": conditions,
            "numeric": self._numeric,
            "evaluations": self.evaluations,
            "failures": self.failures,
            "constraints": self._values.widths.get("g"),
            "equalities": self._values.widths.get("h"),
            "waiting": self._waiting.state(),
            "news": self._told_since_change,
            "unanswered": self._unanswered,
            "journal": self._coordinator.state(),
        }
        write_state(Path(path), {"tracker": saved})

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        algorithm: Algorithm | Recipe | str | None = None,
        *,
        detector: Detector | str | None = None,
    ) -> "Tracker":
        """Return a saved tracker, which goes on exactly as the original would have.

        The file holds no code. If the tracker had parts of your own, pass `algorithm` and `detector` again.
        """
        state = read_state(Path(path))
        if not isinstance(state, dict) or "tracker" not in state:
            raise StorageError(f"{path} holds no tracker; give a file that Tracker.save wrote.")
        saved = state["tracker"]
        tracker = cls(algorithm=saved_algorithm(saved, algorithm, detector, path), **saved_arguments(saved))
        if saved.get("conditions") is not None:
            tracker._conditions = as_row(saved["conditions"], "conditions")
            tracker._numeric = saved["numeric"]
        tracker.evaluations, tracker.failures = saved["evaluations"], saved["failures"]
        if saved["constraints"] is not None:
            tracker._values.widths = {"g": saved["constraints"], "h": saved.get("equalities", 0)}
        tracker._told_since_change, tracker._unanswered = saved.get("news", False), saved.get("unanswered", 0)
        tracker._waiting.restore(saved_waiting(saved))
        if "stream" in saved["journal"]:
            tracker._coordinator = StreamedTracking(tracker._plan, saved["journal"])
        if not tracker._coordinator.restore(saved["journal"]):
            if isinstance(tracker._coordinator, PausableCoordinator):
                tracker._waiting.release()
            warnings.warn(
                f"The algorithm did not repeat the steps of the generation that {path} was saved in. "
                "All values are kept, and the waiting points can be told. Another version of it saved the "
                "file, or a part has state outside its memory.",
                stacklevel=2,
            )
        return tracker

    def _stream_if_it_can(self) -> None:
        if self._plan.algorithm.streams and isinstance(self._coordinator, PausableCoordinator):
            state, values = self._coordinator.abandon_epoch()
            self._coordinator = StreamedTracking(self._plan, state)
            self._coordinator.tell_unasked(values)
            self._waiting.release()

    def _warn_of_unused_points(self) -> None:
        """An algorithm that has values responds to a change, and does not go back to its start."""
        given = 0 if self._plan.initial is None else len(self._plan.initial)
        if not self.changes and 0 < self.evaluations < given:
            warnings.warn(
                f"The change came after {self.evaluations:,} of the {given:,} points of initial, and the "
                "rest may never be asked for. Measure any that matter, and tell them with x=.",
                stacklevel=3,
            )

    @contextmanager
    def _noting_changes(self) -> Iterator[None]:
        """Make the waiting points late if the detector fires within the block."""
        before = self._coordinator.changes
        yield
        if self._coordinator.changes != before:
            self._waiting.note_change()
            self._told_since_change = False

    def _checked_conditions(self, conditions: Mapping[str, Any]) -> Row:
        row, before = as_row(conditions, "conditions"), self._conditions
        if before is not None and row.keys() != before.keys():
            raise InputError(f"conditions has {list(row)}, and had {list(before)}; give the same each time.")
        for name in (name for name in self._numeric if name not in numeric_names([row])):
            raise InputError(
                f"{name} in conditions is {row[name]!r}, and was a number before; give a number."
            )
        return row

    def _told(self, x: Any) -> list[Asked]:
        waiting = self._waiting
        if x is not None and self._names.variables:
            if isinstance(x, Sized) and not len(x):  # A generational algorithm may have had none to give.
                return []
            return waiting.match(waiting.as_asked(box_rows(x, self._names, waiting.space, "x")))
        if x is not None:
            points = as_numbers(x, "x")
            return waiting.match(waiting.space.points(points, "x")) if points.size else []
        if waiting.latest is None or not waiting.latest_is_whole:
            raise InputError(
                "The points of the latest ask() are not all waiting for values; "
                "call ask() before each tell(), or name the points with x=."
            )
        return waiting.latest


def _left_to_the_caller(x: Array, t: float) -> Array:
    raise AssertionError("A Tracker never evaluates.")
