"""A study's schedules: departures from its preset's clock, with a list standing for each of its values."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from dmoray.core.errors import InputError
from dmoray.core.schedule import Schedule, under_own_clock
from dmoray.core.settings import Count, checked
from dmoray.core.tables.options import TableFile, beside
from dmoray.studies.entries import Entry, caption, expand, is_list, labelled, listed, matched
from dmoray.studies.presets import Preset, Table

SCHEDULE_KEYS = [field.name for field in fields(Schedule)]


def schedule_entries(items: Any, score_at: Any = None) -> list[Entry]:
    """`score_at` is the study's, for every schedule that gives none."""
    common = {} if score_at is None else {"score_at": score_at}
    return expand([_as_table(item, common) for item in listed(items)], "schedule")


def inherited_settings(entry: Entry, preset: Preset) -> Table:
    """Return what a schedule takes from the preset."""
    return {
        key: value for key, value in _inherited(entry.settings, preset).items() if key not in entry.settings
    }


def make_schedules(entries: list[Entry], preset: Preset, home: Path) -> dict[str, Schedule]:
    # A label shows the clock, and these only if they tell some schedules apart.
    extras = [
        key
        for key in ("changes", "warmup", "simulated_mean", "simulated_sigma")
        if len({repr(entry.settings.get(key)) for entry in entries}) > 1
    ]

    def make(settings: Table) -> tuple[str, Schedule]:
        if "conditions" in settings:
            settings = settings | {"conditions": beside(home, settings["conditions"])}
        schedule = Schedule(**_inherited(settings, preset) | settings)
        shown = {
            key: getattr(schedule, key)
            for key in ("n_t", "tau_t", "evaluations", "seconds", "simulated_workers", *extras)
        }
        if schedule.score_at != "end":
            shown["score_at"] = schedule.score_at
        if schedule.times:
            shown["n_t"] = None
            ends = schedule.times[0], schedule.times[-1]
            shown["times"] = "..".join(f"{end:g}" if isinstance(end, float) else str(end) for end in ends)
        if schedule.conditions:
            file = settings["conditions"]
            shown["n_t"] = None
            shown["conditions"] = (
                Path(file.path).name if isinstance(file, TableFile) else schedule.environments
            )
        return caption("", {key: value for key, value in shown.items() if value is not None}), schedule

    return labelled(entries, make, "schedule")


def _as_table(item: Any, common: Table) -> Table:
    if isinstance(item, Schedule):
        item = {key: value for key, value in asdict(item).items() if (key, value) != ("score_at", "end")}
    if not isinstance(item, Mapping):
        raise InputError(f"A schedule is a table such as {{ n_t = 10, tau_t = [10, 20] }}, got {item!r}.")
    try:
        table = common | matched(item, [*SCHEDULE_KEYS, "label"], "schedule key")
    except InputError as error:
        raise InputError(
            f"{error} A key of the whole study goes above the first [table] of its file."
        ) from None
    sweep = {
        key: value
        for key, value in table.items()
        if is_list(value) and key not in ("times", "conditions", "label")
    }
    return {key: value for key, value in table.items() if key not in sweep} | {"sweep": sweep}


def _inherited(settings: Table, preset: Preset) -> Table:
    clock = dict(preset.clock)
    if preset.duration:
        clock["changes"] = preset.duration * checked("n_t", settings.get("n_t", clock["n_t"]), Count)
    clock = under_own_clock(clock, settings)
    if "times" in settings or "conditions" in settings:
        clock.pop("changes")
    return clock
