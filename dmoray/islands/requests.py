"""The batches that a stream's steps have asked for, handed out and answered point by point."""

import math
from bisect import insort
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import attrgetter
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

    @property
    def patience(self) -> float:
        """Its step goes on once more than so many widths of values have come `since`."""
        if not (self.out or self.unasked):
            return -math.inf
        if self.repeats:
            return LONGEST_WAIT
        if self.unasked:
            return math.inf
        return PATIENCE if self.out <= (1 - QUORUM) * len(self.x) else LONGEST_WAIT

    def values(self, nothing: Population) -> Population:
        """Return the batch, with values in the rows that are back."""
        outcome = Outcome.unknown(len(self.x), nothing.f.shape[1])
        if self.told:
            outcome.put(list(self.told), Outcome.holding(gathered(self.told.values(), nothing)))
        return outcome.population(self.x, self.island)


class Requests:
    """The requests of the present environment. No two points that are out are equal.

    Thousands may be open, so handing out a point or taking its value never looks through them all.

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
        self._offering: list[Request] = []  # The open ones that have rows to hand out.
        self._askers: dict[bytes, int] = {}  # The island of each point that is out, under the point's key.
        self._earliest: dict[float, int] = {}  # No open request with such a patience has an earlier `since`.
        self._tickets = self._arrivals = 0

    def add(self, step: int, island: int, x: Array, *, repeats: bool, urgent: bool) -> None:
        request = Request(step, island, x, repeats, urgent, deque(range(len(x))), since=self._arrivals)
        for queue in (self.open, self._offering):
            insort(queue, request, key=lambda one: not one.urgent)
        self._note_wait(request)

    @property
    def can_hand_out(self) -> bool:
        """Whether a row is left that need not wait for its twin to come back."""
        return any(request.unasked and not request.repeats for request in self._offering)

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
        for request in self._offering.copy():
            ticket = self._hand_out_of(request, barred, afresh)
            if not request.unasked:
                self._offering.remove(request)
            self._note_wait(request)
            if ticket is not None:
                return ticket
        return None

    def _hand_out_of(self, request: Request, barred: Container[Array], afresh: bool) -> int | None:
        while request.unasked:
            point = request.x[request.unasked[0]]
            twin = (name := key(point)) in self._askers
            if twin and request.repeats:
                break
            row = request.unasked.popleft()
            paid = afresh and not request.repeats and name in self.paid
            if not (twin or paid or point in barred):
                request.out, request.since = request.out + 1, self._arrivals
                self._askers[name] = request.island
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
        del self._askers[key(request.x[row])]
        request.out -= 1
        self._note_wait(request)
        return request, row

    def take_ready(self, width: int) -> Request | None:
        """Return a request whose step should go on."""
        if not any((self._arrivals - since) / width > limit for limit, since in self._earliest.items()):
            return None
        for request in self.open:
            if (self._arrivals - request.since) / width > request.patience:
                self.open.remove(request)
                if request in self._offering:
                    self._offering.remove(request)
                return request
        self._note_waits()
        return None

    def _note_wait(self, request: Request) -> None:
        patience = request.patience
        if request.since < self._earliest.get(patience, math.inf) and request in self.open:
            self._earliest[patience] = request.since

    def _note_waits(self) -> None:
        latest_first = sorted(self.open, key=attrgetter("since"), reverse=True)
        self._earliest = {request.patience: request.since for request in latest_first}

    def pending(self) -> tuple[Array, Indices]:
        """Return the points that are out or have yet to go, and their islands."""
        out = np.frombuffer(b"".join(self._askers)).reshape(-1, self.nothing.x.shape[1])
        x = np.concatenate([out, *(request.x[list(request.unasked)] for request in self._offering)])
        later = (request.island for request in self._offering for _ in request.unasked)
        return x, np.fromiter(chain(self._askers.values(), later), np.int64, len(x))

    def clear(self) -> None:
        self.open, self.out, self.paid = [], {}, {}
        self._offering, self._askers, self._earliest = [], {}, {}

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
        self._offering = self.open.copy()
        self._askers = {key(request.x[row]): request.island for request, row in self.out.values()}
        self._note_waits()
        self._tickets, self._arrivals = state["counts"]
