"""`dmoray study`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, echo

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
    csv: Annotated[bool, Option("--csv", help="Also write the tables as CSV.")] = False,
    report: Annotated[bool, Option(help="End by writing the report.")] = True,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the grid and run nothing.")] = False,
) -> None:
    """Compare algorithms over problems, schedules and seeds. Run it again to do only what is missing.

    \b
    A study file needs only its first line:
      algorithms = ["moray", "lpsdm", "fbp"]
      problems = ["DF1", "JY"]
      schedules = { evaluations = 1000, changes = 10 }
      seeds = 5
    """
    from dmoray.studies import Study

    chosen = Study.from_file(file, **({} if seeds is None else {"seeds": seeds}))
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
    echo(f"Preset: {chosen.preset}")
    for axis in ("algorithms", "problems", "schedules"):
        echo(f"{axis.capitalize()}: {'; '.join(getattr(chosen, axis))}")
    echo(f"Still to do in {out}: {len(chosen.missing(out)):,}")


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
