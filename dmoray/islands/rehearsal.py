"""A short run on made-up values before the wall clock starts, so that no kernel is loaded on its time."""

import math
from dataclasses import replace

import numpy as np

from dmoray.core.catalog import is_built_in
from dmoray.core.evaluation import Batch, Evaluations, Outcome, Relay, drive
from dmoray.core.schedule import Schedule
from dmoray.detectors.announced import Announced
from dmoray.islands.coordinator import Coordinator
from dmoray.islands.plan import Plan
from dmoray.islands.streaming import StreamCoordinator, make_coordinator
from dmoray.kernels import ahead

EVALUATIONS, WORKERS = 320, 64
"""Enough, in each of two environments, for every one of moray's islands to have a turn."""


def rehearse(coordinator: Coordinator) -> Relay[None]:
    """Let the processes that hold the islands run the algorithm once, and then put everything back."""
    plan, group, algorithm = coordinator.plan, coordinator.group, coordinator.plan.algorithm
    parts = [
        *algorithm.islands,
        algorithm.response,
        algorithm.migration,
        algorithm.maintenance or algorithm.response,
    ]
    if all(is_built_in(type(part)) for part in parts):  # The user's own may have effects beyond the run.
        ahead.compile_usual(only_deferred=True)  # So short a run would leave them for later.
        state = coordinator.state()
        schedule = Schedule(evaluations=EVALUATIONS, changes=1)
        announced = replace(algorithm, detector=Announced())
        _act(
            make_coordinator(
                replace(plan, algorithm=announced, schedule=schedule, stream=True, scored=False),
                group,
                None,
                None,
            )
        )
        Coordinator(plan, group, state)  # This gives the islands and the repository their states again.
    yield from ()


def _act(understudy: Coordinator) -> None:
    if not isinstance(understudy, StreamCoordinator):
        drive(understudy.advance(math.inf), lambda batch: _made_up(batch, understudy.plan))
        return
    arrivals: list[Evaluations] = []
    while batches := understudy.exchange(arrivals, WORKERS).batches:
        arrivals = [
            Evaluations(
                batch, _made_up(batch, understudy.plan), tickets, [0.0] * len(tickets), [0.0] * len(tickets)
            )
            for batch, tickets, _ in batches
        ]


def _made_up(batch: Batch, plan: Plan) -> Outcome:
    """Return the squared distances from points on the box's diagonal."""
    space, n_obj = plan.problem.space, plan.problem.n_obj
    u = (batch.x - space.lower) / np.where(space.span, space.span, 1.0)
    f = ((u[:, :, None] - batch.t - np.linspace(0.2, 0.7, n_obj)) ** 2).sum(axis=1)
    return Outcome.of(f, None, np.ones(n_obj))
