"""What each island of a run contributed, and where the time went."""

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from dmoray.figures.cases import spaced
from dmoray.figures.panels import Pen, add_legend, count_along
from dmoray.figures.style import COLOURS, TRUE_COLOUR, WIDTH, Sheet, colour
from dmoray.figures.text import ABSENT
from dmoray.islands.messages import HOST
from dmoray.kernels.compiler import Array
from dmoray.report.document import Chart, Download, Exhibit, Picture
from dmoray.report.graph import COLUMNS, Traffic, describe_graph, describe_shares, traffic_by_environment
from dmoray.report.tables import Entry, Row, Table
from dmoray.storage import Result

NAMED = 16
"""A legend with more islands than this would not fit."""

ROUTES = 40
"""The most rows in the table of migrations."""


class IslandAccounts:
    """A run's accounts, as arrays with a row for each island and a column for each environment."""

    def __init__(self, result: Result, environments: int) -> None:
        self.result, self.environments = result, environments
        islands, timings = result.islands, result.timings
        optimizers = dict(zip(islands["island"].to_pylist(), islands["optimizer"].to_pylist(), strict=True))
        self.numbers = sorted(optimizers)
        self.names = ["Coordinator" if one == HOST else f"{one}: {optimizers[one]}" for one in self.numbers]
        self.traffic = traffic_by_environment(islands, result.migrations)
        self.points, self.evaluations = self._grid(islands, "points"), self._grid(islands, "evaluations")
        self.evaluating, self.own = (
            self._grid(timings, "evaluation_seconds"),
            self._grid(timings, "own_seconds"),
        )

    def contribution(self) -> list[Exhibit]:
        points, spent = self.points.sum(axis=1), self.evaluations.sum(axis=1)
        rows: list[Row] = [
            [
                name,
                f"{evaluations:,.0f}",
                _share(evaluations, spent.sum()),
                f"{found:,.0f}",
                Entry(_share(found, points.sum()), best=len(points) > 1 and 0 < found == points.max()),
            ]
            for name, evaluations, found in zip(self.names, spent, points, strict=True)
        ]
        table = Table(
            name="islands",
            caption="What each island spent, and the points of the reported fronts that it evaluated.",
            header=["Island", "Evaluations", "Share of evaluations", "Points", "Share of the fronts"],
            rows=rows,
        )
        caption = "For print, each island's share of the front and of the evaluations, in each environment."
        total = Traffic.total(self.traffic.values())
        chart = Chart(
            "islands",
            "A circle's area is its island's share of the evaluations. Arrows are migrations.",
            {"graph": describe_graph(total), "shares": describe_shares(self.traffic)},
            [Picture("islands-over-time", caption, self._plot_shares())],
        )
        return [chart, table]

    def migrations(self) -> list[Exhibit]:
        total = Traffic.total(self.traffic.values())
        if not total.solutions:
            return []
        names = dict(zip(self.numbers, self.names, strict=True)) | {HOST: "Coordinator"}
        busiest = sorted(route for route, _ in total.solutions.most_common(ROUTES))
        table = Table(
            name="migrations",
            caption="The solutions that went from one island to another, over the whole run.",
            header=["From", "To", "Deliveries", "Solutions"],
            rows=[
                [
                    *(names.get(end, str(end)) for end in route),
                    f"{total.deliveries[route]:,}",
                    f"{total.solutions[route]:,}",
                ]
                for route in busiest
            ],
            notes=[f"The busiest {ROUTES} of {len(total.solutions):,} routes are listed."]
            * (len(total.solutions) > ROUTES),
            labels=2,
        )
        return [table, Download.of("migrations", self.result.migrations)]

    def time(self) -> list[Exhibit]:
        evaluating, own, clock = self.evaluating.sum(), self.own.sum(), self.result.manifest["seconds"]
        parts = {"Evaluating the problem": evaluating, "Overhead: the algorithm": own}
        notes = []
        if clock >= evaluating + own:
            parts["Overhead: the rest"] = clock - evaluating - own
            notes.append("The rest is starting, messages, the repository, scoring and saving.")
        if self.result.backend == "inline" and clock and evaluating > clock:
            notes.append("Workers evaluate side by side, so their seconds add up to more than the clock's.")
        if self.result.backend != "inline":
            notes.append("Islands work side by side and their seconds are summed, which hides some overhead.")
        table = Table(
            name="time",
            caption="Time spent evaluating against overhead.",
            header=["Work", "Seconds", "Share"],
            rows=[
                [work, f"{spent:,.3f}", _share(spent, sum(parts.values()))] for work, spent in parts.items()
            ],
            footer=[["By the clock", f"{clock:,.3f}", ""]] if clock else [],
            notes=notes,
        )
        figure = Sheet(figsize=(WIDTH, 2.0), layout="constrained")
        axes = figure.add_subplot(ylabel="Seconds, all islands")
        pens = [Pen("Evaluating", COLOURS[0], "s"), Pen("Algorithm", COLOURS[4], "s")]
        self._stack(axes, np.array([self.evaluating.sum(axis=0), self.own.sum(axis=0)]), pens)
        add_legend(figure, pens, loc="outside right upper")
        caption = "Seconds in the problem and in the algorithm. The first environments may include compiling."
        shown = spaced(self.environments, COLUMNS)
        seconds = [one.sum(axis=0)[shown].round(6).tolist() for one in (self.evaluating, self.own)]
        still = Picture("seconds-over-time", "For print, the same.", figure)
        return [table, Chart("seconds", caption, {"environments": shown, "seconds": seconds}, [still])]

    def _plot_shares(self) -> Sheet:
        figure = Sheet(figsize=(WIDTH, 2.2 + 0.17 * (min(len(self.names), NAMED) // 4)), layout="constrained")
        pens = [
            Pen(name, TRUE_COLOUR if number == HOST else colour(number), "s")
            for number, name in zip(self.numbers, self.names, strict=True)
        ]
        shown = {"the front": self.points, "evaluations": self.evaluations}
        for axes, (whole, counts) in zip(figure.subplots(1, 2), shown.items(), strict=True):
            self._stack(axes, 100 * counts / np.maximum(counts.sum(axis=0), 1), pens)
            axes.set(ylabel=f"Share of {whole} (%)", ylim=(0, 100))
        add_legend(figure, pens[:NAMED], loc="outside upper center", ncols=4)
        return figure

    def _stack(self, axes: Axes, rows: Array, pens: list[Pen]) -> None:
        edges = np.arange(rows.shape[1] + 1) - 0.5
        for row, top, pen in zip(rows, rows.cumsum(axis=0), pens, strict=True):
            lower, upper = np.pad([top - row, top], [(0, 0), (0, 1)], mode="edge")
            axes.fill_between(edges, lower, upper, step="post", color=pen.colour, linewidth=0)
        axes.set(xlabel="Environment", xlim=edges[[0, -1]], ylim=(0, None))
        count_along(axes)

    def _grid(self, table: pa.Table, column: str) -> Array:
        grid = np.zeros((len(self.numbers), self.environments))
        rows = np.searchsorted(self.numbers, table["island"].to_numpy())
        grid[rows, table["environment"].to_numpy()] = table[column].to_numpy()
        return grid


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else ABSENT
