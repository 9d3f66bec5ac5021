from dataclasses import dataclass
from typing import Literal

import numpy as np

from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.core.scaling import fair_scale
from dmoray.kernels.autoregression import autoregress
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.dominance import non_dominated
from dmoray.responses.pps import PPS
from dmoray.responses.pre_var import PreVar

Kind = Literal["boundary", "close-to-ideal", "knee"]


@dataclass(frozen=True, kw_only=True)
class SHPS(PPS, PreVar):
    """PRE&VAR while the history is short; then PPS, with a forecast of its own for each special point.

    Li, Liu, Wang, Liu and Mu (2019), doi:10.1109/ACCESS.2019.2916082. It has the parameters of both.

    Attributes:
        points: The kinds of special point that are followed.
    """

    name = "shps"

    points: tuple[Kind, ...] = ("boundary", "close-to-ideal", "knee")

    def respond(self, population: Population, context: Context) -> Array:
        x, rows = population.x, self._special_rows(population, context)
        previous = self.observe(x, context)
        self.record("special points", x[rows].ravel(), context)
        if previous is None or not self.ready(context):
            return self.repeat_or_shake(x, previous, context)

        successors = self.predict(x, previous, context)
        forecast, variance = autoregress(context.memory["special points"], self.order)
        noise = np.sqrt(variance) * context.rng.standard_normal(len(forecast))
        special = (forecast + noise).reshape(len(rows), x.shape[1])
        successors[_separate(rows, x)] = context.space.pull_back(special, x[rows])[: len(x)]
        return successors

    def _special_rows(self, population: Population, context: Context) -> Indices:
        front = non_dominated(population.f, population.violation)
        if not len(front):  # No row has values, so any will do.
            front = np.zeros(1, np.int64)
        found = special_points(population.f[front] / fair_scale(population, context))
        return front[[row for kind, rows in found.items() if kind in self.points for row in rows]]


def special_points(front: Array) -> dict[Kind, list[int]]:
    """Return a front's rows that are least in each objective, nearest the ideal point, and at its knee."""
    gaps = front - front.min(axis=0)
    boundary = gaps.argmin(axis=0)
    closest = (gaps * gaps).sum(axis=1).argmin()
    return {"boundary": boundary.tolist(), "close-to-ideal": [int(closest)], "knee": [_knee(gaps, boundary)]}


def _knee(gaps: Array, boundary: Indices) -> int:
    corners = gaps[boundary]
    if len(corners) == 2:  # Eq. 4. The corners are (0, height) and (width, 0).
        height, width = corners[0, 1], corners[1, 0]
        return int(np.abs(gaps @ (height, width) - height * width).argmax())
    _, widths, directions = np.linalg.svd(corners[1:] - corners[0])
    if widths[-1] <= 1e-9 * widths[0]:  # The corners span no plane.
        return int(gaps.sum(axis=1).argmin())
    heights = (gaps - corners[0]) @ directions[-1]
    return int((heights if corners[0] @ directions[-1] > 0 else -heights).argmin())


def _separate(rows: Indices, x: Array) -> list[int]:
    """Return a different row for each of `rows` while any is left: itself, or the nearest free one."""
    places: list[int] = []
    for row in rows.tolist()[: len(x)]:
        if row in places:
            squares = ((x - x[row]) ** 2).sum(axis=1)
            squares[places] = np.inf
            row = int(squares.argmin())
        places.append(row)
    return places
