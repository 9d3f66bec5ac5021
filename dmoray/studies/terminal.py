"""A comparison as plain text that fits a terminal."""

import math
import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from dmoray.studies.tables import percent

if TYPE_CHECKING:
    from dmoray.studies.comparison import Cell, Comparison

GAP = "  "

SHARES = (
    "A percentage in square brackets is the share of environments with a feasible point. "
    "In an infinite cell, the mean over those environments follows it."
)

Row = list[list[str]]
"""The pieces of each cell. They share a line if the table then fits, and else get a line each."""


def as_text(comparison: "Comparison") -> str:
    width, rows = shutil.get_terminal_size().columns, _rows(comparison)
    lines: list[Sequence[str]] = [[" ".join(cell) for cell in row] for row in rows]
    if sum(_widths(lines)) - len(GAP) > width:
        lines = [line for row in rows for line in zip_longest(*row, fillvalue="")]
    widths = _widths(lines)
    blocks = [
        ["".join(line[column].ljust(widths[column]) for column in columns).rstrip() for line in lines]
        for columns in _blocks(widths, width)
    ]
    table = "\n\n".join("\n".join(filter(None, block)) for block in blocks)
    notes = comparison.notes + [SHARES] * any(cell.feasible < 1 for cell in comparison.cells.values())
    return "\n".join([table, *(textwrap.fill(note, width) for note in notes)])


def _rows(comparison: "Comparison") -> list[Row]:
    algorithms, several = comparison.algorithms, len({schedule for _, schedule in comparison.cases}) > 1
    rows = [[[f"M{comparison.metric.upper()}"], *([one] for one in algorithms)]]
    for problem, schedule in comparison.cases:
        label = [f"{problem},", schedule] if several else [problem]
        rows.append([label, *(_pieces(comparison.cells.get((problem, schedule, one))) for one in algorithms)])
    footer = {}
    if comparison.tally:
        footer["+/=/-"] = ["/".join(map(str, comparison.tally.get(one, ["baseline"]))) for one in algorithms]
    if comparison.ranking:
        footer["Mean rank"] = [f"{rank:.2f}" for rank in comparison.ranking.ranks]
    if shares := comparison.feasible:
        footer["Feasible"] = [percent(shares[one]) if one in shares else "" for one in algorithms]
    spent = comparison.evaluations
    footer["Evaluations a run"] = [f"{spent[one]:,.0f}" if one in spent else "" for one in algorithms]
    return rows + [[[text] for text in (label, *texts)] for label, texts in footer.items()]


def _pieces(cell: "Cell | None") -> list[str]:
    if cell is None:
        return []
    pieces = [f"{_number(cell.mean, 4)}{'*' * cell.best} {cell.mark}".rstrip()]
    if cell.std is not None:
        pieces.append(f"({_number(cell.std, 2)})")
    if cell.feasible < 1:
        pieces.append(f"[{percent(cell.feasible)}]")
    if math.isinf(cell.mean) and cell.feasible_mean is not None:
        pieces[-1:] = f"[{percent(cell.feasible)}:", f"{_number(cell.feasible_mean, 4)}]"
    return pieces


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e5 else f"{value:#.{digits}g}".rstrip(".")


def _widths(lines: list[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) + len(GAP) for column in zip(*lines, strict=True)]


def _blocks(widths: list[int], width: int) -> list[list[int]]:
    """Return groups of columns that fit side by side, each after the column of labels."""
    blocks = [[0, 1]]
    for column in range(2, len(widths)):
        if sum(widths[one] for one in [*blocks[-1], column]) - len(GAP) > width:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks
