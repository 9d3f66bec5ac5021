"""The kinds of variables, and how each is laid out in the box of floats that algorithms search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.settings import Count, Positive, Settings, checked
from dmoray.kernels.compiler import Array

LAST_DIGITS = 1e-14
"""A spreadsheet keeps 15 digits, so a saved value may miss its bound or its option by this share."""

SUM_TOLERANCE = 1e-2
"""Shares that were rounded by hand may miss their total by this share of it."""

Option = str | int | float | bool | None


@dataclass(frozen=True)
class Variable(Settings):
    """Takes `width` columns of the box, all with the same `bounds`."""

    whole: ClassVar[bool] = False
    """Whether its columns hold whole numbers."""

    is_list: ClassVar[bool] = False
    """Whether its value is a list, with an item for each column."""

    @property
    def width(self) -> int:
        return 1

    @property
    def bounds(self) -> tuple[float, float]:
        raise NotImplementedError

    @property
    def coded(self) -> bool:
        """Whether a value differs from the numbers that stand for it in the box."""
        return False

    def decode(self, columns: Array) -> np.ndarray:
        """Return the value in each row of its (N, width) columns."""
        raise NotImplementedError

    def encode(self, value: Any, name: str) -> Sequence[float]:
        """Return the columns for one value, or say why the variable cannot take it."""
        raise NotImplementedError

    def stored(self) -> dict[str, Any]:
        """Return the JSON values from which `make_variable` makes it again."""
        return {"type": type(self).__name__.lower()} | asdict(self)


@dataclass(frozen=True)
class Real(Variable):
    """A number from `lower` to `upper`. With `log`, it is searched on a logarithmic scale."""

    lower: float
    upper: float
    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_order(self.lower, self.upper)
        if self.log and self.lower <= 0:
            raise InputError(f"A logarithmic variable needs a lower bound above 0, got {self.lower:g}.")

    @property
    def bounds(self) -> tuple[float, float]:
        return (math.log10(self.lower), math.log10(self.upper)) if self.log else (self.lower, self.upper)

    @property
    def coded(self) -> bool:
        return self.log

    def decode(self, columns: Array) -> np.ndarray:
        if not self.log:
            return columns[:, 0].copy()
        # One at a time, as NumPy's last bit may depend on the size of the batch.
        return np.clip([10.0**power for power in columns[:, 0].tolist()], self.lower, self.upper)

    def encode(self, value: Any, name: str) -> Sequence[float]:
        number = _within(checked(name, value, float), self.lower, self.upper, name)
        return [math.log10(number) if self.log else number]


@dataclass(frozen=True)
class Integer(Variable):
    """A whole number from `lower` to `upper`, both included."""

    whole: ClassVar[bool] = True

    lower: int
    upper: int

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_order(self.lower, self.upper)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    def decode(self, columns: Array) -> np.ndarray:
        return np.rint(columns[:, 0]).astype(np.int64)

    def encode(self, value: Any, name: str) -> Sequence[float]:
        return [_within(checked(name, value, int), self.lower, self.upper, name)]


@dataclass(frozen=True)
class Choice(Variable):
    """One of some `options`, which are text, numbers, True, False or None. Algorithms see its index."""

    whole: ClassVar[bool] = True

    options: Sequence[Option]

    def __post_init__(self) -> None:
        if isinstance(self.options, set | frozenset):
            raise InputError("A set has no order, so a seed would not repeat a run; give options as a list.")
        given = checked("options", self.options, tuple[Any, ...])
        options = tuple(one.item() if isinstance(one, np.generic) else one for one in given)
        for option in options:
            if not isinstance(option, Option) or (isinstance(option, float) and not math.isfinite(option)):
                raise InputError(
                    f"The option {option!r} cannot be stored; give a name that your function looks up."
                )
        if not options or len(set(options)) < len(options):
            raise InputError(f"A Choice needs one or more options that all differ, got {list(options)}.")
        object.__setattr__(self, "options", options)

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, len(self.options) - 1

    @property
    def coded(self) -> bool:
        return True

    def decode(self, columns: Array) -> np.ndarray:
        alike = len({type(option) for option in self.options}) == 1
        return np.array(self.options, None if alike else object)[np.rint(columns[:, 0]).astype(np.int64)]

    def encode(self, value: Any, name: str) -> Sequence[float]:
        if not isinstance(value, np.ndarray) and value in self.options:
            return [self.options.index(value)]
        for index, option in enumerate(self.options if isinstance(value, float) else ()):
            if isinstance(option, float) and math.isclose(value, option, rel_tol=LAST_DIGITS):
                return [index]
        # A table holds mixed options as text and "316" as a number. An export puts ' before "=" or "-".
        spellings = [str(option) for option in self.options]
        whole = isinstance(value, float) and value.is_integer()
        for known in (spellings, [f"'{one}" for one in spellings]):
            if value is not None and (text := str(int(value) if whole else value)) in known:
                return [known.index(text)]
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(repr, self.options))}.")


@dataclass(frozen=True)
class Permutation(Variable):
    """An order of the numbers 0 to `size` - 1. Algorithms see the position of each number."""

    whole: ClassVar[bool] = True
    is_list: ClassVar[bool] = True

    size: Count

    @property
    def width(self) -> int:
        return self.size

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, self.size - 1

    @property
    def coded(self) -> bool:
        return True

    def decode(self, columns: Array) -> np.ndarray:
        return np.argsort(columns, axis=1, kind="stable")

    def encode(self, value: Any, name: str) -> Sequence[float]:
        order = checked(name, value, tuple[int, ...])
        if sorted(order) != list(range(self.size)):
            raise InputError(f"{name} is {list(order)}; list each number from 0 to {self.size - 1} once.")
        return np.argsort(order).tolist()


@dataclass(frozen=True)
class Shares(Variable):
    """`size` amounts of at least 0 that add up to `total`. Algorithms see their proportions."""

    is_list: ClassVar[bool] = True

    size: Count
    total: Positive = 1.0

    @property
    def width(self) -> int:
        return self.size

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, self.total

    def decode(self, columns: Array) -> np.ndarray:
        weights = np.where(columns.any(axis=1, keepdims=True), columns, 1.0)
        return weights / weights.sum(axis=1, keepdims=True) * self.total

    def encode(self, value: Any, name: str) -> Sequence[float]:
        shares = checked(name, value, tuple[float, ...])
        if len(shares) != self.size or min(shares) < 0 or abs(sum(shares) / self.total - 1) > SUM_TOLERANCE:
            raise InputError(
                f"{name} is {list(shares)}; give {self.size} amounts from 0 that add up to {self.total:g}."
            )
        return [min(share, self.total) for share in shares]


KINDS = {kind.__name__.lower(): kind for kind in (Real, Integer, Choice, Permutation, Shares)}


def make_variable(table: Mapping[str, Any]) -> Variable:
    """Make a variable from its `type` and its arguments. By default it is real, or a choice of `options`."""
    arguments = dict(table)
    name = match_name(arguments.pop("type", "choice" if "options" in table else "real"), KINDS, "type")
    known = KINDS[name].__match_args__
    arguments = {
        match_name(key, known, f"key of the type {name}:"): value for key, value in arguments.items()
    }
    if missing := [key for key in known if key not in arguments and not hasattr(KINDS[name], key)]:
        raise InputError(f"A variable of the type {name} needs {' and '.join(missing)}.")
    return KINDS[name](**arguments)


def _check_order(lower: float, upper: float) -> None:
    if lower > upper:
        raise InputError(f"lower = {lower:g} is above upper = {upper:g}; swap the bounds.")


def _within(value: float, lower: float, upper: float, name: str) -> float:
    nearest = min(max(value, lower), upper)
    if abs(value - nearest) > LAST_DIGITS * abs(nearest):
        raise InputError(f"{name} is {value}; keep it from {lower} to {upper}.")
    return nearest
