"""A report's contents, before they take a format."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa
from matplotlib.figure import Figure

from dmoray.figures.style import rendered
from dmoray.report.tables import Table

DOWNLOAD_CELLS = 300_000


@dataclass(frozen=True)
class Picture:
    """A figure. `name` is the stem of its files, and never a user's text."""

    name: str
    caption: str
    figure: Figure

    @cached_property
    def png(self) -> bytes:
        image = rendered(self.figure, "png")
        self.figure.set_layout_engine("none")  # It is laid out now, and the PDF need not do so again.
        return image


@dataclass(frozen=True)
class Chart:
    """Something that the browser draws.

    Attributes:
        name: Which of the `CHARTS` in `assets/report.js` it is.
        data: JSON values.
        stills: Figures for print. The page only links to them, as the chart shows the same and more.
    """

    name: str
    caption: str
    data: Any
    stills: Sequence[Picture] = ()


@dataclass(frozen=True)
class Download:
    """A table that the page holds, and saves as `name`.csv."""

    name: str
    label: str
    table: pa.Table

    @classmethod
    def of(cls, name: str, table: pa.Table) -> "Download":
        """Offer a table whose rows are `name`, such as "failures", or as much of it as a page can hold."""
        most = max(1, DOWNLOAD_CELLS // table.num_columns)
        which = f"the first {most:,}" if len(table) > most else "the"
        return cls(name, f"Download {which} {name} as CSV", table.slice(0, most))


Exhibit = Table | Picture | Chart | Download


@dataclass(frozen=True, kw_only=True)
class Document:
    """Plain text throughout.

    Attributes:
        warnings: What a reader must know before trusting the rest.
        sections: What stands under each heading. An empty section is left out.
    """

    title: str
    lead: str
    warnings: Sequence[str]
    sections: dict[str, Sequence[Exhibit]]

    @property
    def contents(self) -> list[Exhibit]:
        return [exhibit for section in self.sections.values() for exhibit in section]

    @property
    def exhibits(self) -> list[Table | Picture]:
        """Those that are also written as files."""
        stills = [still for one in self.contents if isinstance(one, Chart) for still in one.stills]
        return [one for one in self.contents if isinstance(one, Table | Picture)] + stills
