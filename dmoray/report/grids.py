"""A study's figures for print: a panel for each case, a dozen to a sheet."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmoray.figures.cases import Case
from dmoray.figures.panels import TRUE, Pen, add_legend, draw_fronts, draw_series, front_axes, shared_view
from dmoray.figures.style import WIDTH, Sheet
from dmoray.figures.text import METRIC_NAMES, for_figure, listed
from dmoray.report.document import Picture

PANELS = 12
FRONTS, ROWS = 3, 4
"""A sheet of fronts has so many algorithms across, and so many cases down."""


def series_sheets(cases: list[Case], algorithms: Sequence[str]) -> Iterator[Picture]:
    pens = Pen.of(algorithms)
    for suffix, some in _sheets(cases):
        figure, places = _grid(len(some), pens, line="-")
        for case, place in zip(some, places, strict=True):
            axes = figure.add_subplot(place)
            draw_series(axes, case, pens)
            _entitle(axes, case.title)
        metrics = " or ".join(dict.fromkeys(METRIC_NAMES[case.metric] for case in some))
        yield Picture(f"over-time{suffix}", f"For print, {metrics} over time: {_titles(some)}.", figure)


def front_sheets(cases: list[Case], algorithms: Sequence[str]) -> Iterator[Picture]:
    """Give each algorithm a panel of its own. Those of one case stand side by side, on the same axes."""
    pens = Pen.of(algorithms[:FRONTS])
    for suffix, some in _sheets(cases, PANELS if len(pens) == 1 else ROWS):
        keys = [*pens, TRUE] if any(case.true for case in some) else pens
        figure, places = _grid(len(some) * len(pens), keys, columns=len(pens) if pens[1:] else None)
        for row, case in enumerate(some):
            view = shared_view(
                case.true[-1:], [case.found[pen.label][-1] for pen in pens if pen.label in case.found]
            )
            for pen, place in zip(pens, places[row * len(pens) :], strict=False):
                axes = front_axes(figure, place, case)
                found = [(pen, front) for front in case.found.get(pen.label, [])[-1:]]
                draw_fronts(axes, case, case.true[-1:], found, view)
                _entitle(axes, case.title, f", {case.instant(-1)}")
        yield Picture(
            f"fronts{suffix}", f"For print, the last environment's fronts: {_titles(some)}.", figure
        )


def _entitle(axes: Axes, title: str, instant: str = "") -> None:
    """Give the schedule a line of its own if one will not hold it all."""
    first, *rest = [title] if len(title + instant) <= 26 else title.split(", ", 1)
    lines = [for_figure(first, 30 - len(instant)) + instant, *(for_figure(line, 30) for line in rest)]
    axes.set_title("\n".join(lines), y=1, size=7 if rest else 8)


def _sheets(cases: list[Case], size: int = PANELS) -> Iterator[tuple[str, list[Case]]]:
    for start in range(0, len(cases), size):
        yield f"-{start // size + 1}" if start else "", cases[start : start + size]


def _titles(cases: list[Case]) -> str:
    return (
        listed([case.title for case in cases]) if len(cases) < 4 else f"{cases[0].title} to {cases[-1].title}"
    )


def _grid(
    count: int, pens: list[Pen], line: str = "", columns: int | None = None
) -> tuple[Figure, list[Any]]:
    """Lay panels out by fixed margins, in inches: a layout engine would double the time to draw them."""
    columns = columns or (2 if count in (2, 4) else min(count, 3))
    rows, width = -(-count // columns), WIDTH if count > 1 else 0.6 * WIDTH
    longest = max(len(for_figure(pen.label)) for pen in pens)
    across = min(len(pens), max(1, int(width / (0.55 + 0.065 * longest))))
    panel, top = (1.45 if columns == 3 or rows > 2 else 2.1), 0.42 + 0.17 * -(-len(pens) // across)
    height = top + rows * (panel + 0.75) - 0.3
    figure = Sheet(figsize=(width, height))
    add_legend(figure, pens, line, loc="upper center", ncols=across)
    inner = (width - 0.1) / columns - 0.65
    margins = {
        "left": 0.65 / width,
        "right": 1 - 0.1 / width,
        "top": 1 - top / height,
        "bottom": 0.45 / height,
    }
    grid = figure.add_gridspec(rows, columns, wspace=0.65 / inner, hspace=0.75 / panel, **margins)
    return figure, [grid[place] for place in range(count)]
