"""A check on every batch, which NumPy would spend longer on than on a cheap problem."""

from dmoray.kernels.compiler import Array, kernel


@kernel
def clip_in_place(x: Array, lower: Array, upper: Array) -> bool:
    """Move `x` into the box, and say whether it is free of NaN."""
    sound = True
    for i in range(len(x)):
        for j in range(x.shape[1]):
            sound &= x[i, j] == x[i, j]
            x[i, j] = min(max(x[i, j], lower[j]), upper[j])
    return sound
