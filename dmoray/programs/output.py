"""Finding a program's answer in what it wrote."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_COMMA_OR_PAIR = re.compile(rf"(?m)^\s*[-+]?\d+(?:,\d+)?{_EXPONENT}\s*\n\s*[-+]?\d+,\d+{_EXPONENT}\s*\Z")
"""A last line such as 2,5 below another such as 1,5 or 3."""

_TAIL_CHARACTERS = 200


class NoAnswer(ValueError):
    """The output does not hold the values. The message completes "The program ..."."""


def read_answer(text: str, names: Sequence[str], order: Sequence[str]) -> dict[str, float]:
    """Return the `names` from the JSON or the numbers that end the text. Plain numbers come in `order`."""
    answer = _json_at_end(text)
    if answer is None:
        answer = _numbers_at_end(text, len(order)) or _labelled_at_end(text, order)
    if not answer:
        raise NoAnswer(f"did not end its output with JSON or with numbers for {', '.join(order)}")
    if isinstance(answer, list):
        if len(answer) != len(order):
            raise NoAnswer(f"ended its output with {len(answer)} values, not with {', '.join(order)}")
        answer = dict(zip(order, answer, strict=True))
    for name in names:
        if name not in answer:
            raise NoAnswer(f"gave no {name!r}, only {', '.join(map(repr, answer))}")
        if not (isinstance(answer[name], int | float) and math.isfinite(answer[name])):
            raise NoAnswer(f"gave {answer[name]!r} for {name}, which is not a finite number")
    return {name: float(answer[name]) for name in names}


def _json_at_end(text: str) -> Any:
    if not text.rstrip().endswith(("}", "]")):
        return None
    for start in reversed([found.start() for found in re.finditer(r"(?m)^[ \t]*[{\[]", text)]):
        try:
            return json.loads(text[start:])
        except ValueError:
            continue
    return None


def _labelled_at_end(text: str, names: Sequence[str]) -> dict[str, float]:
    """Return the values from the last lines, as far as those hold only pairs such as "cost = 1.5"."""
    labels = "|".join(map(re.escape, names))
    pair = re.compile(rf"(?<![^\s,;])({labels})\s*[=:]\s*([-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT})")
    values: dict[str, float] = {}
    for line in filter(str.strip, reversed(text.splitlines())):
        found = {name: float(number.lower().replace("d", "e")) for name, number in pair.findall(line)}
        if pair.sub("", line).strip(" \t,;") or found.keys() & values.keys():  # A log, or an earlier step.
            break
        values |= found
    return values


def _numbers_at_end(text: str, count: int) -> list[float]:
    """Return the last line if it has `count` numbers, and else all after the last line of words."""
    numbers: list[float] = []
    if count == 2 and _COMMA_OR_PAIR.search(text[-_TAIL_CHARACTERS:]):
        raise NoAnswer(
            "ended with lines that may hold decimal commas or pairs of values; make it write points, for "
            "example with LC_ALL=C, or put spaces between the values"
        )
    for line in filter(str.strip, reversed(text.splitlines())):
        try:  # Fortran writes 1.0D+03.
            found = [float(word.lower().replace("d", "e")) for word in re.findall(r"[^\s,;]+", line)]
        except ValueError:
            break
        if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-+]?\d", line):
            raise NoAnswer("wrote decimal commas; make it write points, for example with LC_ALL=C")
        if not numbers and len(found) == count:
            return found
        numbers = found + numbers
    return numbers
