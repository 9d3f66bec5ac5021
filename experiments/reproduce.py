"""Run the studies in experiments/papers, and write their tables into docs/reproduction.md.

    python experiments/reproduce.py [STUDY ...] [--out runs/papers] [--seeds 3] [--whole] [--no-runs]

It goes on where it stopped. Each study's folder also takes `dmoray report`.
"""

import csv
from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path

from pages import command_line, fill, markdown, span
from scipy.stats import gmean

import dmoray
from dmoray.studies.comparison import Cell
from dmoray.studies.grid import Run

PAPERS = Path(__file__).with_name("papers")
TOLERANCE = 1.5
NOT_COMPARABLE = {"lpsdm": ["JY2", "JY3"], "shps": ["FDA5"]}
RANKS_ONLY = ["hppcm"]
PROXIES = {"FBP": "PFPA"}  # FBP's own tables were not available, so it stands beside its successor's.
FEWEST_TESTED = 4  # With fewer seeds, a rank-sum test cannot reach 5%.

# Whole grids take days on two cores. For each study: the algorithms that run, and on what if not everywhere.
USUAL = {
    "dmoef-ms": {
        "DMOEF-MS": None,
        "DNSGA-II-A": None,
        **dict.fromkeys(["no prediction", "no diversity"], ("FDA1", "dMOP2")),
    },
    "lpsdm": {
        "LPSDM": None,
        **dict.fromkeys(["S1", "S2", "S3", "DNSGA-II-A", "MOEA/D", "PPS"], ("n_t=10 tau_t=10",)),
    },
    "shps": {
        "SHPS": None,
        "RM-MEDA-PRE&VAR": ("dMOP3",),
        **dict.fromkeys(["one batch", "no special points"], ("n_t=10 tau_t=5",)),
        **dict.fromkeys(["MOEA/D-DE-PPS", "MOEA/D-DE-PRE&VAR"], ("n_t=10 tau_t=5",)),
    },
    "hppcm": dict.fromkeys(["HPPCM", "V1", "V2", "V3"], ("n_t=10 tau_t=30",)),
    "fbp": {"FBP": None, **dict.fromkeys(["V1", "V2", "V3"], ("n_t=10 tau_t=10",))},
}


class Paper:
    """A study's MIGD beside the published figures. A variant stands beside its standard form's."""

    def __init__(self, folder: Path) -> None:
        self.results = dmoray.load_study(folder)
        if self.results.failed:
            raise SystemExit(f"{self.results.failed} runs in {folder} failed; see its error column.")
        self.cells, self.main = self.results.compare("igd").cells, self.results.algorithms[0]
        self.paper = folder.name.removesuffix("-variants")
        with (PAPERS / "published.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["study"] == self.paper]
        self.figures = {(r["algorithm"], r["problem"], r["n_t"], r["tau_t"]): float(r["migd"]) for r in rows}

    def published(self, problem: str, schedule: str, algorithm: str) -> float | None:
        clock = self.results.schedule(schedule)
        name = PROXIES.get(algorithm, algorithm)
        return self.figures.get((name, problem.split()[0], str(clock.n_t), str(clock.tau_t or "")))

    def comparable(self, problem: str) -> bool:
        return self.paper not in RANKS_ONLY and problem not in NOT_COMPARABLE.get(self.paper, [])

    def of(self, algorithm: str) -> dict[tuple[str, str], Cell]:
        return {key[:2]: cell for key, cell in self.cells.items() if key[2] == algorithm}

    def figures_table(self, algorithms: list[str]) -> str:
        """Return ours / theirs, with a column for each algorithm and schedule."""
        ran = {(algorithm, schedule) for _, schedule, algorithm in self.cells}
        columns = [column for column in product(algorithms, self.results.schedules) if column in ran]
        headers = [one if len(algorithms) > 1 else schedule for one, schedule in columns]
        rows = [[name, *(self._text(name, *column) for column in columns)] for name in self.results.problems]
        counts = [span(cell.count for key, cell in self.of(one).items() if key[1] == s) for one, s in columns]
        return markdown([["Problem", *headers], *rows, ["Seeds", *counts]])

    def _text(self, problem: str, algorithm: str, schedule: str) -> str:
        ours, theirs = (
            self.cells[problem, schedule, algorithm].mean,
            self.published(problem, schedule, algorithm),
        )
        if theirs is None:
            return f"{ours:.3g}"
        ratio = ours / theirs
        text = f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"
        text = f"({text})" if not self.comparable(problem) else f"**{text}**" if ratio > TOLERANCE else text
        return f"{ours:.3g} / {theirs:.3g} = {text}"

    def field_table(self) -> str:
        """Return each algorithm against the study's first, and against its own published figures."""
        against = [f"MIGD / {self.main}'s", f"{self.main} is better on", "Significantly better / worse"]
        published = ["Ours / published", f"Within {TOLERANCE} times"]
        rows = [["Algorithm", "Cells", "Seeds", "Evaluations a run", *against, *published]]
        for algorithm in self.results.algorithms:
            if cells := self.of(algorithm):
                size = [str(len(cells)), span(cell.count for cell in cells.values()), spent(cells.values())]
                rows.append([algorithm, *size, *self._duel(algorithm), *self._nearness(algorithm)])
        used = [column for column in zip(*rows, strict=True) if any(column[1:])]
        return markdown(list(zip(*used, strict=True)))

    def _duel(self, algorithm: str) -> list[str]:
        if algorithm == self.main:
            return ["", "", ""]
        cells = self.of(algorithm)
        ratios = [cell.mean / self.cells[*case, self.main].mean for case, cell in cells.items()]
        marks = [cell.mark for cell in cells.values()]
        tested = min(cell.count for cell in cells.values()) >= FEWEST_TESTED
        return [
            f"{gmean(ratios):.2f}",
            str(sum(r > 1 for r in ratios)),
            f"{marks.count('-')} / {marks.count('+')}" if tested else "",
        ]

    def _nearness(self, algorithm: str) -> list[str]:
        ratios = [
            cell.mean / theirs
            for case, cell in self.of(algorithm).items()
            if self.comparable(case[0]) and (theirs := self.published(*case, algorithm))
        ]
        near = sum(ratio <= TOLERANCE for ratio in ratios)
        return [f"{gmean(ratios):.2f}", f"{near} of {len(ratios)}"] if ratios else ["", ""]


def spent(cells: Iterable[Cell]) -> str:
    counts = [cell.evaluations for cell in cells]
    return f"{sum(counts) / len(counts) / 1000:,.0f}k"


def tables(folder: Path) -> dict[str, str]:
    paper, name = Paper(folder), folder.name
    if name == "baselines" or name.endswith("-df"):
        return {name: paper.figures_table(paper.results.algorithms)}
    if name.endswith("-variants"):
        return {name: paper.figures_table([paper.main])}
    if name.endswith(("-equal", "-generations")):
        return {name: paper.field_table()}
    columns = [paper.main, *(["DNSGA-II-A"] if name == "dmoef-ms" else [])]
    return {name: paper.figures_table(columns), f"{name} field": paper.field_table()}


def usual(study: str, seeds: int, run: Run) -> bool:
    places = USUAL[study].get(run.algorithm, ()) if study in USUAL else None
    return run.seed <= seeds and (places is None or run.problem in places or run.schedule in places)


def main() -> None:
    names = sorted(path.stem for path in PAPERS.glob("*.toml") if "parameters" not in path.stem)
    parser = command_line(__doc__, "study", names)
    parser.add_argument("--out", type=Path, default=Path("runs/papers"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--whole", action="store_true", help="every seed, comparator and schedule")
    parser.add_argument("--no-runs", action="store_true", help="only write the tables of what is stored")
    arguments = parser.parse_args()
    for name in arguments.chosen:
        if not arguments.no_runs:
            only = None if arguments.whole else partial(usual, name, arguments.seeds)
            dmoray.Study.from_file(PAPERS / f"{name}.toml").run(
                arguments.out / name, progress=True, only=only
            )
        fill("reproduction.md", tables(arguments.out / name))


if __name__ == "__main__":
    main()
