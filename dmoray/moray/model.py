"""The island that learns the landscape from past evaluations."""

from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import distance_to
from dmoray.core.parts import Context, Optimizer
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices, one_blas_thread
from dmoray.kernels.sorting import distinct_rows
from dmoray.moray.choice import Candidates, interpolated
from dmoray.moray.landscape import Landscape
from dmoray.moray.outposts import outposts
from dmoray.moray.sample import ENVIRONMENTS, among, by_likeness
from dmoray.moray.search import TRUST, search
from dmoray.moray.unit_box import UnitBox

FEWEST_VALUES = 4
"""With fewer values than this there is nothing to model, and points are drawn at random."""

YOUNG = 30
"""Until an environment has this many values, the last one's front says as much as its own."""

SETTLED = 12
"""Until it has this many, a small front is no sign that the search is stuck."""

LIKEST = 3
"""Given conditions, the fronts of so many of the likest environments stand in for the last one's."""

RECALLED = 3
"""So many points of the likest front are tried first, as they are. They show if the forecast is far off."""

TRUSTWORTHY, LEAST_TRUST = 0.5, 0.2
"""Below this success the trust region shrinks in proportion, down to that share of its full size."""

CROWDED = 0.005
"""A point within this distance of an evaluated one, in the unit box, counts as a repeat."""

CANDIDATES = 150
"""The points interpolated along the predicted set, unless a large batch needs more."""

REMEMBERED = 40
"""The points of the predicted set from which the next search starts."""

JITTERED, UNSURE = 0.1, 0.1
"""A tenth of the points are jittered, and all whose values may be off by a tenth of the front's range."""

SWITCHED = 0.2
"""The share of the points that try another option of a choice, whatever the model expects of it."""

LEAST_BOLD, MOST_BOLD = 0.1, 0.9
"""The share of bold points lies between these, by how many of the last ones reached the evaluated front."""

LEARNING = 0.25
"""The weight of the latest bold point in that record."""


@dataclass(frozen=True, kw_only=True)
class Model(Optimizer):
    """Fits a model to past evaluations, and proposes the points of its front that fill the widest gaps.

    A step is one batch of `context.effort` points, the most useful first. It reads from `context.brief`:

    - `sample`: the evaluations to learn from. Without it, the island learns from its population.
    - `changes`: the number of the present environment in that sample.
    - `conditions`: any that the user gave, in standard units, with a row for each age.
    - `success`: the share of its recent points that reached the front.
    - `pending`: any (N, n_var) points that are being evaluated, whose gaps count as filled.
    """

    streams = True

    def step(self, population: Population, context: Context) -> Step[Population]:
        space, count = context.space, context.effort or self.population
        points, age = _evidence(population, context)
        pending = context.brief.get("pending", points.x[:0])
        wanted = points.x[:0]
        if points.known.sum() >= FEWEST_VALUES and space.span.any():
            with one_blas_thread():
                wanted = _proposals(points, age, pending, count, context)
            if (age == 0).sum() + len(pending) < RECALLED:
                wanted = np.vstack([_recalled(points, age, _conditions(context)), wanted])
        told = yield _new_points(wanted, np.vstack([points.x[age == 0], pending]), count, context)
        return population if context.shared is not None else (population + told).best(self.population)


def _evidence(population: Population, context: Context) -> tuple[Population, Indices]:
    """Return the points to learn from, and how many changes ago each was evaluated."""
    changes = context.brief.get("changes", 0)
    sample = context.brief.get("sample", [{"changes": changes, "points": population.distinct()}])
    sample = [one for one in sample if 0 <= changes - one["changes"] < 2 * ENVIRONMENTS]
    ages = np.array([changes - one["changes"] for one in sample], np.int64)
    points = Population.join([population[:0], *(one["points"] for one in sample)])
    return points, ages.repeat([len(one["points"]) for one in sample])


def _conditions(context: Context) -> Array:
    return context.brief.get("conditions", np.empty((0, 0)))


def _recalled(points: Population, age: Indices, conditions: Array) -> Array:
    """Return a few points of the front that was found under the likest conditions, away from its ends."""
    past = age[points.known & (age > 0)]
    if not conditions.size or not len(past):
        return points.x[:0]
    x = points[age == by_likeness(past, conditions)[0]].front().x
    return x[np.linspace(0, len(x) - 1, RECALLED + 2).astype(int)[1:-1]]


def _proposals(points: Population, age: Indices, pending: Array, count: int, context: Context) -> Array:
    """Return about `count` points to evaluate, followed by spares for any that are not new."""
    box, memory, rng = UnitBox(context.space), context.memory, context.rng
    changes = context.brief.get("changes", 0)
    conditions, surrogates = _conditions(context), memory.setdefault("surrogates", {})
    landscape = Landscape(box.inward(points.x), age, points, changes, conditions, surrogates)
    candidates = _candidates(landscape, box, points, age, max(CANDIDATES, 3 * count), context)

    front = points[age == 0].front() if context.shared is None else context.shared
    awaited = landscape.predict(box.inward(pending))[:, : context.n_obj]
    boldness = _boldness(front, pending, context)
    safe, bold = candidates.chosen(np.vstack([front.f[front.feasible], awaited]), count, boldness, rng)
    rows = np.concatenate([safe, bold])
    u, jittered = candidates.x[rows], rng.random(len(rows)) < JITTERED + candidates.doubt(rows) / UNSURE
    u[jittered] = candidates.jittered(rows[jittered], rng)
    if box.options:
        switched = rng.random(len(rows)) < SWITCHED
        u[switched] = box.switched(u[switched], rng)
    x = box.outward(_uncrowded(u, box.inward(points.x[age == 0]), rng))
    memory["bold"] += [
        {"changes": changes, "x": point, "edge": int(edge)}
        for point, edge in zip(x[len(safe) :], candidates.edge[bold], strict=True)
    ]
    if len(front) and (age == 0).sum() >= SETTLED:
        x = np.vstack([outposts(landscape, box, front, pending, context), x])
    return np.vstack([x, box.outward(candidates.jittered(np.resize(rows, count), rng))])


def _candidates(
    landscape: Landscape, box: UnitBox, points: Population, age: Indices, count: int, context: Context
) -> Candidates:
    """Search near the likest evaluated fronts, moved along with the landscape, and fill in what is found."""
    memory, rng, conditions = context.memory, context.rng, _conditions(context)
    ages = by_likeness(age[points.known], conditions)
    guides = LIKEST if conditions.size else 1
    ages = ages[: 1 + guides * ((age == (0 if conditions.size else ages[0])).sum() < YOUNG)]
    fronts = {one: box.inward(points[age == one].front().x) for one in ages}
    known = np.clip(np.vstack([x + move for one, x in fronts.items() for move in landscape.moves(one)]), 0, 1)
    remembered = memory.get("set", known[:0])
    if box.options:  # The search holds each choice fixed, so it starts from other options too.
        known = box.inward(box.outward(known))
        known = np.vstack([known, box.switched(np.resize(known, (count, known.shape[1])), rng)])
    radius = np.where(box.movable, _radius(context), 0.0)
    best = search(landscape, np.vstack([known, remembered]), known, radius, rng)

    x = box.outward(np.vstack([best, interpolated(landscape, best, count, rng)]))
    candidates = Candidates(
        landscape, box.inward(x[distinct_rows(x)]), points.f[np.isin(age, ages)].min(axis=0)
    )
    memory["set"] = candidates.x[rng.permutation(np.flatnonzero(candidates.lag == 0))[:REMEMBERED]]
    return candidates


def _radius(context: Context) -> float:
    """Return how far the search may go. A model whose points miss the front is trusted only nearby."""
    return TRUST * float(np.clip(context.brief.get("success", 1.0) / TRUSTWORTHY, LEAST_TRUST, 1))


def _uncrowded(u: Array, evaluated: Array, rng: np.random.Generator) -> Array:
    """Move along one variable the points that all but repeat evaluated ones.

    They would teach nothing, and a front that has shrunk to a spot would never grow again.
    """
    rows, moved = np.flatnonzero(distance_to(u, evaluated) < CROWDED), u.copy()
    moved[rows, rng.integers(u.shape[1], size=len(rows))] += TRUST * rng.standard_normal(len(rows))
    return np.clip(moved, 0, 1)


def _boldness(front: Population, pending: Array, context: Context) -> Array:
    """Judge the bold points that are back, and return the share to spend beyond each end of the front."""
    memory = context.memory
    success = memory.setdefault("success", np.full(context.n_obj, 0.5))
    sent = [one for one in memory.get("bold", []) if one["changes"] == context.brief.get("changes", 0)]
    x, memory["bold"] = np.array([one["x"] for one in sent]), []
    for one, waiting, reached in zip(sent, among(x, pending), among(x, front.x), strict=True):
        if waiting:
            memory["bold"].append(one)
        else:
            success[one["edge"]] += LEARNING * (reached - success[one["edge"]])
    return np.maximum(LEAST_BOLD, MOST_BOLD * success) / context.n_obj


def _new_points(wanted: Array, taken: Array, count: int, context: Context) -> Array:
    """Return the first `count` different points of `wanted` that are not `taken`.

    Neighbours of those and random points make up the number, and repeats only if the space runs out.
    """
    space, rng = context.space, context.rng
    neighbours = wanted.copy()
    if len(wanted):
        rows, columns = np.arange(len(wanted)), rng.integers(space.n_var, size=len(wanted))
        neighbours[rows, columns] = space.sample(len(wanted), rng)[rows, columns]
    x = np.vstack([taken, wanted, neighbours, space.sample(3 * count, rng)])
    rows = np.sort(distinct_rows(x))
    return np.vstack([x[rows[rows >= len(taken)]], x[-count:]])[:count]
