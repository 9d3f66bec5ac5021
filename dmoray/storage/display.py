"""How a result shows in a notebook."""

import base64
from html import escape
from typing import TYPE_CHECKING

from dmoray.core.errors import StorageError
from dmoray.core.markup import as_block, cell_text, paragraph, table, wide_table
from dmoray.storage.manifest import is_benchmark

if TYPE_CHECKING:
    from dmoray.storage.result import Result

PICKS = 12
"""The most environments whose picks are listed."""

COLUMNS = 30
"""Picks are left out if they would have more columns."""


def result_html(result: "Result") -> str:
    """Return the summary, any cautions, the picks of a user's problem, and the figure."""
    parts = [table((), result.summary().items(), "left")]
    try:
        parts += [f"<p><b>Caution:</b> {escape(caution)}</p>" for caution in result.cautions()]
        if len(result.environments):
            parts += [_picks(result), _figure(result)]
    except StorageError as error:
        parts.append(paragraph(str(error)))
    return as_block(*parts)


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
    header = result.conditions.column_names + names
    return paragraph(f"The best compromise in {which}:") + wide_table(header, rows)


def _figure(result: "Result") -> str:
    image = base64.b64encode(result.plot()._repr_png_()).decode()
    return f'<img alt="Fronts and scores" style="max-width:100%" src="data:image/png;base64,{image}">'
