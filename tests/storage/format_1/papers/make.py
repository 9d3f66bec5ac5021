"""Write the samples beside this file with release 1199933. They are never made again."""

from pathlib import Path

import dmoray

HERE = Path(__file__).parent
PROBLEM = dmoray.get_problem("DF1", n_var=2)
SCHEDULE = dmoray.Schedule(tau_t=2, changes=2)
NAMES = ["dmoef-ms", "lpsdm", "shps", "tr-dmoea"]
STUDY = {
    "algorithms": [
        *NAMES,
        "moead-de-pps",
        {"name": "shps", "optimizer": "nsga2"},
        {"name": "dmoef-ms", "prediction": False},
        {"optimizer": "steffensen", "response": "transfer"},
    ],
    "problems": {"name": "DF1", "n_var": 2},
    "schedules": SCHEDULE,
    "seeds": 2,
    "population": 20,
    "fronts": "none",
}
PRESET_STUDY = {
    "algorithms": ["dnsga2-a"],
    "preset": "lpsdm",
    "schedules": {"tau_t": 1},
    "seeds": 2,
    "population": 4,
    "fronts": "none",
}


def algorithm(name):
    return dmoray.get_algorithm(name, population=20)


if __name__ == "__main__":
    for name in NAMES:
        dmoray.run(PROBLEM, algorithm(name), SCHEDULE, seed=1, out=HERE / name, callback=lambda end: True)
        tracker = dmoray.Tracker(PROBLEM.lower, PROBLEM.upper, 2, algorithm(name), seed=1)
        for _ in range(3):
            tracker.tell(PROBLEM.evaluate(tracker.ask(), 0.0))
        tracker.save(HERE / f"{name}.arrow")
    dmoray.Study(**STUDY).run(HERE / "study", backend="inline", only=lambda run: run.seed == 1)
    dmoray.Study(**PRESET_STUDY).run(
        HERE / "preset", backend="inline", only=lambda run: run.seed == 1 and run.problem in ("JY4", "JY9")
    )
