"""Write the samples of format 2 beside this file: `python tests/storage/format_2/make.py`.

Once the format is released, they are never made again. `expected.json` holds what the models themselves saw,
so that the tests do not have to take dmoray's word for what was stored.
"""

import json
import math
import shutil
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import dmoray

HERE = Path(__file__).parent
NAMES = {
    "variables": {
        "speed": dmoray.Real(0, 2),
        "gap": dmoray.Real(1e-4, 1, log=True),
        "blades": dmoray.Integer(2, 8),
        "alloy": dmoray.Choice(["steel", "=brass", "Zinn ü"]),
        "order": dmoray.Permutation(3),
        "mix": dmoray.Shares(2, total=2),
    },
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {"heat": "<= 9"},
    "equalities": {"level": 1},
    "tolerance": 0.75,
}
DAY = [
    {"at": datetime(2026, 3, 1, hour, tzinfo=UTC), "load": load, "site": site, "wet": load > 2}
    for hour, (load, site) in enumerate([(1.0, "north"), (3.0, "Köln"), (2.0, "north"), (1.5, "south")])
]
EVALUATIONS = 30
SCHEDULE = dmoray.Schedule(conditions=DAY, evaluations=EVALUATIONS)
MORAY = dmoray.get_algorithm("moray", population=10)
GENERATIONAL = dmoray.get_algorithm("dnsga2-a", population=6)
BENCHMARK = dmoray.get_problem("DCF1", n_var=3)
LOADS = [{"load": load} for load in (1.0, 3.0)]


def pump(x, given):
    if x["blades"] == 5:
        raise ValueError("five blades resonate")
    price = {"steel": 1.0, "=brass": 1.5, "Zinn ü": 0.5}[x["alloy"]]
    return {
        "cost": price * x["speed"] ** 2 + x["order"][0] + x["mix"][0] + abs(math.log10(x["gap"]) + 2),
        "flow": given["load"] * x["speed"] * math.sqrt(x["blades"]),
        "heat": x["speed"] * x["blades"],
        "level": x["mix"][1],
    }


def logged_pump(calls, most=math.inf):
    """Return the problem, which notes its points in `calls` and is interrupted when it has `most`."""

    def logged(x, given):
        if len(calls) >= most:
            raise KeyboardInterrupt
        calls.append(x | {"load": given["load"]})
        return pump(x, given)

    return dmoray.Problem(logged, vectorized=False, name="pump", **NAMES)


def run_pump(problem, out, **more):
    return dmoray.run(problem, MORAY, SCHEDULE, seed=1, backend="inline", on_error="skip", out=out, **more)


def study_of_benchmarks():
    schedule = {"evaluations": 30, "warmup": 30, "changes": 1}
    return dmoray.Study(["moray", "dnsga2-a"], ["DF1"], schedule, 2, n_var=3, population=6, fronts="all")


def study_of_models(home=HERE):
    problems = [dmoray.Problem(pump, vectorized=False, **NAMES), "fan.toml"]
    schedule = {"conditions": LOADS, "evaluations": 12, "warmup": 12}
    return dmoray.Study(["dnsga2-a"], problems, schedule, 3, population=6, on_error="skip", home=home)


def after_the_second(ended):
    return ended.environment == 1


def finished(out):
    run_pump(logged_pump(calls := []), out)
    return calls


def unfinished(out, **more):
    """It has a checkpoint after two environments, and ten more evaluations in its history alone."""
    run_pump(logged_pump(calls := []), out, callback=after_the_second, **more)
    with suppress(KeyboardInterrupt):
        run_pump(logged_pump(calls, most=2 * EVALUATIONS + 10), out, resume=True, **more)
    return calls


def stream(out):
    return unfinished(out, stream=True)


def benchmark(out):
    """With this budget moray follows slopes and boundaries, and so has more to store than on the pump."""
    schedule = dmoray.Schedule(evaluations=250, changes=3)
    moray = dmoray.get_algorithm("moray", population=10, model=False)
    dmoray.run(BENCHMARK, moray, schedule, seed=1, backend="inline", out=out, callback=after_the_second)


def program(out):
    from dmoray.storage.manifest import read_manifest, write_manifest

    dmoray.run(
        str(HERE / "fan.toml"), GENERATIONAL, seed=1, backend="inline", out=out, callback=after_the_second
    )
    manifest = read_manifest(out)
    manifest["settings"]["problem"]["source"]["file"] = "/models/fan.toml"  # As if made on another machine.
    write_manifest(out, manifest)


def tracker(out, algorithm):
    """It has had one change. One point is waiting from before that, and some from after it."""
    tracker = dmoray.Tracker(**NAMES, algorithm=algorithm, conditions=DAY[0], seed=1, on_error="skip")
    told = {0: [], 1: []}

    def tell(points):
        failure = dict.fromkeys(("cost", "flow", "heat", "level"), math.nan)
        tracker.tell([failure if x["blades"] == 5 else pump(x, tracker.conditions) for x in points], x=points)
        told[tracker.changes] += points

    for _ in range(6):
        tell(tracker.ask(3))
    [late] = tracker.ask(1)
    tracker.changed(DAY[1])
    while len(points := tracker.ask(3)) < 2 or len(told[1]) < 15:
        tell(points)
    tell(points[:1])
    out.mkdir()
    tracker.save(out / "tracker.arrow")
    front = tracker.front().f.tolist()
    return {"before": told[0], "since": told[1], "late": late, "waiting": points[1:], "front": front}


def finished_study(out):
    study_of_benchmarks().run(out, backend="inline")


def unfinished_study(out):
    """The first seed is in its tables, and the second in a part, as if it was killed before it ended."""
    study_of_models().run(out, backend="inline", only=lambda run: run.seed == 1)
    with suppress(SystemExit), mock.patch("dmoray.studies.folder.publish", side_effect=SystemExit):
        study_of_models().run(out, backend="inline", only=lambda run: run.seed == 2)


SAMPLES = {
    "finished": finished,
    "unfinished": unfinished,
    "stream": stream,
    "benchmark": benchmark,
    "program": program,
    "tracker_of_moray": lambda out: tracker(out, MORAY),
    "tracker_of_generations": lambda out: tracker(out, GENERATIONAL),
    "finished_study": finished_study,
    "unfinished_study": unfinished_study,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    expected = {}
    for name, write in SAMPLES.items():
        shutil.rmtree(HERE / name, ignore_errors=True)
        expected[name] = write(HERE / name)
    (HERE / "expected.json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")
