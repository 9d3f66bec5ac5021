"""The role of a worker's actor."""

import math
import time

from dmoray.cluster.shared import SharedProblem
from dmoray.core.evaluation import Batch, Evaluations
from dmoray.evaluation.chunks import UNSAVED_SECONDS
from dmoray.evaluation.evaluator import FailurePolicy

SHUTDOWN_SECONDS = 0.05
"""When a node shuts down, a model's program may get its signal this much sooner than the worker."""


class WorkerRole:
    """Evaluates chunks. Retries are left to the pool, so that each has its own timeout."""

    def __init__(self, shared: SharedProblem) -> None:
        on_error = "skip" if shared.execution.retries else shared.execution.on_error
        self.evaluator = shared.evaluator(FailurePolicy(on_error=on_error))
        self.evaluator.problem.prepare()

    def evaluate(self, batch: Batch, seconds: float = math.inf) -> Evaluations:
        """Evaluate a chunk, or as much of it as has begun within `seconds`."""
        deadline, pieces = time.monotonic() + seconds, []
        for piece in self.evaluator.pieces(batch):
            pieces.append(piece)
            if time.monotonic() >= deadline:
                break
        if piece.outcome.failures and piece.outcome.seconds > UNSAVED_SECONDS:
            time.sleep(SHUTDOWN_SECONDS)  # If the worker is ended too, the point is not blamed.
        return Evaluations.join(pieces)
