"""Scores that can be compared, where no true front gives a reference point or a range."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import Reference, mean_score, score_between
from dmoray.studies.tables import Tables, as_points

Key = tuple[str, int]
"""A run and an environment."""

Scores = dict[Key, dict[str, Any]]


def with_common_reference(tables: Tables, manifest: dict[str, Any]) -> Tables:
    """Score the fronts of each environment against the best and the worst values of all its runs.

    A single run can only use its own worst values, which would reward it for finding bad ones.
    """
    conditions = manifest["conditions"]
    point = conditions["hv_reference"]
    reference = Reference(tuple(point) if isinstance(point, list) else point, "normalize" in conditions)
    unknown = [label for label, problem in manifest["problems"].items() if not problem["has_front"]]
    if not (reference.follows_fronts and unknown):
        return tables
    environments, runs = tables["environments"], tables["runs"]
    keys = list(zip(environments["run"].to_pylist(), environments["environment"].to_pylist(), strict=True))
    corners = dict(zip(keys, environments["hv_reference"].to_pylist(), strict=True))
    scores: Scores = {}
    for label in unknown:
        signs = np.array(manifest["problems"][label]["signs"])
        scores |= _scores(tables["fronts"].filter(pc.field("problem") == label), signs, reference, corners)

    for name in ("hv", "hv_reference", "hv_estimated", "spacing"):
        stored = zip(keys, environments[name].to_pylist(), strict=True)
        values = [scores[key][name] if key in scores else value for key, value in stored]
        environments = _replaced(environments, name, values)
    for name in ("hv", "spacing"):
        series: dict[str, list[float | None]] = {}
        for (run, _), value in zip(keys, environments[name].to_pylist(), strict=True):
            series.setdefault(run, []).append(value)
        runs = _replaced(
            runs, f"m{name}", [mean_score(series.get(run, [])) for run in runs["run"].to_pylist()]
        )
    return tables | {"environments": environments, "runs": runs}


def _scores(fronts: pa.Table, signs: Array, reference: Reference, corners: dict[Key, Any]) -> Scores:
    """Leave out the fronts whose `corners` show that they have their scores already, as those can be slow."""
    points = as_points(fronts["f"], len(signs)) * signs
    groups = fronts.append_column("row", pa.array(np.arange(len(fronts))))
    groups = groups.group_by(["schedule", "environment", "run"]).aggregate([("row", "min"), ("row", "max")])
    by_environment: dict[tuple[str, int], dict[str, Array]] = {}
    for group in groups.to_pylist():
        front = points[group["row_min"] : group["row_max"] + 1]
        by_environment.setdefault((group["schedule"], group["environment"]), {})[group["run"]] = front
    scores = {}
    for (_, environment), by_run in by_environment.items():
        union = np.concatenate(list(by_run.values()))
        best, worst = union.min(axis=0), union.max(axis=0)
        # Only a margin above 0 makes the corner tell of the range too.
        corner = reference.hv and score_between(union[:1], best, worst, reference, signs)["hv_reference"]
        for run, front in by_run.items():
            if not corner or corner != corners[run, environment]:
                scores[run, environment] = score_between(front, best, worst, reference, signs)
    return scores


def _replaced(table: pa.Table, name: str, values: list[Any]) -> pa.Table:
    field = table.schema.field(name)
    return table.set_column(table.schema.get_field_index(name), field, pa.array(values, field.type))
