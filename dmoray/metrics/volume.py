"""The hypervolume: exact where that is quick, and else estimated, the same each time."""

import moocore
import numpy as np

from dmoray.kernels.compiler import Array

EXACT_POINTS = {4: 20_000, 5: 4000, 6: 400, 7: 150, 8: 75, 9: 45, 10: 32, 12: 24, 15: 16, 31: 12}
"""With up to so many objectives, the exact volume of so many points takes about a quarter of a second. It
cannot be interrupted, and soon takes hours. Up to three objectives it is always quick."""

RAY_OBJECTIVES = 10
"""Beyond so many objectives, rays miss the few directions that hold the volume, and boxes do better."""

FEWEST_SAMPLES, MOST_SAMPLES, MOST_COMPARISONS = 2**10, 2**16, 2**28


def bounded_volume(points: Array, corner: Array) -> tuple[float, bool]:
    """Return the volume that points dominate up to `corner`, and whether it is an estimate."""
    n_obj = len(corner)
    if n_obj > 3:
        points = points[(points < corner).all(axis=1)]
        if len(points) > next((most for count, most in EXACT_POINTS.items() if n_obj <= count), 0):
            return estimated_volume(corner - points), True
    return exact_volume(points, corner), False


def exact_volume(points: Array, corner: Array) -> float:
    return float(moocore.hypervolume(points, ref=corner)) if len(points) else 0.0


def estimated_volume(boxes: Array) -> float:
    """Estimate the volume of a union of boxes that share a corner, given their sides."""
    samples = int(np.clip(MOST_COMPARISONS // boxes.size, FEWEST_SAMPLES, MOST_SAMPLES))
    return (_by_rays if boxes.shape[1] <= RAY_OBJECTIVES else _by_boxes)(boxes, samples)


def _by_rays(boxes: Array, samples: int) -> float:
    """Measure the union along evenly spread rays from the shared corner (Deng and Zhang, 2019)."""
    longest = boxes.max(axis=0)  # The rays are spread for a cube.
    share = moocore.hv_approx(-boxes / longest, ref=np.zeros(len(longest)), nsamples=samples)
    return float(share * longest.prod())


def _by_boxes(boxes: Array, samples: int) -> float:
    """Draw points from each box by its volume, and divide each among the boxes that hold it."""
    logarithms = np.log(boxes).sum(axis=1)  # A product of hundreds of sides may leave the range of floats.
    ends = np.cumsum(np.exp(logarithms - logarithms.max()))
    owners = np.searchsorted(ends, (np.arange(samples) + 0.5) / samples * ends[-1])
    drawn = np.random.default_rng(0).random((boxes.shape[1], samples)) * boxes[owners].T
    holders = sum((drawn <= box[:, None]).all(axis=0) for box in boxes)
    with np.errstate(over="ignore"):
        return float(np.exp(logarithms.max()) * ends[-1] * np.mean(1 / holders))
