"""Indicators of one front."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dmoray.core.errors import InputError
from dmoray.core.space import as_numbers
from dmoray.kernels.compiler import Array
from dmoray.kernels.distances import front_distances, neighbour_distances
from dmoray.metrics.volume import bounded_volume, exact_volume

ALL_PAIRS = 10_000
"""Among more points than this, a tree finds the neighbours, as trying all pairs would take seconds."""


def igd(found: ArrayLike, true: ArrayLike) -> float:
    """Return the mean distance from each true point to the nearest found one; infinite if none was found."""
    return distances(found, true)[0]


def igd_plus(found: ArrayLike, true: ArrayLike) -> float:
    """Return IGD counting only the objectives in which a found point is worse (Ishibuchi et al., 2015)."""
    return distances(found, true)[1]


def gd(found: ArrayLike, true: ArrayLike) -> float:
    """Return the mean distance from each found point to the nearest true one."""
    return distances(found, true)[2]


def hypervolume(found: ArrayLike, reference: ArrayLike, *, exact: bool = True) -> float:
    """Return the volume that the points dominate, up to the reference point.

    With many objectives that can take hours. `exact=False` estimates it there, as a run does.
    """
    corner = as_numbers(reference, "reference")
    points = _points(found, "found", corner.size)
    return exact_volume(points, corner) if exact else bounded_volume(points, corner.ravel())[0]


def spacing(found: ArrayLike) -> float:
    """Return Schott's spacing: the sample deviation of the Euclidean distances to nearest neighbours."""
    points = _points(found, "found")
    return float(np.std(_to_neighbours(points), ddof=1)) if len(points) > 1 else 0.0


def distances(found: ArrayLike, true: ArrayLike) -> tuple[float, float, float]:
    """Return IGD, IGD+ and GD."""
    target = _points(true, "true")
    points = _points(found, "found", target.shape[1])
    if not len(target):
        raise InputError("The true front is empty; give at least one point.")
    return front_distances(points, target.T.copy()) if len(points) else (math.inf,) * 3


def _to_neighbours(points: Array) -> Array:
    if len(points) <= ALL_PAIRS:
        return neighbour_distances(points)
    from scipy.spatial import KDTree  # It is slow to import.

    tree = KDTree(points)
    pieces = np.array_split(points, len(points) // 1000)  # Ctrl-C is heard between them.
    return np.concatenate([tree.query(piece, k=2)[0][:, 1] for piece in pieces])


def _points(values: ArrayLike, name: str, n_obj: int | None = None) -> Array:
    points = as_numbers(values, name)
    if points.ndim != 2 or n_obj not in (None, points.shape[1]):
        raise InputError(f"{name} has shape {points.shape}; give an (N, {n_obj or 'n_obj'}) array.")
    if not np.isfinite(points).all():
        raise InputError(f"{name} holds NaN or infinity; leave those rows out.")
    return points
