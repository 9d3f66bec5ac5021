"""The `dmoray report` command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

from dmoray.cli.values import given, parsed
from dmoray.core.errors import InputError


def _for_figure(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="One kind of figure, for a paper")


def report(
    folder: Annotated[Path, Argument(help="The --out folder of a run or a study.")],
    metric: Annotated[
        str | None,
        Option(help="igd (the default; hv where no front is known), igd_plus, gd, hv, hvd or spacing."),
    ] = None,
    summary: Annotated[
        str | None, Option(help="mean, with the deviation (the default), or median, with the IQR.")
    ] = None,
    test: Annotated[str | None, Option(help="rank-sum (the default) or t-test.")] = None,
    baseline: Annotated[
        str | None, Option(help="The algorithm against which the others are tested; by default the first.")
    ] = None,
    adjustment: Annotated[
        str | None, Option(help="Of each row's p-values: none (the default), holm, hochberg or bonferroni.")
    ] = None,
    alpha: Annotated[float | None, Option(help="The level of significance, 0.05 by default.")] = None,
    figure: Annotated[
        str | None,
        _for_figure("Write only this: fronts, or the Pareto set, over many environments.", "fronts|set"),
    ] = None,
    environments: Annotated[str | None, _for_figure("Such as 0,10,-1; by default up to ten.", "LIST")] = None,
    shift: Annotated[
        float | None, _for_figure("The gap between two-objective fronts, as a share of their width.", "SHARE")
    ] = None,
    variables: Annotated[str | None, _for_figure("The set's axes, such as x0,x3.", "LIST")] = None,
    problem: Annotated[
        str | None, _for_figure("One of a study's problems; by default each.", "LABEL")
    ] = None,
    schedule: Annotated[str | None, _for_figure("One of its schedules; by default each.", "LABEL")] = None,
    algorithm: Annotated[
        list[str] | None, _for_figure("One of its algorithms. Repeat it for more.", "LABEL")
    ] = None,
    seed: Annotated[int | None, _for_figure("One of its seeds; by default the first stored.", "N")] = None,
) -> None:
    """Write an HTML page, tables and figures into the folder of a run or a study."""
    from dmoray.report import write_report
    from dmoray.report.figures import write_figures

    tabled = given(
        metric=metric, summary=summary, test=test, baseline=baseline, adjustment=adjustment, alpha=alpha
    )
    drawn = given(
        environments=environments and [parsed(word) for word in _words(environments)],
        shift=shift,
        variables=variables and _words(variables),
        problem=problem,
        schedule=schedule,
        algorithms=algorithm or None,
        seed=seed,
    )
    if figure is not None:
        if tabled:
            raise InputError(f"--figure writes no tables; leave out --{', --'.join(tabled)}.")
        for path in write_figures(folder, figure, **drawn):
            echo(f"Wrote {path} and {path.with_suffix('.pdf').name}.")
        return
    if drawn:
        raise InputError(
            f"Only a figure has a choice of {', '.join(drawn)}; add --figure fronts or --figure set."
        )
    page = write_report(folder, **tabled)
    echo(f"Open {page}. Its tables (LaTeX, Markdown) and figures (PDF, PNG) are in {page.with_suffix('')}.")


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
