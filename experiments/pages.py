"""What the commands that write the docs' tables share. Each is between `<!-- NAME -->` and `<!-- end -->`."""

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def span(counts: Iterable[int]) -> str:
    low, *_, high = sorted(2 * list(counts))
    return str(low) if low == high else f"{low}-{high}"


def fill(page: str, tables: dict[str, str]) -> None:
    """Replace the named tables of a page, and leave its text and its other tables as they are."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, table in tables.items():
        place = re.search(rf"<!-- {re.escape(name)} -->(.*?)<!-- end -->", text, re.DOTALL)
        if place is None:
            raise SystemExit(f"docs/{page} has no place for the table {name!r}.")
        text = f"{text[: place.start(1)]}\n\n{table}\n\n{text[place.end(1) :]}"
    (DOCS / page).write_text(text, encoding="utf-8")
    print(f"Wrote {len(tables)} tables into docs/{page}")


def command_line(doc: str, noun: str, names: Iterable[str]) -> argparse.ArgumentParser:
    """Return a parser whose `chosen` are some of `names`, or all if none is given."""
    known = list(names)

    def one_of(word: str) -> str:  # Before Python 3.12, `choices` refuses an empty list.
        if word not in known:
            raise argparse.ArgumentTypeError(f"there is no {noun} {word!r}; choose from {', '.join(known)}")
        return word

    parser = argparse.ArgumentParser(description=doc.partition("\n")[0])
    parser.add_argument(
        "chosen",
        nargs="*",
        type=one_of,
        default=known,
        metavar=noun.upper(),
        help=f"any of {', '.join(known)}",
    )
    return parser
