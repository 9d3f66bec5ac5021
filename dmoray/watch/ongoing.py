"""An environment that has not been stored yet, as far as the history and the checkpoint tell."""

from collections import Counter
from typing import Any

import moocore
import numpy as np

from dmoray.core.evaluation import SCORER
from dmoray.core.names import Names
from dmoray.core.population import Population
from dmoray.figures.cases import spaced
from dmoray.islands.accounts import Accounts, Record, Row
from dmoray.report.failures import Kinds, gathered, merged
from dmoray.report.graph import Traffic
from dmoray.storage.history import ENDING, ISLAND, NUMBER, Ending, columns_of
from dmoray.storage.segments import Block
from dmoray.storage.tables import tabulate

POINTS = 1000
"""A front in progress is thinned to this many."""


class Ongoing:
    """The history has each evaluation as it arrives. A run without one shows as of its last checkpoint.

    Attributes:
        front: Feasible, and in the user's signs.
        lost: How many points have failed for good.
    """

    def __init__(self, number: int, names: Names) -> None:
        self.number, self.names = number, names
        self.front = Population.empty(*names.sizes)
        self.traffic, self.lost = Traffic(), 0
        self.failures: Kinds = {}
        self._has_history = False

    @property
    def has_begun(self) -> bool:
        """Whether there is anything to show. A checkpoint is often taken just after a change."""
        return self._has_history or len(self.front) > 0

    def add_rows(self, block: Block) -> None:
        """Take in rows of the history that belong to this environment."""
        if not self._has_history:  # They include whatever a checkpoint told of.
            self.front, self.traffic.evaluations = Population.empty(*self.names.sizes), Counter()
            self._has_history, self.failures, self.lost = True, {}, 0
        values = block.values[block.values[:, ISLAND] != SCORER]
        x, f, g = columns_of(values, self.names.sizes)
        islands, lost = values[:, ISLAND].astype(np.int64), values[:, ENDING] != Ending.VALUES
        self.traffic.evaluations.update(islands.tolist())
        self.lost += int(lost.sum())
        feasible = ~lost & (g <= 0).all(axis=1)
        found = Population.of(x[feasible], f[feasible])
        found.origin = islands[feasible]
        self._keep_best(self.front + found)
        attempts = [
            {"island": int(islands[row]), "x": x[row].tolist(), "reason": reason}
            | {"environment": self.number, "lost": bool(lost[row]) and attempt == len(reasons)}
            for row in np.flatnonzero(np.isin(values[:, NUMBER], list(block.reasons)))
            for reasons in [block.reasons[int(values[row, NUMBER])]]
            for attempt, reason in enumerate(reasons, 1)
        ]
        if attempts:
            self.failures = merged([self.failures, self._gathered(attempts)])

    def take_checkpoint(self, accounts: Accounts, state: dict[str, Any]) -> None:
        totals = {int(island): total for island, total in accounts.totals.items()}
        self.traffic.optimizers = {island: total["optimizer"] for island, total in totals.items()}
        self.traffic.deliveries, self.traffic.solutions = Counter(), Counter()
        for row in accounts.migrations:
            self.traffic.deliveries[row["source"], row["destination"]] += 1
            self.traffic.solutions[row["source"], row["destination"]] += row["solutions"]
        if self._has_history:
            return
        self.traffic.evaluations = Counter({island: total["evaluations"] for island, total in totals.items()})
        self.failures = self._gathered(accounts.failures)
        self.lost = sum(failure["lost"] for failure in accounts.failures)
        # Until the algorithm has noticed a change, the repository holds values of the environment before.
        front = accounts.witnessed if accounts.stale else state["repository"]["front"]
        if front is not None:
            found = Population.of(front.x, front.f * self.names.signs)
            found.origin = front.origin
            self._keep_best(found[front.feasible])

    def record(self, t: float, failures: list[Row] | None = None) -> Record:
        return Record({"environment": self.number, "t": t}, self.front, [], [], failures or [], [])

    def _gathered(self, attempts: list[Row]) -> Kinds:
        return gathered(tabulate("failures", [self.record(0.0, attempts)], self.names))

    def _keep_best(self, found: Population) -> None:
        if len(found) > 1:
            found = found[moocore.is_nondominated(found.f * self.names.signs)]
        self.front = found[np.argsort(found.f[:, 0])[spaced(len(found), POINTS)]]
        self.traffic.points = Counter(self.front.origin.tolist())
