"""What the plots of a study show, taken from its tables."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dmoray.figures.cases import FRAMES, Case, Summary, band, numbered_objectives, spaced
from dmoray.kernels.compiler import Array
from dmoray.report.packing import TRUE_POINTS
from dmoray.studies import StudyResult
from dmoray.studies.tables import as_points

Runs = dict[tuple[str, str], dict[str, dict[int, pa.Table]]]
"""The rows of each run, under its (problem, schedule), its algorithm and its seed."""


class StudyCases:
    """A study's rows, sorted by the run that they belong to."""

    def __init__(self, study: StudyResult) -> None:
        self.study, self.scores, self.fronts = study, _by_run(study.environments), _by_run(study.fronts)

    def case(self, key: tuple[str, str], metrics: list[str], summary: Summary) -> Case:
        """Return what is known of a (problem, schedule) pair."""
        study, (problem, schedule) = self.study, key
        clock, signs = study.schedule(schedule), np.array(study.manifest["problems"][problem]["signs"], float)
        frames = spaced(clock.environments, FRAMES)
        found, seeds = {}, {}
        for algorithm, runs in self.scores[key].items():
            stored = self.fronts[key].get(algorithm, {})
            for seed, rows in runs.items():
                if seed in stored or not (stored or pc.sum(rows["points"]).as_py()):
                    points = stored.get(seed, study.fronts.slice(0, 0))
                    found[algorithm], seeds[algorithm] = _split(points, len(signs), frames), seed
                    break
        bands = {
            metric: {
                algorithm: band(np.array([rows[metric].to_numpy() for rows in runs.values()]), summary)
                for algorithm, runs in self.scores[key].items()
            }
            for metric in metrics
        }
        if benchmark := study.problem(problem, schedule):
            true = [benchmark.pareto_front(clock.time(k), TRUE_POINTS) for k in frames]
        else:
            true = [known[k] for k in frames] if (known := study.true_front(*key)) else []
        return Case(
            title=", ".join(key) if len(study.schedules) > 1 else problem,
            environments=clock.environments,
            times=[clock.time(k) for k in frames],
            frames=frames,
            signs=signs,
            bands=bands,
            found=found,
            true=true,
            seeds=seeds,
            named=study.names(problem).captions or numbered_objectives(signs),
            hv_estimated=any(
                pc.any(rows["hv_estimated"]).as_py()
                for runs in self.scores[key].values()
                for rows in runs.values()
            ),
        )


def _by_run(table: pa.Table) -> Runs:
    """Slice a table in one pass. Filtering it for each cell would take minutes in a large study."""
    keys = ["problem", "schedule", "algorithm", "seed"]
    numbered = table.select(keys).append_column("row", pa.array(np.arange(len(table))))
    spans = numbered.group_by(keys).aggregate([("row", "min"), ("row", "count")]).sort_by("row_min")
    runs: Runs = defaultdict(dict)
    for span in spans.to_pylist():
        by_seed = runs[span["problem"], span["schedule"]].setdefault(span["algorithm"], {})
        by_seed[span["seed"]] = table.slice(span["row_min"], span["row_count"])
    return runs


def _split(rows: pa.Table, n_obj: int, frames: list[int]) -> list[Array]:
    points, numbers = as_points(rows["f"], n_obj), rows["environment"].to_numpy()
    starts, stops = np.searchsorted(numbers, frames), np.searchsorted(numbers, frames, side="right")
    return [points[start:stop] for start, stop in zip(starts, stops, strict=True)]
