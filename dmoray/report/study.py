"""The report of a study."""

import textwrap
from collections import defaultdict
from typing import Any

import pyarrow.compute as pc

from dmoray.core.errors import InputError
from dmoray.core.schedule import MOMENTS, Schedule
from dmoray.figures.cases import BANDS, Summary
from dmoray.figures.text import METRIC_NAMES, counted, listed, metric_named
from dmoray.report.cases import StudyCases
from dmoray.report.comparisons import Standings
from dmoray.report.document import Chart, Document, Download
from dmoray.report.failures import describe_errors
from dmoray.report.grids import front_sheets, series_sheets
from dmoray.report.packing import pack, point_limit
from dmoray.report.tables import Table
from dmoray.studies import StudyResult

FEATURED = 6
"""How many algorithms a plot shows unasked: the baseline, and the best of the others."""

FAILURES = 20
"""The most rows in the table of failures."""


def describe_study(study: StudyResult, metric: str | None, summary: Summary, **testing: Any) -> Document:
    """`testing` holds the keywords of `StudyResult.compare`."""
    comparisons = [study.compare(one, **testing) for one in _metrics(study, metric)]
    standings = [Standings(study, comparison, summary) for comparison in comparisons if comparison.cases]
    ranked = standings[-1].order() if standings else []
    algorithms = list(dict.fromkeys([comparisons[0].baseline, *ranked]))
    axes: dict[str, list] = {
        "algorithm": study.algorithms,
        "problem": study.problems,
        "schedule": study.schedules,
        "seed": study.seeds,
    }
    return Document(
        title=study.name,
        lead=" \N{MULTIPLICATION SIGN} ".join(counted(len(labels), axis) for axis, labels in axes.items())
        + f": {counted(len(study.runs) - study.failed, 'run')} done, "
        f"with {counted(pc.sum(study.runs['evaluations']).as_py() or 0, 'evaluation')}.",
        warnings=_warnings(study),
        sections={
            "Results": [*(one.scores() for one in standings), *_runs(study)],
            "Ranks": [exhibit for one in standings for exhibit in one.ranks()],
            "Over time": _over_time(study, standings, algorithms, summary),
            "Cost": [one.evaluations() for one in standings[-1:]],  # The last covers every problem.
            "Failures": [_failures(study), _errors(study)] if study.failed else [],
            "Settings": [_schedules(study)],
        },
    )


def _runs(study: StudyResult) -> list[Download]:
    return [Download.of("runs", study.runs.drop_columns(["run", "kept"]))] if len(study.runs) else []


def _errors(study: StudyResult) -> Chart:
    return Chart("failures", "The latest of each kind, with their output:", describe_errors(study.runs))


def _frontless(study: StudyResult) -> list[str]:
    return [label for label, problem in study.manifest["problems"].items() if not problem["has_front"]]


def _metrics(study: StudyResult, typed: str | None) -> list[str]:
    """Return the metric chosen, and after it one for the problems that cannot have it."""
    metric, frontless = "igd" if typed is None else metric_named(typed), _frontless(study)
    fallback = "spacing" if study.manifest["conditions"]["hv_reference"] == "off" else "hv"
    if metric in ("hv", "hvd") and fallback != "hv":
        other = fallback if frontless == study.problems else "igd"
        raise InputError(f"This study's hypervolume was switched off; choose {other}.")
    if metric in ("hv", "spacing") or not frontless:
        return [metric]
    if typed is not None and frontless == study.problems:
        raise InputError(
            f"This study has no {METRIC_NAMES[metric]}, which needs a true front; choose {fallback}."
        )
    return [metric, fallback]


def scoring(study: StudyResult) -> str:
    """Return when and in which units the fronts were scored, in words."""
    moments = dict.fromkeys(one.get("score_at", "end") for one in study.manifest["schedules"].values())
    units = ", with normalised objectives" * bool(study.manifest["conditions"].get("normalize"))
    return ", or ".join(MOMENTS[moment] for moment in moments) + units


def _over_time(
    study: StudyResult, standings: list[Standings], algorithms: list[str], summary: Summary
) -> list[Chart]:
    source = StudyCases(study)
    cases = [
        source.case(key, [one.metric for one in standings if key in one.cases], summary)
        for key in (standings[-1].cases if standings else [])
    ]
    if not cases:
        return []
    most = point_limit(cases)
    largest = max((len(f) for case in cases for fronts in case.found.values() for f in fronts), default=0)
    sentences = {
        f"Each environment, scored {scoring(study)}, above the fronts of one environment.": True,
        BANDS[summary] if len(study.seeds) > 1 else "One seed gives no bands.": True,
        f"The plots open with the baseline and the {FEATURED - 1} best others.": len(algorithms) > FEATURED,
        "The true front, where known, is grey.": any(case.true for case in cases),
        "With four or more objectives a line is a solution.": any(len(case.signs) > 3 for case in cases),
        f"To keep the page small, at most {most} points of a front are drawn.": largest > most,
        "The slider skips some environments.": any(len(case.frames) < case.environments for case in cases),
    }
    data = {
        "algorithms": algorithms,
        "featured": FEATURED,
        "cases": [pack(case, algorithms, most) for case in cases],
    }
    caption = " ".join(sentence for sentence, holds in sentences.items() if holds)
    stills = [*series_sheets(cases, algorithms[:FEATURED]), *front_sheets(cases, algorithms)]
    return [Chart("comparison", caption, data, stills)]


def _warnings(study: StudyResult) -> list[str]:
    warnings = []
    if study.missing:
        warnings.append(
            f"The study is unfinished, with {counted(study.missing, 'run')} missing; run it again."
        )
    if study.failed:
        warnings.append(
            f"{counted(study.failed, 'run')} failed. Failed runs count in no table but their own."
        )
    if skipped := pc.sum(study.runs["failures"]).as_py():
        warnings.append(f"In runs that went on, {counted(skipped, 'evaluation')} failed.")
    if empty := study.environments.filter(~pc.field("feasible")):
        places = empty.group_by(["algorithm", "problem"], use_threads=False).aggregate([]).to_pylist()
        warnings.append(
            f"Nothing feasible was found in {counted(len(empty), 'environment')} of "
            f"{listed(['{algorithm} on {problem}'.format(**place) for place in places])}. "
            "There IGD is infinite, which leaves a gap in its plot, and the hypervolume is 0."
        )
    if frontless := _frontless(study):
        reference = study.manifest["conditions"]["hv_reference"]
        where = (
            reference
            if isinstance(reference, list)
            else "in each environment, just beyond their worst values"
        )
        shared = f" All runs share one reference point for the hypervolume: {where}." * (reference != "off")
        warnings.append(f"No true front is known for {listed(frontless)}, so there is no IGD.{shared}")
    return warnings


def _failures(study: StudyResult) -> Table:
    errors = defaultdict(list)
    for run in study.runs.filter(pc.field("error").is_valid()).to_pylist():
        errors[run["algorithm"], run["problem"]].append(run["error"].strip().partition("\n")[0])
    rows = [[*pair, textwrap.shorten(lines[0], 300), f"{len(lines):,}"] for pair, lines in errors.items()]
    return Table(
        name="failures",
        caption="Failed runs. The error column of runs.parquet holds each whole message.",
        header=["Algorithm", "Problem", "First error", "Runs"],
        rows=rows[:FAILURES],
        notes=[f"The first {FAILURES} of {len(rows):,} rows are listed."] * (len(rows) > FAILURES),
        labels=3,
    )


def _schedules(study: StudyResult) -> Table:
    rows = []
    for label in study.schedules:
        clock = study.schedule(label)
        step = "as listed" if clock.times or clock.conditions else f"1/{clock.n_t}"
        rows.append([label, f"{clock.environments:,}", step, _length(clock, 0), _length(clock, 1)])
    header = ["Schedule", "Environments", "Step in t", "The first lasts", "Each other lasts"]
    caption = f"Schedules. The seeds are {listed([str(seed) for seed in study.seeds], 30)}."
    return Table(name="schedules", caption=caption, header=header, rows=rows)


def _length(clock: Schedule, environment: int) -> str:
    length = clock.length(environment)
    if clock.seconds is None:
        return counted(int(length), "generation" if clock.tau_t else "evaluation")
    workers = clock.simulated_workers
    return f"{length:g} s" + (f" of {counted(workers, 'simulated worker')}" if workers else "")
