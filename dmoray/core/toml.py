"""Reading a TOML file as editors save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.text import plain_text

MAX_BYTES = 1_000_000


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """Return the keys of a "study" or a "problem" file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}); give the path of a {kind} file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"It is over {MAX_BYTES:,} bytes, the limit for a {kind} file; is it the right one?")
    text = plain_text(data)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    found = re.search(r"line (\d+)", error)
    if not found:
        return " Is a bracket or a quote left open?"
    line = text.split("\n")[int(found[1]) - 1]
    for pattern, fix in [
        ("[\u2018\u2019\u201c\u201d]", 'Use straight quotes (").'),
        ("[\u00a0\u200b\u202f\u3000\ufeff]", "It holds an invisible character; type its spaces again."),
        (r"\\", "Write a path with / or in 'single quotes'."),
        (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
        (r"=\s*\d+,\d", "Write numbers as 1000 or 0.5, and lists as [1, 2]."),
        (r"=\s*\[?\s*(?!true|false)[A-Za-z]", 'Put names in "quotes".'),
    ]:
        if re.search(pattern, line):
            return f" The line is {line.strip()[:100]!r}. {fix}"
    return f" The line is {line.strip()[:100]!r}."
