"""The tables of a study. Each row carries its run's key; `arranged` adds the labels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import METRICS
from dmoray.storage.columns import as_lists
from dmoray.storage.tables import SCHEMAS as RUN_SCHEMAS
from dmoray.studies import activity
from dmoray.studies.grid import Job, Run

Tables = dict[str, pa.Table]

_TEXT, _WHOLE, _REAL, _POINT = pa.string(), pa.int64(), pa.float64(), pa.list_(pa.float64())
_LABELS = pa.schema(zip(Run._fields, (_TEXT, _TEXT, _TEXT, _WHOLE), strict=True))
_FRONTS = {"environment": _WHOLE, "f": _POINT, "x": _POINT}
_COLUMNS = {
    "runs": {"error": _TEXT, "evaluations": _WHOLE, "failures": _WHOLE}
    | {f"m{metric}": _REAL for metric in METRICS}
    | {"seconds": _REAL, "kept": _TEXT},
    "environments": RUN_SCHEMAS["environments"],
    "fronts": _FRONTS,
    "true_fronts": _FRONTS,
    activity.ACTIVITY: activity.COLUMNS,
}
SCHEMAS = {name: pa.schema(columns).append(pa.field("run", _TEXT)) for name, columns in _COLUMNS.items()}


def from_rows(name: str, rows: list[dict[str, Any]], key: str) -> pa.Table:
    return pa.Table.from_pylist([row | {"run": key} for row in rows], SCHEMAS[name])


def from_fronts(f: list[Array], x: list[Array] | None, key: str) -> pa.Table:
    """Return a row for each point of each environment's front."""
    environment = np.repeat(np.arange(len(f)), list(map(len, f)))
    solutions = pa.nulls(len(environment), _POINT) if x is None else as_lists(np.concatenate(x))
    columns = [environment, as_lists(np.concatenate(f)), solutions, pa.repeat(key, len(environment))]
    return pa.table(columns, schema=SCHEMAS["fronts"])


def as_points(lists: pa.ChunkedArray, width: int) -> Array:
    return pc.list_flatten(lists).to_numpy().reshape(-1, width)


def joined(parts: Iterable[Tables]) -> Tables:
    parts = list(parts)
    return {
        name: pa.concat_tables([part[name] for part in parts if name in part] or [schema.empty_table()])
        for name, schema in SCHEMAS.items()
    }


def selected(tables: Tables, keys: Iterable[str]) -> Tables:
    wanted = pa.array(keys, _TEXT)
    return {name: table.filter(pc.is_in(table["run"], wanted)) for name, table in tables.items()}


def with_shares(tables: Tables) -> Tables:
    """Give each run the share of its environments that had a front to score, and mark estimated volumes."""
    environments, runs = tables["environments"], tables["runs"]
    rows = environments.select(["run", "hv_estimated"]).append_column("feasible", had_front(environments))
    totals = rows.group_by("run").aggregate([("feasible", "mean"), ("hv_estimated", "any")])
    totals = totals.take(pc.index_in(runs["run"], totals["run"].combine_chunks()))
    runs = runs.append_column("feasible", totals["feasible_mean"])
    return tables | {"runs": runs.append_column("hv_estimated", totals["hv_estimated_any"])}


def had_front(environments: pa.Table) -> pa.ChunkedArray:
    """Return which environments had a feasible point at their end, and at every moment with an IGD."""
    return pc.and_(environments["feasible"], pc.is_finite(environments["igd"]).fill_null(True))


def percent(share: float) -> str:
    """Round down, so that only a whole is 100%."""
    return f"{math.floor(round(1000 * share, 6)) / 10:g}%"


def arranged(tables: Tables, jobs: list[Job]) -> Tables:
    """Return the rows of `jobs` alone, labelled and in their order, whatever the order they were made in."""
    keys = pa.array([job.key for job in jobs], _TEXT)
    labels = pa.table(list(zip(*(job.run for job in jobs), strict=True)), schema=_LABELS)
    result = {}
    for name, table in tables.items():
        places = pc.index_in(table["run"], keys)
        rows = pc.sort_indices(places)[: len(places) - places.null_count]  # Stable, with nulls last.
        columns = [*labels.take(places.take(rows)).columns, *table.take(rows).columns]
        result[name] = pa.table(columns, schema=pa.schema([*_LABELS, *table.schema]))
    return result
