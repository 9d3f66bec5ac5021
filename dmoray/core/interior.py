"""Keeping a search off the bounds themselves, where a model may divide by 0."""

from weakref import WeakKeyDictionary

import numpy as np

from dmoray.core.evaluation import Step, T
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array

INSET = 1e-12
"""How far inside its bound a real variable is put, as a share of its range."""

_BOUNDS: WeakKeyDictionary[Space, tuple[Array, Array]] = WeakKeyDictionary()


def inner_bounds(space: Space) -> tuple[Array, Array]:
    """Return the bounds, with those of real variables moved inward by the inset or by their last bit."""
    if space not in _BOUNDS:
        last_bit = np.spacing(np.maximum(np.abs(space.lower), np.abs(space.upper)))
        inset = np.minimum(np.maximum(INSET * space.span, last_bit), space.span / 2)
        inset[space.integers] = 0
        _BOUNDS[space] = space.lower + inset, space.upper - inset
    return _BOUNDS[space]


def inside(x: Array, space: Space) -> Array:
    """Return `x` with each value that is on or beyond a bound moved just inside it."""
    lower, upper = inner_bounds(space)
    return np.where(x > space.lower, np.minimum(x, upper), lower)


def kept_inside(step: Step[T], space: Space) -> Step[T]:
    """Run a step, with all that it yields moved off the bounds."""
    try:
        x = next(step)
        while True:
            x = step.send((yield inside(x, space)))
    except StopIteration as end:
        return end.value
