"""A stream's requests, which keep short cuts, beside a look through all of them."""

import numpy as np
import pytest

from dmoray.core.population import Population
from dmoray.islands.requests import LONGEST_WAIT, PATIENCE, QUORUM, Request, Requests

NOTHING = Population.empty(2, 2)


def first_ready(requests, arrivals, width):
    for request in requests.open:
        if request.unasked and not request.repeats:
            continue
        quorum = not request.repeats and request.out <= (1 - QUORUM) * len(request.x)
        overdue = (arrivals - request.since) / width > (PATIENCE if quorum else LONGEST_WAIT)
        if overdue or not (request.out or request.unasked):
            return request
    return None


def arrive(requests, ticket):
    request, row = requests.out[ticket]
    requests.arrive(ticket, (Population.of(request.x, request.x), row))


@pytest.mark.parametrize("seed", range(4))
def test_the_ready_request_and_the_pending_points_are_those_that_a_search_finds(seed):
    rng, requests, arrivals, resumed = np.random.default_rng(seed), Requests(NOTHING), 0, 0
    for step in range(1500):
        chance = rng.random()
        if chance < 0.1:  # Few different points, so that many meet their twins.
            x = rng.integers(6, size=(rng.integers(7), 2)).astype(float)
            requests.add(step, step % 3, x, repeats=rng.random() < 0.2, urgent=rng.random() < 0.3)
        elif chance < 0.7:
            requests.hand_out((), afresh=True)
        elif chance < 0.99 and requests.out:
            arrive(
                requests, list(requests.out)[-1 if rng.random() < 0.5 else rng.integers(len(requests.out))]
            )
            arrivals += 1
        else:
            state, requests = requests.state(), Requests(NOTHING)
            requests.restore(state)

        width = int(rng.integers(1, 6))
        while expected := first_ready(requests, arrivals, width):
            assert requests.take_ready(width) is expected
            resumed += 1
        assert requests.take_ready(width) is None
        urgency = [request.urgent for request in requests.open]
        assert urgency == sorted(urgency, reverse=True)
        rows = [*requests.out.values(), *((one, row) for one in requests.open for row in one.unasked)]
        x, islands = requests.pending()
        assert x.tolist() == [one.x[row].tolist() for one, row in rows]
        assert islands.tolist() == [one.island for one, _ in rows]
    assert resumed > 100


def test_a_value_that_completes_no_request_costs_no_look_at_the_others(monkeypatch):
    requests, looks = Requests(NOTHING), []
    for step, x in enumerate(np.arange(4000.0).reshape(200, 10, 2)):
        requests.add(step, 0, x, repeats=False, urgent=False)
    patience = Request.patience.fget
    monkeypatch.setattr(Request, "patience", property(lambda request: looks.append(1) or patience(request)))
    tickets = [requests.hand_out((), afresh=True) for _ in range(2000)]
    for ticket in tickets[::2]:
        arrive(requests, ticket)
        assert requests.take_ready(2000) is None
    assert len(looks) == 3000
