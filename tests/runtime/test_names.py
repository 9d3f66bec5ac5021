"""Named problems and conditions, from the user's function to the exported answer."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import ClassVar

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dmoray
from dmoray import Choice, InputError, Integer, Permutation, Real, Schedule, Shares
from dmoray.cli import main
from dmoray.core.front import Front
from dmoray.core.names import Names
from dmoray.report import write_report
from dmoray.runtime.planning import make_plan

VARIABLES = {
    "speed": Real(0, 2),
    "gap": Real(1e-8, 1, log=True),
    "blades": Integer(2, 8),
    "alloy": Choice(["steel", "=brass"]),
    "order": Permutation(4),
    "mix": Shares(3, total=2),
}
NAMES = {
    "variables": VARIABLES,
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {"heat": "<= 9"},
}
ROWS = [
    {"at": datetime(2026, 3, 1, hour, tzinfo=UTC), "load": load, "site": "@north"}
    for hour, load in enumerate([1.0, 3.0, 2.0])
]
SMALL = dmoray.get_algorithm("dnsga2-a", population=12)
MORAY = dmoray.get_algorithm("moray", model=False, population=12)
DAY = Schedule(conditions=ROWS, evaluations=48)


def pump(x, given):
    assert [type(x[name]) for name in VARIABLES] == [float, float, int, str, list, list]
    assert sorted(x["order"]) == [0, 1, 2, 3] and 1e-8 <= x["gap"] <= 1
    assert min(x["mix"]) >= 0 and abs(sum(x["mix"]) - 2) < 1e-12
    cost = x["speed"] ** 2 * given["load"] + x["gap"] + x["order"][0] + x["mix"][0] + (x["alloy"] == "steel")
    return {"heat": x["speed"] * x["blades"], "flow": x["speed"] * x["blades"] ** 0.5, "cost": cost}


PUMP = dmoray.Problem(pump, vectorized=False, **NAMES)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return dmoray.run(PUMP, SMALL, DAY, seed=1, out=tmp_path_factory.mktemp("pump"), backend="inline")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in ("dnsga2-a", "fbp") else pytest.mark.slow)
        for name in dmoray.list_algorithms()
    ],
)
def test_every_algorithm_reports_what_the_function_gave_for_proper_values(name):
    result = dmoray.run(PUMP, name, Schedule(conditions=ROWS, evaluations=250), seed=1, backend="inline")
    for k, given in enumerate(ROWS):
        assert len(result.front(k))
        for row in result.front(k).rows():
            values = pump(row, given)
            assert (values["cost"], values["flow"]) == (row["cost"], row["flow"]) and values["heat"] <= 9


@pytest.mark.parametrize("variable", [Permutation(3), Shares(3), Choice(["a", "b", "c", 4, 5.5, None])])
def test_points_that_are_out_together_have_different_values(variable):
    tracker = dmoray.Tracker(variables={"v": variable}, objectives=["a", "b"], algorithm=MORAY, seed=1)
    for _ in range(25):
        values = [x["v"] for x in tracker.ask(5)]
        assert len(set(map(repr, values))) == len(values) > 0
        tracker.tell([[-v[0], -v[1]] if variable.is_list else [len(str(v)), 0] for v in values])


def test_the_history_holds_the_users_own_values_in_a_folder_and_in_memory(stored):
    for row in stored.history.to_pylist():
        assert pump(row, ROWS[row["environment"]]) == pytest.approx(
            {key: row[key] for key in ("heat", "flow", "cost")}
        )
    held = dmoray.run(PUMP, SMALL, DAY, seed=1, backend="inline")
    assert held.fronts.to_pylist() == stored.fronts.to_pylist()
    assert stored.fronts.column_names == ["environment", "island", "cost", "flow", *VARIABLES]
    assert dmoray.load(stored.path).conditions.drop_columns(["environment", "t"]).to_pylist() == ROWS


def test_samples_are_even_over_orders_powers_of_ten_and_shares():
    columns = PUMP.names.variable_columns(PUMP.space.sample(6000, np.random.default_rng(1)))
    counts = np.unique(columns["order"], axis=0, return_counts=True)[1]
    assert len(counts) == 24 and counts.min() > 190
    assert (columns["gap"] < 1e-4).mean() == pytest.approx(0.5, abs=0.03)
    assert (columns["mix"][:, 0] > 1).mean() == pytest.approx(0.25, abs=0.02)  # A corner of the triangle.
    assert (PUMP.space.choices, PUMP.space.permutations, PUMP.space.shares) == (
        [3],
        [slice(4, 8)],
        [slice(8, 11)],
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda a, b: {"b": b, "a": a, "unused": "text"},
        lambda a, b: pd.DataFrame({"b": b, "a": a}),
        lambda a, b: (a, b),
        lambda a, b: [a, b],
        lambda a, b: np.column_stack([a, b]),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_columns_may_come_back_in_any_form(form, count):
    problem = dmoray.Problem(
        lambda x, t: form(x["u"], x["u"] + t), variables={"u": Real(0, 9)}, objectives=["a", "b"]
    )
    assert problem.evaluate({"u": [1, 2, 3][:count]}, 5).tolist() == [[1, 6], [2, 7], [3, 8]][:count]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(1, 2.5), "whole"),
        (lambda: Choice(["a", "a"]), "differ"),
        (lambda: Choice([print]), "cannot be stored"),
        (lambda: dmoray.Problem(pump, **NAMES | {"variables": {"t": Real(0, 1)}}), "'t' of their own"),
        (lambda: dmoray.Problem(pump, **NAMES | {"constraints": ["cost"]}), "twice"),
        (lambda: dmoray.Problem(pump, **NAMES | {"constraints": {"heat": 9}}), "<= 235"),
        (lambda: dmoray.Problem(pump, [0], [1], **NAMES), "leave out lower"),
        (lambda: dmoray.run(dmoray.Problem(lambda x, t: {"cots": 1}, **NAMES), SMALL), "no 'cost'.*'cots'"),
        (lambda: dmoray.run(PUMP, SMALL, DAY, initial=[PUMP.lower]), "misread for gap"),
        (lambda: dmoray.run("DF1", SMALL, DAY), "t alone"),
        (lambda: Schedule(conditions=ROWS, changes=5), "leave changes out"),
        (lambda: Schedule(conditions=[{"a": 1}, {"b": 1}]), "same keys"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("stream", [False, True])
def test_a_failure_is_told_by_name(stream):
    broken = dmoray.Problem(
        lambda x, given: 1 / (x["blades"] > 3) and pump(x, given), vectorized=False, **NAMES
    )
    with pytest.raises(dmoray.EvaluationError, match=r"at speed=.*blades=[23], alloy='"):
        dmoray.run(broken, MORAY, DAY, seed=1, stream=stream)


def test_dates_reach_the_function_and_t_counts_seconds():
    seen, days = set(), [date(2026, 3, 1), date(2026, 3, 3)]
    problem = dmoray.Problem(lambda x, day: seen.add(day) or x, [0, 0], [1, 1], 2)
    result = dmoray.run(problem, SMALL, Schedule(times=["2026-03-01", days[1]], tau_t=1), seed=1)
    assert seen == set(days)
    assert result.conditions.to_pydict() == {"environment": [0, 1], "t": [0, 2 * 86400], "date": days}


def test_a_resumed_run_has_its_rows_and_refuses_others(stored, tmp_path):
    settings = {"seed": 1, "out": tmp_path, "backend": "inline", "resume": True}
    dmoray.run(PUMP, SMALL, DAY, callback=lambda ended: "speed" in ended.front.pick(), **settings)
    with pytest.raises(InputError, match=r"conditions.* was 2\.0 and is now 7"):
        dmoray.run(
            PUMP, SMALL, Schedule(conditions=[*ROWS[:2], ROWS[2] | {"load": 7}], evaluations=48), **settings
        )
    assert dmoray.run(PUMP, SMALL, DAY, **settings).fronts.equals(stored.fronts)


@dataclass(frozen=True, kw_only=True)
class Listener(dmoray.Commons):
    observes: ClassVar[bool] = True
    heard: ClassVar[dict] = {}

    def observe(self, evaluated, changes, context):
        self.heard[changes] = context.conditions[changes].tolist()


class Deaf(dmoray.Detector):
    def calibrate(self, *_):
        raise AssertionError("Announced changes need no detector.")


@pytest.mark.parametrize("driver", ["run", "stream", "ask", "ask(n)"])
def test_the_exchange_hears_each_environments_numbers_and_nothing_is_spent_on_detection(driver, tmp_path):
    Listener.heard.clear()
    islands = MORAY.build(2).islands[-1:] if driver in ("stream", "ask(n)") else ["nsga2"]
    algorithm = dmoray.Algorithm(islands, migration=Listener(size=12), detector=Deaf())
    if driver in ("run", "stream"):
        dmoray.run(PUMP, algorithm, DAY, seed=1, backend="inline", stream=driver == "stream")
    else:
        tracker = dmoray.Tracker(**NAMES, algorithm=algorithm, conditions=ROWS[0], seed=1)
        for given in ROWS:
            tracker.changed(conditions=given)
            tracker.save(tmp_path / "tracker")
            tracker = dmoray.Tracker.load(tmp_path / "tracker", algorithm)
            for _ in range(5):
                tracker.tell([pump(x, tracker.conditions) for x in tracker.ask(8 if "n" in driver else None)])
    assert Listener.heard == {0: [1.0], 1: [3.0], 2: [2.0]}


@pytest.mark.parametrize("algorithm", [SMALL, MORAY])
def test_a_tracker_knows_its_named_points_in_any_order(algorithm):
    by_name, in_order = (dmoray.Tracker(**NAMES, algorithm=algorithm, seed=1) for _ in range(2))
    for _ in range(12):
        points = by_name.ask(6)
        assert points == in_order.ask(6)
        values = [pump(x, ROWS[0]) for x in points]
        turn = -1 if algorithm is SMALL else 1  # A stream depends on the order of arrival.
        by_name.tell(pd.DataFrame(values[::turn]), x=points[::turn])
        in_order.tell([[one["cost"], one["flow"]] for one in values], [one["heat"] for one in values])
    knee = by_name.knee()
    assert by_name.front().pick() == knee.x | knee.f == in_order.front().pick()
    by_name.changed(conditions={"load": 1})
    with pytest.raises(InputError, match="was a number"):
        by_name.changed(conditions={"load": "high"})


def test_picks_follow_weights_and_limits():
    flow = np.linspace(0, 10, 101)
    names = Names(1, (1.0, -1.0), {"speed": Real(0, 20)}, ("cost", "flow"))
    front = Front.named(dmoray.Population.of(2 * flow[:, None], np.column_stack([flow**2, flow])), names)
    # Scaled, it is the least of w * u^2 + (1 - u), which lies at u = 1 / 2w.
    assert front.pick() == {"speed": 10, "cost": 25, "flow": 5}
    assert front.pick(weights={"cost": 5, "flow": 1})["flow"] == 1
    assert front.pick({"cost": 1}, {"flow": ">= 7"})["flow"] == 7
    assert front.pick({"flow": 1}, {"speed": [">= 1", "<= 6.1"]})["flow"] == pytest.approx(3)
    with pytest.raises(InputError, match="front has 0 to 10"):
        front.pick(limits={"flow": ">= 11"})
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        front.pick({"cots": 1})


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_an_export_holds_the_front_and_starts_another_run(stored, ending, tmp_path):
    path = tmp_path / f"fronts.{ending}"
    assert main(["export", str(stored.path), "--out", str(path)]) == 0
    table = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}[ending](path)
    assert table[table["load"] == 3]["flow"].tolist() == pytest.approx(stored.front(1)["flow"])
    assert set(table["site"]) == {"'@north" if ending == "csv" else "@north"}
    if ending == "xlsx":
        assert {cell.data_type for row in openpyxl.load_workbook(path).active for cell in row} == {"s", "n"}
    for source in (path, stored.path / "fronts.parquet"):
        with pytest.warns(UserWarning, match="only the last"):
            initial = make_plan(PUMP, SMALL, DAY, initial=source).initial
        assert PUMP.evaluate(dmoray.Population.of(initial, []), ROWS[2]) == pytest.approx(stored.front().f)
    of_folder, of_result = (make_plan(PUMP, SMALL, DAY, initial=one).initial for one in (stored.path, stored))
    assert (of_folder == of_result).all()


def test_an_earlier_result_warms_a_run_by_name(stored):
    plan = make_plan(PUMP, "moray", DAY, initial=stored)
    for given, past in zip(ROWS, plan.past, strict=True):
        f, g = PUMP.for_schedule(Schedule(conditions=[given])).measure(past.x, 0.0)
        assert len(past) == 48
        assert (past.f, past.g) == (pytest.approx(f * [1, -1]), pytest.approx(g))
    swapped = NAMES | {"variables": VARIABLES | {"alloy": Choice(["=brass", "steel"])}}
    with pytest.raises(InputError, match="other names or kinds"):
        dmoray.Tracker(**swapped, initial=stored)
    tracker = dmoray.Tracker(**swapped, algorithm=SMALL, initial=stored.front())
    assert [x["alloy"] for x in tracker.ask()[: len(stored.front())]] == stored.front()["alloy"].tolist()


def test_picks_and_the_history_are_exported(stored, tmp_path, capsys):
    export = ["export", str(stored.path), "--out", str(path := tmp_path / "out.csv")]
    assert main([*export, "--weights", "cost=1", "--limit", "flow>=2"]) == 0
    cheapest = stored.fronts.to_pandas().query("flow >= 2").groupby("environment")["cost"].min()
    assert pd.read_csv(path)["cost"].tolist() == pytest.approx(cheapest.tolist())
    assert main([*export, "--limit", "flow>=99"]) == 0
    assert "3 of 3 environments have no pick" in capsys.readouterr().err
    assert pd.read_csv(path)["cost"].isna().tolist() == [True] * 3
    assert main([*export, "--what", "history"]) == 0
    assert len(pd.read_csv(path)[["load", "order[3]", "heat", "status"]]) == stored.evaluations
    assert main([*export[:3], str(stored.path / "fronts.parquet")]) == 2


def test_a_study_reads_conditions_and_keeps_names(stored, tmp_path):
    pd.DataFrame(ROWS).to_csv(tmp_path / "day.csv")
    algorithm = {"name": "dnsga2-a", "population": 12, "label": "small"}
    schedule = {"conditions": "day.csv", "evaluations": 48, "warmup": 48}
    dmoray.Study([algorithm], [PUMP], [schedule], 1, home=tmp_path).run(tmp_path / "out", backend="inline")
    study = dmoray.load_study(tmp_path / "out")
    assert study.solutions("small", "pump")[2].rows() == stored.front(2).rows()
    assert pd.read_csv(study.to_csv()[-1])["gap"].tolist() == pytest.approx(stored.fronts["gap"].to_pylist())


def test_a_report_shows_names(stored):
    page = write_report(stored.path).read_text(encoding="utf-8")
    assert all(name in page for name in ("cost", "flow", "load", "alloy"))


def sides(*names):
    variables = dict.fromkeys(names, Real(0, 9))
    return dmoray.Problem(lambda x, t: (x[names[0]], x[names[1]]), variables=variables, objectives=["p", "q"])


def test_a_run_starts_one_whose_variables_are_declared_in_another_order(tmp_path):
    once = Schedule(evaluations=24, changes=0)
    front = dmoray.run(sides("a", "b"), SMALL, once, seed=1, out=tmp_path).front()
    for initial in (front, tmp_path):
        history = dmoray.run(sides("b", "a"), SMALL, once, seed=2, initial=initial).history[: len(front)]
        assert [history[name].to_pylist() for name in "ab"] == [front[name].tolist() for name in "ab"]


def test_a_run_that_a_callback_ends_is_exported_without_its_endless_schedule(tmp_path):
    endless = Schedule(evaluations=24, changes=10**12)
    result = dmoray.run(sides("a", "b"), SMALL, endless, seed=1, callback=lambda end: end.environment == 1)
    assert pd.read_csv(result.export(tmp_path / "picks.csv", "picks"))["t"].tolist() == [0, 0.1]


def test_a_variable_may_be_called_like_a_column_of_a_study(tmp_path):
    schedule = Schedule(evaluations=24, warmup=24, changes=0)
    result = dmoray.Study(["dnsga2-a"], [sides("seed", "schedule")], schedule, [7], population=12).run(
        tmp_path
    )
    table = pd.read_csv(result.to_csv()[-1])
    assert set(table["study.seed"]) == {7} and table["seed"].tolist() == table["p"].tolist()


def test_a_run_is_not_resumed_with_an_equality_more(tmp_path):
    def start(**more):
        problem = dmoray.Problem(
            lambda x, t: dict.fromkeys(["p", "q", "leak", "level"], x["a"]),
            variables={"a": Real(-1, 1)},
            objectives=["p", "q"],
            constraints=["leak"],
            **more,
        )
        dmoray.run(
            problem, SMALL, Schedule(evaluations=24), out=tmp_path, resume=True, callback=lambda _: True
        )

    start()
    with pytest.raises(InputError, match="equalities was None"):
        start(equalities=["level"])


def test_a_row_of_a_data_frame_serves_as_conditions():
    problem = dmoray.Problem(
        lambda x, given: (x["a"], x["a"] * given["load"]), variables={"a": Real(0, 9)}, objectives=["p", "q"]
    )
    assert problem.evaluate({"a": 2}, pd.DataFrame({"load": [3.0]}).iloc[0]).tolist() == [2, 6]
