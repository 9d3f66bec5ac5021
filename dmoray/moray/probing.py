"""The search for a feasible point where slopes are no guide, as under a count of broken rules.

Most moves then change nothing, and a rule that needs two changes at once is met only by drifting over the
plateau. A population drifts by one move in a generation. Merging the harmless moves makes it a dozen or so.
"""

from typing import Any

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.moray.breeder import works_alone
from dmoray.moray.pool import scaled_violation

LEVELS = 32
"""A variable's range is cut into at most so many levels, whose trials are counted."""

MERGED = 1 / 8
"""The share of a step's evaluations that go to merged moves."""

HARM_AVERSION, TRIAL_AVERSION = 2, 3
"""The powers by which a move's chance falls with its variable's harms, and with its level's trials."""

HARMLESS = 1e-3
"""A move counts as a harm if it raises the violation by more than this share."""

RECALL = 15
"""Harms and trials fade over about so many probes for each variable, as the base point moves on."""

THINNING = 0.7
"""Each merged point takes this share of the neutral moves that the one before it takes."""

PERSISTENCE = 0.8
"""The chance to probe again after a step without progress. The other steps move several variables at once."""


class Probing:
    """Changes one variable of a base point at a time, and then merges the changes that did no harm.

    Nothing in the pool is feasible, and its best member comes first.
    """

    def __init__(self, pool: Population, context: Context) -> None:
        self.pool, self.space, self.rng = pool, context.space, context.rng
        self.context, self.units = context, context.brief.get("constraint units", np.ones(1))
        self.whole = np.isin(np.arange(self.space.n_var), self.space.integers)
        self.widths = np.where(self.space.span > 0, self.space.span + self.whole, 1.0)
        self.levels = np.where(self.whole, np.minimum(self.widths, LEVELS), LEVELS) * (self.space.span > 0)
        for columns in self.space.permutations:
            self.levels[columns] = 0

    def is_due(self) -> bool:
        """On a coarse space breeding does better, as long as violations are graded and so seldom tie."""
        graded = len(np.unique(scaled_violation(self.pool, self.units))) > len(self.pool) / 2
        moves = np.maximum(self.levels - 1, 0).sum()
        if (graded and works_alone(self.space)) or moves <= self.context.effort:
            return False
        return not self.context.memory.get("probing", {}).get("stalled") or self.rng.random() < PERSISTENCE

    def step(self, count: int) -> Step[None]:
        base, merges = self._base(), int(np.ceil(MERGED * count))
        columns, values = self._moves(base.x[0], max(count - merges, 1))
        x = base.x.repeat(len(columns), axis=0)
        x[np.arange(len(x)), columns] = values
        probes = yield x

        columns, values = columns[: len(probes)], values[: len(probes)]
        violations = scaled_violation(base + probes, self.units)
        rises = violations[1:] - violations[0]
        self._note(base.x[0], columns, values, rises > HARMLESS * violations[0])
        merged = yield self._merged(base.x[0], columns, values, rises, merges)

        points = merged + probes + base  # Of equals the first wins, which has drifted farthest.
        reached = scaled_violation(points, self.units)
        self._record().update(
            base=points[[int(reached.argmin())]], stalled=bool(reached.min() == reached[-1])
        )

    def _base(self) -> Population:
        """Return the point that the last step reached if it ties with the pool's best, and else that one."""
        best = self.pool[:1]
        last = self._record().get("base", best)
        return last if scaled_violation(last, self.units) == scaled_violation(best, self.units) else best

    def _moves(self, x: Array, count: int) -> tuple[Indices, Array]:
        """Return columns and new values. A variable whose changes did harm is probably right already."""
        record, rng = self._record(), self.rng
        chances = (1 + record["harms"][:, None]) ** -HARM_AVERSION * (1 + record["trials"]) ** -TRIAL_AVERSION
        chances *= np.arange(LEVELS) < self.levels[:, None]
        every = np.arange(len(x))
        chances[every, self._levels_of(every, x)] = 0
        cells = rng.choice(chances.size, count, replace=False, p=chances.ravel() / chances.sum())
        columns, levels = np.divmod(cells, LEVELS)
        offsets = (levels + rng.random(count)) / self.levels[columns] * self.widths[columns]
        return columns, self.space.lower[columns] + np.where(self.whole[columns], np.floor(offsets), offsets)

    def _merged(self, x: Array, columns: Indices, values: Array, rises: Array, count: int) -> Array:
        """Return points with the helpful moves, and fewer and fewer of the neutral ones.

        Moves can undo each other's good, so the last third of the points take only some of the helpful ones.
        """
        merged = np.tile(x, (count, 1))
        for row, point in enumerate(merged):
            chances = np.select([rises < 0, rises == 0], [1.0 if row < 2 * count / 3 else 0.5, THINNING**row])
            taken = np.flatnonzero(self.rng.random(len(rises)) < chances)
            taken = taken[np.argsort(-rises[taken])]  # Of two moves of one variable, the better comes last.
            point[columns[taken]] = values[taken]
        return merged

    def _note(self, x: Array, columns: Indices, values: Array, harmful: Mask) -> None:
        """Count the harms and trials. A level that can be left has been tried too."""
        record = self._record()
        for counts in (record["harms"], record["trials"]):
            counts *= np.exp(-len(columns) / (RECALL * len(x)))
        np.add.at(record["harms"], columns, harmful)
        np.add.at(record["trials"], (columns, self._levels_of(columns, values)), 1)
        np.add.at(record["trials"], (columns, self._levels_of(columns, x[columns])), ~harmful)

    def _record(self) -> dict[str, Any]:
        """Look it up each time, as loading a tracker renews the memory while a step waits."""
        n_var = self.space.n_var
        return self.context.memory.setdefault(
            "probing", {"harms": np.zeros(n_var), "trials": np.zeros((n_var, LEVELS))}
        )

    def _levels_of(self, columns: Indices, values: Array) -> Indices:
        shares = (values - self.space.lower[columns] + self.whole[columns] / 2) / self.widths[columns]
        return np.minimum(shares * self.levels[columns], LEVELS - 1).astype(np.int64)
