"""Experimental protocols by name."""

from dataclasses import dataclass, field, replace
from typing import Any

Table = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Preset:
    """The settings that a study takes unless it gives its own.

    Attributes:
        forms: The options of those of `problems` that the protocol has in a form of its own.
        clock: What every schedule starts from.
        schedules: The protocol's departures from `clock`.
        duration: The t at which a run ends, if the number of changes follows from n_t.
        detector: None leaves each algorithm its own.
    """

    problems: str
    forms: dict[str, Table] = field(default_factory=dict)
    clock: Table
    schedules: Table | list[Table] = field(default_factory=dict)
    duration: int | None = None
    n_var: int | None = None
    population: int | dict[int, int] = 100
    detector: Table | None = None
    hv_reference: float = 0.1
    seeds: int = 20

    def problem_entries(self) -> list[str | Table]:
        return [
            {"name": name, "label": name} | self.forms[name] if name in self.forms else name
            for name in self.problems.split()
        ]


# The papers of LPSDM, SHPS and HPPCM run tau_t generations for each "change", so they count environments.
PRESETS = {
    "equal": Preset(problems="DF", clock={"n_t": 10, "evaluations": 1000, "warmup": 5000, "changes": 30}),
    "dmoef-ms": Preset(
        problems="FDA dMOP F",
        clock={"n_t": 10, "evaluations": 30_000, "changes": 40},
        population={2: 100, 3: 105},
        detector={"name": "fixed", "probes": 10},
    ),
    "lpsdm": Preset(
        problems="FDA1 FDA4 JY1 JY2 JY3 JY4 JY5 JY6 JY7 JY8 JY9",
        forms={"JY4": {"variant": "clipped"}, "JY9": {"rho": 50}},  # As in its authors' program.
        clock={"n_t": 10, "tau_t": 10, "changes": 49},
        schedules={"n_t": [5, 10, 30], "tau_t": [10, 20, 30]},
        n_var=10,
        detector={"name": "members", "probes": 10},
    ),
    "shps": Preset(
        problems="FDA dMOP",
        clock={"n_t": 10, "tau_t": 10, "changes": 99},
        schedules={"tau_t": [5, 10, 15]},
        population={2: 100, 3: 210},
        detector={"name": "normalized", "share": 0.1},
    ),
    "hppcm": Preset(
        problems="dMOP FDA1 FDA2 FDA3 FDA4 F5 F6 F7 F8 F9 JY1 JY2 JY3 JY4 JY5 JY6",
        clock={"n_t": 10, "tau_t": 30, "changes": 119},
        schedules={"n_t": [5, 10, 20]},
        n_var=20,
        detector={"name": "members", "share": 0.05},
        hv_reference=0.5,
    ),
    "fbp": Preset(
        problems="DF",
        clock={"n_t": 10, "tau_t": 10, "warmup": 50},
        schedules=[{"n_t": 5, "tau_t": 20}, {"tau_t": [10, 20]}],
        duration=3,
        n_var=10,
        detector={"name": "members", "share": 0.1},
        hv_reference=0.5,
        seeds=25,
    ),
}

FORMER_PRESETS = {
    name: replace(PRESETS[name], forms={}, clock=PRESETS[name].clock | {"changes": changes})
    for name, changes in {"lpsdm": 50, "shps": 100, "hppcm": 120}.items()
}
"""What these names meant in the first release, so that a study which it began can go on."""
