from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import normalized
from dmoray.core.parts import Context, Detector
from dmoray.core.population import Population
from dmoray.core.settings import Count, Share
from dmoray.detectors.members import ROUND_OFF, constraint_size, moved
from dmoray.kernels.compiler import Array, Indices
from dmoray.kernels.probing import pick_known
from dmoray.kernels.random import draw_seed

REPEATS = 3
SUSPICIOUS = 0.02
HISTORY = 30

WATCHED_SHARE, WATCHED_AMONG_INTEGERS, MOST_WATCHED = 0.1, 0.07, 12
"""The points that a sweep measures again for each new one, and the most at a time. With integers generations
are shorter, so it looks sooner and needs fewer."""

STRIDE = 0.3027
"""The share of the front from one member of a sweep to the next. Any ten in a row lie about a tenth apart."""

FIXED_EVERY = 12
"""One point in so many of a sweep is a fixed one, which shows a change that the front hides."""


@dataclass(frozen=True, kw_only=True)
class NoiseAware(Detector):
    """Watch a few points, and fire only on a difference that their own noise does not explain.

    It first measures the points twice. If the values repeat, the problem has no noise, and any difference in
    them or in a few members is a change. Otherwise a suspicious reading is measured again several times and
    put to a t-test, which fires wrongly in about `false_alarms` of all generations.

    The batch on which it fires always holds members, since a tracker has nothing else to report just then.
    Where the exchange's brief asks for `frugal detection`, it watches one point a generation. Where it
    counts the `evaluations`, the members are taken in a sweep along the front, in proportion to those.
    """

    name = "noisy"

    probes: Count = 4
    false_alarms: Share = 1e-4

    def start(self, population: Population, context: Context) -> Step[None]:
        first = _some(population, self._count(context), context)
        second, rows = (yield first.x), np.arange(len(first))
        compared = bool((first.known & second.known).any())
        size = constraint_size(population, context)
        noisy = compared and moved(first, rows, second, size=size)
        context.memory.update(probes=first, noisy=noisy, ready=compared)
        if noisy:
            more = yield np.tile(first.x, (REPEATS - 1, 1))
            context.memory["readings"] = _readings(first + second + more, len(first))
            last = more[-len(first) :]
            if more.known.all() and not moved(more, rows, last, size=size):  # A change fell between them.
                context.memory.update(probes=last, noisy=False)

    def detect(self, population: Population, context: Context) -> Step[bool]:
        memory = context.memory
        if not memory.get("ready"):  # The budget or failures cut the first measurements short.
            yield from self.start((yield population.x[: self.probes]), context)
            return bool(memory["ready"])
        if memory["noisy"]:
            return (yield from self._test(population, context))
        members, old = self._watched(population, context)
        fresh = yield np.concatenate([members.x, old.x])
        size = constraint_size(population, context)
        if not moved(members + old, np.arange(len(fresh)), fresh, size=size):
            return False
        memory["probes"] = fresh[len(members) :] or fresh
        repeated = min(len(memory["probes"]), len(members), (self._count(context) + 1) // 2)
        if moved(fresh, np.arange(repeated), (yield members.x[:repeated]), size=size):
            yield from self.start(fresh, context)  # There is noise after all, or the change split the batch.
        return True

    def _watched(self, population: Population, context: Context) -> tuple[Population, Population]:
        """Return the members and the fixed points to measure again."""
        memory, evaluations = context.memory, context.brief.get("evaluations")
        known = np.count_nonzero(population.known)
        if evaluations is None or _frugal(context) or not known:
            members = _some(population, (self._count(context) + 1) // 2, context)
            return members, memory["probes"][: 0 if _frugal(context) else len(members)]
        share = WATCHED_AMONG_INTEGERS if context.space.integers else WATCHED_SHARE
        due, before = int(share * evaluations), memory.get("due", 0)
        count = min(max(1, due - before if due >= before else due), MOST_WATCHED)
        start = memory.get("swept", 0)
        fixed = int(count > 1 and memory.get("since fixed", FIXED_EVERY) + count >= FIXED_EVERY)
        memory.update(due=due, swept=start + count - fixed)
        memory["since fixed"] = 0 if fixed else memory.get("since fixed", 0) + count
        along = population.f[:, 0].argsort(kind="stable")[:known]
        places = _nearest_places(population.f.take(along, 0), np.arange(start, memory["swept"]) * STRIDE % 1)
        return population[along[sorted(set(places.tolist()))]], memory["probes"][np.arange(fixed)]

    def _test(self, population: Population, context: Context) -> Step[bool]:
        memory = context.memory
        x, old = memory["probes"].x[: self._count(context)], memory["readings"]
        new = _padded(_readings((yield x), len(x)), old)
        if _differ(old, new, SUSPICIOUS):
            # The suspicious reading is left out of the test, which it would bias.
            repeats, members = np.tile(x, (REPEATS, 1)), _some(population, self._count(context), context)
            told = yield np.concatenate([repeats, members.x])
            new = _padded(_readings(told[: len(repeats)], len(x)), old)
            if _differ(old, new, self.false_alarms):
                memory["readings"] = new
                return True
        if len(old) < HISTORY:
            memory["readings"] = np.concatenate([old, new])
        return False

    def _count(self, context: Context) -> int:
        return 1 if _frugal(context) else self.probes


def _nearest_places(f: Array, shares: Array) -> Indices:
    """Return the rows that lie these shares of the way along a front, which is in order of one objective."""
    if f.shape[1] != 2:
        return (shares * len(f)).astype(np.int64)
    way = normalized(f) @ np.array([0.5, -0.5]) + 0.5  # Members lie unevenly, so counting them would not do.
    return np.abs(way - shares[:, None]).argmin(axis=1)


def _frugal(context: Context) -> bool:
    return bool(context.brief.get("frugal detection"))


def _padded(readings: Array, like: Array) -> Array:
    """Return the readings with NaN for the points that were left out."""
    return np.pad(readings, [(0, 0), (0, like.shape[1] - readings.shape[1]), (0, 0)], constant_values=np.nan)


def _some(population: Population, count: int, context: Context) -> Population:
    return population[pick_known(population.violation, count, draw_seed(context.rng))]


def _readings(population: Population, points: int) -> Array:
    """Return (repeats, points, n_obj + 1) values, with NaN where there is none."""
    values = np.where(population.known[:, None], np.column_stack([population.f, population.slack]), np.nan)
    return values.reshape(-1, points, values.shape[1])


def _differ(old: Array, new: Array, level: float) -> bool:
    """Say whether two samples differ in any value, by t-tests with a Bonferroni bound."""
    from scipy.special import stdtrit  # Slow to import, and needed only under noise.

    (n_old, mean_old, squares_old), (n_new, mean_new, squares_new) = _moments(old), _moments(new)
    usable = (n_old > 0) & (n_new > 0)
    if not usable.any():
        return bool(n_new.any())
    squares, freedom = squares_old + squares_new, np.maximum(n_old - 1, 0) + np.maximum(n_new - 1, 0)
    pooled_freedom = np.maximum(freedom.sum(axis=0), 1)
    # A few readings can understate a point's own noise, so it counts as no less than that of all points.
    variance = np.maximum(squares / np.maximum(freedom, 1), squares.sum(axis=0) / pooled_freedom)
    error = np.sqrt(variance * (1 / np.maximum(n_old, 1) + 1 / np.maximum(n_new, 1)))
    critical = -stdtrit(pooled_freedom, max(level, 1e-300) / 2 / usable.sum())
    return bool(
        (usable & (np.abs(mean_new - mean_old) > critical * error + ROUND_OFF * np.abs(mean_old))).any()
    )


def _moments(readings: Array) -> tuple[Array, Array, Array]:
    count = np.isfinite(readings).sum(axis=0)
    mean = np.nansum(readings, axis=0) / np.maximum(count, 1)
    return count, mean, np.nansum((readings - mean) ** 2, axis=0)
