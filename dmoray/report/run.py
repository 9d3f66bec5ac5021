"""The report of one run."""

from collections.abc import Sequence
from warnings import catch_warnings

import pyarrow as pa
import pyarrow.compute as pc

from dmoray.core.errors import InputError, StorageError
from dmoray.core.markup import cell_text
from dmoray.figures.cases import FRAMES, Case, spaced
from dmoray.figures.run import case_of, plot_run
from dmoray.figures.text import METRIC_NAMES, counted, mean_name, metric_named
from dmoray.report.document import Chart, Document, Download, Exhibit, Picture
from dmoray.report.failures import commonest, describe_failures, gathered
from dmoray.report.islands import IslandAccounts
from dmoray.report.packing import pack_metrics
from dmoray.report.settings import problem_table, settings_table
from dmoray.report.solutions import solutions_chart
from dmoray.report.tables import Table, score_text
from dmoray.storage import Result
from dmoray.storage.columns import as_lists
from dmoray.storage.manifest import is_benchmark
from dmoray.storage.tables import matrix

PICK_COLUMNS = 60
"""A wider table of picks would be of no use on a page."""


def describe_run(result: Result, metric: str | None) -> Document:
    settings, count = result.manifest["settings"], len(result.environments)
    problem, algorithm = settings["problem"], settings["algorithm"]["name"]
    variables = counted(len(result.names.of_variables), "variable")
    sections = _findings(result, metric) if count else {"Failures": _failures(result)}
    warnings = _warnings(result)
    if count and problem["has_front"] and result.true_front() is None:
        warnings.append(
            "The true front was not stored with this run, so it is not drawn. The scores did use it."
        )
    return Document(
        title=f"{algorithm} on {problem['name']}",
        lead=f"One run of {counted(count, 'environment')}, with seed {result.seed}. "
        f"The problem has {variables} and {problem['n_obj']} objectives.",
        warnings=warnings,
        sections=sections | {"Settings": [problem_table(result), settings_table(result)]},
    )


def _findings(result: Result, metric: str | None) -> dict[str, Sequence[Exhibit]]:
    """A benchmark is run for its scores, and a user's problem for its solutions, so those come first."""
    if metric is not None and metric_named(metric) in ("hv", "hvd") and result.mhv is None:
        other = "spacing" if result.migd is None else "igd"
        raise InputError(f"This run's hypervolume was switched off; choose {other}.")
    case = case_of(result, metric, spaced(len(result.environments), FRAMES))
    accounts = IslandAccounts(result, case.environments)
    caption = f"For print, some environments' fronts above {METRIC_NAMES[case.metric]} over time."
    over_time = Chart(
        "metrics",
        f"Each environment, scored {result.scoring}.",
        pack_metrics(case, list(case.found)),
        [Picture("overview", caption, plot_run(result, metric=metric))],
    )
    scores: dict[str, Sequence[Exhibit]] = {"Scores": [_scores(result), over_time]}
    solutions: dict[str, Sequence[Exhibit]] = {"Solutions": [solutions_chart(result)]}
    failures = {"Failures": _failures(result)}
    if is_benchmark(result.manifest["settings"]["problem"]["source"]):
        opening = scores | solutions | failures
    else:
        opening = solutions | {"Picks": _picks(result, case)} | failures | scores
    return opening | {
        "Islands": accounts.contribution(),
        "Migrations": accounts.migrations(),
        "Time": accounts.time(),
        "Environments": [_environments(result, case)],
    }


def _warnings(result: Result) -> list[str]:
    settings, count = result.manifest["settings"], len(result.environments)
    warnings = [*result.damage, *result.cautions()]
    if not result.finished:
        planned = f" of {settings['schedule']['changes'] + 1:,}" if settings["schedule"] else ""
        warnings.insert(0, f"The run is unfinished. Environments so far: {count:,}{planned}.")
    if not settings["problem"]["has_front"]:
        warnings.append("No true front is known, so there is no IGD.")
        if isinstance(settings["hv_reference"], float | int):
            warnings[-1] += (
                " The hypervolume's reference point follows the worst values reported so far: to compare"
                " environments or runs, fix it with hv_reference."
            )
    return warnings


def mean_label(result: Result, metric: str) -> str:
    return mean_name(metric) + " (estimated)" * (metric in ("hv", "hvd") and result.hv_estimated)


def _scores(result: Result) -> Table:
    means = {
        mean_label(result, metric): score_text(mean)
        for metric, mean in result.means.items()
        if mean is not None
    }
    detected = result.environments["detected"].to_pylist()
    changes = sum(number > 0 for number in result.environments["environment"].to_pylist())
    versions = ", ".join(f"{name} {version}" for name, version in result.manifest["versions"].items())
    recoveries = len(result.manifest["recoveries"])
    feasible = result.environments["feasible"].to_pylist()
    cells = means | {
        "Evaluations": f"{result.evaluations:,}",
        "Changes detected": f"{sum(detected):,} of {changes:,}",
    }
    if result.manifest["settings"]["problem"]["constrained"] or not all(feasible):
        cells["Feasible environments"] = f"{sum(feasible):,} of {len(feasible):,}"
    better = (
        "Lower is better." if result.mhv is None else "Higher is better for MHV, and lower for the others."
    )
    return Table(
        name="scores",
        caption=f"Means over the environments, scored {result.scoring}. {better}",
        header=list(cells),
        rows=[list(cells.values())],
        notes=[
            f"Backend: {result.summary()['backend']}.{f' Recoveries: {recoveries}.' * bool(recoveries)}",
            f"With {versions}.",
        ],
        labels=0,
    )


def _picks(result: Result, case: Case) -> Sequence[Exhibit]:
    if sum(result.names.sizes) > PICK_COLUMNS:
        return []
    with catch_warnings(action="ignore"):  # The report has its own warning of empty fronts.
        picks = result.picks().filter(pc.field("environment").isin(case.frames))
    table = Table(
        name="picks",
        caption="Each environment's conditions, and the best compromise on its front.",
        header=picks.column_names,
        rows=[list(map(cell_text, row.values())) for row in picks.to_pylist()],
        notes=_listed(len(picks), case),
    )
    return [table]


def _failures(result: Result) -> Sequence[Exhibit]:
    failures = _all_failures(result)
    if not len(failures):
        return []
    kinds = gathered(failures)
    table = Table(
        name="failures",
        caption="Failed attempts to evaluate a point. Reasons that differ only in numbers count as one.",
        header=["Reason", "Attempts"],
        rows=[[kind.headline, f"{kind.count:,}"] for kind in commonest(kinds)],
        footer=[["All", f"{len(failures):,}"]] * (len(kinds) > 1),
    )
    chart = Chart("failures", "The latest of each kind, with their output:", describe_failures(kinds))
    return [table, chart, Download.of("failures", failures)]


def _all_failures(result: Result) -> pa.Table:
    """Add those of the environment that an unfinished run is in, such as the one that stopped it."""
    try:
        with catch_warnings(action="ignore"):
            stored, history = result.failures, None if result.finished else result.history
    except StorageError:  # The warnings name the damaged file.
        return pa.table({})
    if history is None:
        return stored
    ended = result.environments["environment"].combine_chunks()
    late = history.filter(pc.field("reason").is_valid() & ~pc.field("environment").isin(ended))
    late = late.append_column("lost", pc.equal(late["status"], "failed"))
    if not result.names.variables:
        late = late.append_column("x", as_lists(matrix(late, result.names.of_variables)))
    return pa.concat_tables([stored, late.select(stored.column_names).cast(stored.schema)])


def _listed(rows: int, case: Case) -> list[str]:
    return [f"{rows} of {case.environments:,} environments are listed."] * (rows < case.environments)


def _environments(result: Result, case: Case) -> Table:
    metrics = [metric for metric in METRIC_NAMES if metric in case.bands]
    rows = [
        [
            str(row["environment"]),
            f"{row['t']:.6g}",
            f"{row['evaluations']:,}",
            "" if row["environment"] == 0 else "yes" if row["detected"] else "no",
            f"{row['points']:,}",
            *(score_text(row[metric]) for metric in metrics),
        ]
        for row in result.environments.filter(pc.field("environment").isin(case.frames)).to_pylist()
    ]
    return Table(
        name="environments",
        caption=f"Each environment, scored {result.scoring}.",
        header=["Environment", "t", "Evaluations", "Detected", "Points", *(METRIC_NAMES[m] for m in metrics)],
        rows=rows,
        notes=_listed(len(rows), case),
    )
