"""The inputs of the model: each variable from 0 to 1, and a choice as one input for each of its options."""

import numpy as np

from dmoray.core.interior import inside
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array


def count_inputs(space: Space) -> int:
    return space.n_var + int(space.span[_wide_choices(space)].sum())


def _wide_choices(space: Space) -> list[int]:
    """Return the choices among three options or more. Two can stand as 0 and 1 without gaining an order."""
    return [column for column in space.choices if space.span[column] > 1]


class UnitBox:
    """Turns points into the model's inputs and back. Fixed variables are left out.

    The input of a chosen option is 1 and the others are 0, so any two options are equally far apart.

    Attributes:
        numbers: The columns that are one input each. They come first.
        options: For the column of each choice, its inputs.
        movable: Which inputs have a slope that a search can follow.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.options = space, {}
        self.numbers = np.setdiff1d(np.flatnonzero(space.span), _wide_choices(space))
        end = len(self.numbers)
        for column in _wide_choices(space):
            start, end = end, end + int(space.span[column]) + 1
            self.options[column] = slice(start, end)
        self.movable = np.arange(end) < len(self.numbers)

    def inward(self, x: Array) -> Array:
        offsets, span = x - self.space.lower, self.space.span
        chosen = [offsets[:, [column]] == np.arange(span[column] + 1) for column in self.options]
        return np.hstack([offsets.take(self.numbers, 1) / span[self.numbers], *chosen])

    def outward(self, u: Array) -> Array:
        """Return points of the space, with whole values where it needs them."""
        x = np.tile(self.space.lower, (len(u), 1))
        x[:, self.numbers] += u[:, self.movable] * self.space.span[self.numbers]
        for column, inputs in self.options.items():
            x[:, column] += u[:, inputs].argmax(axis=1)
        x[:, self.space.integers] = np.rint(x[:, self.space.integers])
        return inside(x, self.space)

    def switched(self, u: Array, rng: np.random.Generator) -> Array:
        """Return the points, each with another option for one of its choices. There must be a choice."""
        u, choices = u.copy(), list(self.options.values())
        for point, choice in zip(u, rng.integers(len(choices), size=len(u)), strict=True):
            inputs = point[choices[choice]]
            inputs[:] = np.roll(inputs, rng.integers(1, len(inputs)))
        return u
