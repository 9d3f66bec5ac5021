from dataclasses import dataclass

import numpy as np

from dmoray.core.errors import InputError
from dmoray.core.geometry import distance_to
from dmoray.core.parts import Context, Response
from dmoray.core.population import Population
from dmoray.core.settings import Count
from dmoray.kernels.autoregression import autoregress
from dmoray.kernels.compiler import Array
from dmoray.responses.simple import RandomRestart


@dataclass(frozen=True, kw_only=True)
class PPS(Response):
    """Population prediction: forecast the population's centre by autoregression, and carry its shape along.

    Zhou, Jin and Zhang (2014), IEEE Trans. Cybern. 44(1), as Eqs. 5-18 of doi:10.1109/ACCESS.2019.2916082
    give it. Until the model starts, half of the population is redrawn.

    Attributes:
        order: p, how many earlier centres a forecast combines.
        history: M. The model is fitted to the newest centre and up to M before it.
        wait: How many changes pass before the model starts; `history` by default.
    """

    name = "pps"
    keeps_order = True

    order: Count = 3
    history: Count = 23
    wait: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in (("history", self.history), ("wait", self.wait)):
            if value is not None and value < self.order:
                raise InputError(f"A model of order {self.order} needs {name} >= {self.order}, got {value}.")

    def respond(self, population: Population, context: Context) -> Array:
        previous = self.observe(population.x, context)
        if previous is None or not self.ready(context):
            return RandomRestart(fraction=0.5).respond(population, context)
        return self.predict(population.x, previous, context)

    def observe(self, x: Array, context: Context) -> Array | None:
        """Record the population with which an environment ended, and return the one before it."""
        memory = context.memory
        previous, memory["previous"] = memory.get("previous"), x
        memory["changes"] = memory.get("changes", 0) + 1
        self.record("centres", x.mean(axis=0), context)
        return previous

    def record(self, series: str, values: Array, context: Context) -> None:
        earlier = context.memory.get(series, np.empty((0, len(values))))
        context.memory[series] = np.concatenate([earlier[-self.history :], values[None]])

    def ready(self, context: Context) -> bool:
        return context.memory["changes"] > (self.wait or self.history)

    def predict(self, x: Array, previous: Array, context: Context) -> Array:
        """Return the successors of `x`, which has been observed."""
        centres = context.memory["centres"]
        centre, variance = autoregress(centres, self.order)
        shape = x - centres[-1]
        variance += distance_to(shape, previous - centres[-2]).mean() ** 2 / x.shape[1]  # Eqs. 16 and 17
        noise = np.sqrt(variance) * context.rng.standard_normal(x.shape)
        return context.space.pull_back(centre + shape + noise, x)
