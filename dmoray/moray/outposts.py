"""Points far beyond an end of a small front, which may be only a corner of the true one.

Where the Pareto set curves away and the front starts flat, every step that the model can foresee is a loss.
An outpost takes such a step on purpose, and so teaches the model how the set goes on.
"""

import numpy as np

from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array
from dmoray.moray.landscape import Landscape
from dmoray.moray.sample import among
from dmoray.moray.search import TRUST, beyond
from dmoray.moray.unit_box import UnitBox

SMALL = 0.15
"""A front is small if it spans less than this share of every variable's range."""

STRIDE = (0.1, 0.5)
"""How far beyond its end an outpost lies, as a share of one variable's range."""

PATIENCE = 6
"""After so many outposts in a row have missed the front, only every second batch gets one, and so on."""


def outposts(
    landscape: Landscape, box: UnitBox, front: Population, pending: Array, context: Context
) -> Array:
    """Return one point to evaluate, or none."""
    memory, rng = context.memory, context.rng
    nothing = front.x[:0]
    sent = memory.get("outpost", nothing)
    if not box.movable.any() or among(sent, pending).any():
        return nothing
    misses = 0 if among(sent, front.x).any() else memory.get("missed outposts", 0) + len(sent)
    memory.update({"outpost": nothing, "missed outposts": misses})
    known = box.inward(front.x)
    if _stays_small(known[:, box.movable], context) and rng.random() < PATIENCE / (PATIENCE + misses):
        objective = int(rng.integers(context.n_obj))
        end, radius = known[[front.f[:, objective].argmin()]], np.where(box.movable, TRUST, 0.0)
        memory["outpost"] = box.outward(beyond(landscape, end, objective, rng.uniform(*STRIDE), radius))
    return memory["outpost"]


def _stays_small(known: Array, context: Context) -> bool:
    """Say whether the front is small, and was so at the end of the last environment too."""
    changes, size = context.brief.get("changes", 0), float(np.ptp(known, axis=0).max())
    sizes = context.memory.get("front sizes", {})
    context.memory["front sizes"] = sizes = {changes - 1: sizes.get(changes - 1, 0.0), changes: size}
    return max(sizes.values()) < SMALL
