"""One table, written as HTML, LaTeX and Markdown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from dmoray.figures.text import MINUS, for_latex, for_markdown, number

LONG = 40
"""A label of more characters than this may take several lines."""

LATEX_ROWS = 45
"""What fits on a printed page."""


@dataclass(frozen=True)
class Entry:
    """A cell. Its `hint` shows when the pointer rests on it."""

    text: str
    best: bool = False
    mark: str = ""
    hint: str = ""


Row = Sequence[Entry | str]


@dataclass(frozen=True, kw_only=True)
class Table:
    """Plain text throughout: each format escapes it.

    Attributes:
        name: The stem of its files. Never a user's text.
        labels: How many columns at the left name the rows.
        per_page: How many of the other columns fit across a printed page.
    """

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    footer: Sequence[Row] = ()
    notes: Sequence[str] = ()
    labels: int = 1
    per_page: int = 12


def score_text(value: float | None, digits: int = 4) -> str:
    """Return so many digits, with an exponent only where it makes a number easier to read."""
    if value is None or not math.isfinite(value) or not (value == 0 or 1e-4 <= abs(value) < 1e6):
        return number(value, digits)
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}".replace("-", MINUS)


def to_html(table: Table) -> str:
    def line(row: Row, heading: bool = False) -> str:
        cells = [
            _html_cell(entry, "th" if heading or column < table.labels else "td", column < table.labels)
            for column, entry in enumerate(_entries(row))
        ]
        return f"<tr>{''.join(cells)}</tr>\n"

    return (
        f'<div class="scroll" tabindex="0"><table>\n<thead>{line(table.header, heading=True)}</thead>\n'
        f"<tbody>{''.join(map(line, table.rows))}</tbody>\n"
        f"<tfoot>{''.join(map(line, table.footer))}</tfoot></table></div>\n"
        + "".join(f'<p class="note">{escape(note)}</p>\n' for note in table.notes)
    )


def to_markdown(table: Table) -> str:
    def line(row: Row) -> str:
        return f"| {' | '.join(_marked(entry, for_markdown, '**{}**') for entry in _entries(row))} |"

    rule = "|" + " :-- |" * table.labels + " --: |" * (len(table.header) - table.labels)
    grid = "\n".join([line(table.header), rule, *map(line, [*table.rows, *table.footer])])
    return "\n\n".join([for_markdown(table.caption), grid, *map(for_markdown, table.notes)]) + "\n"


def to_latex(table: Table) -> str:
    """Return a float, or several if one page cannot hold the table."""
    labels = list(range(table.labels))
    floats: list[str] = []
    for columns in _even_parts(range(table.labels, len(table.header)), table.per_page):
        for rows in _even_parts(range(len(table.rows)), LATEX_ROWS):
            floats.append(_latex_float(table, rows, [*labels, *columns], part=len(floats) + 1))
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + "\n".join(floats)


def _latex_float(table: Table, rows: range, columns: list[int], part: int) -> str:
    def line(row: Row) -> str:
        entries = _entries(row)
        return " & ".join(_marked(entries[one], for_latex, r"\textbf{{{}}}") for one in columns) + r" \\"

    def alignment(column: int) -> str:
        if any(len(_entries(row)[column].text) > LONG for row in table.rows):
            return r"p{0.35\linewidth}"
        return "l" if column < table.labels else "r"

    last = rows.stop == len(table.rows)
    lines = [
        r"\begin{table*}[tp]",
        rf"\caption{{{for_latex(table.caption) if part == 1 else _continued(table)}}}",
        rf"\label{{tab:{table.name}{f'-{part}' if part > 1 else ''}}}",
        r"\smallskip\centering\footnotesize",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{''.join(map(alignment, columns))}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *(line(table.rows[one]) for one in rows),
        *([r"\midrule", *map(line, table.footer)] if table.footer and last else []),
        r"\bottomrule",
        r"\end{tabular}}",
        *([rf"\par\smallskip {for_latex(' '.join(table.notes))}"] if table.notes and part == 1 else []),
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _continued(table: Table) -> str:
    return rf"Table~\ref{{tab:{table.name}}}, continued."


def _even_parts(whole: range, most: int) -> list[range]:
    parts = max(1, -(-len(whole) // most))
    return [whole[len(whole) * part // parts : len(whole) * (part + 1) // parts] for part in range(parts)]


def _entries(row: Row) -> list[Entry]:
    return [Entry(cell) if isinstance(cell, str) else cell for cell in row]


def _marked(entry: Entry, escaped: Callable[[str], str], bold: str) -> str:
    text = bold.format(escaped(entry.text)) if entry.best else escaped(entry.text)
    return f"{text} {escaped(entry.mark)}" if entry.mark else text


def _html_cell(entry: Entry, tag: str, label: bool) -> str:
    holds = {"label": label, "long": len(entry.text) > LONG, "best": entry.best}
    kind = f' class="{" ".join(filter(holds.get, holds))}"' if any(holds.values()) else ""
    hint = f' title="{escape(entry.hint)}"' if entry.hint else ""
    mark = f"<span>{escape(entry.mark)}</span>" if entry.mark else ""
    return f"<{tag}{kind}{hint}>{escape(entry.text)}{mark}</{tag}>"
