"""How a result shows in a notebook: plain HTML that needs no script."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from dmoray.core.errors import StorageError
from dmoray.storage.manifest import is_benchmark

if TYPE_CHECKING:
    from dmoray.storage.result import Result

PICKS = 12
"""The most environments whose picks are listed."""

COLUMNS = 30
"""Picks are left out if they would have more columns."""


def result_html(result: "Result") -> str:
    """Return the summary, any cautions, the picks of a user's problem, and the figure."""
    parts = [_table((), result.summary().items(), "left")]
    try:
        parts += [f"<p><b>Caution:</b> {escape(caution)}</p>" for caution in result.cautions()]
        if len(result.environments):
            parts += [_picks(result), _figure(result)]
    except StorageError as error:
        parts.append(f"<p>{escape(str(error))}</p>")
    # Without the classes, a notebook would read text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def cell_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(cell_text, value))
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _picks(result: "Result") -> str:
    names = [*result.names.of_variables, *result.names.of_objectives]
    if is_benchmark(result.manifest["settings"]["problem"]["source"]) or len(names) > COLUMNS:
        return ""
    numbers, rows = result.environments["environment"].to_pylist(), []
    for number in numbers[:PICKS]:
        pick = front.pick() if len(front := result.front(number)) else {}
        given = [column[number].as_py() for column in result.conditions.columns]
        rows.append([cell_text(value) for value in (*given, *map(pick.get, names))])
    which = (
        f"the first {PICKS} environments; picks() gives all" if len(numbers) > PICKS else "each environment"
    )
    table = _table(result.conditions.column_names + names, rows, "right")
    return (
        f'<p>The best compromise in {which}:</p><div style="overflow:auto;white-space:nowrap">{table}</div>'
    )


def _figure(result: "Result") -> str:
    image = base64.b64encode(result.plot()._repr_png_()).decode()
    return f'<img alt="Fronts and scores" style="max-width:100%" src="data:image/png;base64,{image}">'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], side: str) -> str:
    def line(cells: Sequence[str], bold: int) -> str:
        tags = ["th" if place < bold else "td" for place in range(len(cells))]
        parts = (
            f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>'
            for tag, text in zip(tags, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{line(header, len(header))}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 1) for row in rows)}</tbody></table>"
