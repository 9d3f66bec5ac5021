"""The HTML page: one file that needs nothing else."""

import base64
import json
from html import escape

from dmoray.report.document import Chart, Document, Download, Exhibit, Picture
from dmoray.report.packing import pack_table
from dmoray.report.shell import asset, html_page, with_charts
from dmoray.report.tables import Table, to_html

FILES = "report"
"""The folder, beside the page, of the tables and figures."""


def to_page(document: Document) -> str:
    sections = {heading: exhibits for heading, exhibits in document.sections.items() if exhibits}
    links = "".join(f'<a href="#{_anchor(heading)}">{heading}</a>' for heading in sections)
    content = "".join(
        f'<h2 id="{_anchor(heading)}">{heading}</h2>\n{"".join(map(_exhibit, exhibits))}'
        for heading, exhibits in sections.items()
    )
    warnings = "".join(f"<li>{escape(warning)}</li>" for warning in document.warnings)
    body = f"""<h1>{escape(document.title)}</h1>
<p class="lead">{escape(document.lead)}</p>
<nav>{links}</nav>
<ul class="warnings">{warnings}</ul>
<noscript><p>The charts need JavaScript. The tables and the linked files do not.</p></noscript>
{content}
<script id="data" type="application/json">{_data(document)}</script>"""
    return html_page(document.title, body, with_charts(asset("course.js"), asset("report.js")))


def _exhibit(exhibit: Exhibit) -> str:
    if isinstance(exhibit, Download):
        return f'<p><button data-download="{exhibit.name}">{escape(exhibit.label)}</button></p>\n'
    text = escape(exhibit.caption)
    if isinstance(exhibit, Chart):
        stills = "".join(f'<p class="note">{escape(one.caption)} {_files(one)}</p>' for one in exhibit.stills)
        return f'<p class="note">{text}</p><div data-chart="{exhibit.name}"></div>{stills}\n'
    caption = f"<figcaption>{text} {_files(exhibit)}</figcaption>"
    if isinstance(exhibit, Table):
        return f'<figure class="table" id="{exhibit.name}">{caption}\n{to_html(exhibit)}</figure>\n'
    image = f'<img alt="{text}" src="data:image/png;base64,{base64.b64encode(exhibit.png).decode()}">'
    return f'<figure id="{exhibit.name}"><div class="scroll" tabindex="0">{image}</div>{caption}</figure>\n'


def _files(exhibit: Table | Picture) -> str:
    kinds = {"tex": "LaTeX", "md": "Markdown"} if isinstance(exhibit, Table) else {"pdf": "PDF", "png": "PNG"}
    links = " ".join(f'<a href="{FILES}/{exhibit.name}.{end}">{kind}</a>' for end, kind in kinds.items())
    return f'<span class="files">{links}</span>'


def _data(document: Document) -> str:
    contents = document.contents
    data = {
        "charts": {one.name: one.data for one in contents if isinstance(one, Chart)},
        "downloads": {one.name: pack_table(one.table) for one in contents if isinstance(one, Download)},
    }
    # A name could otherwise end the script element.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _anchor(heading: str) -> str:
    return "section-" + heading.lower().replace(" ", "-")
