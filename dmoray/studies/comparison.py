"""One table of a paper: algorithms against a baseline, case by case."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import stats

from dmoray.core.settings import checked
from dmoray.studies.statistics import (
    Adjustment,
    Level,
    Ranking,
    Summary,
    Test,
    adjust,
    friedman,
    p_value,
    summarize,
)
from dmoray.studies.tables import had_front
from dmoray.studies.terminal import as_text

Case = tuple[str, str]
Key = tuple[str, str, str]
UNEQUAL = 1.1
"""Algorithms whose evaluations differ by more than this factor were not compared on equal terms."""


@dataclass(frozen=True)
class Cell(Summary):
    """One algorithm's runs in one case.

    Attributes:
        evaluations: The mean spent on a run.
        feasible: The share of its runs' environments that had a feasible point to score.
        feasible_mean: The metric's mean over those environments alone.
        best: Whether no algorithm has a better mean in this case.
        p: The p-value against the baseline, after adjustment.
        mark: "+" if better than the baseline, "-" if worse, "=" if not significantly either, "" if untested.
    """

    evaluations: float
    best: bool = False
    p: float | None = None
    mark: str = ""
    feasible: float = 1.0
    feasible_mean: float | None = None


class Comparison:
    """The runs' means of one metric, summarised and tested. `StudyResult.compare` makes it.

    Attributes:
        cases: The (problem, schedule) pairs that have results.
        cells: A `Cell` under (problem, schedule, algorithm), if any of its runs succeeded.
        tally: Each other algorithm's wins, ties and losses against the baseline.
        ranking: Friedman's test over the cases that every algorithm has; None if there are too few.
        evaluations: Each algorithm's mean for a run.
        feasible: Each algorithm's share of feasible environments; empty if nothing is constrained or empty.
        notes: What a reader must know to interpret the table.
    """

    def __init__(
        self,
        runs: pa.Table,
        algorithms: list[str],
        metric: str,
        baseline: str,
        test: Test,
        alpha: float,
        adjustment: Adjustment,
        environments: pa.Table | None = None,
        constrained: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        self.algorithms, self.metric, self.baseline = algorithms, metric, baseline
        self.test: Test = checked("test", test, Test)
        self.alpha: float = checked("alpha", alpha, Level)
        self.adjustment: Adjustment = checked("adjustment", adjustment, Adjustment)
        self.higher_is_better = metric == "hv"
        self.cells: dict[Key, Cell] = {}
        self._remarks: Counter[str] = Counter()

        samples = _samples(runs, f"m{metric}")
        self.cases = list(samples)
        for case, by_algorithm in samples.items():
            self._enter(case, by_algorithm)
        shares = {} if environments is None else _where_feasible(environments, metric)
        for key, feasibility in shares.items():
            if key in self.cells:
                self.cells[key] = replace(self.cells[key], **feasibility)
        lacking = any(cell.feasible < 1 for cell in self.cells.values())
        self.evaluations = self._means("evaluations")
        self.feasible = self._means("feasible") if constrained or lacking else {}
        marks = Counter((algorithm, cell.mark) for (_, _, algorithm), cell in self.cells.items())
        self.tally = {
            one: (marks[one, "+"], marks[one, "="], marks[one, "-"]) for one in algorithms if one != baseline
        }
        self.ranking = self._rank([case for case in samples if len(samples[case]) == len(algorithms)])
        self._remark("Failed runs, left out", len(runs) - runs["error"].null_count)
        self.notes = [f"{remark}: {count}." for remark, count in self._remarks.items() if count]
        self.notes += notes

    def _means(self, name: str) -> dict[str, float]:
        """Return the mean of an attribute over each algorithm's cells."""
        values: dict[str, list[float]] = {}
        for (_, _, algorithm), cell in self.cells.items():
            values.setdefault(algorithm, []).append(getattr(cell, name))
        return {algorithm: float(np.mean(found)) for algorithm, found in values.items()}

    def _remark(self, remark: str, count: int = 1) -> None:
        self._remarks[remark] += count

    def _enter(self, case: Case, samples: dict[str, np.ndarray]) -> None:
        values = {one: rows[:, 0] for one, rows in samples.items()}
        cells = {
            one: Cell(**vars(summarize(values[one])), evaluations=float(rows[:, 1].mean()))
            for one, rows in samples.items()
        }
        means, spent = [cell.mean for cell in cells.values()], [cell.evaluations for cell in cells.values()]
        best = max(means) if self.higher_is_better else min(means)
        self._remark("Cases in which evaluations differ by over 10%", max(spent) > UNEQUAL * min(spent))
        self._remark("Cells made infinite by an environment with no feasible point", means.count(math.inf))

        tested = {
            one: p for one in values if one != self.baseline and (p := self._test(values, one)) is not None
        }
        for one, p in zip(tested, adjust(list(tested.values()), self.adjustment).tolist(), strict=True):
            mark = "=" if p >= self.alpha else "+" if self._ahead(values[one], values[self.baseline]) else "-"
            cells[one] = replace(cells[one], p=p, mark=mark)
        for one, cell in cells.items():
            self.cells[*case, one] = replace(cell, best=cell.mean == best and math.isfinite(best))

    def _test(self, values: dict[str, np.ndarray], algorithm: str) -> float | None:
        if self.baseline not in values:
            self._remark("Cells not tested, as the baseline has no result there")
            return None
        a, b = values[algorithm], values[self.baseline]
        p = p_value(a, b, self.test)
        family = 1 if self.adjustment in ("none", "hochberg") else len(values) - 1
        least = 2 * family / math.comb(len(a) + len(b), len(a)) if self.test == "rank-sum" else 0.0
        if min(len(a), len(b)) < 2 or least >= self.alpha:
            self._remark(f"Cells not tested, as they have too few seeds to reach p < {self.alpha:g}")
            return None
        if p is None:
            self._remark("Cells not tested, as a t-test needs finite values")
        elif np.array_equal(np.sort(a), np.sort(b)):
            self._remark("Cells whose values are identical to the baseline's")
        elif self.test == "rank-sum" and len(np.union1d(a, b)) < len(a) + len(b):
            self._remark("Cells with tied values, tested by the normal approximation")
        return p

    def _ahead(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Say which way a difference goes by the test's own measure, as an outlier can turn the means."""
        if self.test == "rank-sum":
            a, b = np.split(stats.rankdata(np.concatenate([a, b])), [len(a)])
        return bool(a.mean() > b.mean()) == self.higher_is_better

    def _rank(self, complete: list[Case]) -> Ranking | None:
        if len(self.algorithms) < 2:
            return None
        if len(complete) < 2:
            self._remark(
                "A ranking needs two problems or schedules that every algorithm has run. Rows here",
                len(self.cases),
            )
            return None
        table = [[self.cells[*case, one].mean for one in self.algorithms] for case in complete]
        self._remark("Cases not ranked, as an algorithm has no result there", len(self.cases) - len(complete))
        self._remark("Cases with equal means, which share ranks", sum(len(set(r)) < len(r) for r in table))
        return friedman(table, self.higher_is_better)

    def __repr__(self) -> str:
        return as_text(self)


def _where_feasible(environments: pa.Table, metric: str) -> dict[Key, dict[str, Any]]:
    """Return each cell's share of environments with a front, and the metric's mean in those."""
    keys, feasible = ["problem", "schedule", "algorithm"], had_front(environments)
    rows = environments.select(keys).append_column("feasible", feasible)
    rows = rows.append_column("score", pc.if_else(feasible, environments[metric], None))
    means = rows.group_by(keys, use_threads=False).aggregate([("feasible", "mean"), ("score", "mean")])
    return {
        (row["problem"], row["schedule"], row["algorithm"]): {
            "feasible": row["feasible_mean"],
            "feasible_mean": row["score_mean"],
        }
        for row in means.to_pylist()
    }


def _samples(runs: pa.Table, column: str) -> dict[Case, dict[str, np.ndarray]]:
    """Return rows of (value, evaluations) for each case and algorithm."""
    rows: dict[Case, dict[str, list[tuple[float, int]]]] = {}
    for run in runs.select(["problem", "schedule", "algorithm", "evaluations", column]).to_pylist():
        if run[column] is not None:
            case = rows.setdefault((run["problem"], run["schedule"]), {})
            case.setdefault(run["algorithm"], []).append((run[column], run["evaluations"]))
    return {case: {one: np.array(pairs) for one, pairs in found.items()} for case, found in rows.items()}
