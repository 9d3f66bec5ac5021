"""A problem's variables as the axes of a plot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.names import Names, laid_out
from dmoray.core.settings import checked
from dmoray.core.variables import Choice, Real, Variable
from dmoray.kernels.compiler import Array


@dataclass(frozen=True)
class Dimension:
    """One number of a solution.

    Attributes:
        values: Maps rows of the box to their places along the axis.
        whole: Whether those are whole numbers.
        options: For a choice, what each place stands for.
    """

    caption: str
    values: Callable[[Array], Array]
    whole: bool = False
    options: Sequence[str] = ()


def chosen_variables(names: Names, asked: Sequence[str] | None) -> list[Dimension]:
    """Return the dimensions with these names. By default, the first two, or three for more objectives."""
    known = dimensions_of(names)
    if asked is None:
        return list(known.values())[: min(len(names.signs), 3)]
    typed = checked("variables", [asked] if isinstance(asked, str) else asked, tuple[str, ...])
    if not typed:
        raise InputError(f"variables is empty; list at least one, such as {list(known)[:2]}.")
    return [known[name if name in known else match_name(name, known, "variable")] for name in typed]


def dimensions_of(names: Names) -> dict[str, Dimension]:
    """Return each dimension under the name that exported tables give it, such as order[0]."""
    known = {}
    if not names.variables:
        for column, name in enumerate(names.of_variables):
            known[name] = Dimension(name, partial(np.take, indices=column, axis=1))
    for name, variable, columns in laid_out(names.variables):
        for item in range(variable.width if variable.is_list else 1):
            label = f"{name}[{item}]" if variable.is_list else name
            known[label] = Dimension(
                f"log10 {label}" if _is_logarithmic(variable) else label,
                partial(_places, variable, columns, item),
                variable.whole,
                list(map(str, variable.options)) if isinstance(variable, Choice) else (),
            )
    return known


def _places(variable: Variable, columns: slice, item: int, x: Array) -> Array:
    values = variable.decode(x[:, columns])
    if isinstance(variable, Choice):
        return np.array([list(variable.options).index(value) for value in values.tolist()], float)
    if _is_logarithmic(variable):
        return np.log10(values)
    return (values[:, item] if variable.is_list else values).astype(float)


def _is_logarithmic(variable: Variable) -> bool:
    return isinstance(variable, Real) and variable.log
