"""Checks on every batch, which NumPy would spend longer on than on a cheap problem."""

import numpy as np

from dmoray.kernels.compiler import Array, kernel


@kernel
def orient_in_place(f: Array, signs: Array) -> bool:
    """Multiply each column of `f` by its sign, and say whether all values are finite."""
    finite = True
    for i in range(len(f)):
        for j in range(f.shape[1]):
            finite &= abs(f[i, j]) < np.inf
            f[i, j] *= signs[j]
    return finite


@kernel
def clip_in_place(x: Array, lower: Array, upper: Array) -> bool:
    """Move `x` into the box, and say whether it is free of NaN."""
    sound = True
    for i in range(len(x)):
        for j in range(x.shape[1]):
            sound &= x[i, j] == x[i, j]
            x[i, j] = min(max(x[i, j], lower[j]), upper[j])
    return sound
