"""The results of a study."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dmoray.core.errors import InputError, match_name
from dmoray.core.front import Front
from dmoray.core.names import Names
from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.schedule import MOMENTS, Schedule
from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import METRICS
from dmoray.problems import from_source
from dmoray.storage.columns import variable_arrays
from dmoray.storage.export import items_by_position, without_formulas, write_table
from dmoray.storage.files import atomic, writing
from dmoray.studies import folder as storage
from dmoray.studies.grid import jobs
from dmoray.studies.tables import Tables, as_points

if TYPE_CHECKING:
    from dmoray.studies.comparison import Comparison
    from dmoray.studies.statistics import Adjustment, Test


class StudyResult:
    """A study's tables, of the runs done so far. Where a method takes a schedule, None means the first.

    Attributes:
        algorithms, problems, schedules: The labels, in the study's order.
        runs, environments, fronts: Arrow tables with a row for each run, environment and point.
        activity: An Arrow table of who did each run and when, and of its islands' totals.
        failed, missing: How many runs failed, and how many have not been done.
    """

    def __init__(self, manifest: dict[str, Any], tables: Tables, folder: Path | None) -> None:
        self.manifest, self.folder, self._tables = manifest, folder, tables
        self.name: str = manifest["name"]
        self.algorithms: list[str] = list(manifest["algorithms"])
        self.problems: list[str] = list(manifest["problems"])
        self.schedules: list[str] = list(manifest["schedules"])
        self.seeds: list[int] = list(manifest["seeds"])
        self.runs, self.environments, self.fronts = tables["runs"], tables["environments"], tables["fronts"]
        self.activity = tables["activity"]
        self.failed = len(self.runs) - self.runs["error"].null_count
        size = len(self.algorithms) * len(self.problems) * len(self.schedules) * len(self.seeds)
        self.missing = size - len(self.runs)

    def __repr__(self) -> str:
        done = len(self.runs) - self.failed
        return f"StudyResult({self.name!r}: {done:,} done, {self.failed:,} failed, {self.missing:,} missing)"

    def _repr_html_(self) -> str:
        from dmoray.report.notebook import study_html  # It is slow to import.

        return study_html(self)

    def compare(
        self,
        metric: str | None = None,
        baseline: str | None = None,
        *,
        test: "Test" = "rank-sum",
        alpha: float = 0.05,
        adjustment: "Adjustment" = "none",
    ) -> "Comparison":
        """Summarise a metric, and test each algorithm against the `baseline`, by default the first.

        The metric is "igd" by default, or if a true front is unknown "hv", or failing that "spacing".
        `adjustment` corrects the p-values within each row of the table.
        """
        from dmoray.studies.comparison import Comparison  # SciPy's statistics are slow to import.

        problems, off = (
            self.manifest["problems"].values(),
            self.manifest["conditions"]["hv_reference"] == "off",
        )
        known = all(problem["has_front"] for problem in problems)
        metric = _metric(metric or ("igd" if known else "spacing" if off else "hv"))
        baseline = self._label("algorithm", baseline)
        return Comparison(
            self.runs,
            self.algorithms,
            metric,
            baseline,
            test,
            alpha,
            adjustment,
            environments=self.environments,
            constrained=any(problem.get("constrained") for problem in problems),
            notes=list(self._scoring_notes(metric)),
        )

    def series(self, metric: str, algorithm: str, problem: str, schedule: str | None = None) -> Array:
        """Return a metric with a row for each finished seed and a column for each environment."""
        rows = self._rows("environments", algorithm=algorithm, problem=problem, schedule=schedule)
        return rows[_metric(metric)].to_numpy().reshape(-1, self.schedule(schedule).environments)

    def front(
        self, algorithm: str, problem: str, schedule: str | None = None, seed: int | None = None
    ) -> list[Array]:
        """Return a run's objectives in each environment, or nothing if its fronts were not stored.

        By default the run is that of the first seed whose fronts were stored.
        """
        rows = self._rows("fronts", algorithm=algorithm, problem=problem, schedule=schedule)
        return self._split(rows if seed is None else rows.filter(pc.field("seed") == seed), problem, schedule)

    def solutions(
        self, algorithm: str, problem: str, schedule: str | None = None, seed: int | None = None
    ) -> list[Front]:
        """Like `front`, but with variables, names and `pick`."""
        rows = self._rows("fronts", algorithm=algorithm, problem=problem, schedule=schedule)
        rows, names = rows if seed is None else rows.filter(pc.field("seed") == seed), self.names(problem)
        if rows["x"].null_count:
            raise InputError('The study did not store these variables; run it again with fronts="all".')
        x, f = self._split(rows, problem, schedule, "x"), self._split(rows, problem, schedule)
        return [Front.named(Population.of(*front), names) for front in zip(x, f, strict=True)]

    def names(self, problem: str) -> Names:
        """Return what a problem's variables and objectives are called."""
        entry = self.manifest["problems"][self._label("problem", problem)]
        return Names.restored(entry["n_var"], entry["signs"], entry.get("names"))

    def true_front(self, problem: str, schedule: str | None = None) -> list[Array]:
        """Return the true front of each environment, or nothing if it is not known."""
        if benchmark := self.problem(problem, schedule):
            clock = self.schedule(schedule)
            return [benchmark.pareto_front(clock.time(k)) for k in range(clock.environments)]
        return self._split(self._rows("true_fronts", problem=problem, schedule=schedule), problem, schedule)

    def problem(self, label: str, schedule: str | None = None) -> Problem | None:
        """Return a benchmark as it was run, or None for a user's own problem, whose code is not stored."""
        source = self.manifest["problems"][self._label("problem", label)]["source"]
        return None if source is None else from_source(source).for_schedule(self.schedule(schedule))

    def schedule(self, label: str | None = None) -> Schedule:
        """Return the schedule with this label."""
        return Schedule(**self.manifest["schedules"][self._label("schedule", label)])

    def plot_fronts(
        self,
        problem: str | None = None,
        schedule: str | None = None,
        *,
        algorithms: Sequence[str] | None = None,
        environments: Sequence[int] | None = None,
        seed: int | None = None,
        shift: float | None = None,
    ) -> Any:
        """Like `Result.plot_fronts`, with the algorithms side by side. None is the first problem."""
        from dmoray.figures import study, tracks  # matplotlib is slow to import.

        return tracks.plot_fronts(
            study.study_tracks(self, problem, schedule, algorithms, environments, seed), shift
        )

    def plot_set(
        self,
        problem: str | None = None,
        schedule: str | None = None,
        *,
        algorithms: Sequence[str] | None = None,
        environments: Sequence[int] | None = None,
        seed: int | None = None,
        variables: Sequence[str] | None = None,
    ) -> Any:
        """Like `Result.plot_set`, with the algorithms side by side. A benchmark needs `fronts="all"`."""
        from dmoray.figures import study, tracks

        chosen = study.study_tracks(
            self, problem, schedule, algorithms, environments, seed, of_variables=True
        )
        return tracks.plot_set(chosen, variables)

    def to_csv(self, folder: str | Path | None = None) -> list[Path]:
        """Write runs.csv, environments.csv and fronts.csv, by default into the study's folder.

        The fronts of a problem with names go into a file of their own: fronts-2.csv for the second problem.
        """
        if (target := folder or self.folder) is None:
            raise InputError("This study has no folder; say where the files should go: to_csv(folder).")
        paths = [Path(target, f"{name}.csv") for name in ("runs", "environments", "fronts")]
        with writing(Path(target)):
            Path(target).mkdir(parents=True, exist_ok=True)
        named = {one: number for number, one in enumerate(self.problems, 1) if self.names(one).given}
        unnamed = self.fronts.filter(~pc.field("problem").isin(pa.array(list(named), pa.string())))
        for path, table in zip(paths, (self.runs, self.environments, unnamed), strict=True):
            with atomic(path) as file:
                pyarrow.csv.write_csv(_for_spreadsheets(table), file)
        for problem, number in named.items():
            paths.append(write_table(self._named_fronts(problem), Path(target, f"fronts-{number}.csv")))
        return paths

    def _scoring_notes(self, metric: str) -> Iterator[str]:
        conditions = self.manifest["conditions"]
        moments = dict.fromkeys(one.get("score_at", "end") for one in self.manifest["schedules"].values())
        if list(moments) != ["end"]:
            yield f"Fronts are scored {', or '.join(MOMENTS[one] for one in moments)}."
        if len(moments) > 1:
            yield "Rows that differ only in score_at hold the same searches, which a ranking counts anew."
        if "normalize" in conditions:
            yield "Objectives are normalised."
        if metric not in ("hv", "hvd"):
            return
        if conditions["hv_reference"] == "off":
            yield "The hypervolume is switched off."
        if estimated := pc.sum(self.runs["hv_estimated"]).as_py():
            yield f"Runs whose hypervolume is estimated: {estimated}."
        if isinstance(conditions["hv_reference"], list):
            flat = (pc.field("hv") == 0) & (pc.field("hvd").is_null() | (pc.field("hvd") == 0))
            if blind := len(self.environments.filter(flat & pc.field("feasible"))):
                yield f"Environments in which hv_reference is beyond no point of the front: {blind}."

    def _named_fronts(self, problem: str) -> pa.Table:
        rows, names = self._rows("fronts", problem=problem), self.names(problem)
        columns = names.objective_columns(as_points(rows["f"], len(names.signs)))
        if not rows["x"].null_count:
            columns = variable_arrays(names, as_points(rows["x"], names.n_var)) | columns
        labels = rows.drop_columns(["f", "x", "run"])
        headings = [f"study.{name}" if name in columns else name for name in labels.column_names]
        return pa.table([*labels.columns, *columns.values()], names=[*headings, *columns])

    def _label(self, axis: str, typed: str | None) -> str:
        labels = list(self.manifest[f"{axis}s"])
        return labels[0] if typed is None else typed if typed in labels else match_name(typed, labels, axis)

    def _rows(self, name: str, **labels: str | None) -> pa.Table:
        rows = self._tables[name]
        for axis, label in labels.items():
            rows = rows.filter(pc.equal(rows[axis], self._label(axis, label)))
        return rows

    def _split(self, rows: pa.Table, problem: str, schedule: str | None, column: str = "f") -> list[Array]:
        if not len(rows):
            return []
        rows = rows.filter(pc.equal(rows["run"], rows["run"][0]))
        entry = self.manifest["problems"][self._label("problem", problem)]
        points = as_points(rows[column], entry["n_obj" if column == "f" else "n_var"])
        later = np.arange(1, self.schedule(schedule).environments)
        return np.split(points, np.searchsorted(rows["environment"].to_numpy(), later))


def load_study(folder: str | Path) -> StudyResult:
    """Read a study's folder, finished or not. No stored code is run."""
    folder = Path(folder)
    manifest = storage.read_manifest(folder)
    return StudyResult(
        manifest, storage.presented(storage.read_stored(folder), manifest, jobs(manifest)), folder
    )


def _metric(typed: str) -> str:
    return match_name(typed, [*METRICS, *(f"m{metric}" for metric in METRICS)], "metric").removeprefix("m")


def _for_spreadsheets(table: pa.Table) -> pa.Table:
    """Give each element of a list its own column, and put ' before text that would be read as a formula."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_list(column.type):
            for index, items in enumerate(items_by_position(column)):
                columns[f"{name}{index}"] = items
        elif pa.types.is_string(column.type):
            columns[name] = without_formulas(column)
        else:
            columns[name] = column
    return pa.table(columns)
