"""The way to a feasible region that lies at the end of a narrow valley, as a thin and tilted ellipsoid does.

Steps onto the constraints' tangents zigzag there. A descent on the violation learns the valley's shape.
"""

from contextlib import suppress

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.population import UNKNOWN, Population
from dmoray.kernels.compiler import Array
from dmoray.moray.descent import Descent
from dmoray.moray.pool import constraint_units, scaled_violation
from dmoray.moray.view import FrontView

SLOW = 0.5
"""An approach may begin once a step has left more than this share of the least violation."""

FIRST_WIDTH = 0.05

LONGEST_TURN = 150
"""Steps that gain follow each other for about so many probes. Islands are paid for the plain violation,
which a large constraint can rule, so the next turn may be long in coming."""

LEAST_GAIN, MISSES = 0.02, 3
"""It is given up after so many steps in a row that each remove less than this share of the violation."""

DISCOURAGEMENT = 0.6
"""Each one that is given up multiplies the chance of another by this."""


class Approach:
    """Keeps its record in the island's memory, under `approach`, which must be dropped after a change."""

    def __init__(self, view: FrontView) -> None:
        self.view = view

    def is_due(self) -> bool:
        """Say whether nothing is feasible, and a descent is under way or the usual steps are slow."""
        if not (violation := float(self.view.front.violation[0])):
            return False
        record = self.view.memory.setdefault("approach", {"violation": np.inf, "chance": 1.0})
        slow, record["violation"] = violation > SLOW * record["violation"], violation
        return "descent" in record or (slow and self.view.rng.random() < record["chance"])

    def step(self) -> Step[None]:
        view, record = self.view, self.view.memory["approach"]
        if "descent" in record:
            descent, units = Descent(**record.pop("descent")), record["units"]
        else:
            units = constraint_units(view.recent, None) if view.recent else np.ones(1)
            descent = Descent(_by_violation(view.front[0], units), FIRST_WIDTH, goal=0)
        for _ in range(max(1, LONGEST_TURN // (2 * len(view.axes)))):
            before = descent.point.f[0, 0]
            yield from _advance(descent, units, view)
            left = descent.point.f[0, 0]
            descent.misses = 0 if left < (1 - LEAST_GAIN) * before else descent.misses + 1
            if descent.misses or not left:
                break
        record = view.memory["approach"]  # Loading a tracker renews it while a step waits.
        if descent.misses >= MISSES:
            record["chance"] *= DISCOURAGEMENT
        elif descent.age >= record.get("descent", {}).get("age", 0):  # In a stream, several can be under way.
            record.update(descent=vars(descent), units=units)


def _advance(descent: Descent, units: Array, view: FrontView) -> Step[None]:
    """Take one step, and show the descent only the violation of the points that it asks for."""
    rounds = descent.advance(view)
    with suppress(StopIteration):
        x = next(rounds)
        while True:
            x = rounds.send(_by_violation((yield x), units))


def _by_violation(points: Population, units: Array) -> Population:
    """Return the points as those of a problem without constraints, whose every objective is the violation."""
    f = np.tile(np.minimum(scaled_violation(points, units), UNKNOWN)[:, None], points.f.shape[1])
    return Population(points.x, f, np.where(points.known, 0.0, np.inf), points.slack, points.origin)
