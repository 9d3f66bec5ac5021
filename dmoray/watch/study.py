"""A study's folder, read again whenever more runs have been stored."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pyarrow.compute as pc

from dmoray.core.errors import InputError
from dmoray.figures.text import METRIC_NAMES, counted, mean_name
from dmoray.report.cases import StudyCases
from dmoray.report.failures import describe_errors
from dmoray.report.packing import pack, point_limit
from dmoray.report.study import FEATURED, scoring
from dmoray.report.tables import score_text
from dmoray.studies import load_study
from dmoray.studies.fingerprint import digest
from dmoray.studies.folder import MANIFEST, PARTS, read_manifest
from dmoray.studies.grid import Run
from dmoray.watch.activity import Activity
from dmoray.watch.files import Stamp, stamps
from dmoray.watch.queries import Query, number_in, stretch

POINTS = 300
"""The most that are sent of one front."""

Key = tuple[str, str]
"""A problem and a schedule."""

T = TypeVar("T")


class LiveStudy:
    """It has the attributes and the methods of `LiveRun`."""

    kind = "study"

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.questions: dict[str, Callable[[Query], Any]] = {
            "summary": self._summary,
            "case": self._case,
            "timeline": lambda query: self._activity.timeline(*stretch(query)),
            "islands": self._islands,
        }
        self._stamps: dict[Path, Stamp] | None = None
        self.refresh()

    def is_current(self) -> bool:
        return digest(read_manifest(self.folder)) == self.edition

    def refresh(self) -> bool:
        parts = sorted((self.folder / PARTS).glob("*.parquet"))
        latest = stamps([self.folder / MANIFEST, self.folder / "runs.parquet", *parts])
        if latest == self._stamps:
            return False
        self.study = study = load_study(self.folder)
        self.edition, self._stamps = digest(study.manifest), latest
        self.written = max((one.modified for one in latest.values()), default=0)
        self._keys = [(problem, schedule) for problem in study.problems for schedule in study.schedules]
        self._cases: StudyCases | None = None
        self._activity = Activity(study)
        return True

    def _summary(self, _: Query) -> dict[str, Any]:
        study, runs = self.study, self.study.runs
        planned, seeds = len(runs) + study.missing, len(study.seeds)
        estimated = pc.sum(runs["hv_estimated"]).as_py()
        labels = ["problem", "schedule", "algorithm"]
        totals = [("seed", "count"), ("error", "count"), *((f"m{metric}", "mean") for metric in METRIC_NAMES)]
        cells = {
            tuple(row[label] for label in labels): row
            for row in runs.group_by(labels, use_threads=False).aggregate(totals).to_pylist()
        }
        return {
            "title": study.name,
            "lead": f"{counted(seeds, 'seed')} of each algorithm on each problem, in {self.folder}.",
            "status": "running" if study.missing else "finished",
            "progress": len(runs) / planned,
            "figures": [
                ["Runs", f"{len(runs):,} of {planned:,}"],
                ["Evaluations", f"{pc.sum(runs['evaluations']).as_py() or 0:,}"],
                ["Failed runs", f"{study.failed:,}"],
            ],
            "warnings": [f"Runs whose hypervolume is estimated: {estimated:,}."] if estimated else [],
            "scoring": scoring(study),
            "algorithms": study.algorithms,
            "featured": FEATURED,
            "seeds": list(map(str, study.seeds)),
            "grid": [
                self._row(key, [cells.get((*key, one)) for one in study.algorithms]) for key in self._keys
            ],
            "failures": describe_errors(runs),
        }

    def _row(self, key: Key, cells: list[dict[str, Any] | None]) -> dict[str, Any]:
        known = [
            metric
            for metric in ("igd", "hv", "spacing")
            if any(cell and cell[f"m{metric}_mean"] is not None for cell in cells)
        ]
        return {
            "title": ", ".join(key) if len(self.study.schedules) > 1 else key[0],
            "metric": mean_name(known[0]) if known else "",
            "cells": [
                cell
                and {
                    "mean": score_text(cell[f"m{known[0]}_mean"] if known else None),
                    "done": cell["seed_count"],
                    "failed": cell["error_count"],
                }
                for cell in cells
            ],
        }

    def _islands(self, query: Query) -> dict[str, Any]:
        study = self.study
        algorithm, seed = _chosen(study.algorithms, query, "algorithm"), _chosen(study.seeds, query, "seed")
        return self._activity.graph(Run(algorithm, *_chosen(self._keys, query, "position"), seed))

    def _case(self, query: Query) -> dict[str, Any]:
        key = _chosen(self._keys, query, "position")
        self._cases = self._cases or StudyCases(self.study)
        tables = [rows for runs in self._cases.scores[key].values() for rows in runs.values()]
        metrics = [one for one in METRIC_NAMES if any(rows[one].null_count < len(rows) for rows in tables)]
        case = self._cases.case(key, metrics, "mean")
        return pack(case, self.study.algorithms, min(point_limit([case]), POINTS))


def _chosen(options: Sequence[T], query: Query, name: str) -> T:
    if not 0 <= (place := number_in(query, name)) < len(options):
        raise InputError(f"{name} must be from 0 to {len(options) - 1}.")
    return options[int(place)]
