"""`dmoray list`."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Annotated, Any

import typer

from dmoray.cli.output import print_json
from dmoray.core.errors import InputError, match_name

_FAMILIES = {"problems": ("problems", "wrappers"), "parts": ("optimizers", "responses", "detectors")}
_FLAGS = {"problems": "--problem-option", "algorithms": "--set"}
_ABOUT = {
    "problems": "Benchmarks, whose true fronts are known. Run one with `dmoray run NAME`.",
    "wrappers": "A wrapper makes a benchmark harder. Add it to the name, as in `dmoray run DF1+rotated`.",
    "algorithms": "An algorithm combines optimisers, a response and a detector. "
    "Choose one with --algorithm NAME.",
    "optimizers": "An optimiser improves a population while the problem stays the same. "
    "Put one into an algorithm with --optimizer NAME.",
    "responses": "After a change, a response makes the population from which the search goes on. "
    "Put one into an algorithm with --response NAME.",
    "detectors": "A detector notices that the problem has changed, usually by evaluating a few points again. "
    "Put one into an algorithm with --detector NAME.",
}
_EXAMPLE = "dmoray run DF1 --algorithm dnsga2-a"
_NAMED_USERS = 5


@dataclass(frozen=True)
class Item:
    """Something that has a name. Its options are worked out only if they are shown."""

    name: str
    text: str
    options: Callable[[], dict[str, Any]]
    part: type | None = None

    @property
    def summary(self) -> str:
        return " ".join(self.text.partition("\n\n")[0].split())


def list_(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="problems, algorithms or parts; or one of them, for its options."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe the problems, the algorithms and their parts."""
    groups = _groups()
    names = [*_FAMILIES, *groups, *(item.name for items in groups.values() for item in items)]
    try:
        chosen = None if name is None else match_name(name, names, "name")
    except InputError as error:
        raise InputError(
            f"{str(error).partition(' Choose from')[0]} `dmoray list` shows every name."
        ) from None
    detailed = chosen is not None and chosen not in (*_FAMILIES, *groups)
    if detailed:  # An algorithm and its response may share a name.
        found = {group: [item for item in items if item.name == chosen] for group, items in groups.items()}
        groups = {group: items for group, items in found.items() if items}
    elif chosen is not None:
        groups = {group: groups[group] for group in _FAMILIES.get(chosen, (chosen,))}

    if as_json:
        print_json({group: [_facts(item) for item in items] for group, items in groups.items()}, sys.stdout)
    elif detailed:
        for group, (item,) in groups.items():
            _print_item(group, item)
    else:
        for group, items in groups.items():
            rows = {item.name: _in_full(item) if chosen and item.part else item.summary for item in items}
            _print_table(group.capitalize(), rows, _ABOUT[group])
        print("`dmoray list NAME` describes one in full, with its source and the defaults of its options.")


def _groups() -> dict[str, list[Item]]:
    from dmoray.algorithms.recipe import RECIPES, get_algorithm
    from dmoray.core.catalog import catalog
    from dmoray.core.parts import Detector, Optimizer, Response
    from dmoray.problems.catalogue import BENCHMARKS, WRAPPERS

    def recipe_options(name: str) -> dict[str, Any]:
        recipe = get_algorithm(name)
        built = recipe.build(2)
        optimizers = ", ".join(dict.fromkeys(one.label for one in built.islands))
        parts = {"optimizer": optimizers, "response": built.response.label, "detector": built.detector.label}
        return parts | dict(sorted(recipe.parameters().items(), key=lambda option: "." in option[0]))

    def problem_options(make: Callable[[], Any]) -> dict[str, Any]:
        return make().options

    def part_options(cls: type) -> dict[str, Any]:
        return {field.name: getattr(cls(), field.name) for field in fields(cls)}

    groups = {
        "problems": [
            Item(key, _about(cls), partial(problem_options, cls)) for key, cls in BENCHMARKS.items()
        ],
        "wrappers": [
            Item(key, _doc(wrap), partial(problem_options, partial(wrap, BENCHMARKS["DF1"]())))
            for key, wrap in WRAPPERS.items()
        ],
        "algorithms": [
            Item(key, _doc(RECIPES[key]), partial(recipe_options, key)) for key in sorted(RECIPES)
        ],
    }
    for group, kind in zip(_FAMILIES["parts"], (Optimizer, Response, Detector), strict=True):
        groups[group] = [
            Item(key, _doc(cls), partial(part_options, cls), cls) for key, cls in catalog(kind).items()
        ]
    return groups


def _doc(thing: Any) -> str:
    return inspect.getdoc(thing) or ""


def _about(benchmark: Any) -> str:
    variants = f"\n\nVariants: {', '.join(['standard', *benchmark.variants])}." if benchmark.variants else ""
    constraints = ", constrained" if benchmark.has_constraints else ""
    return f"{benchmark.objective_count} objectives{constraints}. {benchmark.summary}{variants}"


def _in_full(item: Item) -> str:
    options = f"Options: {', '.join(names)}." if (names := item.options()) else ""
    return "\n".join(filter(None, [item.summary, _used_by(item, _NAMED_USERS), options]))


def _used_by(item: Item, most: int | None = None) -> str:
    users = [name for name, parts in _parts_of_algorithms().items() if item.part in parts]
    more = f" and {len(users) - most} more" if most and len(users) > most else ""
    return f"Used by {', '.join(users[:most])}{more}." if users else ""


@cache
def _parts_of_algorithms() -> dict[str, set[type]]:
    from dmoray.algorithms.recipe import RECIPES, get_algorithm

    built = {name: get_algorithm(name).build(2) for name in sorted(RECIPES)}
    return {name: set(map(type, [*one.islands, one.response, one.detector])) for name, one in built.items()}


def _facts(item: Item) -> dict[str, Any]:
    return {"name": item.name, "summary": item.summary, "options": item.options()}


def _print_item(group: str, item: Item) -> None:
    print(f"{item.name} ({group.removesuffix('s')})\n\n{item.text}\n")
    if item.part:
        example = f"Try it: {_EXAMPLE} --{group.removesuffix('s')} {item.name}"
        print(*filter(None, [_used_by(item), example]), sep="\n", end="\n\n")
    how = "in Python" if group == "wrappers" else f"with {_FLAGS.get(group, '--set')} KEY=VALUE"
    if options := item.options():
        _print_table(f"Defaults, which can be changed {how}", {key: _shown(options[key]) for key in options})


def _shown(value: Any) -> str:
    """Write a value as the command line takes it."""
    if isinstance(value, tuple):
        return ",".join(map(_shown, value)) or "[]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _print_table(title: str, rows: dict[str, str], about: str = "") -> None:
    from rich.console import Console
    from rich.table import Table

    console, indent = Console(markup=False, highlight=False, emoji=False), max(map(len, rows)) + 2
    console.print(title, style="bold")
    if about:
        console.print(about, end="\n\n", soft_wrap=not console.is_terminal)
    if console.is_terminal:
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        table.add_column(style="cyan", no_wrap=True)
        for row in rows.items():
            table.add_row(*row)
        console.print(table)
    else:  # A line each, for grep.
        print(*(f"  {key:<{indent}}{' '.join(text.splitlines())}" for key, text in rows.items()), sep="\n")
    print()
