"""A run that the user steps through, looks into and alters."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dmoray.algorithms.recipe import Recipe, as_algorithm
from dmoray.core.catalog import as_part
from dmoray.core.errors import DmorayError, InputError, RunError, match_name
from dmoray.core.front import Front
from dmoray.core.parts import Optimizer
from dmoray.core.points import box_rows
from dmoray.core.population import Population
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.core.settings import Whole, checked
from dmoray.islands.accounts import Record
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.coordinator import Coordinator
from dmoray.runtime.cautions import plan_cautions, recipe_cautions
from dmoray.runtime.planning import make_plan
from dmoray.runtime.recording import make_recorder
from dmoray.runtime.session import Execution, Session
from dmoray.runtime.sizes import check_processes, explaining_lack_of_memory
from dmoray.storage.manifest import describe_plan, new_manifest
from dmoray.storage.result import Result

STRIDE = 0.2
"""The seconds for which `run` leaves the coordinator alone, and so how long Ctrl-C may wait."""


class Archipelago:
    """A run that you advance step by step, and whose islands you can inspect and alter.

    It takes the arguments of `run`, and starts the islands at once::

        with Archipelago("DF1", Algorithm(["nsga2", "moead"]), seed=1) as archipelago:
            archipelago.step(3)
            archipelago.add_island("rm-meda")
            result = archipelago.run()

    Looking changes nothing: a run that is only stepped and looked at gives the same results as `run`.
    Maximised objectives are shown as the problem returned them.

    Args:
        execution: `run`'s backend, address, workers, resources, on_error, retries, timeout, max_failures
            and history.
    """

    def __init__(
        self,
        problem: Problem | str,
        algorithm: Algorithm | Recipe | str | None = None,
        schedule: Schedule | None = None,
        *,
        seed: int | None = None,
        initial: Any = None,
        hv_reference: float | ArrayLike = 0.1,
        normalize: bool = False,
        **execution: Any,
    ) -> None:
        algorithm = as_algorithm(algorithm)
        self._plan = make_plan(problem, algorithm, schedule, seed, initial, hv_reference, normalize=normalize)
        if self._plan.timed:
            raise InputError(
                "An Archipelago is stepped by hand, so its schedule cannot have seconds; use run."
            )
        self._manifest = new_manifest(describe_plan(self._plan, algorithm))
        self._records: list[Record] = []
        names = [field.name for field in fields(Execution)]
        settings = Execution(**{match_name(key, names, "option"): value for key, value in execution.items()})
        check_processes(settings, len(self._plan.algorithm.islands))
        for caution in plan_cautions(self._plan) + recipe_cautions(algorithm, self._plan.problem.n_obj):
            warnings.warn(caution, stacklevel=2)
        recorder = make_recorder(self._plan, settings)
        self._session, self._closed = Session(self._plan, settings, recorder=recorder), False
        self.step()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def islands(self) -> list[int]:
        """The numbers of the islands that are present."""
        with self._guarded() as session:
            return session.status.islands

    @property
    def environment(self) -> int:
        """The number of the environment in progress, which is how many have ended."""
        return len(self._records)

    @property
    def generation(self) -> int:
        """How many generations this environment has had."""
        with self._guarded() as session:
            return int(round(session.status.generations, 9))

    @property
    def finished(self) -> bool:
        """Whether the schedule's last environment has ended."""
        return self._plan.schedule is not None and self.environment >= self._plan.schedule.environments

    def step(self, epochs: int = 1) -> None:
        """Run some epochs, or until the schedule ends. An epoch lasts until the next exchange or change."""
        for _ in range(checked("epochs", epochs, Whole)):
            if self.finished:
                break
            with self._guarded() as session:
                self._records += session.advance(0.0)

    def run(self) -> Result:
        """Run to the end of the schedule."""
        while not self.finished:
            with self._guarded() as session:
                self._records += session.advance(STRIDE)
        result = self.result()
        for caution in result.cautions():
            warnings.warn(caution, stacklevel=2)
        return result

    def island(self, number: int) -> Front:
        """Return a copy of an island's population. A row that has no values shows NaN."""
        number = self._present(number)
        with self._guarded() as session:
            return self._shown(session.read(Coordinator.population, number))

    def repository(self) -> Front:
        """Return a copy of the shared front. Its values are old until the algorithm learns of a change."""
        with self._guarded() as session:
            return self._shown(session.read(Coordinator.front))

    def inject(self, x: Any, island: int | None = None) -> None:
        """Evaluate points on the budget, and send them as immigrants to one island or deal them to all."""
        points = box_rows(x, self._plan.problem.names, self._plan.problem.space, "x")
        number = None if island is None else self._present(island)
        with self._altered() as session:
            session.run(Coordinator.inject, points, number)

    def change(self) -> None:
        """End and score the environment now. The algorithm must still detect the change."""
        with self._altered() as session:
            session.run(Coordinator.change)
            self._records += session.take_records()

    def add_island(self, optimizer: Optimizer | str) -> int:
        """Start another island from random points, and return its number."""
        optimizer = as_part(optimizer, Optimizer)
        with self._altered() as session:
            return session.add_island(optimizer)

    def remove_island(self, number: int) -> None:
        """Stop an island. What it gave to the repository stays there until the next change."""
        if self.islands == [number := self._present(number)]:
            raise InputError("The last island cannot be removed; add another first.")
        with self._altered() as session:
            session.run(Coordinator.remove_island, number)

    def processes(self) -> dict[str, int]:
        """Return the process id of each actor."""
        return self._session.processes()

    def result(self) -> Result:
        """Return the environments that have ended, with `.migrations` and `.islands`, also after `close`."""
        session = self._session
        details = {
            "status": "finished" if self.finished else "running",
            "backend": session.backend,
            "backend_reason": session.reason,
            "workers": session.workers[1],
            "history": "whole" if session.recorder.writes else "none",
            "recoveries": list(session.recoveries),
        }
        return Result.of(self._manifest | details, list(self._records), session.recorder.history)

    def close(self) -> None:
        """Stop the actors."""
        if not self._closed:
            self._closed = True
            self._session.close()

    def _present(self, number: int) -> int:
        if (number := checked("island", number, int)) not in (islands := self.islands):
            raise InputError(f"There is no island {number}; the islands are {islands}.")
        return number

    def _altered(self) -> AbstractContextManager[Session]:
        if self.finished:
            raise InputError("The schedule has ended; to go on for longer, give it more changes.")
        return self._guarded()

    @contextmanager
    def _guarded(self) -> Iterator[Session]:
        if self._closed:
            raise InputError(
                "This Archipelago was closed, or stopped by an error; only result() still works."
            )
        try:
            with explaining_lack_of_memory():
                yield self._session
        except BaseException as error:  # The islands stopped in the middle of an epoch, and cannot go on.
            with closing(self):
                if isinstance(error, RunError):
                    with suppress(DmorayError):
                        self._records += self._session.take_records()
            raise

    def _shown(self, population: Population) -> Front:
        f = np.where(population.known[:, None], population.f * self._plan.problem.signs, np.nan)
        return Front.named(replace(population.copy(), f=f), self._plan.problem.names)
