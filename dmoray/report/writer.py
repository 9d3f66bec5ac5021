"""Writing a report into the folder of a run or a study."""

from pathlib import Path

from dmoray.core.errors import InputError
from dmoray.core.settings import checked
from dmoray.figures.cases import Summary
from dmoray.figures.style import paper_style, rendered
from dmoray.report.document import Document
from dmoray.report.folders import holds_run
from dmoray.report.page import FILES, to_page
from dmoray.report.run import describe_run
from dmoray.report.tables import Table, to_latex, to_markdown
from dmoray.storage.files import write_atomic, writing
from dmoray.storage.loading import as_folder, open_run


def write_report(
    folder: str | Path,
    *,
    metric: str | None = None,
    summary: str | None = None,
    test: str | None = None,
    baseline: str | None = None,
    adjustment: str | None = None,
    alpha: float | None = None,
) -> Path:
    """Write report.html into the folder of a run or a study, and return its path.

    The tables (LaTeX, Markdown) and figures (PDF, PNG) go into `report` beside it. No code of the user's is
    run. All options but `metric` are for studies.

    Args:
        metric: "igd" (the default), "igd_plus", "gd", "hv", "hvd" or "spacing". A problem with no known
            front gets the hypervolume.
        summary: "mean", with the standard deviation (the default), or "median", with the interquartile range.
        test: "rank-sum" (the default) or "t-test".
        baseline: The algorithm against which the others are tested; by default the study's first.
        adjustment: Of the p-values in each row: "none" (the default), "holm", "hochberg" or "bonferroni".
        alpha: The level of significance, 0.05 by default.
    """
    folder = as_folder(folder)
    options = {
        "summary": summary,
        "test": test,
        "baseline": baseline,
        "adjustment": adjustment,
        "alpha": alpha,
    }
    with paper_style():
        document = _describe(
            folder, metric, {name: value for name, value in options.items() if value is not None}
        )
        files = _files(document)
    with writing(folder / FILES):
        (folder / FILES).mkdir(exist_ok=True)
    for name, content in files.items():
        write_atomic(folder / name, content)
    return folder / "report.html"


def _describe(folder: Path, metric: str | None, options: dict) -> Document:
    if holds_run(folder):
        if options:
            raise InputError(
                f"{folder} holds one run, with nothing to compare; leave out {', '.join(options)}."
            )
        return describe_run(open_run(folder), metric)

    # Only now, as a run's report can do without SciPy's slow import.
    from dmoray.report.study import describe_study
    from dmoray.studies import load_study

    summary = checked("summary", options.pop("summary", "mean"), Summary)
    return describe_study(load_study(folder), metric, summary, **options)


def _files(document: Document) -> dict[str, bytes]:
    """Return every file, the page last, so that it never links to one that is not there."""
    files: dict[str, bytes] = {}
    for exhibit in document.exhibits:
        if isinstance(exhibit, Table):
            forms = {"tex": to_latex(exhibit).encode(), "md": to_markdown(exhibit).encode()}
        else:
            forms = {"png": exhibit.png, "pdf": rendered(exhibit.figure, "pdf")}
        files |= {f"{FILES}/{exhibit.name}.{end}": content for end, content in forms.items()}
    return files | {"report.html": to_page(document).encode(errors="replace")}
