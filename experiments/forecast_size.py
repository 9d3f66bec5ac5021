"""Compare moray without its model with a copy whose forecast moves the whole set, in short environments.

python experiments/forecast_size.py [--out runs/forecast-size]
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

from compare_moray import STUDIES, Table, ablation
from pages import fill

import dmoray
from dmoray.moray.market import Market


@dataclass(frozen=True, kw_only=True)
class Unlimited(Market):
    route = dmoray.Commons.route


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", type=Path, default=Path("runs/forecast-size"))
    out = parser.parse_args().out
    moray = dmoray.get_algorithm("moray", model=False).build(2)
    whole = dmoray.Algorithm(
        moray.islands, moray.response, moray.detector, migration=Unlimited(), archive=moray.archive
    )
    brief = dmoray.Study.from_file(STUDIES / "brief.toml")
    algorithms = [{"name": moray, "label": "moray"}, {"name": whole, "label": "whole forecast"}]
    dmoray.Study(algorithms, "all", [*brief.schedules.values()], brief.seeds, n_var=10).run(
        out, progress=True
    )
    fill("algorithms/moray-results.md", {"forecast-size": ablation(Table(out))})


if __name__ == "__main__":
    main()
