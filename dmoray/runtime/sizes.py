"""Refusing a run that is too large, before it starts or when its memory runs out."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dmoray.cluster import connection
from dmoray.core.errors import EvaluationError, RunError
from dmoray.core.limits import check_memory, within_limit
from dmoray.evaluation.execution import Execution
from dmoray.islands.plan import Plan

POPULATION_COPIES = 3
"""However frugal the algorithm, the first population is held so many times at once."""

PROCESS_BYTES = 30_000_000
"""Less than any of Ray's processes has to itself."""


def check_sizes(plan: Plan) -> None:
    problem, members = plan.problem, max(island.population for island in plan.algorithm.islands)
    within_limit(problem.n_var, "variables")
    within_limit(problem.n_obj, "objectives")
    check_memory(
        POPULATION_COPIES * 8 * members * (problem.n_var + problem.n_obj),
        f"{members:,} members of {problem.n_var:,} variables",
    )


def check_processes(execution: Execution, islands: int = 0) -> None:
    """Refuse more workers, or more islands in actors, than can be started."""
    workers = within_limit(execution.workers, "workers") if isinstance(execution.workers, int) else 0
    count = workers + (islands if execution.backend == "ray" else 0)
    if count and _stays_on_this_machine(execution):
        what = f"{count:,} processes for {'workers' if count == workers else 'islands and workers'}"
        check_memory(count * PROCESS_BYTES, what, in_one_process=False)


@contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    """Turn a `MemoryError` of dmoray's own into one line, as its traceback says nothing of the cause."""
    try:
        yield
    except EvaluationError:
        raise
    except (MemoryError, RunError) as error:
        if not isinstance(cause := error.__cause__ or error, MemoryError):
            raise
        short = RunError(
            f"The run is out of memory ({str(cause).rstrip('.') or 'no more could be had'}); lower the "
            "population, the number of variables or the algorithm's other sizes."
        )
        for note in getattr(error, "__notes__", ()):
            short.add_note(note)
        raise short from cause


def _stays_on_this_machine(execution: Execution) -> bool:
    if address := connection.chosen_address(execution.address):
        return address == connection.EMBEDDED
    return connection.is_embedded() or not ("ray" in sys.modules and sys.modules["ray"].is_initialized())
