"""How a study shows in a notebook."""

from html import escape

from dmoray.core.markup import as_block, paragraph
from dmoray.report.comparisons import Standings
from dmoray.report.tables import to_html
from dmoray.studies import StudyResult

_STYLE = "<style>.dmoray .best { font-weight: bold } .dmoray td span { margin-left: .3em }</style>"


def study_html(study: StudyResult) -> str:
    """Return how far the study is, above the main table of its report."""
    counts = f"{len(study.runs) - study.failed:,} done, {study.failed:,} failed, {study.missing:,} missing"
    parts = [_STYLE, f"<p><b>{escape(study.name)}</b>: {counts}.</p>"]
    if (comparison := study.compare()).cases:
        table = Standings(study, comparison, "mean").scores()
        parts += [paragraph(table.caption), f'<div class="dmoray">{to_html(table)}</div>']
    return as_block(*parts)
