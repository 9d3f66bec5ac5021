"""What the plots show of one problem under one schedule, be it from a run or from a study."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dmoray.figures.text import METRIC_NAMES
from dmoray.kernels.compiler import Array

Summary = Literal["mean", "median"]
FRAMES = 250
"""The most environments of a case whose fronts are shown."""

BANDS = {
    "mean": "Lines are means over the seeds; bands span a standard deviation, cut at the extreme seeds.",
    "median": "Lines are medians over the seeds; bands span the quartiles.",
}


@dataclass(frozen=True, kw_only=True)
class Case:
    """Objectives are in the user's signs.

    Attributes:
        frames, times: The number and the t of each environment whose fronts are held.
        signs: -1 for each maximised objective, 1 for the others.
        bands: For each metric and algorithm, what `band` returns. The first metric is the main one.
        found: For each algorithm, a front for each frame.
        true: The true front of each frame; empty if it is not at hand.
        seeds: For each algorithm, the seed that `found` comes from.
        named: The objectives' captions, if they have names.
        hv_estimated: Whether any of the hypervolumes is an estimate.
    """

    title: str
    environments: int
    frames: list[int]
    times: list[float]
    signs: Array
    bands: dict[str, dict[str, Array]]
    found: dict[str, list[Array]]
    true: list[Array]
    seeds: dict[str, int]
    named: Sequence[str] = ()
    hv_estimated: bool = False

    @property
    def objectives(self) -> list[str]:
        return list(self.named) or numbered_objectives(self.signs)

    @property
    def metric(self) -> str:
        return next(iter(self.bands))

    def caption(self, metric: str) -> str:
        return METRIC_NAMES[metric] + " (estimated)" * (self.hv_estimated and metric in ("hv", "hvd"))

    def instant(self, frame: int) -> str:
        return f"t = {self.times[frame]:.6g}"

    def logarithmic(self, metric: str) -> bool:
        """Say whether the metric's values are positive and far enough apart for a logarithmic axis."""
        values = np.concatenate([[], *(one.ravel() for one in self.bands[metric].values())])
        values = values[np.isfinite(values)]
        return metric != "hv" and len(values) > 0 and bool(0 < 10 * values.min() < values.max())


def numbered_objectives(signs: Iterable[float]) -> list[str]:
    """Return captions for objectives without names, numbered as in the tables."""
    return [f"f{index}{' (max)' if sign < 0 else ''}" for index, sign in enumerate(signs)]


def band(series: Array, summary: Summary) -> Array:
    """Return the rows centre, low and high of a (seeds, environments) array. NaN stands for not finite."""
    with np.errstate(invalid="ignore", over="ignore"):
        if summary == "median":
            # Interpolating between a number and infinity gives NaN even where the weight of infinity is 0.
            huge = np.finfo(float).max
            rows = np.quantile(np.minimum(series, huge), [0.5, 0.25, 0.75], axis=0)
            rows[rows > huge / 8] = np.nan
        else:
            mean, deviation = series.mean(axis=0), series.std(axis=0, ddof=min(1, len(series) - 1))
            rows = np.clip([mean, mean - deviation, mean + deviation], series.min(axis=0), series.max(axis=0))
    return np.where(np.isfinite(rows), rows, np.nan)


def spaced(count: int, most: int) -> list[int]:
    """Return at most `most` evenly spaced positions of `count`, the last among them."""
    return np.unique(np.linspace(count - 1, 0, min(count, most)).round().astype(int)).tolist()


def thinned(front: Array, most: int) -> Array:
    """Return at most `most` points in order of the first objective, its two ends among them."""
    order = np.argsort(front[:, 0], kind="stable")
    if len(order) <= most:
        return front[order]
    if front.shape[1] == 2:
        return front[order[np.arange(most) * (len(order) - 1) // (most - 1)]]
    # A regular stride through a lattice would draw stripes that are not there.
    chosen = np.argsort(np.arange(len(order)) * 0.6180339887 % 1)[: most - 1]
    return front[order[np.union1d(chosen, [len(order) - 1])]]
