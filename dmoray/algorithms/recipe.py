"""Algorithms by name, with options."""

import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import cycle
from typing import Any

from dmoray.core.catalog import as_part
from dmoray.core.errors import InputError, match_name
from dmoray.core.limits import within_limit
from dmoray.core.parts import Detector, Optimizer, Part, Response
from dmoray.core.settings import Count, checked
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import Commons, apportion
from dmoray.islands.migration import Migration

Maker = Callable[..., Algorithm]
RECIPES: dict[str, Maker] = {}
DEFAULT = "moray"

FORMER: dict[str, dict[str, Any]] = {}
"""Options that make a name mean what it did in the first release, so that what was stored can go on.

One that is written as `role.parameter` lapses when that part is swapped. A parameter that a part gains needs
a default under which the part works as it did, because stored descriptions lack it.
"""

_SWAPS: dict[str, type[Part]] = {"optimizer": Optimizer, "response": Response, "detector": Detector}
_GENERAL = (*_SWAPS, "islands", "archive")


def recipe(name: str) -> Callable[[Maker], Maker]:
    """Register `make(n_obj, population=..., **own_options) -> Algorithm`, summed up by its docstring."""
    return lambda make: RECIPES.setdefault(name, make)


@dataclass(frozen=True)
class Recipe:
    """A named algorithm and its options, which becomes an `Algorithm` once the problem is known."""

    name: str
    options: dict[str, Any]

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"get_algorithm({self.name!r}{options})"

    @property
    def summary(self) -> str:
        """The algorithm in one line, as `dmoray list` shows it."""
        return (inspect.getdoc(RECIPES[self.name]) or "").partition("\n")[0]

    def build(self, n_obj: int) -> Algorithm:
        """Return the parts for a problem with `n_obj` objectives."""
        make, rest = RECIPES[self.name], dict(self.options)
        if "islands" in _own_options(make) and any(map(_needs_own_population, rest)):
            rest.setdefault("islands", 1)  # The recipe's several islands would share one.
        hints = typing.get_type_hints(make, include_extras=True)
        own = {key: checked(key, rest.pop(key), hints[key]) for key in _own_options(make) if key in rest}
        algorithm = _restructured(make(n_obj, **own), {key: rest.pop(key) for key in _GENERAL if key in rest})
        for key, value in rest.items():
            algorithm = self._tuned(algorithm, key, value)
        swapped = [*dict.fromkeys(one.label for one in algorithm.islands if "optimizer" in self.options)]
        swapped += [algorithm.response.label] if "response" in self.options else []
        return replace(algorithm, name="+".join([self.name, *swapped]))

    def former(self) -> "Recipe":
        """Return what the same name and options stood for in the first release."""
        former = FORMER.get(self.name, {})
        kept = {key: value for key, value in former.items() if key.partition(".")[0] not in self.options}
        return Recipe(self.name, kept | self.options)

    def parameters(self, n_obj: int = 2) -> dict[str, Any]:
        """Return every option with its value, a part's parameters as `role.parameter`."""
        algorithm = self.build(n_obj)
        own = {
            key: self.options.get(key, default) for key, default in _own_options(RECIPES[self.name]).items()
        }
        general = {
            "population": algorithm.population,
            "islands": len(algorithm.islands),
            "archive": algorithm.archive,
        }
        return _parameters(algorithm) | own | general

    def _tuned(self, algorithm: Algorithm, key: str, value: Any) -> Algorithm:
        parameters = _parameters(algorithm)
        if key == "topology" and isinstance(algorithm.migration, Commons):
            raise InputError(
                f"The islands of {self.name} share one population, so it has no topology; "
                "choose an algorithm whose islands migrate, such as dnsga2-a."
            )
        short = {name.partition(".")[2] for name in parameters}
        names = [*_own_options(RECIPES[self.name]), *_GENERAL, *sorted(short)]
        match = match_name(key, parameters if "." in key else dict.fromkeys(names), f"{self.name} option")
        owners = [name for name in parameters if match in (name, name.partition(".")[2])]
        if not owners:
            raise InputError(f"Write the option {key!r} as {match!r}.")
        if len(owners) > 1:
            raise InputError(
                f"Several parts of {self.name} have a {match}; write {' or '.join(map(repr, owners))}."
            )
        role, _, field = owners[0].partition(".")
        if role != "optimizer":
            return replace(algorithm, **{role: replace(getattr(algorithm, role), **{field: value})})
        tuned = [
            replace(one, **{field: value}) if field in _fields(one) else one for one in algorithm.islands
        ]
        return replace(algorithm, islands=tuple(tuned))


def get_algorithm(name: str = DEFAULT, **options: Any) -> Recipe:
    """Return a named algorithm with its paper's settings, except for those given as `options`.

    Every algorithm takes `population`, `islands` and `archive`, and `optimizer`, `response` and `detector` to
    swap a part; a list of optimisers is dealt to the islands in turn. A part's parameters are options too:
    `degree=3`, or `**{"response.degree": 3}` where two parts share a name.
    """
    name = match_name(name, list_algorithms(), "algorithm")
    structural = {key.replace("_", ""): key for key in (*_own_options(RECIPES[name]), *_GENERAL)}
    spelled = {
        structural.get(key.lower().replace("-", "").replace("_", ""), key): value
        for key, value in options.items()
    }
    chosen = Recipe(name, spelled)
    chosen.build(2)  # A wrong option is refused here, before any work.
    return chosen


def list_algorithms() -> list[str]:
    """Return the names that `get_algorithm` takes."""
    return sorted(RECIPES)


def as_algorithm(choice: Algorithm | Recipe | str | None) -> Algorithm | Recipe:
    if choice is None or isinstance(choice, str):
        return get_algorithm() if choice is None else get_algorithm(choice)
    if not isinstance(choice, Algorithm | Recipe):
        raise InputError(f"{choice!r} is no algorithm; give a name, get_algorithm(name) or Algorithm(parts).")
    return choice


def _own_options(make: Maker) -> dict[str, Any]:
    return {key: one.default for key, one in inspect.signature(make).parameters.items() if key != "n_obj"}


def _needs_own_population(option: str) -> bool:
    """Whether an option swaps the optimiser, or sets how islands migrate."""
    return option == "optimizer" or option.lower().removeprefix("migration.") in _fields(Migration())


def _restructured(algorithm: Algorithm, options: dict[str, Any]) -> Algorithm:
    islands = algorithm.islands
    kinds = _optimizers(options.pop("optimizer")) if "optimizer" in options else []
    count = checked("islands", options.pop("islands", max(len(islands), len(kinds))), Count)
    within_limit(count, "islands")
    if count < len(kinds):
        raise InputError(f"{len(kinds)} optimisers need an island each; raise islands from {count}.")
    if count != len(islands):
        members = sum(one.population for one in islands)
        if count > members:
            raise InputError(f"{count} islands cannot share a population of {members}; raise population.")
        sizes = apportion(members, [1.0] * count)
        islands = tuple(
            replace(islands[seat % len(islands)], population=size) for seat, size in enumerate(sizes)
        )
    if kinds:
        islands = tuple(replace(new, population=old.population) for old, new in zip(islands, cycle(kinds)))
    return replace(algorithm, islands=islands, **options)


def _optimizers(choice: Any) -> list[Optimizer]:
    several = isinstance(choice, list | tuple) and choice
    return [as_part(one, Optimizer) for one in several or [choice]]


def _parameters(algorithm: Algorithm) -> dict[str, Any]:
    parts = [("optimizer", optimizer) for optimizer in algorithm.islands]
    parts += [
        (role, getattr(algorithm, role)) for role in ("response", "detector", "migration", "maintenance")
    ]
    return {
        f"{role}.{name}": getattr(part, name)
        for role, part in parts
        if part is not None
        for name in _fields(part)
        if name != "population"
    }


def _fields(part: Part) -> list[str]:
    return [field.name for field in fields(part)]
