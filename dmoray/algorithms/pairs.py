"""The pairs of optimiser and forecast that SHPS is compared with, at its sizes and with its detector."""

from dmoray.algorithms.predictors import shps
from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.settings import Count
from dmoray.islands.algorithm import Algorithm
from dmoray.optimizers.rm_meda import RMMEDA

FORMER["moead-de-pps"] = FORMER["moead-de-pre-var"] = FORMER["shps"]


@recipe("rm-meda-pps")
def rm_meda_pps(n_obj: int, population: Count | None = None) -> Algorithm:
    """RM-MEDA with PPS, as compared with SHPS (Zhou, Jin and Zhang, 2014)."""
    setting = shps(n_obj, population)
    return Algorithm(RMMEDA(population=setting.population), "pps", setting.detector)


@recipe("rm-meda-pre-var")
def rm_meda_pre_var(n_obj: int, population: Count | None = None) -> Algorithm:
    """RM-MEDA with PRE&VAR, as compared with SHPS (Zhou et al., 2007)."""
    setting = shps(n_obj, population)
    return Algorithm(RMMEDA(population=setting.population), "pre-var", setting.detector)


@recipe("moead-de-pps")
def moead_de_pps(n_obj: int, population: Count | None = None) -> Algorithm:
    """SHPS's MOEA/D-DE with PPS alone (Li et al., 2019)."""
    setting = shps(n_obj, population)
    return Algorithm(setting.islands, "pps", setting.detector)


@recipe("moead-de-pre-var")
def moead_de_pre_var(n_obj: int, population: Count | None = None) -> Algorithm:
    """SHPS's MOEA/D-DE with PRE&VAR alone (Li et al., 2019)."""
    setting = shps(n_obj, population)
    return Algorithm(setting.islands, "pre-var", setting.detector)
