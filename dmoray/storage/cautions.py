"""Reasons to doubt a run's results, a sentence each."""

import math
from collections.abc import Iterator
from typing import Any

from dmoray.storage.tables import Tables


def cautions(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    yield from _empty_fronts(tables)
    yield from _failures(tables)
    yield from _unused_points(tables, settings)
    yield from _no_generation(tables, settings)
    yield from _volumes(tables, settings)


def estimates(tables: Tables) -> int:
    """Return in how many environments the hypervolume is estimated."""
    try:
        return tables.column("hv_estimated").count(True)
    except KeyError:  # The first release estimated none.
        return 0


def _empty_fronts(tables: Tables) -> Iterator[str]:
    column, count = tables.column, len(tables.numbers)
    states = zip(column("environment"), column("feasible"), column("violation"), strict=True)
    if empty := {number: violation for number, feasible, violation in states if not feasible}:
        least = min((violation for violation in empty.values() if violation is not None), default=None)
        cause = (
            "No point there has values; see the failures, or raise the budget."
            if least is None
            else f"The least violation was {least:.3g}; check the constraints, or raise the budget."
        )
        yield (
            f"Nothing feasible was found in {len(empty)} of {count} environments "
            f"({_listed(list(empty))}), so their fronts are empty. {cause}"
        )
    scores = zip(tables.numbers, column("igd"), strict=True)
    if passing := [number for number, igd in scores if igd == math.inf and number not in empty]:
        yield (
            f"In {len(passing)} of {count} environments ({_listed(passing)}) nothing was feasible at a "
            "moment that was scored, so their IGD is infinite. The hypervolume counts such a moment as 0."
        )


def _failures(tables: Tables) -> Iterator[str]:
    if lost := sum(counts := tables.column("failures")):
        first = next(number for number, count in zip(tables.numbers, counts, strict=True) if count)
        reason = next(row["reason"] for row in tables.rows("failures", first).to_pylist() if row["lost"])
        yield (
            f"{lost:,} of {sum(tables.column('evaluations')):,} evaluations failed and were skipped; the "
            f"failures table lists them. The first, in environment {first}: {' '.join(reason.split())}"
        )


def _unused_points(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    given, spent = len(settings["initial"] or ()), tables.column("evaluations")[:1]
    if spent and spent[0] < given:
        yield (
            f"The first environment ended after {spent[0]:,} of the {given:,} points of initial, and the "
            "rest were not evaluated. Give fewer points, or a longer warmup."
        )


def _no_generation(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    budget, later = (settings["schedule"] or {}).get("evaluations"), tables.column("generations")[1:]
    # A budget below the population is warned of before the run, and moray needs no whole generation.
    spent = min(tables.column("evaluations")[1:], default=0)  # Less, if a small space was exhausted.
    if settings.get("stream"):  # It has no generations.
        return
    if budget and spent >= budget > settings["algorithm"]["population"] and later and not any(later):
        rows = tables.table("islands").select(["environment", "generations"]).to_pylist()
        if not any(row["environment"] and row["generations"] for row in rows):
            yield (
                f"After each change, detection and the response took all {budget:,} evaluations, so no "
                "generation ran; raise evaluations."
            )


def _volumes(tables: Tables, settings: dict[str, Any]) -> Iterator[str]:
    column, count = tables.column, len(tables.numbers)
    if estimated := estimates(tables):
        yield (
            f"The hypervolume is estimated in {estimated} of {count} environments, as the exact one would "
            f"take too long with {settings['problem']['n_obj']} objectives."
        )
    if isinstance(settings["hv_reference"], list):
        rows = zip(tables.numbers, column("points"), column("hv"), column("hvd"), strict=True)
        if blind := [number for number, points, hv, hvd in rows if points and not hv and not hvd]:
            yield (
                f"In {len(blind)} of {count} environments ({_listed(blind)}) hv_reference is beyond no "
                "point of the front, so the hypervolume says nothing; give a point that is worse in every "
                "objective."
            )


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers[:8])) + (" ..." if len(numbers) > 8 else "")
