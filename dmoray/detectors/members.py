import math
from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context, Detector
from dmoray.core.population import Population
from dmoray.core.settings import Count, NonNegative, Share
from dmoray.kernels.compiler import Indices
from dmoray.kernels.probing import any_moved, pick_known
from dmoray.kernels.random import draw_seed

ROUND_OFF = 1e-10
"""Relative differences up to this are no change: a model's last bits may vary with the size of the batch."""


@dataclass(frozen=True, kw_only=True)
class Members(Detector):
    """Evaluate a random `share` of the population again, or `probes` members; any difference is a change."""

    name = "members"

    share: Share = 0.1
    probes: Count | None = None
    tolerance: NonNegative = ROUND_OFF

    def detect(self, population: Population, context: Context) -> Step[bool]:
        count = self.probes or max(1, math.ceil(self.share * len(population) - 1e-9))
        rows = pick_known(population.violation, count, draw_seed(context.rng))
        fresh = yield population.x.take(rows, 0)
        size = constraint_size(population, context)
        if size and not moved(population, rows, fresh, min(self.tolerance, ROUND_OFF), size):
            return False
        return self.differ(population, rows, fresh)

    def differ(self, population: Population, rows: Indices, fresh: Population) -> bool:
        return moved(population, rows, fresh, self.tolerance)


def moved(
    old: Population, rows: Indices, new: Population, tolerance: float = ROUND_OFF, size: float = 0.0
) -> bool:
    """Say whether the objectives or the constraints of old[rows] differ from their new values.

    Near a boundary the constraints are all round-off, so their differences are judged beside their `size`.
    """
    before, after = (old.slack + 2 * size, new.slack + 2 * size) if size else (old.slack, new.slack)
    return any_moved(rows, old.f, before, old.violation, new.f, after, new.violation, tolerance)


def constraint_size(population: Population, context: Context) -> float:
    """Return the usual size of the constraints' values, remembered from before the search met a boundary."""
    if not population.g.shape[1] or not population.known.any():
        return 0.0
    if "constraint size" not in context.memory:
        context.memory["constraint size"] = float(np.median(np.abs(population.slack[population.known])))
    return context.memory["constraint size"]
