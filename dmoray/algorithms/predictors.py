"""Algorithms that answer a change by forecasting where the population should go."""

from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.settings import Count
from dmoray.detectors.members import Members
from dmoray.detectors.normalized import Normalized
from dmoray.islands.algorithm import Algorithm
from dmoray.optimizers.moead import MOEAD
from dmoray.optimizers.rm_meda import RMMEDA
from dmoray.responses.fbp import FBP
from dmoray.responses.hppcm import HPPCM
from dmoray.responses.pps import PPS
from dmoray.responses.shps import SHPS

FORMER["shps"] = {"optimizer.batches": 1}
FORMER["hppcm"] = {"response.replaces_generation": False}


@recipe("shps")
def shps(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D-DE with forecasts of the population and of its special points (Li et al., 2019)."""
    optimizer = MOEAD(
        population=population or (100 if n_obj <= 2 else 210),
        locality=1.0,
        replacements=None,
        base="random",
        crossover_rate=0.8,
        batches=10,  # The paper makes one child at a time. This comes near, and leaves work for ten workers.
    )
    return Algorithm(optimizer, SHPS(), Normalized())


@recipe("hppcm")
def hppcm(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with centre prediction, guiding individuals and controlled mutation (Chen et al., 2022)."""
    return Algorithm(RMMEDA(population=population), HPPCM(replaces_generation=True), Members(share=0.05))


@recipe("fbp")
def fbp(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with two-step prediction, curve fitting and sampling (Zhang et al., 2021)."""
    return Algorithm(RMMEDA(population=population), FBP())


@recipe("pps")
def pps(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with an autoregressive forecast of the population's centre (Zhou, Jin and Zhang, 2014)."""
    return Algorithm(RMMEDA(population=population), PPS())
