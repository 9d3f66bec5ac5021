from dataclasses import dataclass

import numpy as np

from dmoray.core.population import Population
from dmoray.core.settings import NonNegative
from dmoray.detectors.members import Members, moved
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.probing import movement


@dataclass(frozen=True, kw_only=True)
class Normalized(Members):
    """Evaluate members again; a change is a mean movement above `tolerance`, in units of their range.

    Eq. 25 of Li, Liu, Wang, Liu and Mu (2019), doi:10.1109/ACCESS.2019.2916082. The constraints count as one
    more objective, and the size of an objective stands in for its range where it has none.
    """

    name = "normalized"

    tolerance: NonNegative = 1e-5

    def differ(self, population: Population, rows: Indices, fresh: Population) -> bool:
        if not moved(population, rows, fresh, 0.0):
            return False
        old = population[rows]
        both = old.known & fresh.known
        return not both.any() or movement(_values(old)[both], _values(fresh)[both]) > self.tolerance


def _values(population: Population) -> Array:
    return np.concatenate([population.f, population.slack[:, None]], axis=1)
