"""Single plots of a case: a metric over time, and fronts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from dmoray.figures.cases import Case, thinned
from dmoray.figures.style import MARKERS, TRUE_COLOUR, colour
from dmoray.figures.text import for_figure
from dmoray.kernels.compiler import Array

View = tuple[Array, Array]
"""The lower and upper corner of what a panel shows."""


@dataclass(frozen=True)
class Pen:
    """How one algorithm or one environment is drawn."""

    label: str
    colour: Any
    marker: str = "o"
    for_truth: bool = False

    @classmethod
    def of(cls, algorithms: Sequence[str]) -> list["Pen"]:
        return [
            cls(name, colour(place), MARKERS[place % len(MARKERS)]) for place, name in enumerate(algorithms)
        ]


TRUE = Pen("True front", "#444444", ".", for_truth=True)

FEW_POINTS = 30
"""A true front or set of at most so many distinct points is no curve, so its points are drawn larger."""


def add_legend(owner: Figure | Axes, pens: Sequence[Pen], line: str = "", **options: Any) -> None:
    handles = [Line2D([], [], color=pen.colour, marker=pen.marker, ms=4, ls=line) for pen in pens]
    owner.legend(handles, [for_figure(pen.label) for pen in pens], handletextpad=0.4, **options)


def draw_series(axes: Axes, case: Case, pens: Sequence[Pen]) -> None:
    numbers, bands = np.arange(case.environments), case.bands[case.metric]
    drawn = [(pen, bands[pen.label]) for pen in pens if pen.label in bands]
    for pen, (centre, low, high) in drawn:
        # A value between two gaps has no line, so it must have a marker.
        known = np.pad(np.isfinite(centre), 1)
        marked = (~known[:-2] & ~known[2:]) | (numbers % (1 + len(numbers) // (12 if pens[1:] else 60)) == 0)
        axes.plot(numbers, centre, color=pen.colour, marker=pen.marker, ms=2.5, markevery=marked)
        if len(numbers) == 1:
            axes.vlines(numbers, low, high, color=pen.colour, alpha=0.3, linewidth=5)
        elif (high > low).any():
            axes.fill_between(numbers, low, high, color=pen.colour, alpha=0.16, linewidth=0)
    if not any(np.isfinite(centre).any() for _, (centre, _, _) in drawn):
        say(axes, "No finite value")
    elif case.logarithmic(case.metric):
        _logarithmic(axes)
    axes.set(
        xlabel="Environment", ylabel=case.caption(case.metric), xlim=(numbers[0] - 0.5, numbers[-1] + 0.5)
    )
    count_along(axes)
    axes.grid(axis="y")


def front_axes(figure: Figure, place: Any, case: Case) -> Axes:
    return add_panel(figure, place, len(case.signs))


def add_panel(figure: Figure, place: Any, dimensions: int) -> Axes:
    return figure.add_subplot(
        place, **({"projection": "3d", "computed_zorder": False} if dimensions == 3 else {})
    )


def draw_fronts(
    axes: Any, case: Case, true: Sequence[Array], found: Sequence[tuple[Pen, Array]], view: View | None = None
) -> None:
    view = view or shared_view(true, [front for _, front in found])
    draw_points(axes, list(map(for_figure, case.objectives)), true, found, view)


def shared_view(true: Sequence[Array], found: Sequence[Array]) -> View | None:
    """Return the corners of a box around the true points and most found ones, or None if there are no points.

    Far outliers are left out, as they would shrink the true front to a dot.
    """
    true, found = ([points for points in group if len(points)] for group in (true, found))
    if not (true or found):
        return None
    shown = np.concatenate(true or found)
    if true and found:
        low, high, points = shown.min(axis=0), shown.max(axis=0), np.concatenate(found)
        beyond = np.maximum(np.maximum(points - high, low - points), 0)
        reach = np.maximum((high - low) / 2, 3 * np.quantile(beyond, 0.75, axis=0))
        shown = np.concatenate([shown, points[(beyond <= reach).all(axis=1)]])
    return shown.min(axis=0), shown.max(axis=0)


def draw_points(
    axes: Any,
    labels: list[str],
    true: Sequence[Array],
    found: Sequence[tuple[Pen, Array]],
    view: View | None,
    true_colours: Sequence[Any] = (),
) -> None:
    """Draw points in two or three dimensions, and parallel coordinates for more.

    Args:
        true_colours: In two dimensions, a colour for each of `true`, by which to tell them apart.
    """
    count = sum(len(points) for _, points in found)
    if view:
        found = [
            (pen, points[((view[0] <= points) & (points <= view[1])).all(axis=1)]) for pen, points in found
        ]
    true_pens = [replace(TRUE, colour=one) for one in true_colours] or [TRUE] * len(true)
    layers = [*zip(true_pens, true, strict=False), *found]
    if len(labels) > 3:
        _parallel(axes, labels, layers, view)
    else:
        _scatter(axes, labels, layers, view)
    if not count:
        say(axes, "No feasible point" if found else "No front stored")
    elif hidden := count - sum(len(points) for _, points in found):
        _note_hidden(axes, hidden, len(labels))


def _scatter(axes: Any, labels: list[str], layers: Sequence[tuple[Pen, Array]], view: View | None) -> None:
    flat = len(labels) == 2
    for pen, points in layers:
        style = {"color": pen.colour, "mew": 0} | _marker_style(pen, points, flat=flat)
        axes.plot(*points.T, ls="", marker=pen.marker, **style)
    axes.set(**{f"{letter}label": label for letter, label in zip("xyz", labels, strict=False)})
    for letter, low, high in zip("xyz", *view, strict=False) if view else ():
        margin = 0.05 * (high - low or abs(high) or 1)
        axes.set(**{f"{letter}lim": (low - margin, high + margin)})
    axes.locator_params(nbins=4 if flat else 3, min_n_ticks=3, steps=[1, 2, 5, 10])
    if not flat:
        axes.view_init(elev=24, azim=40)
        axes.set_box_aspect(None, zoom=0.92)
        axes.tick_params(pad=-2, labelsize=6.5)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.labelpad = -6
            axis.set_pane_color("#fafafa")


def _marker_style(pen: Pen, points: Array, *, flat: bool) -> dict[str, Any]:
    if not pen.for_truth:
        return {"ms": 2.8 if flat else 1.9, "zorder": 2}
    if not flat:
        return {"ms": 1.6, "zorder": 1, "color": TRUE_COLOUR}
    # A true curve is thin and lies on top, where the points that have reached it cannot hide it.
    if len(np.unique(points.round(9), axis=0)) > FEW_POINTS:
        return {"ms": 1.3, "zorder": 3}
    return {"ms": 5, "zorder": 3, "mew": 0.4, "mec": "white"}


def _note_hidden(axes: Axes, count: int, dimensions: int) -> None:
    """Write inside the panel, clear of its title. Parallel coordinates have their own figures at the top."""
    height = {2: 0.98, 3: 0.86}.get(dimensions, 0.88)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    say(
        axes,
        f"{count:,} out of view",
        x=0.99,
        y=height,
        ha="right",
        va="top",
        size=6.5,
        bbox=backing,
        zorder=4,
    )


def count_along(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def say(axes: Axes, words: str, x: float = 0.5, y: float = 0.5, **style: Any) -> None:
    style = {"ha": "center", "size": 8, "color": "#555555", **style}
    # Three-dimensional axes have a `text` of their own, which is placed in space.
    Axes.text(axes, x, y, words, transform=axes.transAxes, **style)


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 200 * low else (1, 2, 5), numticks=8))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())  # Minor ticks would take most of the drawing time.


def _parallel(axes: Axes, names: list[str], layers: Sequence[tuple[Pen, Array]], view: View | None) -> None:
    if view is None:
        axes.set_axis_off()
        return
    (low, high), places = view, np.arange(len(names))
    for pen, front in layers:
        shares = (thinned(front, 100) - low) / np.where(high > low, high - low, 1)
        lines = [np.column_stack([places, row]) for row in shares]
        axes.add_collection(
            LineCollection(
                lines, color=TRUE_COLOUR if pen.for_truth else pen.colour, linewidth=0.4, alpha=0.6
            )
        )
    axes.vlines(places, 0, 1, color="black", linewidth=0.6)
    for place in range(len(names)):
        digits = 1 - math.floor(math.log10(high[place] - low[place] or abs(high[place]) or 1))
        bottom, top = (f"{round(end[place], digits) + 0.0:g}" for end in (low, high))
        axes.text(place, 1.02, top, ha="center", size=6.5)
        axes.text(place, -0.02, bottom, ha="center", va="top", size=6.5)
    axes.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.08, 1.08), yticks=[], frame_on=False)
    axes.set_xticks(places, names)
    axes.tick_params(length=0)
