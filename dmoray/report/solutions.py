"""A run's fronts with their variables and conditions, as `assets/solutions.js` shows them."""

from typing import Any

import numpy as np

from dmoray.core.front import Front
from dmoray.core.variables import Choice, Real, Shares, Variable
from dmoray.figures.cases import FRAMES, numbered_objectives, spaced, thinned
from dmoray.report.document import Chart
from dmoray.report.packing import deflated, plain
from dmoray.storage import Result

NUMBERS = 400_000
"""The report holds about this many numbers of solutions at most, at roughly eleven bytes each."""

FEWEST_POINTS, MOST_POINTS = 40, 2000
"""Environments are left out before a front is thinned to fewer points. No more than the most are drawn."""

MOST_FRAMES = 2000
TRUE_POINTS = 300


def describe_columns(result: Result) -> dict[str, Any]:
    """Return what the cells of a frame's rows, and of its `given`, stand for."""
    names, problem = result.names, result.manifest["settings"]["problem"]
    variables = [{"name": name} | _range(variable) for name, variable in names.variables.items()] or [
        {"name": name, "lower": lower, "upper": upper, "whole": index in problem["integers"]}
        for index, (name, lower, upper) in enumerate(
            zip(names.of_variables, problem["lower"], problem["upper"], strict=True)
        )
    ]
    taken = {*names.of_variables, *names.of_objectives}
    return {
        "variables": variables,
        "objectives": names.of_objectives,
        "captions": names.captions or numbered_objectives(names.signs),
        "signs": names.signs,
        "given": [f"given.{name}" if name in taken else name for name in result.conditions.column_names],
    }


def describe_frame(result: Result, environment: int, given: list[Any], most: int) -> dict[str, Any]:
    """Return at most about `most` solutions of a front, a row each: the variables, then the objectives."""
    front, true = result.front(environment), result.true_front(environment)
    knee = front.picked() if len(front) else None
    kept = _kept(front, most, knee)
    columns = [plain(column.tolist()) for column in front[kept].columns().values()]
    return {
        "environment": environment,
        "given": given,
        "rows": list(zip(*columns, strict=True)),
        "size": len(front),
        "knee": None if knee is None else kept.tolist().index(knee),
        "truth": [] if true is None else _shortened(thinned(true, TRUE_POINTS * (true.shape[1] - 1))),
    }


def given_row(result: Result, environment: int) -> list[Any]:
    """Return an environment's number, t, date and conditions."""
    return plain([column[environment].as_py() for column in result.conditions.columns])


def solutions_chart(result: Result) -> Chart:
    numbers, width = result.environments["environment"].to_pylist(), sum(result.names.sizes)
    has_front = result.manifest["settings"]["problem"]["has_front"]
    affordable = max(2, min(FRAMES if has_front else MOST_FRAMES, NUMBERS // (FEWEST_POINTS * width)))
    chosen = [numbers[row] for row in spaced(len(numbers), affordable)]
    most = min(max(NUMBERS // (len(chosen) * width), FEWEST_POINTS // 4), MOST_POINTS)
    frames = [describe_frame(result, number, given_row(result, number), most) for number in chosen]
    is_thinned, skips = any(one["size"] > len(one["rows"]) for one in frames), len(chosen) < len(numbers)
    sentences = {
        "Click a point of the front to see its variables.": True,
        "The true front, where known, is grey.": any(frame["truth"] for frame in frames),
        f"To keep the page small, it holds about {most:,} points of a larger front.": is_thinned,
        f"It holds {len(chosen):,} of the {len(numbers):,} environments.": skips,
        "The command dmoray export writes them all.": is_thinned or skips,
    }
    caption = " ".join(sentence for sentence, holds in sentences.items() if holds)
    return Chart("solutions", caption, describe_columns(result) | {"frames": deflated(frames)})


def _range(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        return {"options": plain(variable.options)}
    if isinstance(variable, Real):
        return {"lower": variable.lower, "upper": variable.upper, "logarithmic": variable.log}
    lower, upper = (0, variable.total) if isinstance(variable, Shares) else variable.bounds
    items = variable.width if variable.is_list else None
    return {"lower": lower, "upper": upper, "whole": variable.whole, "items": items}


def _kept(front: Front, most: int, knee: int | None) -> np.ndarray:
    """Return the rows to show. A thinned front keeps its knee and each objective's extremes."""
    if knee is None or len(front) <= most:
        return np.arange(len(front))
    spread = np.argsort(front.f[:, 0], kind="stable")[spaced(len(front), most)]
    return np.unique([*spread, *front.f.argmin(axis=0), *front.f.argmax(axis=0), knee])


def _shortened(points: np.ndarray) -> list[list[float]]:
    """Round to about a ten-thousandth of each objective's range, which no screen shows."""
    if not len(points):
        return []
    widths = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), np.abs(points[0]) + 1e-300)
    decimals = (4 - np.floor(np.log10(widths))).astype(int).tolist()
    return [list(map(round, point, decimals)) for point in points.tolist()]
