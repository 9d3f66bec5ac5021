"""The batches that a stream's steps have asked for, handed out and answered point by point."""

from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from dmoray.core.evaluation import Outcome
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array, Indices

QUORUM, PATIENCE = 0.7, 2.0
"""A step goes on without its slowest points once this share is back, and so many widths of other values."""

LONGEST_WAIT = 5.0
"""After so many widths it goes on with whatever is back, as a tracker's points may never be told."""

RECENT = 2000
"""Where values are cached, so many latest points are passed over, as steps under way do not know them."""

Row = tuple[Population, int]
"""One solution, left in the population that it came in until several are needed together."""


def gathered(rows: Iterable[Row], nothing: Population) -> Population:
    runs = groupby(rows, key=lambda row: row[0])
    return Population.join([nothing, *(source[np.array([row for _, row in run])] for source, run in runs)])


def key(point: Array) -> bytes:
    return (point + 0.0).tobytes()  # Adding 0 turns -0.0 into 0.0.


@dataclass(eq=False)
class Request:
    """One batch of one step.

    Attributes:
        repeats: Whether it means to evaluate points twice, as a detector does. It then waits for all of them.
        urgent: Whether it goes before others, as its step is under way already or is the coordinator's.
        unasked: The rows that have not been handed out.
        out: How many have been, and are not back.
        since: How many values the stream had had when it last handed out one of them.
    """

    step: int
    island: int
    x: Array
    repeats: bool
    urgent: bool
    unasked: deque[int]
    told: dict[int, Row] = field(default_factory=dict)
    out: int = 0
    since: int = 0

    def values(self, nothing: Population) -> Population:
        """Return the batch, with values in the rows that are back."""
        outcome = Outcome.unknown(len(self.x), nothing.f.shape[1])
        if self.told:
            outcome.put(list(self.told), Outcome.holding(gathered(self.told.values(), nothing)))
        return outcome.population(self.x, self.island)


class Requests:
    """The requests of the present environment. No two points that are out are equal.

    Attributes:
        open: Those whose steps are waiting, in the order in which their points go out.
        out: Under its ticket, the request and the row of each point that is out.
        paid: The points whose values were adopted at a resume, after which steps may ask for them again;
            and the `RECENT` ones, where values are cached.
    """

    def __init__(self, nothing: Population) -> None:
        self.nothing = nothing
        self.open: list[Request] = []
        self.out: dict[int, tuple[Request, int]] = {}
        self.paid: dict[bytes, Array] = {}
        self._keys: set[bytes] = set()
        self._tickets = self._arrivals = 0

    def add(self, step: int, island: int, x: Array, *, repeats: bool, urgent: bool) -> None:
        request = Request(step, island, x, repeats, urgent, deque(range(len(x))), since=self._arrivals)
        self.open.insert(sum(one.urgent for one in self.open) if urgent else len(self.open), request)

    def note_paid(self, x: Array) -> None:
        self.paid |= {key(point): point for point in x}

    def note_recent(self, point: Array) -> None:
        self.paid[key(point)] = point
        if len(self.paid) > RECENT:
            del self.paid[next(iter(self.paid))]

    def hand_out(self, barred: Container[Array], *, afresh: bool) -> int | None:
        """Return the next point's ticket, if there is one. A point that is out already is passed over.

        Args:
            afresh: Whether to pass over those that have been `paid` for too.
        """
        for request in self.open:
            while request.unasked:
                point = request.x[request.unasked[0]]
                twin = key(point) in self._keys
                if twin and request.repeats:
                    break
                row = request.unasked.popleft()
                paid = afresh and not request.repeats and key(point) in self.paid
                if not (twin or paid or point in barred):
                    request.out, request.since = request.out + 1, self._arrivals
                    self._keys.add(key(point))
                    self._tickets += 1
                    self.out[self._tickets] = request, row
                    return self._tickets
        return None

    def arrive(self, ticket: int, solution: Row) -> None:
        self._arrivals += 1
        if ticket in self.out:
            request, row = self.forget(ticket)
            request.told[row] = solution

    def forget(self, ticket: int) -> tuple[Request, int]:
        request, row = self.out.pop(ticket)
        self._keys.remove(key(request.x[row]))
        request.out -= 1
        return request, row

    def take_ready(self, width: int) -> Request | None:
        """Return a request whose step should go on."""
        for request in self.open:
            waited = (self._arrivals - request.since) / width
            if request.unasked and not request.repeats:
                continue
            quorum = not request.repeats and request.out <= (1 - QUORUM) * len(request.x)
            if not (request.out or request.unasked) or waited > (PATIENCE if quorum else LONGEST_WAIT):
                self.open.remove(request)
                return request
        return None

    def pending(self) -> tuple[Array, Indices]:
        """Return the points that are out or have yet to go, and their islands."""
        rows = [*self.out.values(), *((request, row) for request in self.open for row in request.unasked)]
        x = np.array([request.x[row] for request, row in rows]).reshape(-1, self.nothing.x.shape[1])
        return x, np.array([request.island for request, _ in rows], np.int64)

    def clear(self) -> None:
        self.open, self.out, self.paid, self._keys = [], {}, {}, set()

    def state(self) -> dict[str, Any]:
        places = {
            one: place
            for place, one in enumerate(dict.fromkeys([*self.open, *(one for one, _ in self.out.values())]))
        }
        return {
            "requests": [
                vars(one)
                | {
                    "unasked": list(one.unasked),
                    "told": [list(one.told), gathered(one.told.values(), self.nothing)],
                }
                for one in places
            ],
            "open": len(self.open),
            "out": [[ticket, places[request], row] for ticket, (request, row) in self.out.items()],
            "counts": [self._tickets, self._arrivals],
        }

    def restore(self, state: dict[str, Any]) -> None:
        requests = []
        for saved in state["requests"]:
            rows, values = saved["told"]
            told = {row: (values, place) for place, row in enumerate(rows)}
            requests.append(Request(**saved | {"unasked": deque(saved["unasked"]), "told": told}))
        self.open = requests[: state["open"]]
        self.out = {ticket: (requests[place], row) for ticket, place, row in state["out"]}
        self._keys = {key(request.x[row]) for request, row in self.out.values()}
        self._tickets, self._arrivals = state["counts"]
