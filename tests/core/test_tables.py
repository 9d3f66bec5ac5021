"""Tables give the same values however they were saved, or a message that settles the doubt."""

from datetime import datetime, time, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dmoray
from dmoray import InputError, TableFile
from dmoray.runtime.planning import make_plan

POINTS = [[0.25, -0.5, 3.0], [1e-3, 0.5, 1200.0]]
DAY = (
    {"time": datetime(2026, 2, 1, 6), "load": 1200.5, "site": "Köln"},
    {"time": datetime(2026, 2, 13, 18, 30), "load": -0.25, "site": "a, b"},
)


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (path := tmp_path / "table.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return save


def points(source, n_var=3):
    problem = dmoray.Problem(lambda x, t: x, [-2000] * n_var, [2000] * n_var, 2)
    return make_plan(problem, "dnsga2-a", initial=source).initial.tolist()


def conditions(source):
    return dmoray.Schedule(conditions=source).conditions


@pytest.mark.parametrize(
    "data",
    [
        b"0.25,-0.5,3\n1e-3,0.5,1200",
        b"  0.25   -0.5 3\n\n  0.001 0.5    1200  \n",
        b"0.25,\t-0.5,\t3\n0.001,\t0.5,\t1200\n",
        b'\xef\xbb\xbf"x1","x2","x3"\r\n"0.25","-0.5","3"\r\n"0.001","0.5","1200"\r\n,,\r\n',
        b"# from Monday\nx1;x2;x3\n0,25;-0,5;3;\n0,001;0,5;1.200;\n",
        "0,25\t\N{MINUS SIGN}0,5\t3\r\n0,001\t0,5\t1 200\r\n".encode("utf-16"),
        b"0.25\t-0.5\t3\n0.001\t0.5\t1,200\n",
        b"x2,x1,x0\n3,-0.5,0.25\n1200,0.5,0.001\n",
        b",0,1,2\n0,0.25,-0.5,3\n1,0.001,0.5,1200\n",
        b'a,b,c,note\n0.25,-0.5,3,\n0.001,0.5,"1,200.0",try again\n',
        b"id,x0,x1,x2,cost\n7,0.25,-0.5,3,#N/A\n9,0.001,0.5,1200,4\n",
        b"```csv\nx0,x1,x2\n0.25,-0.5,3\nx0,x1,x2\n0.001,0.5,1200\n```\n",
        b"x0,note,x1,note,x2\n0.25,a,-0.5,b,3\n0.001,,0.5,,1200\n",
        b"# x0 x2 x1\n0.25 3 -0.5\n0.001 1200 0.5\n",
    ],
)
def test_points_are_read_as_people_save_them(data, saved):
    assert points(saved(data)) == POINTS


def test_the_header_that_pandas_writes_is_no_point(tmp_path):
    pd.DataFrame(POINTS).to_csv(tmp_path / "start.csv", index=False)
    with pytest.warns(UserWarning, match="header=0"):
        assert points(tmp_path / "start.csv") == POINTS
    assert points(TableFile(tmp_path / "start.csv", header=0)) == [[0, 1, 2], *POINTS]


def test_arrays_and_frames_are_read(tmp_path):
    np.save(tmp_path / "start.npy", POINTS)
    assert points(tmp_path / "start.npy") == POINTS
    assert points(pd.DataFrame(POINTS)) == POINTS
    assert points(pd.DataFrame(POINTS, columns=["x0", "x1", "x2"]).iloc[:, ::-1]) == POINTS


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"1,,3\n4,5,6\n", "'column 2' on line 1"),
        (b"1,2,3\n#N/A,5,6\n", "line 2 .*'#N/A'"),
        (b"#N/A,5,6\n1,2,3\n", "line 1 .*'#N/A'"),
        (b"1,2,3\n\n4,5\n", "'column 3' on line 3"),
        (b"1,2\n3,4,5\n6,7,8\n", "Line 2 has 3 cells"),
        (b"x0,x1,x2\n", "no points"),
        (b"x0,x2,y\n1,2,3\n", "no column for x1"),
        (b"", "empty"),
        (b"0,1,2\n3,4,5\n", "header=1 or header=0"),
        (b"1,2,3000\n", "line 1 .* keep it from"),
        (b"1\t2\t1,200\n", "line 1 .*1200 or 1.2; .*decimal="),
    ],
)
def test_bad_points_are_refused_with_their_cell(data, cause, saved):
    with pytest.raises(InputError, match=cause):
        points(saved(data))


@pytest.mark.parametrize(
    "data",
    [
        'time,load,site\n2026-02-01T06:00,1200.5,Köln\n2026-02-13 18:30:00,-0.25,"a, b"\n',
        "Plan;;\n;;\ntime;load;site\n01.02.2026 06:00;1.200,5;Köln\n\n13.02.2026 18:30;-0,25;a, b\n",
        'Plan, Monday\ntime,load,site\n2/1/26 6:00 AM,"1,200.5",Köln\n2/13/26 6:30 PM,-.25,"a, b"\n',
        "sep=|\ntime|load|site\n01/02/2026 06:00|1'200.5|Köln\n13/02/2026 18:30|-25%|a, b\n",
        "\ttime\tload\tsite\n0\t1 Feb 2026 06:00\t1200.5\tKöln\n1\tFeb 13, 2026 18:30\t-0.25\ta, b".encode(
            "utf-16"
        ),
    ],
)
def test_conditions_are_read_as_people_save_them(data, saved):
    assert conditions(saved(data)) == DAY


def test_every_kind_of_table_gives_the_same_conditions(tmp_path):
    frame = pd.DataFrame(DAY)
    frame.to_excel(tmp_path / "day.xlsx", startrow=2)
    frame.set_axis([3, 9]).to_parquet(tmp_path / "day.parquet")
    for source in (*tmp_path.iterdir(), frame, frame.set_index("time"), frame.to_dict("list"), list(DAY)):
        assert conditions(source) == DAY


@pytest.mark.parametrize("seed", range(8))
def test_what_pandas_writes_in_any_dialect_comes_back(seed, tmp_path):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"a": rng.normal(size=9) * 10.0 ** rng.integers(-9, 9, 9), "b": rng.integers(9999, size=9)}
    )
    separator, decimal = [(",", "."), (";", ","), ("\t", ","), (";", ".")][seed % 4]
    frame.to_csv(tmp_path / "a.csv", sep=separator, decimal=decimal, index=seed > 3)
    assert list(conditions(tmp_path / "a.csv")) == frame.to_dict("records")


@pytest.mark.parametrize(
    ("data", "doubt", "option", "value"),
    [
        ("a;b\n1.200;1\n", "'a' on line 2 .*decimal=", {"decimal": ","}, 1200),
        ("a,b\n01/02/2026,1\n", "'a' on line 2 .*day-first", {"dates": "day-first"}, datetime(2026, 2, 1)),
        ("a,b\n007,1\n12,1\nA3,1\n", "'a' on line 4 .*text='a'", {"text": "a"}, "007"),
        ("a,b\n$0.25,1\n3 kW,1\n", "'a' on line 2 .*unit", {"text": "a"}, "$0.25"),
        ("a,b\nЛидия,1\n".encode("cp1251"), "line 2.*encoding", {"encoding": "cp1251"}, "Лидия"),
        ("a,b\n12kW,1\n3kW,1\n", "'a' on line 2 .*unit", {"text": "a"}, "12kW"),
        ("a,b\n5,1\nn/a,1\n#N/A,1\n", "'a' on line 3 .*not a number", {"text": "a"}, "5"),
        (
            "a,b\n26-03-01,1\n26-03-13,1\n",
            "'a' on line 2 .*year",
            {"dates": "year-first"},
            datetime(2026, 3, 1),
        ),
        ("Loads\na\n1\n2\n", "line 2 .*header", {"header": 2}, 1),
    ],
)
def test_a_doubt_names_the_cell_and_the_option_that_settles_it(data, doubt, option, value, saved):
    with pytest.raises(InputError, match=doubt):
        conditions(saved(data))
    assert conditions(TableFile(saved(data), **option))[0]["a"] == value


def test_one_column_is_not_cut_at_its_decimal_commas(saved):
    assert conditions(saved("load\n1,5\n2,25\n")) == ({"load": 1.5}, {"load": 2.25})
    assert points(saved("x0\n1,5\n2,25\n"), n_var=1) == [[1.5], [2.25]]


def test_a_code_page_and_a_gap_are_not_passed_over_in_silence(saved):
    path = saved("site,load\nŁąka,1\n".encode("cp1250"))
    with pytest.warns(UserWarning, match="line 2 .*encoding"):
        conditions(path)
    assert conditions(TableFile(path, encoding="cp1250"))[0]["site"] == "Łąka"
    with pytest.warns(UserWarning, match="'b' on line 3 .* empty"):
        assert conditions(saved("a,b\n1,2\n3,\n"))[1] == {"a": 3, "b": None}


def test_a_workbook_must_say_which_sheet_and_hold_its_formulas_results(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, "=1+1"), (book.create_sheet("Tuesday"), 5)):
        sheet.append(["load"])
        sheet.append([value])
    book.save(path := tmp_path / "week.xlsx")
    with pytest.raises(InputError, match="sheet="):
        conditions(path)
    with pytest.raises(InputError, match="has no result"):
        conditions(TableFile(path, sheet="Sheet"))
    assert conditions(TableFile(path, sheet="Tuesday")) == ({"load": 5},)


def test_a_page_of_notes_is_no_rival_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["These are the loads of last week."])
    for title, rows in {"Loads": [["load"], [5]], "Spare": []}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "week.xlsx")
    with pytest.warns(UserWarning, match="Only the sheet 'Loads'"):
        assert conditions(path) == ({"load": 5},)


@pytest.mark.parametrize(
    ("data", "remark"),
    [
        ("site;load;price\n;MW;1/h\na;1,5;2\nb;2;3\n", "Line 2 .* units"),
        ("site;load;price\na;1,5;2\nb;2;3\nTotal;3,5;\n", "Line 4 .* totals"),
        ("site;load;price\na;1,5;2\nb;2;3\n\nSource: the meter\n", "Line 5 .* a note"),
    ],
)
def test_remarks_on_the_rows_are_left_out_with_a_warning(data, remark, saved):
    with pytest.warns(UserWarning, match=remark):
        rows = conditions(saved(data))
    assert rows == ({"site": "a", "load": 1.5, "price": 2}, {"site": "b", "load": 2, "price": 3})


def test_rows_that_only_look_like_remarks_are_not_lost(saved):
    assert len(conditions(saved("eclipse,light\nnone,9\npartial,5\ntotal,1\n"))) == 3
    with pytest.raises(InputError, match="'a' on line 2"):
        conditions(saved("a,b\nn/a,n/a\n1,2\n3,4\n"))


def test_a_day_may_end_at_24(saved):
    rows = conditions(saved("time,load\n31.12.2026 23:24:00,1\n31.12.2026 24:00,2\n"))
    assert [row["time"] for row in rows] == [datetime(2026, 12, 31, 23, 24), datetime(2027, 1, 1)]


def test_dates_saved_as_serial_numbers_bring_a_warning(saved):
    with pytest.warns(UserWarning, match="'Date' on line 2 .*format the column as dates"):
        assert conditions(saved("Date,load\n46216,46216\n")) == ({"Date": 46216, "load": 46216},)


def test_a_model_finds_its_conditions_however_the_header_was_typed(saved):
    schedule = dmoray.Schedule(conditions=saved("Peak Load (MW),T\n3,20\n"))
    seen = []
    problem = dmoray.Problem(lambda x, given: seen.append(given) or x, [0, 0], [1, 1], 2)
    problem.for_schedule(schedule).measure(np.zeros((1, 2)), 0.0)
    (given,) = seen
    assert (given["peak_load"], given.get("peak load"), given.get("t")) == (3, 3, None)
    assert "peak load (kW)" not in given
    with pytest.raises(KeyError, match=r"'lod' is not among the conditions, which are Peak Load \(MW\), T"):
        given["lod"]


def test_rows_without_names_and_points_of_a_larger_problem_are_refused(saved):
    with pytest.raises(InputError, match="without names"):
        conditions([[1, 2], [3, 4]])
    with pytest.raises(InputError, match="column x3, and the problem only 3 variables"):
        points(saved("x0,x1,x2,x3\n1,2,3,4\n"))
    with pytest.raises(InputError, match=r"'x1' on line 2 .* is empty"):
        points(saved("x0,x1,x2\n1,,3\n"))


def named(source, **variables):
    problem = dmoray.Problem(lambda x, t: x, variables=variables, objectives=["cost", "flow"])
    columns = problem.names.variable_columns(make_plan(problem, "dnsga2-a", initial=source).initial)
    return {name: column.tolist() for name, column in columns.items()}


def workbook(path, rows, alter=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    alter(book.active)
    book.save(path / "table.xlsx")
    return path / "table.xlsx"


@pytest.mark.parametrize(
    ("data", "values"),
    [
        ("a;b\nWAHR;1,5\nFALSCH;2,5\n", [True, False]),
        ("a,b\nvero,1\nfaux,2\n", ["vero", "faux"]),
        ("a,b\n1.0D+03,1\n2.5d-01,2\n", [1000, 0.25]),
        ("a,b\n1D5,1\n2D4,2\n", ["1D5", "2D4"]),
    ],
)
def test_other_programs_spellings_are_read(data, values, saved):
    assert [row["a"] for row in conditions(saved(data))] == values


def test_a_header_may_begin_as_a_comment(saved):
    assert [row["hour"] for row in conditions(saved("#hour,load\n1,2\n3,4\n"))] == [1, 3]


@pytest.mark.parametrize("cells", [("None", "None", "5"), ("1.5 kW", "2 MW", "3")])
def test_a_few_numbers_among_gaps_or_units_do_not_become_text(cells, saved):
    with pytest.raises(InputError, match=f"line 2 .* holds '{cells[0]}'"):
        conditions(saved("a,b\n" + "".join(f"{cell},1\n" for cell in cells)))


@pytest.mark.parametrize("last", ["Average,6", ",18"])
def test_a_row_that_may_sum_up_the_others_is_kept_with_a_warning(last, saved):
    with pytest.warns(UserWarning, match="Line 5 .* sums up"):
        assert len(conditions(saved(f"site,load\na,5\nb,6\nc,7\n{last}\n"))) == 4


def test_units_are_found_above_times_and_one_column_of_numbers(saved):
    with pytest.warns(UserWarning, match="taken for units"):
        assert [row["load"] for row in conditions(saved("time,load\n-,MW\n06:00,1\n07:00,3\n"))] == [1, 3]


def test_a_sheet_is_read_as_it_is_shown(tmp_path):
    def alter(sheet):
        sheet.merge_cells("A2:A3")
        lists = sheet.parent.create_sheet("lists")
        lists.append(["rate"])
        lists.append([2])
        lists.sheet_state = "hidden"

    rows = [["site", "until"], ["north", timedelta(hours=23)], [None, timedelta(hours=24)]]
    path = workbook(tmp_path, rows, alter)
    assert conditions(path) == ({"site": "north", "until": time(23)}, {"site": "north", "until": time(0)})
    assert conditions(TableFile(path, sheet="lists")) == ({"rate": 2},)


@pytest.mark.parametrize("drop", [True, False])
def test_a_named_index_is_a_column_in_a_frame_and_in_its_parquet_file(drop, tmp_path):
    frame = pd.DataFrame({"hour": range(6, 10, 2), "load": [1.5, 2.5]}).set_index("hour", drop=drop)
    if drop:
        frame.index = pd.RangeIndex(6, 10, 2, name="hour")
        frame.to_parquet(tmp_path / "day.parquet")
        assert conditions(tmp_path / "day.parquet") == conditions(frame)
    assert conditions(frame) == ({"hour": 6, "load": 1.5}, {"hour": 8, "load": 2.5})


def test_an_option_of_digits_and_a_decimal_are_taken_from_typed_cells(tmp_path):
    grade, gap = dmoray.Choice(["304", "316"]), dmoray.Real(0, 2)
    pd.DataFrame({"grade": [316.0], "gap": [Decimal("1.5")]}).to_parquet(tmp_path / "points.parquet")
    for path in (workbook(tmp_path, [["grade", "gap"], [316, 1.5]]), tmp_path / "points.parquet"):
        assert named(path, grade=grade, gap=gap) == {"grade": ["316"], "gap": [1.5]}


@pytest.mark.parametrize(
    ("data", "names", "cause"),
    [
        ("d,note\n1,x\n", ["d", "D"], "'d' for both d and D"),
        ("p (in),note\n1,x\n", ["p (in)", "p (out)"], r"none called 'p \(out\)'"),
        ("width (m)\n1\n", ["width (mm)"], "same unit"),
    ],
)
def test_a_column_does_not_stand_in_for_a_similar_one(data, names, cause, saved):
    with pytest.raises(InputError, match=cause):
        named(saved(data), **dict.fromkeys(names, dmoray.Real(0, 9)))


def test_names_that_fit_no_variable_are_taken_in_order_with_a_warning(saved):
    sides = dict.fromkeys(["width", "height"], dmoray.Real(0, 9))
    with pytest.warns(UserWarning, match="'h' as width, 'w' as height"):
        assert named(saved("h,w\n1,2\n"), **sides) == {"width": [1], "height": [2]}
    assert named({"Height": [1, 2], "Width": [3, 4]}, **sides) == {"width": [3, 4], "height": [1, 2]}
