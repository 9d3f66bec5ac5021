"""Values reach the right name and the right point, whatever holds them."""

from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

import dmoray
from dmoray import InputError

NAMES = {"variables": {"a": dmoray.Real(0, 9), "b": dmoray.Real(0, 9)}, "objectives": ["cost", "flow"]}
POINTS = [{"a": a, "b": 0} for a in (3.0, 1.0, 2.0)]
EXPECTED = [[3, 6], [1, 2], [2, 4]]
RECORDS = {
    "named tuple": lambda **values: namedtuple("Record", values)(**values),
    "dataclass": lambda **values: make_dataclass("Record", values)(**values),
    "row of a frame": lambda **values: pd.Series(values),
    "row of an array": lambda **values: np.rec.fromrecords([tuple(values.values())], names=list(values))[0],
}

every_record = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


def tracker():
    return dmoray.Tracker(**NAMES, algorithm="dnsga2-a", seed=1)


@every_record
def test_records_are_read_by_name_alone_and_in_a_list(record):
    one = dmoray.Problem(lambda x, t: record(flow=2 * x["a"], cost=x["a"]), vectorized=False, **NAMES)
    many = dmoray.Problem(lambda x, t: [record(flow=2 * a, cost=a) for a in x["a"]], **NAMES)
    assert one.evaluate(POINTS, 0).tolist() == many.evaluate(POINTS, 0).tolist() == EXPECTED


@every_record
def test_a_tracker_reads_records_of_points_and_values_by_name(record):
    told = tracker()
    told.tell([record(flow=2.0, cost=1.0)], x=[record(b=4.0, a=3.0)])
    told.tell(record(flow=1.0, cost=2.0), x=record(b=6.0, a=5.0))
    assert sorted(list(row.values()) for row in told.front().rows()) == [[3, 4, 1, 2], [5, 6, 2, 1]]


@pytest.mark.parametrize(
    "table", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns | {"note": "text"}).to_records()]
)
def test_named_objectives_may_come_beside_an_array_of_constraints(table):
    def model(x, t):
        return table({"flow": 2 * x["a"], "cost": x["a"]}), x["a"]

    f, g = dmoray.Problem(model, constraints={"heat": "<= 2"}, **NAMES).measure(np.array(EXPECTED, float), 0)
    assert f.tolist() == EXPECTED and g.tolist() == [[1], [-1], [0]]


def test_a_masked_value_is_no_result():
    named = dmoray.Problem(lambda x, t: {"cost": np.ma.sqrt(x["a"] - 2), "flow": x["a"]}, **NAMES)
    unnamed = dmoray.Problem(lambda x, t: np.ma.sqrt(x - 2), [0, 0], [9, 9], 2)
    np.testing.assert_array_equal(named.evaluate(POINTS, 0)[:, 0], [1, np.nan, 0])
    np.testing.assert_array_equal(unnamed.evaluate([1, 6], 0), [np.nan, 2])


def measured(x):
    return pd.DataFrame(x).sort_values("a").eval("cost = a").eval("flow = -a")


def test_a_frame_whose_rows_were_reordered_is_refused():
    with pytest.raises(InputError, match=r"another order .* 'a'"):
        dmoray.Problem(lambda x, t: measured(x), **NAMES).evaluate(POINTS, 0)
    in_order = dmoray.Problem(lambda x, t: measured(x).sort_index(), **NAMES)
    assert in_order.evaluate(POINTS, 0)[:, 0].tolist() == [3, 1, 2]


def test_a_tracker_takes_reordered_rows_only_with_their_points():
    told = tracker()
    rows = measured(told.ask(8))
    with pytest.raises(InputError, match="x=rows"):
        told.tell(rows)
    told.tell(rows[:0], x=rows[:0])
    assert not told.evaluations

    told.tell(rows, x=rows)

    assert len(told.front()) == 8 and told.front()["cost"].tolist() == told.front()["a"].tolist()


def test_an_option_is_found_after_a_spreadsheet_has_rounded_it():
    problem = dmoray.Problem(
        lambda x, t: (x["a"], x["a"]), variables={"a": dmoray.Choice([0.1, 0.1 + 0.2])}, objectives=["p", "q"]
    )
    assert problem.evaluate({"a": 0.3}, 0)[0] == 0.1 + 0.2


def test_a_name_may_not_be_that_of_an_item_in_an_export():
    with pytest.raises(InputError, match=r"'mix\[0\]' is used twice"):
        dmoray.Problem(print, variables={"mix": dmoray.Shares(2)}, objectives=["mix[0]", "cost"])
