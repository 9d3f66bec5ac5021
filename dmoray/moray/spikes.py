"""Telling a front's true ends from spikes: poor points that nothing dominates, as one objective is least."""

from typing import Any

import numpy as np

from dmoray.core.geometry import normalized
from dmoray.core.interior import inner_bounds
from dmoray.core.population import Population
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.coverage import box_of
from dmoray.kernels.dominance import non_dominated

FEWEST_FOR_SPIKES, SPIKE_REACH = 10, 1.25
"""The points that a front needs before any count as spikes, and how many ranges out they then must lie."""

BAD_TRADE, BAD_TRADE_IN_UNITS = 0.01, 0.003
"""What a spike gains for each unit that it gives up, on the front's scale and on the first population's."""


def without_spikes(front: Population, units: Array, space: Space, memory: dict[str, Any]) -> Population:
    """Return a front without its spikes. Which objectives are penalties is noted in `memory`."""
    penalties = memory.setdefault("penalties", np.zeros(len(units), bool))
    rows = _sound_rows(front.f, units, penalties)
    if len(rows) < len(front) and (found := _penalties(front, space, memory) & ~penalties).any():
        penalties |= found
        rows = _sound_rows(front.f, units, penalties)
    return front if len(rows) == len(front) else front[rows]


def _sound_rows(f: Array, units: Array, penalties: Mask) -> Indices:
    """Return the rows but those that give up much in one objective for next to nothing in the others.

    A trade counts as that bad only if it is so both on the front's scale and in the first population's units.
    Such rows are kept up to a quarter of the range beyond the rest, as true fronts have flat ends too. Any
    gain in one of the `penalties` is worth having.
    """
    sound = np.zeros(len(f), bool)
    for scaled, trade in ((normalized(f), BAD_TRADE), (f / units, BAD_TRADE_IN_UNITS)):
        sound[non_dominated(scaled @ (np.eye(f.shape[1]) + trade * ~penalties), np.zeros(len(f)))] = True
        low, span = box_of(f.compress(sound, 0))
        if not (beyond := f > low + SPIKE_REACH * span).any():
            break
    return np.flatnonzero(~beyond.T.copy().any(axis=0))


def _penalties(front: Population, space: Space, memory: dict[str, Any]) -> Mask:
    """Return which objectives have been seen to be exactly 0 over a region, as a penalty is.

    A spike's objective is often 0 too, but only while some variable is on a bound. So `memory["pinned"]`
    holds the bounds that all of an objective's zeros in this environment have been on.
    """
    found, pinned = np.zeros(front.f.shape[1], bool), memory.setdefault("pinned", {})
    for objective in np.flatnonzero(front.f.min(axis=0) == 0).tolist():
        x = front.x[front.f[:, objective] == 0]
        lower, upper = inner_bounds(space)
        bounds = np.array([x <= lower, x >= upper]).all(axis=1) & (space.span > 0)
        pinned[objective] = bounds & pinned.get(objective, True)
        found[objective] = not pinned[objective].any()
    return found
