from typing import Literal

from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.errors import InputError
from dmoray.core.settings import Count
from dmoray.detectors.members import Members
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.exchange import Commons
from dmoray.optimizers.sdm import SDM
from dmoray.responses.layered import LayeredPrediction
from dmoray.responses.simple import RandomRestart

ISLANDS = 4

FORMER["lpsdm"] = {"islands": 1, "optimizer.normalize": True}


@recipe("lpsdm")
def lpsdm(
    n_obj: int,
    population: Count = 100,
    islands: Count | None = None,
    subspaces: Count | None = None,
    archive: Count | None = None,
    variant: Literal["full", "s1", "s2", "s3"] = "full",
) -> Algorithm:
    """Layered prediction with subspace-based diversity maintenance (Hu, Zheng, Jiang, Yang and Zou, 2023)."""
    optimizer = SDM(
        population=population,
        subspaces=subspaces,
        archive=archive,
        mating="random" if variant == "s1" else "subspace",
        gap_filling=variant != "s2",
        normalize=False,
    )
    count = optimizer.count_subspaces(n_obj)
    islands = islands or min(ISLANDS, count, population)
    if islands > count:
        raise InputError(
            f"{islands} islands cannot share {count} subspaces; lower islands or raise subspaces."
        )
    return Algorithm(
        [optimizer] * islands,
        RandomRestart() if variant == "s3" else LayeredPrediction(),
        Members(probes=10),
        migration=Commons(size=population) if islands > 1 else None,
        archive=archive,
    )
