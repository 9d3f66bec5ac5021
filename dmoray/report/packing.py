"""The compact forms in which a page holds the data of its charts. The scripts in `assets` read them."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
import pyarrow as pa

from dmoray.figures.cases import Case, spaced, thinned
from dmoray.kernels.compiler import Array

COORDINATES = 3_000_000
"""Found fronts are thinned so that the page holds about this many numbers, at roughly a byte each."""

TRUE_POINTS = 500
DENSER = 4
"""A true front gets this many times the points of a found one, up to TRUE_POINTS."""

STEPS = 512
"""A coordinate is kept as round(STEPS * asinh(u)), where u runs from -1 to 1 across its environment's front.
That is finer than a pixel near the front, and still reaches the wildest outlier."""

SERIES_POINTS = 2000
"""The most environments in a line over time."""

_EXACT = 2**53
"""JavaScript rounds whole numbers that are larger."""


def plain(value: Any) -> Any:
    """Return JSON values that JavaScript reads unchanged. NaN and infinity become None, and dates text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str) or (isinstance(value, int) and abs(value) <= _EXACT):
        return value
    return str(value)


def deflated(value: Any) -> str:
    """Return JSON values as text that `inflated` in `assets/text.js` reads."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def pack_table(table: pa.Table) -> str:
    rows = zip(*(plain(column.to_pylist()) for column in table.columns), strict=True)
    return deflated({"header": table.column_names, "rows": list(rows)})


def pack_metrics(case: Case, algorithms: list[str]) -> dict[str, Any]:
    """Return each metric's line over time for each algorithm."""
    environments = spaced(case.environments, SERIES_POINTS)
    metrics = [
        {
            "name": case.caption(metric),
            "logarithmic": case.logarithmic(metric),
            "bands": [_rounded(bands[one][:, environments]) if one in bands else None for one in algorithms],
        }
        for metric, bands in case.bands.items()
    ]
    return {"environments": environments, "metrics": metrics}


def point_limit(cases: list[Case]) -> int:
    """Return how many points of each found front the page can afford."""
    columns = sum(
        len(one.signs) * (len(one.frames) * len(one.found) + DENSER * len(one.true)) for one in cases
    )
    return min(max(COORDINATES // max(columns, 1), 10), 1000)


def pack(case: Case, algorithms: list[str], most: int) -> dict[str, Any]:
    """Return JSON values. Algorithms are named by their position, so that no name becomes a key."""
    boxes = [_box(case, frame) for frame in range(len(case.frames))]
    layers = [[thinned(front, min(DENSER * most, TRUE_POINTS)) for front in case.true]]
    layers += [[thinned(front, most) for front in case.found.get(one, [])] for one in algorithms]
    units = [(front - box[0]) / box[1] for layer in layers for front, box in zip(layer, boxes, strict=False)]
    return pack_metrics(case, algorithms) | {
        "title": case.title,
        "times": case.times,
        "frames": case.frames,
        "objectives": case.objectives,
        "seeds": [case.seeds.get(one) for one in algorithms],
        "steps": STEPS,
        "boxes": np.array(boxes).tolist(),
        "sizes": [[len(front) for front in layer] for layer in layers],
        "points": _compressed(np.concatenate([np.empty((0, len(case.signs))), *units])),
    }


def _box(case: Case, frame: int) -> Array:
    """Return the centre and half the width of the true front, or else of a typical found one."""
    layers = [case.true] if case.true else case.found.values()
    fronts = [layer[frame] for layer in layers if len(layer[frame])]
    if not fronts:
        return np.repeat([[0.0], [1.0]], len(case.signs), axis=1)
    low, high = np.median([[front.min(axis=0), front.max(axis=0)] for front in fronts], axis=0)
    flat = np.where(high != 0, np.abs(high) / 100, 0.01)
    return np.array([(low + high) / 2, np.where(high - low > 1e-9 * flat, (high - low) / 2, flat)])


def _compressed(units: Array) -> str:
    """Neighbours on a front differ little, so their differences compress well, a byte plane at a time."""
    levels = np.rint(STEPS * np.arcsinh(units.T.ravel()).clip(-31, 31)).astype(np.int64)
    steps = np.diff(levels, prepend=0)
    folded = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u2")
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    planes = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
    return base64.b64encode(packer.compress(planes) + packer.flush()).decode()


def _rounded(band: Array) -> list[list[float | None]]:
    """Keep four digits of the range, and leave out a band of no width."""
    rows = band[:1] if np.array_equal(band[1], band[2], equal_nan=True) else band
    finite = rows[np.isfinite(rows)]
    closeness = np.abs(finite).max() / np.ptp(finite) if len(finite) and np.ptp(finite) else 1
    digits = 3 + int(math.log10(max(closeness, 1)) + 0.7)
    return [[None if math.isnan(one) else float(f"{one:.{digits}g}") for one in row] for row in rows.tolist()]
