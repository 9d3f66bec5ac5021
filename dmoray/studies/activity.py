"""Who did a study's run and when, and what its islands did over the whole of it."""

import os
import socket
from collections import Counter
from typing import Any

import pyarrow as pa

from dmoray.islands.accounts import Record
from dmoray.studies.fingerprint import digest

ACTIVITY = "activity"
"""The table's name. Runs that earlier releases stored have no row in it, nor has one whose worker crashed."""

_WHOLE = pa.int64()
_ISLAND = {"island": _WHOLE, "optimizer": pa.string(), "evaluations": _WHOLE, "points": _WHOLE}
_ROUTE = dict.fromkeys(("source", "destination", "deliveries", "solutions"), _WHOLE)
COLUMNS = {
    "worker": pa.string(),
    "started": pa.float64(),
    "ended": pa.float64(),
    "islands": pa.list_(pa.struct(_ISLAND)),
    "routes": pa.list_(pa.struct(_ROUTE)),
}


def activity_row(started: float, ended: float, records: list[Record]) -> dict[str, Any]:
    """Return the row of a run that this process did. The times are in seconds since 1970."""
    islands: dict[int, dict[str, Any]] = {}
    for row in (row for record in records for row in record.islands):
        total = islands.setdefault(row["island"], row | {"evaluations": 0, "points": 0})
        total["evaluations"] += row["evaluations"]
        total["points"] += row["points"]
    deliveries, solutions = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    for row in (row for record in records for row in record.migrations):
        deliveries[row["source"], row["destination"]] += 1
        solutions[row["source"], row["destination"]] += row["solutions"]
    return {
        "worker": digest([socket.gethostname(), os.getpid()])[:8],
        "started": started,
        "ended": ended,
        "islands": list(islands.values()),
        "routes": [(*route, count, solutions[route]) for route, count in deliveries.items()],
    }
