"""The `dmoray export` command."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

import dmoray
from dmoray.cli.values import assignments
from dmoray.core.errors import InputError


def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")],
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="A .csv, .xlsx or .parquet file.")],
    what: Annotated[
        str | None,
        Option(metavar="NAME", help="fronts (the default), picks (one solution an environment) or history."),
    ] = None,
    weights: Annotated[
        list[str] | None,
        Option(metavar="NAME=N", help="For picks, how much objectives matter: cost=2,flow=1."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        Option(metavar="NAME>=N", help='For picks, such as "flow>=5" or alloy=steel. Repeatable.'),
    ] = None,
) -> None:
    """Write a run's fronts, picks or history as CSV, Excel or Parquet."""
    if (folder / "study.json").exists():
        raise InputError(f"{folder} holds a study; for its tables as CSV, call load_study(folder).to_csv().")
    importance = assignments([one for text in weights or [] for one in text.split(",")], "--weights")
    path = dmoray.load(folder).export(out, what, weights=importance or None, limits=_limits(limit or []))
    echo(f"Wrote {path}.")


def _limits(texts: list[str]) -> dict[str, list[str]] | None:
    from dmoray.core.thresholds import SIGN

    limits: dict[str, list[str]] = {}
    for text in texts:
        if not (sign := SIGN.search(text) or re.search("=", text)):
            raise InputError(f'--limit takes "NAME>=N", "NAME<=N" or NAME=VALUE, in quotes; got {text!r}.')
        limits.setdefault(text[: sign.start()].strip(), []).append(text[sign.start() :])
    return limits or None
