"""`dmoray study`."""

import warnings
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, echo

from dmoray.cli.values import given, parsed

if TYPE_CHECKING:
    from dmoray.studies import Study, StudyResult

SHOWN_FAILURES = 5


def study(
    file: Annotated[Path, Argument(metavar="FILE", help="A study file in TOML.")],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="DIR", help="The results' folder (runs/ and the file's name)."),
    ] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="How many seeds, in place of the file's.")] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Runs at a time (one a core); 1 needs no Ray.")
    ] = None,
    backend: Annotated[str, Option(metavar="NAME", help="auto, ray or inline.")] = "auto",
    address: Annotated[str | None, Option(metavar="HOST:PORT", help="A running Ray cluster.")] = None,
    hv_reference: Annotated[
        str | None, Option(metavar="VALUE", help="The hypervolume's margin, its point or off.")
    ] = None,
    score_at: Annotated[
        str | None, Option(metavar="NAME", help="When to score: end, response or throughout.")
    ] = None,
    normalize: Annotated[
        bool | None, Option("--normalize/--no-normalize", help="Score each objective in units of its range.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables as CSV.")] = False,
    report: Annotated[bool, Option(help="End by writing the report.")] = True,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the settings and the cost, and run nothing.")
    ] = False,
) -> None:
    """Compare algorithms over problems, schedules and seeds. Run it again to do only what is missing.

    \b
    Only the line of algorithms is required in a study file:
      algorithms = ["moray", "lpsdm", "fbp"]
      problems = ["DF1", "JY"]
      schedules = { evaluations = 1000, changes = 10 }
      seeds = 5
    """
    from dmoray.studies import Study

    scoring = given(hv_reference=parsed(hv_reference), score_at=parsed(score_at), normalize=normalize)
    chosen = Study.from_file(file, **given(seeds=seeds), **scoring)
    out = out or Path("runs", file.stem)
    echo(chosen)
    if dry_run:
        _print_grid(chosen, out)
        return
    results = chosen.run(out, backend=backend, workers=workers, address=address, progress=True)  # type: ignore[arg-type]
    if results.failed < len(results.runs):
        echo(f"\n{results.compare()}\n")
    _print_failures(results)
    echo(f"Tables: {out / 'runs.parquet'}, and the others beside it")
    if csv:
        echo(f"CSV: {', '.join(map(str, results.to_csv()))}")
    if report and results.failed < len(results.runs):
        from dmoray.report import write_report

        echo(f"Report: {write_report(out)}")
    if results.failed:
        raise Exit(1)


def _print_grid(chosen: "Study", out: Path) -> None:
    from dmoray.studies.overview import as_toml, length_in_words

    echo(f"Preset: {chosen.preset}{', which adds' if chosen.inherited else ''}")
    for key, value in chosen.inherited.items():
        echo(f"  {as_toml({key: value})}")
    for axis in ("algorithms", "problems", "schedules"):
        echo(f"{axis.capitalize()}: {'; '.join(getattr(chosen, axis))}")
    for label, schedule in chosen.schedules.items():
        echo(f"  {label}: {length_in_words(schedule)}")
        if inherited := chosen.inherited_clocks[label]:
            echo(f"    from the preset: {as_toml(inherited)}")
    missing = chosen.missing(out)
    echo(f"Evaluations in all: {chosen.cost()}")
    echo(f"Still to do in {out}: {len(missing):,}")
    if 0 < len(missing) < len(chosen):
        echo(f"Evaluations still to do: {chosen.cost(missing)}")
    for caution in chosen.cautions():
        warnings.warn(caution, stacklevel=1)


def _print_failures(results: "StudyResult") -> None:
    causes = Counter(
        f"{run['algorithm']} on {run['problem']}: {run['error'].splitlines()[0]}"
        for run in results.runs.select(["algorithm", "problem", "error"]).to_pylist()
        if run["error"]
    )
    for cause, count in causes.most_common(SHOWN_FAILURES):
        echo(f"{count} failed, {cause}", err=True)
    if causes:
        echo("The error column has every traceback. The same command tries these runs again.", err=True)
