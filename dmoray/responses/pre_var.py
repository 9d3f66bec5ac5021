from dataclasses import dataclass

import numpy as np

from dmoray.core.geometry import nearest
from dmoray.core.parts import Context, Response
from dmoray.core.population import Population
from dmoray.core.settings import NonNegative, Share
from dmoray.kernels.compiler import Array


@dataclass(frozen=True, kw_only=True)
class PreVar(Response):
    """PRE&VAR: each member either repeats its last move, or is shaken in proportion to that move.

    Zhou, Jin, Zhang, Sendhoff and Tsang (EMO 2007), as Eqs. 19-24 of doi:10.1109/ACCESS.2019.2916082 give it.

    Attributes:
        predicted: The chance that a member repeats its move (PRE) and is not shaken (VAR).
        first_noise: The deviation of the noise at the first change, as a share of each variable's range.
    """

    name = "pre-var"
    keeps_order = True

    predicted: Share = 0.5
    first_noise: NonNegative = 0.1

    def respond(self, population: Population, context: Context) -> Array:
        previous, context.memory["previous"] = context.memory.get("previous"), population.x
        return self.repeat_or_shake(population.x, previous, context)

    def repeat_or_shake(self, x: Array, previous: Array | None, context: Context) -> Array:
        """Return the successors of `x`, each taken to have come from the nearest of `previous`."""
        space, noise = context.space, context.rng.standard_normal(x.shape)
        if previous is None:
            return space.pull_back(x + self.first_noise * space.span * noise, x)
        parents, distance = nearest(x, previous)
        repeats = context.rng.random((len(x), 1)) < self.predicted
        deviation = distance[:, None] / np.sqrt(4 * space.n_var)  # Eq. 23
        return space.pull_back(x + np.where(repeats, x - previous[parents], deviation * noise), x)
