from typing import Any, Literal

from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.errors import InputError
from dmoray.core.parts import Optimizer
from dmoray.core.settings import Count
from dmoray.detectors.noisy import NoiseAware
from dmoray.islands.algorithm import Algorithm
from dmoray.moray.anchors import Anchors
from dmoray.moray.explorer import Explorer
from dmoray.moray.filler import Filler
from dmoray.moray.hopper import Hopper
from dmoray.moray.market import Market
from dmoray.moray.model import Model
from dmoray.moray.model_market import ModelMarket
from dmoray.responses.forecast import Forecast

FORMER["moray"] = {"model": False, "cache": False, "breeding": False}


@recipe("moray")
def moray(
    n_obj: int,
    population: Count = 100,
    anchors: bool = True,
    filler: bool = True,
    explorer: bool = True,
    hopper: bool = True,
    model: Literal["auto", True, False] = "auto",
    cache: bool = True,
    breeding: bool = True,
) -> Algorithm:
    """The default: a model, Newton anchors, gap filling, evolution and basin hopping, paid by their gains."""
    kinds = {Anchors: anchors, Filler: filler, Explorer: explorer, Hopper: hopper}
    if not any(kinds.values()) and model is not True:
        raise InputError("moray needs an island; leave one of anchors, filler, explorer and hopper on.")
    islands: list[Optimizer] = [kind(population=population) for kind, wanted in kinds.items() if wanted]
    favour = 3.0 if anchors else 1.0
    number = {type(island): place for place, island in enumerate(islands)}.get
    shared: dict[str, Any] = {"size": population, "favour": favour, "cache": cache}
    shared.update(
        filler=number(Filler), hopper=number(Hopper), breeder=number(Explorer) if breeding else None
    )
    market = Market(**shared)
    if model:
        market = ModelMarket(**shared, modeller=len(islands), always=model is True)
        islands.append(Model(population=population))
    return Algorithm(islands, Forecast(), NoiseAware(), migration=market, archive=4 * population)
