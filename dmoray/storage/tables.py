"""The tables of a run, built in bulk from its records."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from dmoray.core.names import BOX, Names
from dmoray.core.population import Population
from dmoray.islands.accounts import Record
from dmoray.kernels.compiler import Array
from dmoray.metrics.scoring import METRICS
from dmoray.storage.columns import as_lists, variable_arrays

_WHOLE, _REAL, _FLAG, _TEXT, _POINT = (
    pa.int64(),
    pa.float64(),
    pa.bool_(),
    pa.string(),
    pa.list_(pa.float64()),
)

SCHEMAS = {
    "environments": pa.schema(
        {"environment": _WHOLE, "t": _REAL, "evaluations": _WHOLE, "generations": _WHOLE}
        | {"detected": _FLAG, "responses": _WHOLE, "points": _WHOLE, "feasible": _FLAG, "violation": _REAL}
        | {"failures": _WHOLE, "rejected": _WHOLE}
        | dict.fromkeys(METRICS, _REAL)
        | {"hv_reference": _POINT, "hv_estimated": _FLAG}
    ),
    "islands": pa.schema(
        {"environment": _WHOLE, "island": _WHOLE, "optimizer": _TEXT, "generations": _WHOLE}
        | {"evaluations": _WHOLE, "points": _WHOLE, "share": _REAL}
    ),
    "migrations": pa.schema(
        dict.fromkeys(("environment", "generation", "source", "destination", "solutions"), _WHOLE)
    ),
    "failures": pa.schema(
        {"environment": _WHOLE, "island": _WHOLE, "x": _POINT, "reason": _TEXT, "lost": _FLAG}
    ),
    "timings": pa.schema(
        {"environment": _WHOLE, "island": _WHOLE, "evaluation_seconds": _REAL, "own_seconds": _REAL}
    ),
}
TABLES = (*SCHEMAS, "fronts", "true_fronts")

Sizes = tuple[int, int]
"""The numbers of variables and of objectives."""


@dataclass
class Entry(Record):
    """A record, with a sample of the true front where only the user's code could make it again."""

    true_front: Array | None = None


class Tables(Protocol):
    """Where a result's data are."""

    @property
    def numbers(self) -> Sequence[int]:
        """The environments that it holds, in order."""

    def column(self, name: str) -> list[Any]:
        """Return a column of the environments' table."""

    def table(self, name: str) -> pa.Table:
        """Return one of the `TABLES`."""

    def rows(self, name: str, environment: int) -> pa.Table:
        """Return one environment's rows of a table, reading little else."""


class MemoryTables:
    """Records, which become Arrow tables only when somebody asks."""

    def __init__(self, records: Sequence[Record], names: Names) -> None:
        self.records = {record.environment["environment"]: record for record in records}
        self.numbers, self.names = list(self.records), names

    def column(self, name: str) -> list[Any]:
        return [record.environment.get(name) for record in self.records.values()]

    def table(self, name: str) -> pa.Table:
        return tabulate(name, list(self.records.values()), self.names)

    def rows(self, name: str, environment: int) -> pa.Table:
        return tabulate(name, [self.records[environment]], self.names)


def tabulate(name: str, records: Sequence[Record], names: Names) -> pa.Table:
    """Return one of the `TABLES`."""
    if name == "fronts":
        fronts = [record.front for record in records]
        points = Population.join([Population.empty(*names.sizes), *fronts])
        keys = {"environment": _numbers(records, fronts), "island": points.origin}
        box = {BOX: as_lists(points.x)} if names.variables else {}
        return pa.table(keys | names.objective_columns(points.f) | variable_arrays(names, points.x) | box)
    if name == "true_fronts":
        known = [one for one in records if isinstance(one, Entry) and one.true_front is not None]
        samples: list[Any] = [entry.true_front for entry in known]
        f = np.concatenate([np.empty((0, names.sizes[1])), *samples])
        return pa.table({"environment": _numbers(known, samples)} | names.objective_columns(f))
    if name == "environments":
        rows = [record.environment for record in records]
    else:
        rows = [row for record in records for row in getattr(record, name)]
    table = pa.Table.from_pylist(rows, SCHEMAS[name])
    if name != "failures" or not names.variables:
        return table
    x = np.array([row["x"] for row in rows]).reshape(-1, names.n_var)
    keys, verdicts = (
        {one: table[one] for one in pair} for pair in (("environment", "island"), ("reason", "lost"))
    )
    return pa.table(keys | variable_arrays(names, x) | verdicts)


def up_to_date(environments: pa.Table, schema: pa.Schema = SCHEMAS["environments"]) -> pa.Table:
    """Return environments with today's columns. The first release estimated no hypervolume."""
    columns = dict(zip(environments.column_names, environments.columns, strict=True))
    columns["hv_estimated"] = columns.get("hv_estimated", pa.nulls(len(environments), _FLAG)).fill_null(False)
    return pa.table([columns[name] for name in schema.names], names=schema.names).cast(schema)


def matrix(table: pa.Table, names: Sequence[str]) -> Array:
    """Return some columns of numbers, side by side."""
    return np.column_stack([table[name].to_numpy() for name in names])


def stored_points(fronts: pa.Table, names: Names) -> Array:
    """Return the rows of the box in a table of fronts."""
    if not names.variables:
        return matrix(fronts, names.of_variables)
    return np.array(fronts[BOX].to_pylist(), float).reshape(-1, names.n_var)


def _numbers(records: Sequence[Record], fronts: Sequence[Sized]) -> np.ndarray:
    numbers = np.array([record.environment["environment"] for record in records], np.int64)
    return numbers.repeat([len(front) for front in fronts])
