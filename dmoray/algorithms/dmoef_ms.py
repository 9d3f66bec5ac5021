from functools import partial
from typing import Literal

from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.settings import Count, NonNegative
from dmoray.detectors.fixed import FixedPoints
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import apportion
from dmoray.islands.migration import Migration
from dmoray.optimizers.nsga2 import NSGA2
from dmoray.optimizers.steffensen import Steffensen
from dmoray.optimizers.weighted_sum import WeightedSumGA
from dmoray.responses.simple import RandomRestart
from dmoray.responses.steffensen import SteffensenMaintenance, SteffensenRestart

FORMER["dmoef-ms"] = {"group": None, "nearest": "distance"}


@recipe("dmoef-ms")
def dmoef_ms(
    n_obj: int,
    population: Count | None = None,
    prediction: bool = True,
    diversity: bool = True,
    sharing: bool = True,
    interval: Count = 5,
    vectors: Count | None = None,
    theta: NonNegative = 0.5,
    nearest: Literal["closeness", "distance"] = "closeness",
    group: Count | None = 5,
) -> Algorithm:
    """Weighted sums lowered by Steffensen's method, beside NSGA-II (Liu, Cao and Wang, 2021)."""
    published = [30.0, 30.0, 40.0] if n_obj == 2 else [25.0] * n_obj + [30.0]
    population = population or int(sum(published))
    *sizes, last = (max(1, size) for size in apportion(population, published))
    single = partial(Steffensen, group=group) if prediction else WeightedSumGA
    if sharing:
        migration, every = Migration(interval=1, size=last, replacement="beaten"), interval
    else:
        migration, every = Migration(topology="isolated", interval=interval), 1
    restart = SteffensenRestart(vectors=vectors, theta=theta, nearest=nearest, group=group)
    maintenance = SteffensenMaintenance(every=every, vectors=vectors, theta=theta, nearest=nearest)
    return Algorithm(
        [*(single(population=size, emphasis=i) for i, size in enumerate(sizes)), NSGA2(population=last)],
        restart if diversity else RandomRestart(),
        FixedPoints(),
        migration=migration,
        maintenance=maintenance if diversity else None,
        population=population,
    )
