"""Equality constraints, which users give as one value each and algorithms see as two inequalities."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.settings import NonNegative, checked
from dmoray.kernels.compiler import Array

TOLERANCE = 1e-4

Tolerance = float | tuple[float, ...]


@dataclass(frozen=True)
class Equalities:
    """Each h becomes the adjacent columns `h - tolerance` and `-h - tolerance`, after the inequalities.

    Attributes:
        tolerance: One for all, or one for each.
        targets: What each must equal, if they have names.
        inequalities: How many columns come before theirs; None if only an evaluation can tell.
    """

    tolerance: Tolerance = TOLERANCE
    targets: Mapping[str, float] = field(default_factory=dict)
    inequalities: int | None = None

    @classmethod
    def of(cls, equalities: Any, tolerance: Any, inequalities: int | None) -> "Equalities | None":
        """Check the arguments of a `Problem`."""
        targets = _targets(equalities)
        tolerance = checked_tolerance(_in_order(tolerance, targets), len(targets) or None)
        return cls(tolerance, targets, inequalities) if equalities else None

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Equalities":
        """Undo `stored`."""
        return cls(checked_tolerance(stored["tolerance"]), dict(stored["targets"]), stored["inequalities"])

    def stored(self) -> dict[str, Any]:
        return {
            "tolerance": np.array(self.tolerance).tolist(),
            "targets": [list(pair) for pair in self.targets.items()],
            "inequalities": self.inequalities,
        }

    def pairs(self, values: Array) -> Array:
        """Return two columns for each column of the user's values."""
        if isinstance(self.tolerance, tuple) and len(self.tolerance) != values.shape[1]:
            raise InputError(
                f"tolerance has {len(self.tolerance)} values, for {values.shape[1]} equalities; "
                "give one number, or one for each."
            )
        h = values - list(self.targets.values()) if self.targets else values
        return np.stack([h - self.tolerance, -h - self.tolerance], axis=2).reshape(len(h), 2 * h.shape[1])

    def values(self, pairs: Array) -> Array:
        """Undo `pairs`, up to rounding."""
        h = pairs[:, 0::2] / 2 - pairs[:, 1::2] / 2
        return h + list(self.targets.values()) if self.targets else h

    def first_column(self, g: Array) -> int:
        """Return where their columns begin among those of all constraints."""
        if self.inequalities is not None:
            return self.inequalities
        if self.targets or isinstance(self.tolerance, tuple):
            return max(g.shape[1] - 2 * len(self.targets or np.atleast_1d(self.tolerance)), 0)
        # Neither number was declared. But a pair shows itself: in every row it adds up to -2 * tolerance.
        first = max(g.shape[1] - 2, 0)
        while first > 2:
            above, below = g[:, first - 2], g[:, first - 1]
            rounding = 2 * np.finfo(float).eps * (abs(above) + abs(below))
            if (abs(above + below + 2 * self.tolerance) > rounding).any():
                break
            first -= 2
        return first


class PairingFunction(ABC):
    """A problem's function whose constraints already end with the pairs of its equalities."""

    @property
    @abstractmethod
    def equalities(self) -> Equalities | None: ...


def checked_tolerance(tolerance: Any, count: int | None = None) -> Tolerance:
    """Return one number or several, which must be `count` if that is known."""
    if isinstance(tolerance, str) or not np.iterable(tolerance):
        return checked("tolerance", tolerance, NonNegative)
    each = checked("tolerance", tolerance, tuple[NonNegative, ...])
    if count not in (None, len(each)):
        raise InputError(
            f"tolerance has {len(each)} values, for {count} equalities; give one number, or one for each."
        )
    return each


def _in_order(tolerance: Any, targets: Mapping[str, float]) -> Any:
    """Turn tolerances by name into a list. An equality that is left out gets the usual one."""
    if not isinstance(tolerance, Mapping):
        return tolerance
    if not targets:
        raise InputError("tolerance has names, and the equalities have none; give a number or a list.")
    given = {
        name if name in targets else match_name(name, targets, "equality"): value
        for name, value in tolerance.items()
    }
    return [given.get(name, TOLERANCE) for name in targets]


def _targets(equalities: Any) -> dict[str, float]:
    if equalities is None or isinstance(equalities, bool) or callable(equalities):
        return {}
    if isinstance(equalities, Mapping):
        return {name: _target(target, name) for name, target in equalities.items()}
    if isinstance(equalities, list | tuple) and all(isinstance(name, str) for name in equalities):
        return dict.fromkeys(equalities, 0.0)
    raise InputError(
        "equalities must be one function h(x, t), a column each; True, if their values come with the "
        f'objectives; or names such as {{"total": 1}}. Got {equalities!r}.'
    )


def _target(target: Any, name: str) -> float:
    """Read 5, or "== 5" as the limits of inequalities are written."""
    try:
        number = float(target.strip().lstrip("=")) if isinstance(target, str) else target
    except ValueError:
        raise InputError(
            f'The equality {name} must be a number, or text such as "== 1"; got {target!r}.'
        ) from None
    return checked(f"The equality {name}", number, float)
