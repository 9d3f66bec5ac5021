"""What the workers of a study did, and the islands of each of its runs."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dmoray.report.graph import Traffic, describe_graph
from dmoray.studies import StudyResult
from dmoray.studies.grid import Run
from dmoray.watch.timeline import Timeline


class Activity:
    def __init__(self, study: StudyResult) -> None:
        self.study, self.rows = study, study.activity

    def timeline(self, start: float | None, stop: float | None) -> dict[str, Any]:
        """Return a timeline of runs. Each bar names its run by its places in the page's three menus."""
        view = self._timeline.describe(start, stop, on_islands=False)
        if bars := view.get("bars"):
            runs = self.rows.select(Run._fields).take([row for *_, row, _ in bars]).to_pylist()
            view["bars"] = [
                (lane, begin, seconds, self._places(Run(**run)), None, failed)
                for (lane, begin, seconds, *_, failed), run in zip(bars, runs, strict=True)
            ]
        return view | {"changes": []}

    def graph(self, run: Run) -> dict[str, Any]:
        """Return the islands over a whole run. There are none if it is missing or has failed."""
        rows, traffic = self.rows, Traffic()
        for name, label in run._asdict().items():
            rows = rows.filter(pc.equal(rows[name], label))
        for row in rows.to_pylist():
            for one in row["islands"]:
                traffic.optimizers[number := one["island"]] = one["optimizer"]
                traffic.evaluations[number], traffic.points[number] = one["evaluations"], one["points"]
            for one in row["routes"]:
                route = one["source"], one["destination"]
                traffic.deliveries[route], traffic.solutions[route] = one["deliveries"], one["solutions"]
        return describe_graph(traffic)

    @cached_property
    def _timeline(self) -> Timeline:
        rows, runs, timeline = self.rows, self.study.runs, Timeline()
        failed = pc.is_in(rows["run"], runs.filter(pc.field("error").is_valid())["run"].combine_chunks())
        timeline.add_runs(
            rows["started"].to_numpy(), rows["ended"].to_numpy(), _lanes(rows), failed.to_numpy()
        )
        return timeline

    def _places(self, run: Run) -> dict[str, int]:
        study = self.study
        position = study.problems.index(run.problem) * len(study.schedules) + study.schedules.index(
            run.schedule
        )
        return {
            "position": position,
            "algorithm": study.algorithms.index(run.algorithm),
            "seed": study.seeds.index(run.seed),
        }


def _lanes(rows: pa.Table) -> np.ndarray:
    """Number each run's worker. One that begins after another's last run takes over its lane."""
    spans = rows.group_by("worker", use_threads=False).aggregate([("started", "min"), ("ended", "max")])
    free_at: list[float] = []
    lane_of = {}
    for span in spans.sort_by("started_min").to_pylist():
        lane = next((lane for lane, end in enumerate(free_at) if end <= span["started_min"]), len(free_at))
        free_at[lane : lane + 1], lane_of[span["worker"]] = [span["ended_max"]], lane
    return np.array([lane_of[worker] for worker in rows["worker"].to_pylist()], np.int64)
