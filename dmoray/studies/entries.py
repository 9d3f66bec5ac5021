"""What the lists of algorithms, problems and schedules have in common: tables, sweeps and labels."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dmoray.core.errors import InputError, match_name
from dmoray.core.limits import within_limit
from dmoray.core.parts import Part
from dmoray.studies.presets import Table

T = TypeVar("T")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Entry:
    """One algorithm, problem or schedule: its settings, and those among them that a sweep has set."""

    settings: Table
    label: str | None
    swept: Table


def expand(items: Any, noun: str) -> list[Entry]:
    """Return an entry for each item, or for each combination in its `sweep`."""
    entries: list[Entry] = []
    for item in listed(items):
        settings = folded(item) if isinstance(item, Mapping) else {"name": item}
        label, sweep = settings.pop("label", None), settings.pop("sweep", {})
        if label is not None and not (
            isinstance(label, str) and label.strip() and not _CONTROL.search(label)
        ):
            raise InputError(f"A label must be one line of text in quotes, got {label!r}.")
        if not isinstance(sweep, Mapping):
            raise InputError(
                f"sweep must be a table of lists, such as {{ n_var = [10, 30] }}; got {sweep!r}."
            )
        sweep = dotted(sweep)
        for key, values in sweep.items():
            if not is_list(values) or not len(values):
                raise InputError(f"The sweep of {key} must be a list of one or more values, got {values!r}.")
            if key in settings:
                raise InputError(f"{key} is both set and swept; keep one of the two.")
        count = len(entries) + math.prod(map(len, sweep.values()))
        within_limit(count, "entries in a list of a study", f"split its {noun}s")
        for values in itertools.product(*sweep.values()):
            swept = dict(zip(sweep, values, strict=True))
            entries.append(Entry(settings | swept, label and label.strip(), swept))
    if not entries:
        raise InputError(f"A study needs at least one {noun}; list some under {noun}s.")
    return entries


def labelled(entries: list[Entry], make: Callable[[Table], tuple[str, T]], noun: str) -> dict[str, T]:
    """Make each entry, and file it under the user's label or else the one that `make` suggests."""
    made: dict[str, T] = {}
    for entry in entries:
        with within(f"{noun} {entry.label or entry.settings.get('name', len(made) + 1)!r}"):
            label, thing = make(dict(entry.settings))
        label = label if entry.label is None else caption(entry.label, entry.swept)
        if label in made:
            raise InputError(f"Two {noun}s are called {label!r}; remove one, or give it another label.")
        made[label] = thing
    return made


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where an input error was found."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from error.__cause__


def caption(name: str, settings: Table) -> str:
    return " ".join([name, *(f"{key}={_text(value)}" for key, value in settings.items())]).strip()


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({caption('', dict(value))})"
    if is_list(value):
        return f"[{','.join(map(_text, value))}]"
    return value.label if isinstance(value, Part) else getattr(value, "__name__", str(value))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def listed(value: Any) -> list[Any]:
    return list(value) if is_list(value) else [value]


def folded(table: Mapping[Any, Any]) -> Table:
    """Return a table with its keys in lower case."""
    return renamed(table, lambda key: str(key).strip().lower().replace("-", "_"))


def matched(table: Mapping[Any, Any], names: Iterable[str], kind: str) -> Table:
    """Return a table with its keys spelled as in `names`."""
    return renamed(table, lambda key: match_name(key, names, kind))


def renamed(table: Mapping[Any, Any], rename: Callable[[Any], str]) -> Table:
    result: Table = {}
    for key, value in table.items():
        if (name := rename(key)) in result:
            raise InputError(f"{name} is given twice, once as {key!r}; keep one.")
        result[name] = value
    return result


def dotted(table: Mapping[Any, Any]) -> Table:
    """Flatten one level: `response = {name = "pps", order = 2}` becomes `response` and `response.order`."""
    flat: Table = {}
    for key, value in folded(table).items():
        inner = folded(value) if isinstance(value, Mapping) else {"name": value}
        flat |= {key if field == "name" else f"{key}.{field}": one for field, one in inner.items()}
    return flat
