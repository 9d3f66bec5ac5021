"""The tables and the diagram that compare a study's algorithms by one metric."""

import math
from collections.abc import Callable

import numpy as np

from dmoray.figures.cases import Summary
from dmoray.figures.text import ABSENT, MINUS, counted, mean_name, probability
from dmoray.report.document import Picture
from dmoray.report.ranks import plot_ranks
from dmoray.report.tables import Entry, Row, Table, score_text
from dmoray.studies import StudyResult
from dmoray.studies.comparison import Case, Cell, Comparison
from dmoray.studies.statistics import Adjustment, friedman
from dmoray.studies.tables import percent
from dmoray.studies.terminal import SHARES

MARKS = {"+": "+", "-": MINUS, "=": "≈", "": ""}
TALLY = f"+/≈/{MINUS}"
SUMMARIES = {"mean": "mean (standard deviation)", "median": "median (interquartile range)"}
TESTS = {"rank-sum": "Wilcoxon's rank-sum test", "t-test": "Welch's t-test"}
ADJUSTMENTS: tuple[Adjustment, ...] = ("none", "holm", "hochberg", "bonferroni")


class Standings:
    """A comparison in which the best cell and the ranks follow the summary that is printed."""

    def __init__(self, study: StudyResult, comparison: Comparison, summary: Summary) -> None:
        self.comparison, self.summary, self.seeds = comparison, summary, len(study.seeds)
        self.algorithms, self.cases, self.metric = comparison.algorithms, comparison.cases, comparison.metric
        self.labels = ["Problem", "Schedule"][: 1 + (len(study.schedules) > 1)]
        self.name = mean_name(self.metric)
        self.stem = self.name.lower().replace("+", "-plus").replace(" ", "-")
        self.ranking = comparison.ranking
        if self.ranking and summary == "median":
            complete = [cells for cells in map(self._cells, self.cases) if len(cells) == len(self.algorithms)]
            medians = [[cell.median for cell in cells.values()] for cells in complete]
            self.ranking = friedman(medians, comparison.higher_is_better)

    def order(self) -> list[str]:
        """Return the algorithms from the best rank to the worst, or else by the first case that they have."""
        if self.ranking:
            return [self.algorithms[one] for one in np.argsort(self.ranking.ranks, kind="stable")]
        losses = {one: loss for case in reversed(self.cases) for one, loss in self._losses(case).items()}
        return sorted(self.algorithms, key=lambda one: losses.get(one, math.inf))

    def scores(self) -> Table:
        comparison, rivals = self.comparison, len(self.algorithms) > 1
        caption = (
            f"{self.name}: {SUMMARIES[self.summary]} over {counted(self.seeds, 'seed')}. "
            f"{'Higher' if comparison.higher_is_better else 'Lower'} is better"
            f"{', and the best of each row is bold' if rivals else ''}."
        )
        footer, notes = [], list(comparison.notes)
        if any(cell.mark for cell in comparison.cells.values()):
            adjusted = f", with {comparison.adjustment.title()}'s adjustment in each row"
            caption += (
                f" The marks +, ≈ and {MINUS} mean better than, not significantly different from and worse "
                f"than {comparison.baseline}, by {TESTS[comparison.test]} at the {comparison.alpha:g} level"
                f"{'' if comparison.adjustment == 'none' else adjusted}."
            )
            footer.append(self._across(f"Wins/ties/losses ({TALLY})", self._tally))
        if self.ranking:
            footer.append(self._across("Mean Friedman rank", self._rank))
        if comparison.feasible:
            footer.append(self._across("Feasible environments", self._feasible))
        footer.append(self._across("Evaluations a run", self._spent))
        if any(cell.feasible < 1 for cell in comparison.cells.values()):
            notes.append(SHARES)
        if any(cell.count < self.seeds for cell in comparison.cells.values()):
            notes.append("A cell with fewer seeds gives their number in square brackets.")
        if len(comparison.cells) < len(self.cases) * len(self.algorithms):
            notes.append(f"A cell with {ABSENT} has no successful run.")
        if tied := sum(len(self._best(case)) > 1 for case in self.cases):
            notes.append(f"Rows with a tie for the best, all in bold: {tied}.")
        return self._by_case(self.stem, caption, self._score, footer=footer, notes=notes)

    def evaluations(self) -> Table:
        caption = "Evaluations spent in a run, with those of detection and response: the mean over the seeds."
        return self._by_case("evaluations", caption, lambda case, one, cell: f"{cell.evaluations:,.0f}")

    def ranks(self) -> list[Table | Picture]:
        if not (ranking := self.ranking):
            return []
        baseline, alpha = self.comparison.baseline, self.comparison.alpha
        position = self.algorithms.index(baseline)
        columns = [
            dict(zip(self.algorithms, ranking.against(position, how), strict=True)) for how in ADJUSTMENTS
        ]
        bests = [one for case in self.cases for one in self._best(case)]
        rows: list[Row] = [
            [
                one,
                self._rank(one),
                str(bests.count(one)),
                self._tally(one),
                *(probability(column[one]) for column in columns),
                self._spent(one),
            ]
            for one in self.order()
        ]
        degrees = len(self.algorithms) - 1
        f = f"{ranking.iman_davenport:.2f}" if math.isfinite(ranking.iman_davenport) else "∞"
        verdict = (
            f"Friedman's chi-square is {ranking.chi_square:.2f}, and Iman and Davenport's "
            f"F({degrees}, {degrees * (ranking.cases - 1)}) is {f}, with p = {probability(ranking.p)}."
        )
        doubt = f" Friedman's test finds no difference at the {alpha:g} level." * (ranking.p >= alpha)
        table = Table(
            name=f"{self.stem}-ranks",
            caption=f"Friedman ranks by {self.summary} {self.name} over {ranking.cases} cases; 1 is best. "
            f"The p-values compare each rank with that of {baseline}, before and after adjustment.",
            header=[
                "Algorithm",
                "Mean rank",
                "Best in",
                TALLY,
                "p",
                "Holm",
                "Hochberg",
                "Bonferroni",
                "Evaluations",
            ],
            rows=rows,
            notes=[verdict + doubt],
        )
        difference = ranking.critical_difference(alpha)
        caption = (
            f"Critical-difference diagram for {self.name}. An algorithm outside the shaded interval differs "
            f"from {baseline} by the Bonferroni-Dunn test at the {alpha:g} level.{doubt}"
        )
        figure = plot_ranks(self.algorithms, ranking.ranks, position, difference)
        return [table, Picture(f"{self.stem}-critical-difference", caption, figure)]

    def _by_case(
        self, name: str, caption: str, entry: Callable[[Case, str, Cell], Entry | str], **more: list
    ) -> Table:
        rows = []
        for case in self.cases:
            entries = {one: entry(case, one, cell) for one, cell in self._cells(case).items()}
            rows.append([*case[: len(self.labels)], *(entries.get(one, ABSENT) for one in self.algorithms)])
        header = [*self.labels, *self.algorithms]
        return Table(
            name=name, caption=caption, header=header, rows=rows, labels=len(self.labels), per_page=6, **more
        )

    def _score(self, case: Case, algorithm: str, cell: Cell) -> Entry:
        centre, spread = (cell.mean, cell.std) if self.summary == "mean" else (cell.median, cell.iqr)
        text = score_text(centre) + ("" if spread is None else f" ({score_text(spread, 2)})")
        if math.isinf(centre) and cell.feasible_mean is not None:
            text += f" [{percent(cell.feasible)}: {score_text(cell.feasible_mean)}]"
        elif cell.feasible < 1:
            text += f" [{percent(cell.feasible)}]"
        hint = f"{counted(cell.count, 'seed')}, {cell.evaluations:,.0f} evaluations a run"
        return Entry(
            text + f" [{cell.count}]" * (cell.count < self.seeds),
            best=algorithm in self._best(case),
            mark=MARKS[cell.mark],
            hint=hint if cell.p is None else f"{hint}, p = {probability(cell.p)}",
        )

    def _across(self, label: str, entry: Callable[[str], Entry | str]) -> Row:
        return [label, *[""] * (len(self.labels) - 1), *map(entry, self.algorithms)]

    def _cells(self, case: Case) -> dict[str, Cell]:
        return {one: cell for one in self.algorithms if (cell := self.comparison.cells.get((*case, one)))}

    def _losses(self, case: Case) -> dict[str, float]:
        sign = -1 if self.comparison.higher_is_better else 1
        return {one: sign * getattr(cell, self.summary) for one, cell in self._cells(case).items()}

    def _best(self, case: Case) -> list[str]:
        losses = self._losses(case)
        least = min(losses.values())
        return [one for one, loss in losses.items() if loss == least < math.inf and len(self.algorithms) > 1]

    def _rank(self, algorithm: str) -> Entry:
        ranks = dict(zip(self.algorithms, self.ranking.ranks if self.ranking else (), strict=True))
        return Entry(f"{ranks[algorithm]:.2f}", best=ranks[algorithm] == min(ranks.values()))

    def _tally(self, algorithm: str) -> str:
        if (tally := self.comparison.tally.get(algorithm)) is None:
            return "baseline"
        return "/".join(map(str, tally)) if any(tally) else ABSENT

    def _spent(self, algorithm: str) -> str:
        spent = self.comparison.evaluations.get(algorithm)
        return ABSENT if spent is None else f"{spent:,.0f}"

    def _feasible(self, algorithm: str) -> str:
        share = self.comparison.feasible.get(algorithm)
        return ABSENT if share is None else percent(share)
