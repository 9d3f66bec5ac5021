"""A check on every batch, which NumPy would spend longer on than on a cheap problem."""

from dmoray.kernels.compiler import Array, deferred_kernel


@deferred_kernel
def clip_in_place(x: Array, lower: Array, upper: Array) -> bool:
    """Move `x` into the box, and say whether it is free of NaN."""
    sound = True
    for i in range(len(x)):
        for j in range(x.shape[1]):
            sound &= x[i, j] == x[i, j]
            x[i, j] = lower[j] if x[i, j] < lower[j] else upper[j] if x[i, j] > upper[j] else x[i, j]
    return sound
