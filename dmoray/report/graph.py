"""The islands as a graph: their shares, and the solutions that went between them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from dmoray.figures.cases import spaced
from dmoray.islands.messages import HOST

ROUTES = 1000
"""So many routes are drawn, the busiest first."""

COLUMNS = 200
"""The most environments in the shares over time."""


@dataclass
class Traffic:
    """What islands did in one environment, or in several. A route is a source and a destination."""

    optimizers: dict[int, str] = field(default_factory=dict)
    evaluations: Counter[int] = field(default_factory=Counter)
    points: Counter[int] = field(default_factory=Counter)
    deliveries: Counter[tuple[int, int]] = field(default_factory=Counter)
    solutions: Counter[tuple[int, int]] = field(default_factory=Counter)

    @classmethod
    def total(cls, parts: Iterable["Traffic"]) -> "Traffic":
        total = cls()
        for part in parts:
            total.optimizers |= {
                number: name for number, name in part.optimizers.items() if not total.optimizers.get(number)
            }
            for name in ("evaluations", "points", "deliveries", "solutions"):
                getattr(total, name).update(getattr(part, name))
        return total


def traffic_by_environment(islands: pa.Table, migrations: pa.Table) -> dict[int, Traffic]:
    traffic: dict[int, Traffic] = {}
    for row in islands.to_pylist():
        one = traffic.setdefault(row["environment"], Traffic())
        one.optimizers[row["island"]] = row["optimizer"]
        one.evaluations[row["island"]], one.points[row["island"]] = row["evaluations"], row["points"]
    routes = migrations.group_by(["environment", "source", "destination"], use_threads=False)
    for row in routes.aggregate([("solutions", "count"), ("solutions", "sum")]).to_pylist():
        one, route = traffic.setdefault(row["environment"], Traffic()), (row["source"], row["destination"])
        one.deliveries[route], one.solutions[route] = row["solutions_count"], row["solutions_sum"]
    return traffic


def describe_graph(traffic: Traffic) -> dict[str, Any]:
    """Return the JSON values that `showIslands` in `assets/islands.js` takes."""
    numbers = sorted({*traffic.optimizers, *(end for route in traffic.solutions for end in route)})
    return {
        "islands": [
            {
                "number": number,
                "name": "Coordinator" if number == HOST else traffic.optimizers.get(number, ""),
                "evaluations": traffic.evaluations[number],
                "points": traffic.points[number],
            }
            for number in numbers
        ],
        "routes": [
            [*route, solutions, traffic.deliveries[route]]
            for route, solutions in traffic.solutions.most_common(ROUTES)
        ],
        "hasMoreRoutes": len(traffic.solutions) > ROUTES,
    }


def describe_shares(traffic: dict[int, Traffic]) -> dict[str, Any]:
    """Return each island's evaluations and points in each environment, for `showShares`."""
    numbers = sorted(traffic)
    environments = [numbers[place] for place in spaced(len(numbers), COLUMNS)]
    islands = sorted({island for one in environments for island in traffic[one].optimizers})
    return {
        "environments": environments,
        "islands": islands,
        "evaluations": [[traffic[one].evaluations[island] for one in environments] for island in islands],
        "points": [[traffic[one].points[island] for one in environments] for island in islands],
    }
