from dataclasses import dataclass

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import distance_to
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.moray.approach import Approach
from dmoray.moray.descent import MOST_AXES, WIDEST, Descent, together
from dmoray.moray.near_misses import remotest_near_miss
from dmoray.moray.view import FrontView, Proposer

WORTHWHILE = 0.05
"""The least gain that counts, as a share of the distance between reported points."""

FIRST_WIDTH, NARROWEST = 0.05, 1e-3
"""Probe widths, as shares of each range: the first that is tried, and the least that is drawn at random."""

LINE_STEPS = 6
"""About how many evaluations a descent spends on its steps, besides two probes for each variable."""

MOST_SETTLED = 60
"""The settled points that are remembered. Older ones may be tried again."""

MEMBER_STEPS, SCOUT_STEPS, SCOUT_MISSES = 6, 10, 2
"""When a descent is given up. Scouts start farther from the front, so they get longer."""

CATCHING_UP = 0.2
"""A scout's step is a miss unless it makes up this share of its lag."""

FIRST_CURIOSITY, LEAST_CURIOSITY, MOST_CURIOSITY = 0.5, 0.1, 0.7
"""The chance that a new anchor is a scout. Neither scouts nor members ever stop altogether."""

BOREDOM, DISCOVERY, DISCOURAGEMENT = 0.05, 0.6, 0.7
"""That chance rises by the first for each idle member, is set to the second when a scout finds new ground,
and is multiplied by the third when one fails.
"""

SPARSE_FRONT = 20
"""A front of fewer points has probably not been found in full, and keeps curiosity up."""

FROM_AN_END, ONE_OBJECTIVE = 0.4, 0.3
"""The share of scouts that start on an end of the front, and of the others that follow a single objective."""

FROM_A_MISS, MISS_WIDTH = 0.55, (1e-3, 0.02)
"""Under constraints, this share of scouts starts on an infeasible point that is ahead of the front. Their
probes are narrow, as the feasible region nearby may be."""

AFTER_TRACE = 0.3
"""The chance of tracing a boundary again in the same environment. It falls by this factor when that fails."""

NEIGHBOURHOOD, FEWEST_NEIGHBOURS = 10, 6
"""A trace is always due from a point with few others within so many distances between reported points."""

ONWARD, JUMP, LEAST_MOVE = (0.2, 1.5), (0.05, 0.5), 0.02
"""A scout's start: in lengths of the set beyond its end, or in ranges away if that move is too small."""


@dataclass(frozen=True, kw_only=True)
class Anchors(Proposer):
    """Takes a few points at a time down to the Pareto set, and carries their moves over to their neighbours.

    Each new anchor is the member farthest from those already settled, or a scout from beyond the known front.
    Scouts grow more frequent when they find new ground, and when members have nothing left to gain.
    """

    def adopt(self, population: Population, context: Context) -> Population:
        memory = context.memory
        memory.update(
            descents=[], settled=population.x[:0], first=True, width=memory.get("first width", FIRST_WIDTH)
        )
        for name in ("tracing", "scouted", "approach", "ends"):
            memory.pop(name, None)
        memory.setdefault("curiosity", FIRST_CURIOSITY)
        return super().adopt(population, context)

    def work(self, view: FrontView) -> Step[None]:
        memory = view.memory
        if (approach := Approach(view)).is_due():
            return (yield from approach.step())
        count = max(
            round(view.effort / (2 * min(view.space.n_var, MOST_AXES) + LINE_STEPS)),
            2 if memory["first"] and not view.hurried else 1,
        )
        descents = [Descent(**state) for state in memory["descents"][:count]]
        memory["descents"] = memory["descents"][count:]
        curiosity = (
            0
            if memory["first"]
            else max(memory["curiosity"], FIRST_CURIOSITY * (len(view.front) < SPARSE_FRONT))
        )
        for _ in range(count - len(descents)):
            new = None
            if not memory["first"]:
                new = _next_end(view) or _from_near_miss(view, NEIGHBOURHOOD * view.spacing)
            if new is None:
                new = (yield from _scout(view)) if view.rng.random() < curiosity else _member(view, descents)
            new.noisy, new.coupling = memory.get("noisy", False), memory.get("coupling")
            descents += [new] if new.point.known[0] else []
        if not descents:
            return
        origins = np.concatenate([descent.point.x for descent in descents])
        yield from together([descent.advance(view) for descent in descents])

        useful = np.array([not one.scout and one.gain > WORTHWHILE * view.spacing for one in descents])
        _choose_width([one for one in descents if not one.scout], view)
        for descent, carried in zip(descents, useful, strict=True):
            _learn_from(descent, view)
            if _goes_on(descent, view):
                memory["descents"].append(vars(descent))
            elif not carried:
                memory["settled"] = np.concatenate([memory["settled"][1 - MOST_SETTLED :], descent.point.x])
        memory["first"] = False
        yield from _trace_boundary(descents, view)
        if useful.any():
            moves = np.concatenate([descent.point.x for descent in descents]) - origins
            yield from view.carry(origins[useful], moves[useful], memory["settled"])


def _member(view: FrontView, busy: list[Descent]) -> Descent:
    members, taken = (
        view.members,
        np.concatenate([view.memory["settled"], *(one.point.x for one in busy)]),
    )
    if not len(taken):
        return Descent(members[view.rng.integers(len(members))], view.memory["width"])
    return Descent(
        members[distance_to(members.x / view.unit, taken / view.unit).argmax()], view.memory["width"]
    )


def _next_end(view: FrontView) -> Descent | None:
    """Under constraints, take each end of a curve down its own objective, once in an environment.

    Extrapolation seldom extends an end that lies on a boundary, and most scouts start from near misses.
    """
    objective = view.memory.get("ends", 0)
    if view.n_obj != 2 or objective == view.n_obj or view.boundaries is None or not view.front.feasible.all():
        return None
    view.memory["ends"] = objective + 1
    return Descent(view.front[view.front.f[:, objective].argmin()], view.memory["width"], goal=objective)


def _from_near_miss(view: FrontView, least: float) -> Descent | None:
    """Mostly start a scout on an infeasible point, if one lies `least` along the front from all others."""
    if view.recent is None or view.rng.random() > FROM_A_MISS:
        return None
    miss = remotest_near_miss(view, least)
    return None if miss is None else Descent(miss, view.log_uniform(*MISS_WIDTH), scout=True)


def _scout(view: FrontView) -> Step[Descent]:
    """Start from an end of the front, from beyond it, from a random jump away, or from a near miss."""
    space, rng, front = view.space, view.rng, view.front
    if scout := _from_near_miss(view, 0.0):
        return scout
    objective, kind, width = int(rng.integers(view.n_obj)), rng.random(), view.log_uniform(LEAST_MOVE, WIDEST)
    end = front[front.f[:, objective].argmin()]
    if kind < FROM_AN_END:
        return Descent(end, width / 3, goal=objective, scout=True)
    others = np.concatenate([view.memory["settled"], front.x[:: max(1, len(front) // 4)]])
    onward = rng.uniform(*ONWARD) * (end.x - others[rng.integers(len(others))])
    if np.abs(onward / view.unit).max() < LEAST_MOVE or rng.random() < 0.5:
        onward = view.log_uniform(*JUMP) * space.span * rng.standard_normal(space.n_var)
    start = yield view.repaired(space.pull_back(end.x + onward, end.x))
    return Descent(start, width, goal=objective if rng.random() < ONE_OBJECTIVE else -1, scout=True)


def _trace_boundary(descents: list[Descent], view: FrontView) -> Step[None]:
    """Follow a boundary on which a descent has reached the front, but seldom if that has not paid."""
    memory = view.memory
    starts = [one for one in descents if one.is_on_boundary and view.lag(one.point) < view.spacing]
    if starts and (_is_lonely(starts[0].point, view) or view.rng.random() < memory.get("tracing", 1.0)):
        useful = yield from starts[0].trace(view)
        memory["tracing"] = AFTER_TRACE * (1.0 if useful else memory.get("tracing", 1.0))


def _is_lonely(point: Population, view: FrontView) -> bool:
    distances = np.linalg.norm((view.front.f - point.f) / view.scale, axis=1)
    return int(np.count_nonzero(distances < NEIGHBOURHOOD * view.spacing)) < FEWEST_NEIGHBOURS


def _choose_width(members: list[Descent], view: FrontView) -> None:
    """Keep a probe width that has worked, and otherwise try another at random."""
    memory = view.memory
    if good := [one.width for one in members if one.gain > WORTHWHILE * view.spacing]:
        if memory["first"]:
            memory["first width"] = memory["width"]
        memory["width"] = sum(good) / len(good)
    elif members:
        memory["width"] = view.log_uniform(NARROWEST, WIDEST)
        memory["curiosity"] = min(MOST_CURIOSITY, memory["curiosity"] + BOREDOM * len(members))
        if memory["first"] and not any(one.gain for one in members):
            memory["first width"] = memory["width"]


def _learn_from(descent: Descent, view: FrontView) -> None:
    view.memory["noisy"] = descent.noisy
    if descent.coupled and descent.hessian is not None and descent.gain > WORTHWHILE * view.spacing:
        root = np.sqrt(np.abs(descent.hessian.diagonal())) + 1e-100
        view.memory["coupling"] = descent.hessian / root / root[:, None]


def _goes_on(descent: Descent, view: FrontView) -> bool:
    if descent.is_sweeping:
        return True
    if not descent.scout:
        return descent.gain > view.spacing and descent.age < MEMBER_STEPS
    f, front, memory = descent.point.f / view.scale, view.front.f / view.scale, view.memory
    if descent.point.feasible[0] and distance_to(f, front, likeness=0.0)[0] > view.spacing:
        memory["curiosity"] = DISCOVERY
    descent.misses += descent.gain <= CATCHING_UP * max(view.spacing, view.lag(descent.point))
    if descent.misses < SCOUT_MISSES and descent.age < SCOUT_STEPS:
        return True
    memory["curiosity"] = max(LEAST_CURIOSITY, DISCOURAGEMENT * memory["curiosity"])
    return False
