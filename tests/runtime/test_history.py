import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runtime.logged import at_call, calls, logged, rows, run, values

import dmoray
from dmoray.storage import history, segments

pytestmark = pytest.mark.filterwarnings("ignore:.*(is unfinished|were skipped)")


def check(table, log):
    """Compare a history with the model's own log, and its values with the model's."""
    assert rows(table) == calls(log)
    frame = table.to_pandas()
    good = frame[frame.status == "ok"]
    f, g = values(good[["x0", "x1", "x2"]].to_numpy(), good[["t"]].to_numpy())
    np.testing.assert_array_equal(good[["f0", "f1"]], f)
    np.testing.assert_array_equal(good[["g0", "g1"]], g)
    assert (frame.t == frame.environment / 10).all() and (frame.seconds > 0).all()
    return frame


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("stored", [False, True])
def test_it_has_a_row_for_each_call_with_every_constraint(tmp_path, monkeypatch, stored, vectorized):
    monkeypatch.setattr(history, "SEGMENT_BYTES", 5000)
    result = run(logged(tmp_path / "log", vectorized=vectorized), out=tmp_path / "run" if stored else None)

    frame = check(result.history, tmp_path / "log")

    counts = frame.groupby(["environment", "island"]).size()
    assert counts.tolist() == result.islands["evaluations"].to_pylist()
    assert frame.started.is_monotonic_increasing and (frame.worker == -1).all()
    assert pickle.loads(pickle.dumps(result)).history.equals(result.history)
    if stored:
        # Before Arrow 19, `to_pandas` gives text another type than pandas 3 does.
        read = pd.read_parquet(result.path / "history.parquet")
        text = {"status": read.status.dtype, "reason": read.reason.dtype}
        pd.testing.assert_frame_equal(read, frame.astype(text))


@pytest.mark.usefixtures("ray")
@pytest.mark.parametrize("execution", [{"backend": "ray"}, {"workers": 2}, {"backend": "ray", "workers": 2}])
def test_it_is_the_same_on_ray(tmp_path, execution):
    frame = check(run(logged(tmp_path / "log", seconds=0.002), **execution).history, tmp_path / "log")
    assert set(frame.worker) <= ({0, 1} if "workers" in execution else {-1})  # One may be ready too late.
    assert rows(run(logged(tmp_path / "inline")).history) == calls(tmp_path / "log")


def test_it_can_be_read_while_the_run_is_under_way(tmp_path):
    seen = []

    def look(x, t, count):
        if count in (1, 70):
            seen.append(dmoray.load(tmp_path / "run"))
            check(seen[-1].history, tmp_path / "log")

    run(logged(tmp_path / "log", look), out=tmp_path / "run")
    assert [len(one.history) for one in seen] == [180, 180]  # It is read anew, and the run has ended.


def test_failures_have_rows_even_before_any_constraint_is_known(tmp_path):
    def fail_at_first(x, t, count):
        attempts.append(count)
        if len(attempts) <= 5:
            raise ValueError("no mesh")

    attempts = []
    frame = run(
        logged(tmp_path / "log", fail_at_first), on_error="skip", retries=1, out=tmp_path / "a"
    ).history.to_pandas()

    assert frame.status[:4].tolist() == ["failed", "failed", "ok", "ok"] and len(frame) == 180
    assert frame.reason[:3].tolist() == ["ValueError: no mesh"] * 3 and frame.reason[3:].isna().all()
    assert frame[["f0", "f1", "g0", "g1"]][:2].isna().all(axis=None)


@pytest.mark.parametrize(
    ("benchmark", "choice", "kept"), [(True, None, False), (True, True, True), (False, False, False)]
)
def test_history_overrides_the_default(tmp_path, benchmark, choice, kept):
    for out in (None, tmp_path / "run"):
        result = run("DF1" if benchmark else logged(tmp_path / "log"), history=choice, out=out)
        assert len(result.history) == 180 * kept and "f1" in result.history.column_names


def test_an_archipelago_keeps_one_too(tmp_path):
    with dmoray.Archipelago(logged(tmp_path / "log"), "dnsga2-a", seed=1, backend="inline") as archipelago:
        archipelago.inject([[0.5, 0.5, 0.5]])
        check(archipelago.result().history, tmp_path / "log")


def test_with_a_folder_memory_does_not_grow_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "SEGMENT_BYTES", 50_000)
    problem = dmoray.Problem(lambda x, t: x[:, :2] * [1, -1], np.zeros(20), 1, 2)

    def peak(evaluations):
        tracemalloc.start()
        try:
            schedule = dmoray.Schedule(evaluations=evaluations, changes=0)
            run(problem, "dnsga2-a", schedule, out=tmp_path / str(evaluations))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(200)
    assert peak(20_000) - peak(2000) < 18_000 * 30 * 8 / 10


def test_arrow_alone_reads_an_unfinished_one(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(logged(tmp_path / "log", at_call(9, KeyboardInterrupt)), out=tmp_path / "run")
    [path] = (tmp_path / "run" / "history").iterdir()
    stored = pa.ipc.open_stream(path).read_all()["values"].to_pylist()
    assert [tuple(row[8:11]) for [row] in stored] == [call[:3] for call in calls(tmp_path / "log")]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.data())
def test_a_cut_or_a_flipped_bit_costs_only_its_own_record(data):
    numbers = np.arange(30.0).reshape(5, 2, 3)
    records = [segments.record(one.tobytes(), 3, {4: ["why"]} if one[0, 0] == 12 else {}) for one in numbers]
    head, content = segments.header(3), bytearray(b"".join(records))
    place = data.draw(st.integers(0, len(content) - 1))
    hit = int(np.searchsorted(np.cumsum(list(map(len, records))), place, side="right"))

    cut, damaged = segments.read_segment(head + bytes(content[:place]))
    assert not damaged and (cut.values.tolist() if cut else []) == numbers[:hit].reshape(-1, 3).tolist()

    content[place] ^= 1 << data.draw(st.integers(0, 7))
    flipped, _ = segments.read_segment(head + bytes(content))
    assert flipped.values.tolist() in [
        one.reshape(-1, 3).tolist() for one in (numbers, np.delete(numbers, hit, 0))
    ]
