"""Frozen dataclasses whose fields are checked against their annotations."""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np

from dmoray.core.errors import InputError, match_name


@dataclass(frozen=True)
class Limit:
    """A condition on a number, for use in `Annotated`."""

    holds: Callable[[float], bool]
    wording: str


Count = Annotated[int, Limit(lambda value: value >= 1, "at least 1")]
Whole = Annotated[int, Limit(lambda value: value >= 0, "at least 0")]
Share = Annotated[float, Limit(lambda value: 0 <= value <= 1, "from 0 to 1 (write 20% as 0.2)")]
Positive = Annotated[float, Limit(lambda value: value > 0, "above 0")]
NonNegative = Annotated[float, Limit(lambda value: value >= 0, "at least 0")]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checks int, float, bool, Literal and tuple fields, and stores them as plain Python values."""

    def __post_init__(self) -> None:
        for name, annotation in _annotations(type(self)).items():  # type: ignore[arg-type]
            object.__setattr__(self, name, checked(name, getattr(self, name), annotation))


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` as the annotated type, or raise an InputError that names it."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        value = checked(name, value, arguments[0])
        for limit in arguments[1:]:
            if isinstance(limit, Limit) and not limit.holds(value):
                raise InputError(f"{name} must be {limit.wording}, got {value}.")
    elif origin in (typing.Union, types.UnionType):
        return _checked_union(name, value, arguments)
    elif origin is Literal:
        names = {str(choice): choice for choice in arguments}
        return names[match_name(str(value), names, name)]
    elif origin is tuple and arguments[1:] == (...,):
        if isinstance(value, str | bytes | dict) or not np.iterable(value):
            raise InputError(f"{name} must be a list, got {value!r}.")
        return tuple(checked(name, item, arguments[0]) for item in value)
    elif annotation is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, got {value!r}.")
        return bool(value)
    elif annotation in (int, float):
        if not _is_finite(value) or (annotation is int and value != int(value)):
            raise InputError(
                f"{name} must be a {'whole' if annotation is int else 'finite'} number, got {value!r}."
            )
        return annotation(value)
    return value


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # A whole number of over 300 digits.
        return False


def _checked_union(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if value is None and type(None) in choices:
        return None
    errors = []
    for choice in choices:
        if typing.get_origin(choice) is Callable:
            if callable(value):
                return value
        elif choice is not type(None):
            try:
                return checked(name, value, choice)
            except InputError as error:
                errors.append(error)
    raise errors[0] if errors else InputError(f"{name} must be a function, got {value!r}.")


@cache
def _annotations(cls: type) -> dict[str, Any]:
    try:
        hints = typing.get_type_hints(cls, include_extras=True)
    except NameError:  # A user's class may quote names that only their type checker sees.
        hints = {}
    return {field.name: hints.get(field.name, field.type) for field in dataclasses.fields(cls)}
