"""Failed evaluations and failed runs, gathered by what went wrong."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dmoray.report.packing import plain

KINDS = 20
"""So many kinds of failure are shown, the most frequent first."""

EXAMPLES = 5
"""Of each kind, so many of the latest are shown with their output."""

OUTPUT = 6000
"""The most characters shown of one failure: its beginning and its end."""

VARIABLES = 40

_FIRST_LINE = r"(?s)^\s*([^\n]{0,200}).*"
_PARTICULARS = r"\S*[/\\]\S*|[-+]?\d[\d.,]*(e[-+]?\d+)?"
"""Paths and numbers, in which failures of one kind differ."""


@dataclass
class Kind:
    """Failures whose first lines differ only in numbers and paths. An example is a row of their table."""

    count: int = 0
    examples: list[dict[str, Any]] = field(default_factory=list)

    @property
    def headline(self) -> str:
        first_line = self.examples[-1]["reason"].strip().partition("\n")[0]
        return first_line if len(first_line) <= 200 else f"{first_line[:200]}…"


Kinds = dict[str, Kind]


def gathered(failures: pa.Table) -> Kinds:
    """Gather the rows of a table with a `reason`, looking in Python at only a few of them."""
    keys = pc.replace_substring_regex(failures["reason"], _FIRST_LINE, r"\1")
    keys = pc.replace_substring_regex(keys, _PARTICULARS, "#")
    counts = sorted(pc.value_counts(keys).to_pylist(), key=lambda one: -one["counts"])
    kinds = {one["values"]: Kind(one["counts"]) for one in counts}
    for key in list(kinds)[:KINDS]:
        rows = pc.indices_nonzero(pc.equal(keys, key).combine_chunks())[-EXAMPLES:]
        kinds[key].examples = failures.take(rows).to_pylist()
    return kinds


def merged(parts: Iterable[Kinds]) -> Kinds:
    """Join what was gathered from several tables, given from the earliest to the latest."""
    kinds: Kinds = {}
    for part in parts:
        for key, kind in part.items():
            known = kinds.get(key, Kind())
            kinds[key] = Kind(known.count + kind.count, (known.examples + kind.examples)[-EXAMPLES:])
    return kinds


def commonest(kinds: Kinds) -> list[Kind]:
    return sorted((one for one in kinds.values() if one.examples), key=lambda one: -one.count)[:KINDS]


def describe_failures(kinds: Kinds) -> dict[str, Any]:
    """Return the JSON values that `showFailures` in `assets/text.js` takes."""
    shown, keys = commonest(kinds), {id(kind): key for key, kind in kinds.items()}
    return {
        "kinds": [
            {
                "key": keys[id(kind)],
                "headline": kind.headline,
                "count": kind.count,
                "examples": [_example(row) for row in reversed(kind.examples)],
            }
            for kind in shown
        ],
        "others": sum(kind.count for kind in kinds.values()) - sum(kind.count for kind in shown),
    }


def describe_errors(runs: pa.Table) -> dict[str, Any]:
    """Do the same for the failed runs of a study."""
    labels = ["algorithm", "problem", "schedule", "seed"]
    failed = runs.filter(pc.field("error").is_valid()).select([*labels, "error"])
    return describe_failures(gathered(failed.rename_columns([*labels, "reason"])))


def _example(row: dict[str, Any]) -> dict[str, Any]:
    output = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", row["reason"])  # A terminal's colours.
    if len(output) > OUTPUT:
        output = f"{output[: OUTPUT // 2]}\n[…]\n{output[-OUTPUT // 2 :]}"
    facts = {name: value for name, value in row.items() if name not in ("reason", "lost")}
    return {
        "facts": [[name, plain(value)] for name, value in list(facts.items())[:VARIABLES]],
        "retried": row.get("lost") is False,
        "output": output,
    }
