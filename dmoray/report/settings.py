"""What a run was given, as tables."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from dmoray.core.variables import Choice, Integer, Permutation, Real, Shares, Variable
from dmoray.figures.text import counted, listed
from dmoray.report.tables import Table
from dmoray.storage import Result

LISTED = 40
"""The most variables, and the most kinds of island, that get a row."""


def problem_table(result: Result) -> Table:
    names, problem = result.names, result.manifest["settings"]["problem"]
    rows = [
        [name, "objective", "maximised" if sign < 0 else "minimised"]
        for name, sign in zip(names.of_objectives, names.signs, strict=True)
    ]
    variables = [[name, "variable", _kind(one)] for name, one in names.variables.items()]
    variables = variables or list(_numbered_variables(problem))
    rows += variables[:LISTED]
    rows += [[name, "constraint", str(threshold)] for name, threshold in names.constraints.items()]
    rows += [[name, "constraint", f"= {target:g}"] for name, target in names.targets.items()]
    return Table(
        name="problem",
        caption="The problem.",
        header=["Name", "Role", "Values"],
        rows=rows,
        notes=["The other variables are in manifest.json."] * (len(variables) > LISTED),
        labels=3,
    )


def settings_table(result: Result) -> Table:
    manifest, settings = result.manifest, result.manifest["settings"]
    algorithm, schedule = dict(settings["algorithm"]), dict(settings["schedule"])
    islands = list(_stretches([_text(one) for one in algorithm.pop("islands")]))
    if schedule.pop("conditions", None) or schedule.get("times"):
        schedule |= {"n_t": None, "times": None, "conditions": listed(result.conditions.column_names[1:])}
    apart = ("problem", "algorithm", "recipe", "schedule", "seed", "initial", "past")
    rows = [
        ("problem", _source(settings["problem"])),
        ("algorithm", algorithm.pop("name")),
        ("options", (settings["recipe"] or {}).get("options")),
        *(
            (f"island {first}" if first == last else f"islands {first} to {last}", one)
            for first, last, one in islands[:LISTED]
        ),
        *algorithm.items(),
        ("schedule", schedule),
        ("seed", result.seed),
        ("initial", settings["initial"] and counted(len(settings["initial"]), "solution")),
        *((name, value) for name, value in settings.items() if name not in apart),
        ("execution", manifest["execution"]),
        ("history", manifest.get("history", "none")),
        ("started", manifest["started"]),
        ("resumes", len(manifest["resumes"]) or None),
    ]
    return Table(
        name="settings",
        caption="The settings. manifest.json holds them in full.",
        header=["Setting", "Value"],
        rows=[[name, text] for name, value in rows if (text := _text(value))],
        labels=2,
    )


def _source(problem: dict[str, Any]) -> str:
    options = _text((problem["source"] or {}).get("options"))
    return problem["name"] + f" ({options})" * bool(options)


def _text(value: Any) -> str:
    """Write a part as name(key=value, ...), and leave out what is not set."""
    if isinstance(value, dict) and "parameters" in value:
        return f"{value.get('name') or value.get('own')}({_text(value['parameters'])})".removesuffix("()")
    if isinstance(value, dict):
        return ", ".join(f"{key}={text}" for key, item in value.items() if (text := _text(item)))
    if isinstance(value, list):
        return f"[{listed(list(map(_text, value)), 12)}]" if value else ""
    return "" if value is None else str(value)


def _kind(variable: Variable) -> str:
    match variable:
        case Real():
            return f"{variable.lower:g} to {variable.upper:g}" + ", on a logarithmic scale" * variable.log
        case Integer():
            return f"whole numbers from {variable.lower} to {variable.upper}"
        case Choice():
            return f"one of {listed(list(map(str, variable.options)), 20)}"
        case Permutation():
            return f"an order of 0 to {variable.size - 1}"
        case Shares():
            return f"{variable.size} shares that add up to {variable.total:g}"
    return type(variable).__name__


def _numbered_variables(problem: dict[str, Any]) -> Iterator[list[str]]:
    """Yield a row for each stretch of variables with the same bounds."""
    whole = set(problem["integers"])
    kinds = [
        f"{'whole numbers from ' * (index in whole)}{lower:g} to {upper:g}"
        for index, (lower, upper) in enumerate(zip(problem["lower"], problem["upper"], strict=True))
    ]
    for first, last, kind in _stretches(kinds):
        yield [f"x{first}" if first == last else f"x{first} to x{last}", "variable", kind]


def _stretches(texts: list[str]) -> Iterator[tuple[int, int, str]]:
    """Yield the first and the last position of each stretch of equal texts, and the text."""
    for text, alike in groupby(range(len(texts)), texts.__getitem__):
        positions = list(alike)
        yield positions[0], positions[-1], text
