"""The figure of one run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from dmoray.core.declarations import objective_signs
from dmoray.core.errors import InputError
from dmoray.core.names import Names
from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.settings import checked
from dmoray.figures.cases import Case, band, spaced
from dmoray.figures.panels import TRUE, Pen, add_legend, draw_fronts, draw_series, front_axes
from dmoray.figures.style import WIDTH, Sheet, colour, paper_style
from dmoray.figures.text import METRIC_NAMES, metric_named
from dmoray.figures.tracks import Tracks, chosen_environments, true_sets
from dmoray.kernels.compiler import Array


class Run(Protocol):
    """What a figure reads of a `Result`."""

    manifest: dict[str, Any]

    @property
    def seed(self) -> int: ...

    @property
    def environments(self) -> pa.Table: ...

    @property
    def means(self) -> dict[str, float | None]: ...

    @property
    def names(self) -> Names: ...

    @property
    def hv_estimated(self) -> bool: ...

    def front(self, k: int) -> Population: ...

    def true_front(self, k: int) -> Array | None: ...


def plot_run(result: Run, *, metric: str | None = None, environments: Sequence[int] | None = None) -> Figure:
    """Return a figure of some environments' fronts, above a metric over time.

    Args:
        metric: "igd", "igd_plus", "gd", "hv", "hvd" or "spacing". By default IGD, or HV if no front is known.
        environments: Whose fronts to draw; a negative number counts from the last. By default a few.
    """
    numbers = result.environments["environment"].to_pylist()
    if not numbers:
        raise InputError("There is nothing to plot, as no environment has ended; let the run go further.")
    if environments is None:
        rows = spaced(len(numbers), _columns(result.manifest["settings"]["problem"]["n_obj"]))
    else:
        chosen = checked("environments", environments, tuple[int, ...])
        if not chosen:
            raise InputError("environments is empty; list at least one, such as [0, -1].")
        for k in chosen:
            result.front(k)  # Refuses one that is not there.
        rows = [numbers.index(k % (numbers[-1] + 1)) for k in chosen]
    with paper_style():
        return _overview(case_of(result, metric, rows))


def case_of(result: Run, metric: str | None, rows: list[int]) -> Case:
    """`rows` says, by position in the result, whose fronts to hold."""
    settings, table = result.manifest["settings"], result.environments
    problem, algorithm = settings["problem"], settings["algorithm"]["name"]
    known = [name for name, mean in result.means.items() if mean is not None]
    usual = next((name for name in ("igd", "hv", "spacing") if name in known), "hv")
    main = metric_named(metric) if metric is not None else usual
    if metric is not None and main not in known:
        raise InputError(f"This run has no {METRIC_NAMES[main]}, which needs a true front; choose hv.")
    numbers = table["environment"].to_pylist()
    series = {name: np.full((1, numbers[-1] + 1), np.nan) for name in [main, *known]}
    for name, values in series.items():
        values[0, numbers] = table[name].to_numpy()  # A damaged folder may lack some environments.
    frames = [numbers[row] for row in rows]
    return Case(
        title=problem["name"],
        environments=numbers[-1] + 1,
        frames=frames,
        times=table["t"].take(rows).to_pylist(),
        signs=objective_signs(problem["maximize"], problem["n_obj"]),
        bands={name: {algorithm: band(values, "mean")} for name, values in series.items()},
        found={algorithm: [result.front(k).f for k in frames]},
        true=[front for k in frames if (front := result.true_front(k)) is not None],
        seeds={algorithm: result.seed},
        named=result.names.captions,
        hv_estimated=result.hv_estimated,
    )


def run_tracks(
    result: Run,
    environments: Sequence[int] | None,
    *,
    of_variables: bool = False,
    benchmark: Problem | None = None,
) -> Tracks:
    """Return some environments' fronts, or the variables behind them and the `benchmark`'s Pareto sets."""
    settings, table = result.manifest["settings"], result.environments
    instants = dict(zip(table["environment"].to_pylist(), table["t"].to_pylist(), strict=True))
    chosen = chosen_environments(environments, list(instants), len(result.names.signs))
    times, fronts = [instants[k] for k in chosen], [result.front(k) for k in chosen]
    if of_variables:
        found, true = [front.x for front in fronts], true_sets(benchmark, times)
    else:
        found, true = (
            [front.f for front in fronts],
            [f for k in chosen if (f := result.true_front(k)) is not None],
        )
    return Tracks(
        title=settings["problem"]["name"],
        names=result.names,
        environments=chosen,
        times=times,
        found={settings["algorithm"]["name"]: found},
        true=true,
    )


def _overview(case: Case) -> Figure:
    ((algorithm, fronts),) = case.found.items()
    columns = min(len(fronts), _columns(len(case.signs)))
    heights = [2.1 if columns < 4 else 1.9] * -(-len(fronts) // columns)
    figure = Sheet(figsize=(WIDTH, sum(heights) + 1.9), layout="constrained")
    halves = figure.add_gridspec(2, height_ratios=[sum(heights), 1.35])
    places, pen = halves[0].subgridspec(len(heights), columns), Pen(algorithm, colour(0))
    for frame, front in enumerate(fronts):
        axes = front_axes(figure, places[frame], case)
        draw_fronts(axes, case, case.true[frame : frame + 1], [(pen, front)])
        axes.set_title(case.instant(frame), size=8)
    draw_series(figure.add_subplot(halves[1]), case, [pen])
    found = replace(pen, label=f"{algorithm} on {case.title}")
    add_legend(figure, [found, TRUE] if case.true else [found], loc="outside upper center", ncols=2)
    return figure


def _columns(n_obj: int) -> int:
    return 4 if n_obj == 2 else 3
