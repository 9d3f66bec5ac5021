"""What a run gives back."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from dmoray.core.declarations import objective_signs
from dmoray.core.errors import InputError, StorageError
from dmoray.core.front import Front, Limits, NothingToPick, Weights
from dmoray.core.names import BOX, Names
from dmoray.core.population import Population
from dmoray.core.schedule import MOMENTS, Schedule
from dmoray.core.settings import checked
from dmoray.islands.accounts import Record
from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import METRICS, mean_score
from dmoray.problems import from_source
from dmoray.storage.cautions import cautions, estimates
from dmoray.storage.columns import given_table, with_given
from dmoray.storage.display import result_html
from dmoray.storage.export import write_table
from dmoray.storage.history import HISTORY, History, history_table, stored_blocks
from dmoray.storage.manifest import Manifest, is_benchmark, read_manifest
from dmoray.storage.parquet import FILES, ParquetTables
from dmoray.storage.segments import Block
from dmoray.storage.tables import MemoryTables, Tables, matrix, stored_points, up_to_date

_MEANS = {
    "igd": "MIGD",
    "igd_plus": "MIGD+",
    "gd": "MGD",
    "hv": "MHV",
    "hvd": "MHVD",
    "spacing": "mean spacing",
}


class Result:
    """The finished environments of a run: their fronts, their scores and what they cost.

    Attributes:
        manifest: The settings, the seed, the libraries' versions and the status, as JSON values.
        path: The run's folder, from which tables and fronts are read on demand; None if it has none.
        damage: A sentence for each file in that folder that cannot be read.
    """

    def __init__(
        self,
        manifest: Manifest,
        tables: Tables,
        path: Path | None = None,
        damage: Sequence[str] = (),
        history: Sequence[Block] = (),
    ) -> None:
        self.manifest, self.path, self.damage = manifest, path, list(damage)
        self._tables, self._history = tables, history

    @classmethod
    def of(cls, manifest: Manifest, records: Sequence[Record], history: History | None = None) -> "Result":
        """Make a result that is held in memory."""
        return cls(
            manifest,
            MemoryTables(records, names_of(manifest)),
            history=list(history.blocks()) if history else (),
        )

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn. Pass it to `run` to repeat the run."""
        return self.manifest["seed"]

    @property
    def finished(self) -> bool:
        """Whether the run reached the end of its schedule."""
        return self.manifest["status"] == "finished"

    @property
    def backend(self) -> str:
        """Where it ran last: "inline" or "ray"."""
        return self.manifest["backend"]

    @property
    def backend_reason(self) -> str:
        """Why that backend was chosen, in words."""
        return self.manifest["backend_reason"]

    @cached_property
    def environments(self) -> pa.Table:
        """A row for each environment, with its costs and scores. One seed always gives the same table."""
        return up_to_date(self._tables.table("environments"))

    @property
    def fronts(self) -> pa.Table:
        """A row for each point of each front. With a folder it is read anew each time."""
        return _without_box(self._tables.table("fronts"))

    @cached_property
    def names(self) -> Names:
        """What the problem's variables, objectives and constraints are called."""
        return names_of(self.manifest)

    @cached_property
    def conditions(self) -> pa.Table:
        """A row for each environment of the schedule: its number, its t, and any date and conditions."""
        return given_table(self._schedule, self._schedule.environments)

    @property
    def history(self) -> pa.Table:
        """A row for each evaluation, in the order of arrival. With a folder it is read anew each time."""
        if self.path is None or self.manifest["status"] == "starting":
            return history_table(self._history, self.names)
        if self.finished:
            kept = FILES[HISTORY] in self.manifest["files"]
            return self._tables.table(HISTORY) if kept else history_table([], self.names)
        damage: list[str] = []
        table = history_table(stored_blocks(self.path, 0, damage), self.names)
        latest = read_manifest(self.path)  # After the segments, as they go when the run ends.
        if (latest["started"], latest["seed"]) != (self.manifest["started"], self.seed):
            raise StorageError(f"The run in {self.path} has been replaced; load it again.")
        if latest["status"] == "finished":
            return Result(latest, ParquetTables.of(self.path, latest), self.path).history
        if damage:
            warnings.warn(" ".join(damage), stacklevel=2)
        return table

    @cached_property
    def islands(self) -> pa.Table:
        """A row for each island in each environment: its work, and its share of the front."""
        return self._tables.table("islands")

    @cached_property
    def migrations(self) -> pa.Table:
        """A row for each delivery of solutions to an island."""
        return self._tables.table("migrations")

    @cached_property
    def failures(self) -> pa.Table:
        """A row for each failed attempt to evaluate a point."""
        return self._tables.table("failures")

    @cached_property
    def timings(self) -> pa.Table:
        """A row for each island in each environment: seconds in the problem, and in the algorithm."""
        return self._tables.table("timings")

    @property
    def means(self) -> dict[str, float | None]:
        """Each metric's mean over the environments; None if it is off, or needs an unknown true front."""
        return {metric: self._mean(metric) for metric in METRICS}

    @property
    def migd(self) -> float | None:
        """The mean IGD. It is infinite if an environment had nothing feasible."""
        return self._mean("igd")

    @property
    def mhv(self) -> float | None:
        """The mean hypervolume; None if it was switched off."""
        return self._mean("hv")

    @property
    def hv_estimated(self) -> bool:
        """Whether the hypervolume of any environment is an estimate."""
        return estimates(self._tables) > 0

    @property
    def scoring(self) -> str:
        """When and in which units the fronts were scored, in words."""
        settings = self.manifest["settings"]
        moment = MOMENTS[(settings["schedule"] or {}).get("score_at", "end")]
        return f"{moment}, with normalised objectives" if settings.get("normalize") else moment

    @property
    def evaluations(self) -> int:
        """How many evaluations the algorithm made in the finished environments."""
        return sum(self._tables.column("evaluations"))

    def front(self, k: int = -1) -> Front:
        """Return environment k's feasible non-dominated solutions. A negative k counts from the last."""
        rows, names = self._tables.rows("fronts", self._number(k)), self.names
        solutions = Population.of(stored_points(rows, names), matrix(rows, names.of_objectives))
        return Front.named(replace(solutions, origin=np.array(rows["island"])), names)

    def picks(self, weights: Weights | None = None, limits: Limits | None = None) -> pa.Table:
        """Return a row for each environment, with its conditions and what `Front.pick` gives for it.

        Where there is nothing to pick the solution's cells are empty, and it warns.
        """
        rows: list[int | None] = []
        start, lacking = 0, {}
        for number in self._tables.numbers:
            front = self.front(number)
            try:
                rows.append(start + front.picked(weights, limits))
            except NothingToPick as error:
                rows.append(None)
                lacking[number] = error
            start += len(front)
        for number, reason in list(lacking.items())[:1]:
            warnings.warn(
                f"{len(lacking)} of {len(rows)} environments have no pick. In environment {number}: {reason}",
                stacklevel=2,
            )
        columns = [*self.names.of_variables, *self.names.of_objectives]
        picks = self.fronts.select(columns).take(pa.array(rows, pa.int64()))
        numbers = pa.array(self._tables.numbers, pa.int64())
        return with_given(picks.add_column(0, "environment", numbers), self._schedule)

    def export(
        self,
        path: str | os.PathLike[str],
        what: str | None = None,
        *,
        weights: Weights | None = None,
        limits: Limits | None = None,
    ) -> Path:
        """Write a .csv, .xlsx or .parquet file, with each row's conditions, and return its path.

        Args:
            what: "fronts", "picks" or "history". By default fronts, or picks with `weights` or `limits`.
        """
        picking = weights is not None or limits is not None
        what = checked(
            "table", what or ("picks" if picking else "fronts"), Literal["fronts", "picks", "history"]
        )
        if picking and what != "picks":
            raise InputError(f"Weights and limits choose the picks; leave them out to export the {what}.")
        target = Path(path).expanduser().resolve()
        if self.path and target in [self.path.resolve() / file for file in FILES.values()]:
            raise InputError(f"{path} is one of the run's own files; choose another name.")
        if what == "picks":
            return write_table(self.picks(weights, limits), path)
        if what == "history" and self.manifest.get("history", "none") == "none":
            raise InputError("This run kept no history; run it again with history=True (--history).")
        columns = ["environment", *self.names.of_variables, *self.names.of_objectives]
        table = self.history if what == "history" else self.fronts.select(columns)
        return write_table(with_given(table, self._schedule), path)

    def true_front(self, k: int = -1) -> Array | None:
        """Return points on environment k's true front, or None if it is not known. No user's code is run."""
        number, source = self._number(k), self.manifest["settings"]["problem"]["source"]
        if is_benchmark(source):
            return from_source(source).pareto_front(self._tables.rows("environments", number)["t"][0].as_py())
        rows = self._tables.rows("true_fronts", number)
        return matrix(rows, self.names.of_objectives) if len(rows) else None

    def plot(self, **options: Any) -> Any:
        """Return a matplotlib figure of the fronts and the scores."""
        from dmoray.figures.run import plot_run  # matplotlib is slow to import.

        return plot_run(self, **options)

    def plot_fronts(self, *, environments: Sequence[int] | None = None, shift: float | None = None) -> Any:
        """Return a matplotlib figure of many environments' fronts, against the true ones.

        Args:
            environments: A negative number counts from the last. By default up to ten, at equal steps.
            shift: How far apart the fronts of two objectives are drawn, as a share of a front's width.
        """
        from dmoray.figures import run, tracks

        return tracks.plot_fronts(run.run_tracks(self, environments), shift)

    def plot_set(
        self, *, environments: Sequence[int] | None = None, variables: Sequence[str] | None = None
    ) -> Any:
        """Return a matplotlib figure of many environments' solutions, in the `variables` with these names."""
        from dmoray.figures import run, tracks

        source = self.manifest["settings"]["problem"]["source"]
        benchmark = from_source(source) if is_benchmark(source) else None
        return tracks.plot_set(
            run.run_tracks(self, environments, of_variables=True, benchmark=benchmark), variables
        )

    def cautions(self) -> list[str]:
        """Return a sentence for each reason to doubt these results, such as empty fronts and failures."""
        return list(cautions(self._tables, self.manifest["settings"]))

    def summary(self) -> dict[str, str]:
        """Return the main facts as lines of text, each under a label."""
        settings = self.manifest["settings"]
        problem, schedule = settings["problem"], settings["schedule"]
        count = f"{len(self._tables.numbers):,}"
        if not self.finished and schedule:
            count += f" of {schedule['changes'] + 1:,} (unfinished)"
        n_var = len(self.names.of_variables)
        facts = {
            "problem": f"{problem['name']} ({n_var} variables, {problem['n_obj']} objectives)",
            **({"objectives": ", ".join(self.names.captions)} if self.names.objectives else {}),
            "algorithm": settings["algorithm"]["name"],
            "seed": str(self.seed),
            "environments": count,
        }
        if self.scoring != MOMENTS["end"]:
            facts["scored"] = self.scoring
        try:
            facts["evaluations"] = f"{self.evaluations:,}"
            facts |= {_MEANS[key]: f"{mean:.4g}" for key, mean in self.means.items() if mean is not None}
            for name in facts.keys() & {"MHV", "MHVD"} if self.hv_estimated else ():
                facts[name] += " (estimated)"
        except StorageError:
            pass  # The line on damage says why.
        facts["backend"] = self.backend + (f" ({self.backend_reason})" if self.backend_reason else "")
        if self.backend == "inline" and (workers := self.manifest.get("workers")):
            facts["backend"] = (
                f"{workers:,} Ray worker{'s' * (workers > 1)}, with the islands in this process"
            )
        optional = {
            "recoveries": len(self.manifest["recoveries"]),
            "folder": self.path,
            "damage": " ".join(self.damage),
        }
        return facts | {label: str(value) for label, value in optional.items() if value}

    def __repr__(self) -> str:
        return "\n".join(["Result", *(f"  {label:<13}{text}" for label, text in self.summary().items())])

    def _repr_html_(self) -> str:
        return result_html(self)

    @cached_property
    def _schedule(self) -> Schedule:
        with warnings.catch_warnings(action="ignore"):  # They were given when the run began.
            return Schedule(**self.manifest["settings"]["schedule"])

    def _number(self, k: int) -> int:
        k, numbers = checked("k", k, int), self._tables.numbers
        number = numbers[-1] + 1 + k if k < 0 and numbers else k
        if number not in numbers:
            held = f"{len(numbers)}, from {numbers[0]} to {numbers[-1]}" if numbers else "none yet"
            raise NoSuchEnvironment(f"There is no environment {k} in this result; it holds {held}.")
        return number

    def _mean(self, metric: str) -> float | None:
        return mean_score(self._tables.column(metric))


class NoSuchEnvironment(InputError, IndexError):
    """A front was asked for that the result does not hold."""


def _without_box(fronts: pa.Table) -> pa.Table:
    return fronts.drop_columns(BOX) if BOX in fronts.column_names else fronts


def names_of(manifest: Manifest) -> Names:
    problem = manifest["settings"]["problem"]
    signs = objective_signs(problem["maximize"], problem["n_obj"])
    return Names.restored(problem["n_var"], signs.tolist(), problem.get("names"))
