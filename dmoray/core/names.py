"""What a problem's variables, objectives and constraints are called."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmoray.core.equalities import Equalities
from dmoray.core.errors import InputError, match_name
from dmoray.core.thresholds import Threshold
from dmoray.core.variables import Variable, make_variable
from dmoray.kernels.compiler import Array

Columns = dict[str, np.ndarray]
Point = dict[str, Any]

BOX = "_box"
"""The column of a stored front that holds named variables as the algorithm had them, to the bit."""

RESERVED = ("environment", "t", "island", "worker", "started", "seconds", "status", "reason", "lost", BOX)
"""The columns that dmoray's tables have beside the user's."""

_DIRECTIONS = {"min": 1.0, "minimize": 1.0, "minimise": 1.0, "max": -1.0, "maximize": -1.0, "maximise": -1.0}


@dataclass(frozen=True)
class Names:
    """What has no names is numbered: variables x0, x1 ..., objectives f0, inequalities g0, equalities h0.

    Attributes:
        signs: -1 for each maximised objective, and 1 for the others.
    """

    n_var: int
    signs: tuple[float, ...]
    variables: Mapping[str, Variable] = field(default_factory=dict)
    objectives: tuple[str, ...] = ()
    constraints: Mapping[str, Threshold] = field(default_factory=dict)
    equalities: Equalities | None = None

    def __post_init__(self) -> None:
        if not self.given:
            return
        lists = {name: variable for name, variable in self.variables.items() if variable.is_list}
        items = [f"{name}[{item}]" for name, variable in lists.items() for item in range(variable.width)]
        for name, count in Counter([*self.of_variables, *items, *self.of_objectives, *self.limited]).items():
            if not (isinstance(name, str) and name and name == name.strip() and name.isprintable()):
                raise InputError(f"A name must be one line of text with no space at its ends, got {name!r}.")
            if name in RESERVED:
                raise InputError(f"dmoray's tables have a column {name!r} of their own; choose another name.")
            if count > 1:
                raise InputError(
                    f"{name!r} is used twice; give each variable, objective and constraint its own name."
                )

    @classmethod
    def restored(cls, n_var: int, signs: Sequence[float], stored: Mapping[str, Any] | None) -> "Names":
        """Undo `stored`."""
        stored = stored or {}
        return cls(
            n_var,
            tuple(map(float, signs)),
            {name: make_variable(table) for name, table in stored.get("variables", ())},
            tuple(stored.get("objectives", ())),
            {name: Threshold.parse(limit, name) for name, limit in stored.get("constraints", ())},
            Equalities.restored(stored["equalities"]) if "equalities" in stored else None,
        )

    def stored(self) -> dict[str, Any] | None:
        """Return the names as JSON values, in lists since their order matters; None if there are none."""
        stored: dict[str, Any] = {
            "variables": [[name, variable.stored()] for name, variable in self.variables.items()],
            "objectives": list(self.objectives),
            "constraints": [[name, str(threshold)] for name, threshold in self.constraints.items()],
        }
        if self.equalities:
            return stored | {"equalities": self.equalities.stored()}
        return stored if self.given else None

    @property
    def given(self) -> bool:
        """Whether anything has a name from the user."""
        return bool(self.variables or self.objectives or self.limited)

    @property
    def targets(self) -> Mapping[str, float]:
        """The named equalities."""
        return self.equalities.targets if self.equalities else {}

    @property
    def limited(self) -> list[str]:
        """The named inequalities and equalities, in the order in which they follow the objectives."""
        return [*self.constraints, *self.targets]

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of the box's columns and of objectives."""
        return self.n_var, len(self.signs)

    @property
    def of_variables(self) -> list[str]:
        return list(self.variables) or _numbered("x", self.n_var)

    @property
    def of_objectives(self) -> list[str]:
        return list(self.objectives) or _numbered("f", len(self.signs))

    @property
    def captions(self) -> list[str]:
        """The named objectives as figures and summaries show them."""
        return [name + " (max)" * (sign < 0) for name, sign in zip(self.objectives, self.signs, strict=False)]

    def variable_columns(self, x: Array) -> Columns:
        """Return each variable's values in (N, n_var) rows of the box."""
        return decoded(self.variables, x) or dict(zip(self.of_variables, x.T.copy(), strict=True))

    def objective_columns(self, f: Array) -> Columns:
        return dict(zip(self.of_objectives, f.T.copy(), strict=True))

    def constraint_columns(self, g: Array) -> Columns:
        """Return the values that the user gave, from those that algorithms see.

        `g` has no columns if no value is known.
        """
        if not g.shape[1]:
            return {name: np.full(len(g), np.nan) for name in self.limited}
        first = self.equalities.first_column(g) if self.equalities else g.shape[1]
        columns = (
            self._numbered_columns("g", g[:, :first])
            if not self.constraints
            else {
                name: threshold.value(g[:, index])
                for index, (name, threshold) in enumerate(self.constraints.items())
            }
        )
        if self.equalities:
            h = self.equalities.values(g[:, first:])
            columns |= (
                zip(self.targets, h.T.copy(), strict=True) if self.targets else self._numbered_columns("h", h)
            )
        return columns

    def excesses(self, g: Array | None, h: Array | None = None) -> Array | None:
        """Return the user's inequalities and equalities as algorithms see them: met where at most 0."""
        if g is not None and self.constraints:
            limits = zip(self.constraints.values(), g.T, strict=True)
            g = np.column_stack([threshold.excess(column) for threshold, column in limits])
        if h is None or self.equalities is None:
            return g
        pairs = self.equalities.pairs(h)
        return pairs if g is None else np.hstack([g, pairs])

    def _numbered_columns(self, letter: str, values: Array) -> Columns:
        names = _numbered(letter, values.shape[1])
        taken = set(names) & {*self.variables, *self.objectives, *self.limited}
        return dict(zip([f"_{name}" for name in names] if taken else names, values.T.copy(), strict=True))


def laid_out(variables: Mapping[str, Variable]) -> Iterator[tuple[str, Variable, slice]]:
    """Yield each variable with its name and its columns of the box."""
    start = 0
    for name, variable in variables.items():
        yield name, variable, slice(start, start := start + variable.width)


def decoded(variables: Mapping[str, Variable], x: Array) -> Columns:
    return {name: variable.decode(x[:, columns]) for name, variable, columns in laid_out(variables)}


def as_points(columns: Columns) -> list[Point]:
    """Return a dict of plain Python values for each row."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def directions(objectives: Mapping[str, str] | Sequence[str]) -> dict[str, float]:
    """Return the sign of each named objective. Those in a plain list are minimised."""
    if isinstance(objectives, list | tuple) and all(isinstance(name, str) for name in objectives):
        if len(set(objectives)) == len(objectives):
            return dict.fromkeys(objectives, 1.0)
    elif isinstance(objectives, Mapping):
        return {
            name: _DIRECTIONS[match_name(word, _DIRECTIONS, f"direction of {name}:")]
            for name, word in objectives.items()
        }
    raise InputError(
        f'objectives must be a dict such as {{"cost": "min", "flow": "max"}}, got {objectives!r}.'
    )


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{index}" for index in range(count)]
