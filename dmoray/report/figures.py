"""Writing figures for a paper, from the folder of a run or a study."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from dmoray.core.errors import InputError
from dmoray.core.settings import checked
from dmoray.figures.study import label_among
from dmoray.figures.style import rendered
from dmoray.report.folders import holds_run
from dmoray.report.page import FILES
from dmoray.storage.files import write_atomic, writing
from dmoray.storage.loading import as_folder, open_run

OF_STUDIES = ("problem", "schedule", "algorithms", "seed")
FOREIGN = {"fronts": "variables", "set": "shift"}
"""The option that each kind of figure lacks."""


def write_figures(folder: str | Path, kind: str, **options: Any) -> Iterator[Path]:
    """Write figures as PNG and PDF beside a report's, and yield the path of each PNG.

    A study gets one for each problem and schedule, unless `options` name one.

    Args:
        kind: "fronts" or "set".
        options: The keywords of `plot_fronts` or `plot_set`.
    """
    folder, kind = as_folder(folder), checked("figure", kind, Literal["fronts", "set"])
    if FOREIGN[kind] in options:
        raise InputError(f"A figure of the {kind} has no {FOREIGN[kind]}; leave that out.")
    taken: set[str] = set()
    for case, figure in _figures(folder, f"plot_{kind}", options):
        name = "-".join(re.findall(r"[a-z0-9]+", f"tracked {kind} {case}".lower()))[:120]
        while name in taken:  # Labels may differ only in characters that a file's name leaves out.
            name += "_"
        taken.add(name)
        with writing(folder / FILES):
            (folder / FILES).mkdir(exist_ok=True)
        for ending in ("png", "pdf"):
            write_atomic(folder / FILES / f"{name}.{ending}", rendered(figure, ending))
        yield folder / FILES / f"{name}.png"


def _figures(folder: Path, method: str, options: dict[str, Any]) -> Iterator[tuple[str, Figure]]:
    if holds_run(folder):
        if surplus := [name for name in OF_STUDIES if name in options]:
            raise InputError(
                f"{folder} holds one run, with nothing to choose; leave out {', '.join(surplus)}."
            )
        yield "", getattr(open_run(folder), method)(**options)
        return

    from dmoray.studies import load_study  # Only now, as it is slow to import.

    study = load_study(folder)
    problems, schedules = (
        [label_among(labels, options.pop(axis), axis)] if axis in options else labels
        for axis, labels in (("problem", study.problems), ("schedule", study.schedules))
    )
    for problem in problems:
        for schedule in schedules:
            case = f"{problem} {schedule}" if len(study.schedules) > 1 else problem
            yield case, getattr(study, method)(problem, schedule, **options)
