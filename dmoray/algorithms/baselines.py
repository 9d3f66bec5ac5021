"""Dynamic algorithms that papers commonly compare against."""

from dmoray.algorithms.recipe import FORMER, recipe
from dmoray.core.settings import Count
from dmoray.detectors.fixed import FixedPoints
from dmoray.islands.algorithm import Algorithm
from dmoray.optimizers.directed_meda import DirectedMEDA
from dmoray.optimizers.moead import MOEAD
from dmoray.optimizers.moead_sbx import GeneticMOEAD
from dmoray.optimizers.nsga2 import NSGA2
from dmoray.optimizers.penalty_nsga2 import PenaltyNSGA2
from dmoray.optimizers.rm_meda import RMMEDA
from dmoray.optimizers.sgea import SGEA
from dmoray.responses.autoencoding import Autoencoding
from dmoray.responses.difference import FirstDifference
from dmoray.responses.hmps import MemoryOrPrediction
from dmoray.responses.kalman import Kalman
from dmoray.responses.kgb import KnowledgeGuided
from dmoray.responses.mixture import IMKT, KTMM
from dmoray.responses.pbdmo import PBDMO
from dmoray.responses.pms import PredictionAndMemory
from dmoray.responses.sgea import GuidedMove
from dmoray.responses.simple import Hypermutation, RandomRestart
from dmoray.responses.svr import SVR
from dmoray.responses.transfer import Transfer
from dmoray.responses.vare import VARE

FORMER["tr-dmoea"] = {"response.start": "random"}


@recipe("sgea")
def sgea(n_obj: int, population: Count = 100) -> Algorithm:
    """Steady-state search that keeps half its members and guides the rest (Jiang and Yang, 2017)."""
    return Algorithm(SGEA(population=population), GuidedMove())


@recipe("pbdmo")
def pbdmo(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with prediction, sampling and shrinking (after Zhang et al., 2020)."""
    return Algorithm(RMMEDA(population=population), PBDMO())


@recipe("pms")
def pms(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with exploration, prediction and a memory of solutions (after Peng et al., 2015)."""
    return Algorithm(RMMEDA(population=population), PredictionAndMemory())


@recipe("tr-dmoea")
def tr_dmoea(n_obj: int, population: Count = 100) -> Algorithm:
    """RM-MEDA with transfer learning from the old front, under a cap on evaluations (Jiang et al., 2018)."""
    return Algorithm(RMMEDA(population=population), Transfer(start="old"))


@recipe("kgb")
def kgb(n_obj: int, population: Count = 100) -> Algorithm:
    """NSGA-II with a Bayesian classifier trained on past fronts (after Ye et al., 2022)."""
    return Algorithm(_pymoo_nsga2(population), KnowledgeGuided())


@recipe("moead")
def moead(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D with SBX, which only evaluates its members again at a change (after Zhang and Li, 2007)."""
    return Algorithm(GeneticMOEAD(population=population or _lattice(n_obj)))


@recipe("moead-fd")
def moead_fd(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D-DE in which some members repeat the centre's last move (after Cao et al., 2017)."""
    return Algorithm(MOEAD(population=population or _lattice(n_obj)), FirstDifference())


@recipe("moead-kf")
def moead_kf(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D-DE with a Kalman filter for each subproblem (after Muruganantham et al., 2016)."""
    return Algorithm(MOEAD(population=population or _lattice(n_obj)), Kalman(), FixedPoints())


@recipe("moead-hmps")
def moead_hmps(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D-DE that recalls a like environment, or else predicts (after Liang et al., 2019)."""
    return Algorithm(MOEAD(population=population or _lattice(n_obj)), MemoryOrPrediction(), FixedPoints())


@recipe("moead-svr")
def moead_svr(n_obj: int, population: Count | None = None) -> Algorithm:
    """MOEA/D-DE with a support vector regression for each subproblem (after Cao et al., 2020)."""
    size = population or _lattice(n_obj)
    # The paper makes one child at a time. Ten batches come near that, and still give workers a share each.
    optimizer = MOEAD(
        population=size, base="random", crossover_rate=0.5, locality=0.8, replacements=None, batches=10
    )
    return Algorithm(optimizer, SVR())


@recipe("vare")
def vare(n_obj: int, population: Count | None = None) -> Algorithm:
    """Vector autoregression or mutation along each reference direction (after Jiang et al., 2023)."""
    return Algorithm(DirectedMEDA(population=population or _lattice(n_obj)), VARE())


@recipe("ae")
def ae(n_obj: int, population: Count = 100) -> Algorithm:
    """NSGA-II that repeats the linear map between its last two Pareto sets (after Feng et al., 2022)."""
    return Algorithm(_pymoo_nsga2(population), Autoencoding())


@recipe("ktmm")
def ktmm(n_obj: int, population: Count = 100) -> Algorithm:
    """NSGA-II that restarts from a blend of like past Pareto sets (after Zou et al., 2025)."""
    return Algorithm(_pymoo_nsga2(population), KTMM())


@recipe("imkt")
def imkt(n_obj: int, population: Count = 100) -> Algorithm:
    """NSGA-II that maps a blend of like past fronts back to solutions (after pydmoo)."""
    return Algorithm(_pymoo_nsga2(population), IMKT())


@recipe("dc-nsga2-a")
def dc_nsga2_a(n_obj: int, population: Count = 100) -> Algorithm:
    """DNSGA-II-A with a self-adaptive penalty for constraints (after Azzouz et al., 2015)."""
    return Algorithm(PenaltyNSGA2(population=population), RandomRestart(fraction=0.2))


@recipe("dc-nsga2-b")
def dc_nsga2_b(n_obj: int, population: Count = 100) -> Algorithm:
    """DNSGA-II-B with a self-adaptive penalty for constraints (after Azzouz et al., 2015)."""
    return Algorithm(PenaltyNSGA2(population=population), Hypermutation())


def _pymoo_nsga2(population: int) -> NSGA2:
    """Return NSGA-II with pymoo's crossover, for methods whose public programs are built on pymoo."""
    return NSGA2(population=population, crossover_rate=0.9, crossover_index=15)


def _lattice(n_obj: int) -> int:
    """Return the usual number of subproblems: for three objectives, a whole lattice of 13 divisions."""
    return 105 if n_obj == 3 else 100
