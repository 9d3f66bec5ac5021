"""Random numbers inside kernels.

Handing a NumPy generator to numba costs more than most kernels take. A kernel is given `draw_seed(rng)`
instead, and expands it with SplitMix64.
"""

import numpy as np
from numpy.typing import NDArray

from dmoray.kernels.compiler import kernel

Stream = NDArray[np.uint64]


def draw_seed(rng: np.random.Generator) -> int:
    """Take a kernel's seed from `rng`. It has 63 bits, so that numba always sees an int64."""
    return rng.bit_generator.random_raw() >> 1


@kernel
def open_stream(seed: int) -> Stream:
    stream = np.empty(1, np.uint64)
    stream[0] = seed
    return stream


@kernel
def uniform(stream: Stream) -> float:
    """Return a number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: Stream, count: int) -> int:
    """Return an integer from 0 to count - 1."""
    return int(uniform(stream) * count)
