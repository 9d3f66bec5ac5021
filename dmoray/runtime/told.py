"""From the arguments of `Tracker.tell` to rows of numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.answers import as_values, keyed, named_rows, side_by_side
from dmoray.core.errors import InputError
from dmoray.core.names import Names
from dmoray.kernels.compiler import Array


@dataclass
class ToldValues:
    """Checks the objectives `f`, the inequalities `g` and the equalities `h`.

    Attributes:
        widths: How many columns "g" and "h" have, once they have been told.
    """

    names: Names
    widths: dict[str, int] = field(default_factory=dict)

    def read(self, f: Any, g: Any, h: Any, count: int) -> tuple[Array, Array | None, Array | None]:
        """Return the objectives, the inequalities and the equalities, as the user states them."""
        names = self.names
        if not count:
            return self._objectives(f, count), None, None
        if h is not None and not names.equalities:
            raise InputError(
                "This Tracker has no equalities; make it with equalities=True, or with their names."
            )
        if h is None and names.equalities and not names.targets:
            raise InputError("This Tracker has equalities; give their values too, as tell(f, h=values).")
        g = self._constraints(g, "g", list(names.constraints), count)
        h = self._constraints(h, "h", list(names.targets), count)
        in_f = [*(names.constraints if g is None else ()), *(names.targets if h is None else ())]
        if not in_f:
            return self._objectives(f, count), g, h
        rows, n_obj = named_rows(f, [*names.of_objectives, *in_f], count, "f"), len(names.signs)
        if g is None and names.constraints:
            g = rows[:, n_obj : n_obj + len(names.constraints)]
        if h is None and names.targets:
            h = rows[:, -len(names.targets) :]
        return rows[:, :n_obj].copy(), g, h

    def accept(self, g: Array | None, h: Array | None) -> None:
        """Hold later calls to the widths of values that the tracker has taken."""
        self.widths = {"g": 0 if g is None else g.shape[1], "h": 0 if h is None else h.shape[1]}

    def _objectives(self, f: ArrayLike, count: int) -> Array:
        if count and self.names.objectives:
            return named_rows(f, self.names.objectives, count, "f")
        rows, expected = np.atleast_2d(as_values(f, "f")), (count, len(self.names.signs))
        if rows.shape != expected and (count or rows.size):
            raise InputError(f"f has shape {np.shape(f)}; expected {expected}, a row for each point.")
        return rows

    def _constraints(self, values: Any, letter: str, names: list[str], count: int) -> Array | None:
        """Return the rows of the argument g or h."""
        if names:
            return None if values is None else named_rows(values, names, count, letter)
        if self.names.given and (columns := keyed(values)) is not None:
            values = side_by_side(columns, count, letter)
        rows = np.empty((count, 0)) if values is None else as_values(values, letter)
        if rows.ndim < 2 and count in (1, rows.size):
            rows = rows.reshape(count, -1)
        if rows.ndim != 2 or len(rows) != count:
            raise InputError(f"{letter} has shape {rows.shape}; give a row for each of the {count} points.")
        before = self.widths.get(letter, rows.shape[1])
        if before != rows.shape[1]:
            kind, idle = ("constraints", "a negative value") if letter == "g" else ("equalities", "0")
            raise InputError(
                f"{letter} has {rows.shape[1]} {kind}, and had {before} before. Their number "
                f"cannot change; tell {idle} for one that does not apply."
            )
        return rows if rows.size else None
