from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context, Response
from dmoray.core.population import Population
from dmoray.core.settings import Count
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array
from dmoray.kernels.crowding import crowding
from dmoray.optimizers.rm_meda import select


@dataclass(frozen=True, kw_only=True)
class HPPCM(Response):
    """The best of the population, its shifted copy, guiding individuals and precision controllable mutants.

    Chen, Zou, Liu, Yang, Zheng and Huang (2022), Swarm Evol. Comput.

    Attributes:
        prediction: Whether to shift the population by its centre's last move. Variant V1 does not.
        guidance: Whether to make guiding individuals. Variant V2 does not.
        mutation: Whether to make mutants. Variant V3 does not.
        generations: Delta t, how long the optimiser runs to show which way the population should go.
        guides: m, the number of members from which guiding individuals set out.
        precision: r. A mutation's step is a digit in one of the first r decimal places, blurred by noise.
        replaces_generation: Whether a clock in generations counts the response as one of them, as in the
            paper's Algorithm 4. The algorithm `hppcm` sets it.
    """

    name = "hppcm"

    prediction: bool = True
    guidance: bool = True
    mutation: bool = True
    generations: Count = 2
    guides: Count = 10
    precision: Count = 2
    replaces_generation: bool = False

    def respond(self, population: Population, context: Context) -> Step[Population]:
        x, space, rng = population.x, context.space, context.rng
        centre = x.mean(axis=0)
        move, context.memory["centre"] = centre - context.memory.get("centre", centre), centre

        batch = [x]
        if self.prediction and move.any():
            batch.append(space.pull_back(shifted(x, move, rng), x))
        if self.mutation:
            batch.append(space.pull_back(x + precision_steps(x, self.precision, rng), x))
        candidates = yield np.concatenate(batch)
        if self.guidance:
            candidates += yield from self._guide(population, candidates[: len(x)], context)
        return select(candidates, len(x), rng)

    def _guide(self, old: Population, renewed: Population, context: Context) -> Step[Population]:
        evolved = (yield from context.evolve(renewed, self.generations)) or renewed
        front = evolved.front() or evolved
        direction = front.x.mean(axis=0) - (old.front() or old).x.mean(axis=0)
        starts = front[np.argsort(-crowding(front.f), kind="stable")[: self.guides]]
        layers = len(old) // len(starts)
        return starts + (yield guiding_points(starts.x, direction, evolved.x, layers, context.space))


def shifted(x: Array, move: Array, rng: np.random.Generator) -> Array:
    """Return a random half of `x` shifted by `move`, and each other row by 0.5 to 1.5 times it (Eq. 5)."""
    steps = rng.uniform(0.5, 1.5, len(x))
    steps[rng.permutation(len(x))[len(x) // 2 :]] = 1.0
    return x + steps[:, None] * move


def guiding_points(starts: Array, direction: Array, x: Array, layers: int, space: Space) -> Array:
    """Return `layers` - 1 points beyond each start, towards the bounds that `direction` points to (Eq. 7)."""
    room = np.where(direction > 0, space.upper - x.min(axis=0), x.max(axis=0) - space.lower)
    points = starts + np.arange(1, layers)[:, None, None] * (np.sign(direction) * room / layers)
    return space.pull_back(points, starts).reshape(-1, space.n_var)


def precision_steps(x: Array, precision: int, rng: np.random.Generator) -> Array:
    """Return a step of plus or minus delta beta for each value of `x` (Eqs. 10 and 11)."""
    deviation = x.std(axis=0, ddof=min(1, len(x) - 1))
    places = 0.1 ** np.arange(1, precision + 1)
    coarse, fine = places[rng.integers(precision, size=(2, *x.shape))]
    steps = rng.integers(1, 10, x.shape) * coarse + deviation * rng.standard_normal(x.shape) * fine
    return np.where(rng.random(x.shape) < 0.5, steps, -steps)
