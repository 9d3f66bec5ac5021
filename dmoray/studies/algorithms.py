"""A study's algorithms: named ones with options, ones composed from parts, and the user's own."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from dmoray.algorithms.recipe import Recipe, as_algorithm, get_algorithm
from dmoray.core.catalog import as_part
from dmoray.core.errors import InputError, match_name
from dmoray.core.limits import within_limit
from dmoray.core.parts import Detector, Optimizer, Part, Response
from dmoray.core.settings import Count, checked
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import apportion
from dmoray.islands.migration import Migration
from dmoray.runtime.cautions import recipe_cautions
from dmoray.studies.entries import caption, dotted, is_list, listed, matched
from dmoray.studies.presets import Table

P = TypeVar("P", bound=Part)

Builds = dict[int, Algorithm]
"""An algorithm's parts for each number of objectives."""

_COMPOSITION = ("name", "optimizer", "response", "detector", "migration", "islands", "population", "archive")


def make_algorithm(
    settings: Table, common: Table, n_objs: list[int], *, former: bool = False
) -> tuple[str, Builds]:
    """Return a label and the parts. `common` holds the study's population and detector.

    Args:
        former: Whether a name stands for the parts that it did in the first release.
    """
    if "name" not in settings:
        builds = {n: _composed(_completed(settings, common, n)) for n in n_objs}
        tuning = {key: value for key, value in dotted(settings).items() if key not in _COMPOSITION[1:3]}
        return caption(builds[n_objs[0]].name, tuning), builds
    chosen = as_algorithm(settings.pop("name"))
    if isinstance(chosen, Algorithm):
        if settings:
            raise InputError(
                f"An Algorithm object runs as it is; set {', '.join(settings)} where it is made."
            )
        return chosen.name, dict.fromkeys(n_objs, chosen)
    settings = chosen.options | settings
    recipes = {n: _recipe(chosen.name, _completed(settings, common, n)) for n in n_objs}
    builds = {n: (recipe.former() if former else recipe).build(n) for n, recipe in recipes.items()}
    return caption(chosen.name, settings), builds


def algorithm_cautions(settings: Table, common: Table, n_obj: int) -> list[str]:
    if "name" not in settings or isinstance(chosen := as_algorithm(settings["name"]), Algorithm):
        return []
    options = chosen.options | {key: value for key, value in settings.items() if key != "name"}
    return recipe_cautions(_recipe(chosen.name, _completed(options, common, n_obj)), n_obj)


def population_for(population: Any, n_obj: int) -> int:
    """Read a size, or a table of sizes by the number of objectives, whose last serves for larger numbers."""
    if isinstance(population, Mapping):
        if not population or not all(str(key).isdecimal() for key in population):
            raise InputError(f"population must be like 100 or {{ 2 = 100, 3 = 210 }}, got {population!r}.")
        sizes = {int(key): size for key, size in population.items()}
        population = sizes[max((key for key in sizes if key <= n_obj), default=min(sizes))]
    return checked("population", population, Count)


def _completed(settings: Table, common: Table, n_obj: int) -> Table:
    """Return the settings over the study's own, flattened."""
    own = dict(settings)
    population = population_for(own.pop("population", common["population"]), n_obj)
    flat = dotted(own)
    if common["detector"] is not None and "detector" not in flat:
        flat = dotted({"detector": common["detector"]}) | flat
    return flat | {"population": population}


def _recipe(name: str, options: Table) -> Recipe:
    try:
        return get_algorithm(name, **options)
    except InputError as error:
        for key, value in options.items():
            if is_list(value) and repr(value) in str(error):
                raise InputError(f"{error} To try each, write sweep = {{ {key} = {value} }}.") from None
        raise


def _composed(settings: Table) -> Algorithm:
    roles: dict[str, Table] = {}
    for key, value in settings.items():
        role, _, parameter = key.partition(".")
        roles.setdefault(match_name(role, _COMPOSITION, "key of a composition"), {})[parameter or "name"] = (
            value
        )
    if "optimizer" not in roles:
        raise InputError('Give a name, such as name = "lpsdm", or parts, such as optimizer = "nsga2".')

    optimizer = roles["optimizer"]
    kinds = [dotted({"": one}) for one in listed(optimizer.pop("name", None))]
    tables = [optimizer | {key[1:] or "name": value for key, value in kind.items()} for kind in kinds]
    count = within_limit(checked("islands", settings.get("islands", len(tables)), Count), "islands")
    if not 0 < len(tables) <= count <= settings["population"]:
        raise InputError(
            f"{count} islands cannot hold {len(tables)} optimisers and {settings['population']} members; "
            "each island needs an optimiser and a member, and each optimiser an island."
        )
    sizes = apportion(settings["population"], [1.0] * count)
    return Algorithm(
        [
            _part({"population": size} | tables[seat % len(tables)], Optimizer)
            for seat, size in enumerate(sizes)
        ],
        _part({"name": "none"} | roles.get("response", {}), Response),
        _part({"name": "members"} | roles.get("detector", {}), Detector),
        migration=_part({"name": Migration} | roles.get("migration", {}), Migration),
        population=settings["population"],
        archive=settings.get("archive"),
    )


def _part(table: Table, kind: type[P]) -> P:
    part = as_part(table.pop("name", None), kind)
    return replace(part, **matched(table, [field.name for field in fields(part)], f"{part.label} parameter"))
