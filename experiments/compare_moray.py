"""Run the studies in experiments/moray, and write tables into docs/algorithms/moray-results.md.

    python experiments/compare_moray.py [STUDY ...] [--out runs/moray] [--seeds 10] [--no-runs]

It goes on where it stopped. The tables show the studies that the folder holds.
"""

from functools import cache, partial
from pathlib import Path

import numpy as np
from pages import command_line, fill, markdown, span
from scipy.stats import gmean, rankdata

import dmoray
from dmoray.metrics import igd_floor

STUDIES = Path(__file__).with_name("moray")
CONDITIONS = {
    "papers": "1,000 evaluations",
    "brief": "150 evaluations",
    "scarce": "300 evaluations",
    "ample": "10,000 evaluations",
    "wide": "30 variables",
    "variants": "Distorted problems",
    "moved": "Shifted or permuted",
}


class Table:
    """A study's mean MIGD, with a row for each problem and a column for each algorithm."""

    def __init__(self, folder: Path) -> None:
        self.results = results = dmoray.load_study(folder)
        if results.failed:
            raise SystemExit(f"{results.failed} runs in {folder} failed; see its error column.")
        self.problems, self.algorithms, cells = results.problems, results.algorithms, results.compare().cells
        self.cells = [[cells[p, results.schedules[0], a] for a in self.algorithms] for p in self.problems]
        self.migd = np.array([[cell.mean for cell in row] for row in self.cells])
        self.seeds = span(cell.count for row in self.cells for cell in row)

    @property
    def best(self) -> np.ndarray:
        """The column of each problem's best paper."""
        return 1 + self.migd[:, 1:].argmin(axis=1)

    @property
    def ratios(self) -> np.ndarray:
        return self.migd[:, 0] / self.migd[:, 1:].min(axis=1)


@cache
def floor(name: str, schedule: dmoray.Schedule) -> float:
    problem = dmoray.get_problem(name, n_var=10).for_schedule(schedule)
    times = map(schedule.time, range(schedule.environments))
    return float(np.mean([igd_floor(problem.pareto_front(t)) for t in times]))


def floors(table: Table) -> np.ndarray:
    return np.array([floor(name, table.results.schedule()) for name in table.problems])


def loss(ratio: float) -> str:
    return f"**{ratio:.2f}**" if ratio > 1.1 else f"{ratio:.2f}"


def _p(p: float | None) -> str:
    return "" if p is None else f"{p:.0e}"


def summary(tables: dict[str, Table]) -> str:
    rows = [["", "Seeds", "moray's rank", "The next rank", "moray / best paper", "Wins", "Over 10% worse on"]]
    for label, table in ((label, tables[study]) for study, label in CONDITIONS.items() if study in tables):
        ranks = rankdata(table.migd, axis=1).mean(axis=0)
        lost = [name for name, ratio in zip(table.problems, table.ratios, strict=True) if ratio > 1.1]
        rival = f"{ranks[1:].min():.2f}, `{table.algorithms[1 + ranks[1:].argmin()]}`"
        wins = f"{np.sum(table.ratios < 1)} of {len(table.problems)}"
        ratio = f"{gmean(table.ratios):.2f}"
        rows.append([label, table.seeds, f"{ranks[0]:.2f}", rival, ratio, wins, ", ".join(lost) or "none"])
    return markdown(rows)


def near_the_floor(table: Table) -> str:
    least = floors(table)
    excess = (table.migd[:, 0] - least) / (table.migd[:, 1:].min(axis=1) - least)
    near = table.migd[:, 0] <= 1.5 * least
    df = np.char.startswith(table.problems, "DF")
    return (
        f"moray is within 1.5 times the floor on {near[df].sum()} of DF1-14, and on {near.sum()} of all 38. "
        f"Its MIGD above the floor is {gmean(excess):.2f} of the best paper's (geometric mean)."
    )


def by_problem(table: Table) -> str:
    rows = [["Problem", "Floor", "moray", "/ floor", "Best paper", "Its MIGD", "moray / it", "p"]]
    for name, least, cells, best in zip(table.problems, floors(table), table.cells, table.best, strict=True):
        ours, theirs = cells[0].mean, cells[best].mean
        own = f"{least:.4f}", f"{ours:.4f}", f"{ours / least:.2f}"
        rival = f"`{table.algorithms[best]}`", f"{theirs:.4f}", loss(ours / theirs), _p(cells[best].p)
        rows.append([name, *own, *rival])
    return markdown(rows)


def by_distortion(table: Table) -> str:
    bases, kinds = (
        list(dict.fromkeys(part)) for part in zip(*(p.split("+") for p in table.problems), strict=True)
    )
    ratios = table.ratios.reshape(len(bases), len(kinds))
    rows = [[base, *map(loss, row)] for base, row in zip(bases, ratios, strict=True)]
    return markdown([["", *kinds], *rows, ["Geometric mean", *map(loss, gmean(ratios))]])


def against_all(papers: Table, others: Table) -> str:
    migd, names = np.hstack([papers.migd, others.migd]), papers.algorithms + others.algorithms
    ranks = rankdata(migd, axis=1).mean(axis=0)
    rows = [["Algorithm", "Seeds", "Mean rank", "MIGD / moray's", "Beats moray on"]]
    for column in np.argsort(ranks):
        ratios, seeds = (
            migd[:, column] / migd[:, 0],
            (papers if names[column] in papers.algorithms else others).seeds,
        )
        wins = ", ".join(name for name, ratio in zip(papers.problems, ratios, strict=True) if ratio < 1)
        rows.append([f"`{names[column]}`", seeds, f"{ranks[column]:.1f}", f"{gmean(ratios):.1f}", wins])
    return markdown(rows)


def ablation(table: Table) -> str:
    rows = [["", "Seeds", "MIGD / moray's", "Significantly worse / better", "Greatest loss", "Greatest gain"]]
    for column, label in list(enumerate(table.algorithms))[1:]:
        ratios, marks = table.migd[:, column] / table.migd[:, 0], [row[column].mark for row in table.cells]
        ends = (f"{ratios[row]:.2f} on {table.problems[row]}" for row in (ratios.argmax(), ratios.argmin()))
        rows.append(
            [label, table.seeds, f"{gmean(ratios):.2f}", f"{marks.count('-')} / {marks.count('+')}", *ends]
        )
    return markdown(rows)


def contents(tables: dict[str, Table]) -> dict[str, str]:
    papers = tables["papers"]
    parts = {"summary": summary(tables), "floor": near_the_floor(papers), "problems": by_problem(papers)}
    extras = {"variants": by_distortion, "baselines": partial(against_all, papers), "ablation": ablation}
    return parts | {name: write(tables[name]) for name, write in extras.items() if name in tables}


def main() -> None:
    names = sorted(path.stem for path in STUDIES.glob("*.toml"))
    parser = command_line(__doc__, "study", names)
    parser.add_argument("--out", type=Path, default=Path("runs/moray"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--no-runs", action="store_true", help="only write the tables of what is stored")
    arguments = parser.parse_args()
    for name in () if arguments.no_runs else arguments.chosen:
        study = dmoray.Study.from_file(STUDIES / f"{name}.toml")
        seeds = study.seeds[: arguments.seeds]
        study.run(arguments.out / name, progress=True, only=lambda run, seeds=seeds: run.seed in seeds)
    tables = {name: Table(arguments.out / name) for name in names if (arguments.out / name).exists()}
    if "papers" not in tables:
        raise SystemExit("The tables need the study 'papers'; run that too.")
    fill("algorithms/moray-results.md", contents(tables))


if __name__ == "__main__":
    main()
