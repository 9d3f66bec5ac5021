"""The steps that one island has under way in a stream."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dmoray.core.evaluation import Batch, Outcome, Relay
from dmoray.core.population import Population
from dmoray.islands.island import Island
from dmoray.islands.messages import Delivery, Order, Report


@dataclass
class _Step:
    relay: Relay[Report]
    order: Order
    trail: list[dict[str, Any]]


class Steps:
    """Each step is an order that pauses at a batch. A change drops those of the old environment.

    A paused generator cannot be stored. If the order is `live`, as in a tracker, each step leaves a trail of
    the island's state and the values that it was given each time it went on, by which it can be played again.
    """

    def __init__(self, island: Island) -> None:
        self.island = island
        self._steps: dict[int, _Step] = {}

    def begin(self, number: int, order: Order) -> Batch | Report:
        """Start a step, and return its first batch, or its report if it has none."""
        if self._steps and next(iter(self._steps.values())).order.stamp != order.stamp:
            self._steps = {}
        self._steps[number] = _Step(self.island.perform(order), order, [])
        return self.resume(number, None)

    def resume(self, number: int, values: Population | None) -> Batch | Report:
        step = self._steps.pop(number)  # An error ends it.
        before = {"island": self.island.state(), "values": values} if step.order.live else None
        try:
            batch = step.relay.send(None if values is None else Outcome.holding(values))  # type: ignore[arg-type]
        except StopIteration as end:
            return end.value
        if before is not None:
            step.trail.append(before | {"asked": batch.x})
        self._steps[number] = step
        return batch

    def trail(self, number: int) -> dict[str, Any]:
        """Return what `replay` needs, as plain values."""
        step = self._steps[number]
        order = _plain(step.order) | {"deliveries": list(map(_plain, step.order.deliveries))}
        return {"order": order, "trail": step.trail}

    def replay(self, number: int, saved: dict[str, Any]) -> bool:
        """Bring a step back to where it was, and say whether it asked for the same points on the way."""
        present, deliveries = self.island.state(), [Delivery(**one) for one in saved["order"]["deliveries"]]
        order = Order(**saved["order"] | {"deliveries": deliveries})
        self._steps[number] = _Step(self.island.perform(order), order, [])
        try:
            for stage in saved["trail"]:
                self.island.restore(stage["island"])
                batch = self.resume(number, stage["values"])
                if isinstance(batch, Report) or not np.array_equal(batch.x, stage["asked"]):
                    self._steps.pop(number, None)
                    return False
            return True
        finally:
            self.island.restore(present)


def _plain(message: Order | Delivery) -> dict[str, Any]:
    return {field.name: getattr(message, field.name) for field in fields(message)}
