"""Plain HTML for notebooks. It needs no script, and keeps the user's text as text."""

from collections.abc import Iterable, Sequence
from html import escape


def as_block(*parts: str) -> str:
    # Without the classes, a notebook would read text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def cell_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(cell_text, value))
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def wide_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of values that scrolls sideways."""
    return f'<div style="overflow:auto;white-space:nowrap">{table(header, rows, "right")}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], side: str) -> str:
    def line(cells: Sequence[str], bold: int) -> str:
        tags = ["th" if place < bold else "td" for place in range(len(cells))]
        parts = (
            f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>'
            for tag, text in zip(tags, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{line(header, len(header))}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 1) for row in rows)}</tbody></table>"
