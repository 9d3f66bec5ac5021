"""When the environment changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from operator import length_hint
from typing import Any, Literal

import numpy as np

from dmoray.core.conditions import as_instants, as_rows, numeric_names, stored_rows, stored_value
from dmoray.core.errors import InputError
from dmoray.core.limits import within_limit
from dmoray.core.settings import Count, NonNegative, Positive, Settings, Whole

Moment = Literal["end", "response", "throughout"]
MOMENTS = {
    "end": "just before each change",
    "response": "just after each response",
    "throughout": "as a mean over all moments of each environment",
}

CLOCKS = frozenset({"tau_t", "evaluations", "seconds"})
"""The fields that measure an environment's length, of which a schedule has one."""

UNUSED = dict.fromkeys(
    ("seconds", "simulated_workers", "simulated_mean", "simulated_sigma", "conditions")
) | {"score_at": "end"}
"""The fields that the first release lacked, with the values at which they are not stored."""


@dataclass(frozen=True, kw_only=True)
class Schedule(Settings):
    """The environments of a run: their instants and their length.

    There are `changes + 1` environments (31 by default) at t = k / n_t, or one at each of `times`. Each lasts
    `tau_t` generations (10 by default), `evaluations` evaluations or `seconds` by the wall clock. `warmup` is
    the length of the first, in the same unit.

    `conditions` makes an environment of each row of a CSV, Excel or Parquet file, a `TableFile`, a data frame
    or a list of dicts. The problem gets the row in place of t, which is then the row's number, and changes
    are announced. If `times` holds dates the problem gets those, and t is the seconds since the first.

    With `simulated_workers`, the clock is simulated and nothing sleeps. Each evaluation then keeps one of
    those workers for a log-normal time of mean `simulated_mean` seconds (1 by default), whose logarithm has
    the deviation `simulated_sigma` (0.8 by default).

    `score_at` says when an environment is scored: at its "end", just after the "response" to its change, or
    "throughout", as the mean over its evaluations of the front that was then in force.
    """

    n_t: Count = 10
    tau_t: Count | None = None
    evaluations: Count | None = None
    seconds: Positive | None = None
    changes: Whole | None = None
    warmup: Count | Positive | None = None
    times: Any = None
    conditions: Any = field(default=None, repr=False, hash=False)
    simulated_workers: Count | None = None
    simulated_mean: Positive | None = None
    simulated_sigma: NonNegative | None = None
    score_at: Moment = "end"

    def __post_init__(self) -> None:
        super().__post_init__()
        within_limit(self.simulated_workers or 0, "simulated workers")
        within_limit(length_hint(self.times), "listed times", "give n_t and changes instead")
        if self.times is not None:
            object.__setattr__(self, "times", as_instants(self.times))
        if self.conditions is not None:
            object.__setattr__(self, "conditions", as_rows(self.conditions))
        if sum(getattr(self, clock) is not None for clock in CLOCKS) > 1:
            raise InputError(
                "A schedule has one clock: give one of tau_t (generations), evaluations and seconds."
            )
        if self.seconds is None and isinstance(self.warmup, float):
            raise InputError(f"warmup must be a whole number unless the clock is seconds, got {self.warmup}.")
        if self.times is not None and not self.times:
            raise InputError("times is empty; list at least one instant, such as times=[0.0].")
        if self.times is not None and self.changes not in (None, len(self.times) - 1):
            raise InputError(
                f"{len(self.times)} times make {len(self.times) - 1} changes, not {self.changes}; "
                "leave changes out."
            )
        if self.conditions is not None:
            self._check_conditions()
        if self.simulated_workers is None and (self.simulated_mean, self.simulated_sigma) != (None, None):
            raise InputError("simulated_mean and simulated_sigma are for simulated_workers; give that too.")
        if self.simulated_workers is not None and self.seconds is None:
            raise InputError("simulated_workers needs a clock of seconds, such as Schedule(seconds=16, ...).")
        if self.seconds is not None and self.score_at != "end":
            raise InputError(
                f"Scoring {MOMENTS[self.score_at]} would take time from a search on a clock of seconds; "
                "leave score_at out, or count evaluations."
            )
        listed = self.times or self.conditions
        defaults: dict[str, float] = {"changes": len(listed) - 1 if listed else 30}
        if self.evaluations is None and self.seconds is None:
            defaults["tau_t"] = 10
        if self.simulated_workers is not None:
            defaults |= {"simulated_mean": 1.0, "simulated_sigma": 0.8}
        for name, value in defaults.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)

    @property
    def environments(self) -> int:
        """The number of environments."""
        return (self.changes or 0) + 1

    def time(self, environment: int) -> float:
        """Return an environment's t."""
        if not self.times:
            return float(environment) if self.conditions else environment / self.n_t
        instant = self.times[environment]
        return (instant - self.times[0]).total_seconds() if isinstance(instant, date) else instant

    def given(self) -> dict[float, Any] | None:
        """Return what the problem gets in place of each t; None if it gets t itself."""
        dated = self.times and isinstance(self.times[0], date)
        values = self.conditions or (self.times if dated else None)
        return values and {self.time(environment): value for environment, value in enumerate(values)}

    def numeric_conditions(self, environment: int) -> np.ndarray | None:
        """Return an environment's values in the columns that are numbers throughout, if there are any."""
        if not self._numeric_names:
            return None
        return np.array([self.conditions[environment][name] for name in self._numeric_names], float)

    def length(self, environment: int) -> float:
        """Return how long an environment lasts, in generations, evaluations or seconds."""
        return (
            (self.warmup if environment == 0 else None) or self.tau_t or self.evaluations or self.seconds or 0
        )

    def start(self, environment: int) -> float:
        """Return the total length of the environments before one."""
        return self.length(0) + (environment - 1) * self.length(1) if environment else 0

    @cached_property
    def _numeric_names(self) -> list[str]:
        return numeric_names(self.conditions) if self.conditions else []

    def _check_conditions(self) -> None:
        count = len(self.conditions)
        if self.times is not None and not count == len(self.times) == len(set(self.times)):
            raise InputError(f"conditions has {count} rows; give as many times that all differ, or none.")
        if self.changes not in (None, count - 1):
            raise InputError(
                f"{count} rows of conditions make {count - 1} changes, not {self.changes}; leave changes out."
            )


def under_own_clock(defaults: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Return a schedule's default arguments, without lengths that are in another unit than `own` uses."""
    if CLOCKS & defaults.keys() and (CLOCKS & own.keys()) - defaults.keys():
        return {key: value for key, value in defaults.items() if key not in (*CLOCKS, "warmup")}
    return dict(defaults)


def stored_fields(schedule: Schedule) -> dict[str, Any]:
    """Return a schedule's fields as JSON values.

    Those that the first release lacked are left out unless they are used, as a study knows its runs by these.
    """
    stored = {one.name: getattr(schedule, one.name) for one in fields(schedule)}
    stored["times"] = schedule.times and tuple(map(stored_value, schedule.times))
    stored["conditions"] = schedule.conditions and stored_rows(schedule.conditions)
    return {name: value for name, value in stored.items() if name not in UNUSED or value != UNUSED[name]}
