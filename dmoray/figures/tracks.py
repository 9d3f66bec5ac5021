"""Figures of how fronts and Pareto sets move from one environment to the next, a panel for each algorithm."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from dmoray.core.errors import InputError
from dmoray.core.names import Names
from dmoray.core.problem import Problem
from dmoray.core.settings import NonNegative, checked
from dmoray.figures.cases import numbered_objectives, spaced
from dmoray.figures.dimensions import Dimension, chosen_variables
from dmoray.figures.panels import TRUE, Pen, View, add_legend, add_panel, draw_points, shared_view
from dmoray.figures.style import WIDTH, Sheet, paper_style
from dmoray.figures.text import for_figure
from dmoray.kernels.compiler import Array

CURVES, SURFACES = 10, 4
"""How many environments are drawn unasked, with two objectives and with more."""

SHIFT = 0.25
"""The usual distance between neighbouring fronts, as a share of a front's width."""

WIDEST_ROW = 5

DARKENING = 0.55
"""A true front or set has its environment's colour, at this share of its brightness."""

Framing = Callable[[Sequence[Array], Sequence[Array]], View | None]
"""Chooses what a panel shows of the true points and the found ones."""


@dataclass(frozen=True, kw_only=True)
class Tracks:
    """Some environments of one problem. The points are objectives in the user's signs, or rows of the box.

    Attributes:
        environments, times: The number and the t of each environment.
        found: For each algorithm, its points in each environment; none at all if they were not stored.
        true: The true points of each environment; empty if they are not known.
    """

    title: str
    names: Names
    environments: list[int]
    times: list[float]
    found: dict[str, list[Array]]
    true: list[Array]


def chosen_environments(asked: Sequence[int] | None, held: list[int], n_obj: int) -> list[int]:
    """Return the environments to draw, in order. By default they are at equal steps back from the last."""
    if not held:
        raise InputError("There is nothing to plot, as no environment has ended; let the run go further.")
    if asked is None:
        return held[:: -math.ceil(len(held) / (CURVES if n_obj == 2 else SURFACES))][::-1]
    numbers = {k + (held[-1] + 1) * (k < 0): k for k in checked("environments", asked, tuple[int, ...])}
    if not numbers:
        raise InputError("environments is empty; list at least one, such as [0, -1].")
    for absent in sorted(numbers.keys() - held):
        raise InputError(f"There is no environment {numbers[absent]}; choose from {held[0]} to {held[-1]}.")
    return sorted(numbers)


def true_sets(benchmark: Problem | None, times: list[float]) -> list[Array]:
    """Return the Pareto set at each instant, or nothing if it is not known."""
    try:
        return [benchmark.pareto_set(t) for t in times] if benchmark else []
    except InputError:
        return []


def plot_fronts(tracks: Tracks, shift: float | None) -> Figure:
    """Draw curves together, a little shifted. Surfaces would hide each other, so each gets a panel."""
    shift = checked("shift", shift, NonNegative | None)
    labels = list(map(for_figure, tracks.names.captions or numbered_objectives(tracks.names.signs)))
    with paper_style():
        if len(labels) > 2:
            if shift:
                raise InputError("Only the fronts of two objectives are shifted; leave out shift.")
            return _apart(tracks, labels, TRUE, shared_view)[0]
        steps = _steps(tracks, SHIFT * bool(tracks.true) if shift is None else shift)

        def moved(fronts: list[Array]) -> list[Array]:
            return [front + k * steps for k, front in zip(tracks.environments, fronts, strict=False)]

        labels = [_shifted_label(label, step) for label, step in zip(labels, steps, strict=True)]
        found = {algorithm: moved(fronts) for algorithm, fronts in tracks.found.items()}
        return _together(replace(tracks, found=found, true=moved(tracks.true)), labels, TRUE, shared_view)[0]


def plot_set(tracks: Tracks, variables: Sequence[str] | None) -> Figure:
    """Draw the solutions in some of their variables. One variable alone is drawn against the environment."""
    dimensions = chosen_variables(tracks.names, variables)
    alone = len(dimensions) == 1

    def projected(sets: list[Array]) -> list[Array]:
        return [
            np.column_stack([*[np.full(len(x), k)] * alone, *(one.values(x) for one in dimensions)])
            for k, x in zip(tracks.environments, sets, strict=False)
        ]

    found = {algorithm: projected(sets) for algorithm, sets in tracks.found.items()}
    labels = [*["Environment k"] * alone, *(for_figure(one.caption) for one in dimensions)]
    shown, true = replace(tracks, found=found, true=projected(tracks.true)), replace(TRUE, label="True set")
    with paper_style():
        figure, panels = (_apart if len(labels) == 3 else _together)(shown, labels, true, _whole_view)
        for axes in panels if len(labels) <= 3 else ():
            _mark_whole_values(axes, [*[None] * alone, *dimensions])
        return figure


def _whole_view(true: Sequence[Array], found: Sequence[Array]) -> View | None:
    """Variables stay within their bounds, so no solution need be left out."""
    return shared_view([], [*true, *found])


def _mark_whole_values(axes: Axes, dimensions: Sequence[Dimension | None]) -> None:
    """Put ticks at whole numbers or at a choice's options, where those are all that an axis can hold."""
    for letter, dimension in zip("xyz", dimensions, strict=False):
        axis = getattr(axes, f"{letter}axis")
        if dimension and dimension.options:
            axis.set_ticks(range(len(dimension.options)), [for_figure(one, 16) for one in dimension.options])
        elif dimension is None or dimension.whole:
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _steps(tracks: Tracks, shift: float) -> Array:
    """Return a round number for each objective, by which a front moves to the worse in each environment."""
    fronts = tracks.true or [front for fronts in tracks.found.values() for front in fronts]
    widths = [np.ptp(front, axis=0) for front in fronts if len(front)]
    if not widths or len(tracks.environments) == 1:
        return np.zeros(2)
    steps = shift * np.median(widths, axis=0) / np.median(np.diff(tracks.environments))
    return np.array([float(f"{step:.0e}") for step in steps]) * tracks.names.signs


def _shifted_label(label: str, step: float) -> str:
    sign = "+" if step > 0 else "\N{MINUS SIGN}"
    return f"{label} {sign} {abs(step):g} k" if step else label


def _together(tracks: Tracks, labels: list[str], true: Pen, framing: Framing) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each algorithm, in which colour tells the environments apart."""
    count = len(tracks.found)
    figure, panels = _sheet(count, 2 if count in (2, 4) else min(count, 3), len(labels))
    # The last tenth of viridis is too pale for points on white.
    shades = colormaps["viridis"](np.linspace(0, 0.88, len(tracks.environments)))
    pens = [Pen(str(k), tuple(shade)) for k, shade in zip(tracks.environments, shades, strict=True)]
    darker = (DARKENING * shades[:, :3]).tolist()
    found = [points for each in tracks.found.values() for points in each]
    view = framing(tracks.true, found)
    for axes, (algorithm, points) in zip(panels, tracks.found.items(), strict=True):
        draw_points(axes, labels, tracks.true, list(zip(pens, points, strict=False)), view, darker)
        axes.set_title(for_figure(algorithm, 30), size=8)
    key = ScalarMappable(Normalize(-0.5, len(pens) - 0.5), ListedColormap(shades))
    bar = figure.colorbar(key, ax=panels, label="Environment k", fraction=0.03, aspect=30, pad=0.03)
    marked = spaced(len(pens), CURVES + 1)
    bar.set_ticks(marked, labels=[pens[place].label for place in marked])
    _head(figure, tracks, true)
    return figure, panels


def _apart(tracks: Tracks, labels: list[str], true: Pen, framing: Framing) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each algorithm and environment. An environment has one view."""
    frames, pens = range(len(tracks.environments)), Pen.of(list(tracks.found))
    count = len(frames) * len(pens)
    columns = len(frames) if 1 < len(frames) <= WIDEST_ROW else min(count, SURFACES)
    figure, panels = _sheet(count, columns, len(labels))
    for frame in frames:
        known = tracks.true[frame : frame + 1]
        found = {pen: stored[frame] for pen in pens if (stored := tracks.found[pen.label])}
        view = framing(known, list(found.values()))
        for pen, axes in zip(pens, panels[frame :: len(frames)], strict=True):
            draw_points(axes, labels, known, [(pen, found[pen])] if pen in found else [], view)
            axes.set_title(f"{for_figure(pen.label, 24)}\nt = {tracks.times[frame]:.6g}", size=8, y=0.95)
    _head(figure, tracks, true)
    return figure, panels


def _sheet(count: int, columns: int, dimensions: int) -> tuple[Figure, list[Any]]:
    rows, width = math.ceil(count / columns), WIDTH if columns > 1 else 0.65 * WIDTH
    panel = (0.8 if dimensions > 3 or columns == 1 else 1.0) * (width - 0.6) / columns + 0.25 * (columns > 2)
    # The layout makes no room for the label of a third axis.
    margin = 0.3 / width * (dimensions == 3)
    layout = ConstrainedLayoutEngine(rect=(margin, 0, 1 - margin, 1), wspace=0.02 + 2 * margin)
    figure = Sheet(figsize=(width, rows * panel + 0.4), layout=layout)
    grid = figure.add_gridspec(rows, columns)
    return figure, [add_panel(figure, grid[place], dimensions) for place in range(count)]


def _head(figure: Figure, tracks: Tracks, true: Pen) -> None:
    figure.suptitle(for_figure(tracks.title, 60), size=9)
    if tracks.true:
        add_legend(figure, [true], loc="outside lower center")
