"""What each worker did, and when."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dmoray.core.evaluation import HOST
from dmoray.kernels.compiler import Array
from dmoray.storage.history import ENDING, ENVIRONMENT, ISLAND, SECONDS, STARTED, WORKER, Ending

BARS = 2000
"""So many evaluations are drawn one by one. More are summed in slices of time."""

SLICES = 240
LANES = 64
"""More workers than this share lanes."""

CHANGES = 60
"""More changes than this in view are not marked."""

_TYPES = {
    "started": "f8",
    "seconds": "f8",
    "worker": "i4",
    "island": "i4",
    "environment": "i4",
    "failed": "?",
}
COLUMNS = [*list(_TYPES)[:-1], "status"]
"""Those of a finished history that a timeline needs."""

Columns = dict[str, np.ndarray]


class Timeline:
    """Holds 29 bytes of each evaluation."""

    def __init__(self) -> None:
        self._pieces: list[Columns] = []

    def add_rows(self, values: Array) -> None:
        """Take in rows of an unfinished history."""
        places = (STARTED, SECONDS, WORKER, ISLAND, ENVIRONMENT)
        self._add(*(values[:, place] for place in places), values[:, ENDING] != Ending.VALUES)

    def add_table(self, history: pa.Table) -> None:
        """Take in the `COLUMNS` of a finished history."""
        failed = pc.equal(history["status"], "failed")
        self._add(*(column.to_numpy() for column in [*history.select(COLUMNS[:-1]).columns, failed]))

    def add_runs(self, started: Array, ended: Array, workers: np.ndarray, failed: np.ndarray) -> None:
        """Take in a study's runs in place of evaluations. A bar then has its run's row as its island."""
        self._add(started, ended - started, workers, np.arange(len(started)), np.zeros(len(started)), failed)

    def describe(self, start: float | None, stop: float | None, *, on_islands: bool) -> dict[str, Any]:
        """Return what `assets/timeline.js` draws. Times are seconds since the first evaluation began.

        Args:
            start, stop: By default the beginning and the end. A negative `start` counts back from the end.
            on_islands: Whether the islands are processes, which evaluate for themselves if there is no pool.
        """
        if not len((rows := self._joined()).get("started", ())):
            return {"lanes": []}
        begins = rows["started"] - rows["started"].min()
        ends = begins + rows["seconds"]
        stop = float(ends.max()) if stop is None else stop
        start = 0.0 if start is None else max(stop + start, 0.0) if start < 0 else start
        stop = max(stop, start + 1e-6)
        changes = _changes(rows["environment"], begins, start, stop)
        if not (seen := (ends >= start) & (begins <= stop)).all():
            rows, begins, ends = {name: one[seen] for name, one in rows.items()}, begins[seen], ends[seen]

        lanes, names, sizes = _lanes(rows["worker"], rows["island"], on_islands)
        left, right = (
            ((times - start) * (SLICES / (stop - start))).clip(0, SLICES) for times in (begins, ends)
        )
        busy = _coverage(lanes, left, right, len(names)) / sizes[:, None]
        view = {
            "start": start,
            "stop": stop,
            "lanes": names,
            "busy": busy.mean(axis=1).round(4).tolist(),
            "evaluations": len(lanes),
            "changes": changes,
        }
        if len(lanes) <= BARS:
            columns = [lanes, begins, rows["seconds"], rows["environment"], rows["island"], rows["failed"]]
            return view | {"bars": list(zip(*(column.tolist() for column in columns), strict=True))}
        failed = rows["failed"]
        failures = np.unique(lanes[failed] * SLICES + right[failed].astype(int).clip(max=SLICES - 1))
        percents = np.ceil(100 * busy.round(9)).clip(0, 100).astype(int)
        return view | {
            "slices": percents.tolist(),
            "failures": np.transpose(divmod(failures, SLICES)).tolist(),
        }

    def _add(self, *columns: np.ndarray) -> None:
        kinds = _TYPES.items()
        self._pieces.append(
            {name: one.astype(kind) for (name, kind), one in zip(kinds, columns, strict=True)}
        )

    def _joined(self) -> Columns:
        if len(self._pieces) > 1:
            self._pieces = [{name: np.concatenate([one[name] for one in self._pieces]) for name in _TYPES}]
        return self._pieces[0] if self._pieces else {}


def _lanes(workers: np.ndarray, islands: np.ndarray, on_islands: bool) -> tuple[np.ndarray, list[str], Array]:
    """Return each evaluation's lane, and each lane's name and number of processes."""
    own = np.maximum(islands, HOST) - HOST if on_islands else 0  # The coordinator also does the scoring.
    first_worker = int(np.max(own, initial=0)) + 1
    keys = np.where(workers >= 0, workers + first_worker, own)
    present = np.flatnonzero(np.bincount(keys))

    def name(key: int) -> str:
        if key >= first_worker:
            return f"worker {key - first_worker}"
        return f"island {key + HOST}" if key else "coordinator" if on_islands else "process"

    size = max(1, -(-len(present) // LANES))
    groups = [present[first : first + size].tolist() for first in range(0, len(present), size)]
    lane_of = np.zeros(keys.max(initial=0) + 1, np.int64)
    lane_of[present] = np.arange(len(present)) // size
    names = [name(one[0]) + f"\N{EN DASH}{name(one[-1]).split()[-1]}" * (len(one) > 1) for one in groups]
    return lane_of[keys], names, np.array([len(one) for one in groups], float)


def _coverage(lanes: np.ndarray, left: Array, right: Array, count: int) -> Array:
    """Return how much of each slice of each lane lies within some intervals, which are measured in slices.

    An interval is all that follows its left end, less all that follows its right end.
    """

    def following(points: Array) -> Array:
        slices = points.astype(np.int64)
        cells, shape = lanes * (SLICES + 1) + slices, (count, SLICES + 1)
        begun = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).cumsum(axis=1)
        return begun - np.bincount(cells, points - slices, minlength=begun.size).reshape(shape)

    return (following(left) - following(right))[:, :SLICES]


def _changes(environments: np.ndarray, begins: Array, start: float, stop: float) -> list[tuple[int, float]]:
    """Return the environments that began in view, each with the time of its first evaluation."""
    firsts = np.full(environments.max() + 1, np.inf)
    np.minimum.at(firsts, environments, begins)
    numbers = np.flatnonzero((firsts >= start) & (firsts <= stop))
    return (
        list(zip(numbers.tolist(), firsts[numbers].tolist(), strict=True)) if len(numbers) <= CHANGES else []
    )
