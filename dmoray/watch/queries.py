"""The arguments of a page's question."""

import math
from collections.abc import Mapping

from dmoray.core.errors import InputError

Query = Mapping[str, str]


def number_in(query: Query, name: str) -> float:
    try:
        if math.isfinite(value := float(query.get(name, ""))):
            return value
    except ValueError:
        pass
    raise InputError(f"{name} must be a number.")


def stretch(query: Query) -> tuple[float | None, float | None]:
    """Return the start and the stop of a timeline, each None if it is not given."""
    start, stop = (number_in(query, name) if name in query else None for name in ("start", "stop"))
    return start, stop
