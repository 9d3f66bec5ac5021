"""A gap in the history is not forgotten when the run ends."""

import pytest

import dmoray


def test_a_run_that_ends_on_a_damaged_history_says_so(tmp_path):
    problem = dmoray.Problem(lambda x, t: x, [0, 0], [1, 1], 2, vectorized=False)
    small = dmoray.get_algorithm("dnsga2-a", population=6)
    arguments = problem, small, dmoray.Schedule(evaluations=20, changes=1)
    first = dmoray.run(*arguments, out=tmp_path, backend="inline", callback=lambda ended: True)
    [segment] = (tmp_path / "history").iterdir()
    value = first.history["x0"].to_numpy()[0].tobytes()
    segment.write_bytes(segment.read_bytes().replace(value, bytes(8), 1))

    with pytest.warns(UserWarning, match="some evaluations are missing from the history"):
        result = dmoray.run(*arguments, out=tmp_path, backend="inline", resume=True)

    assert result.evaluations == 40 > len(result.history) and result.manifest["history"] == "partial"
