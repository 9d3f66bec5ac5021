"""The kernels' cache, tried on a copy of the package's compiler with two tiny kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from threadpoolctl import threadpool_info

import dmoray
from dmoray.kernels import ahead, caching, compiler

KERNEL = "from compiler import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
NOTICE = "compiling kernels"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "package").mkdir()
    shutil.copy(compiler.__file__, folder)
    (folder / "inner.py").write_text(KERNEL.format("", "inner", 1))
    (folder / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner() + 10"))
    return folder


def start(package, **environment):
    code = "import numba, outer; print(outer.outer(), repr(numba.config.CACHE_DIR))"
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(package)} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-B", "-c", code], env=environment, **pipes)


def outcome(process):
    out, err = process.communicate(timeout=120)
    return out.strip(), NOTICE in err


def test_processes_that_start_together_compile_once_and_again_when_a_callee_changes(package):
    assert sorted(map(outcome, [start(package) for _ in range(3)])) == [("11 ''", False)] * 2 + [
        ("11 ''", True)
    ]
    (package / "inner.py").write_text(KERNEL.format("", "inner", 2))
    assert outcome(start(package)) == ("12 ''", True)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install_gets_a_cache(package, tmp_path, home_is_writable):
    (package / "__pycache__").touch()  # A file in the folder's place stops root too.
    (scratch := tmp_path / "tmp").mkdir()
    personal = tmp_path / "cache" if home_is_writable else package / "__pycache__"
    places = {"XDG_CACHE_HOME": str(personal), "TMPDIR": str(scratch)}
    assert [outcome(start(package, **places)) for _ in range(2)] == [("11 ''", True), ("11 ''", False)]
    assert list(Path(personal if home_is_writable else scratch).rglob("*.nbi"))


def script(package, code, **environment):
    """Return what a script prints, on both streams."""
    places = {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "PYTHONPATH": str(package)}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, env=os.environ | places | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


CALL = "import outer; print(outer.outer())"
IMPATIENT = "from dmoray.kernels import caching; caching.SILENT_SECONDS = caching.PATIENT_SECONDS = 0.1;"


def test_damaged_cache_files_are_replaced(package):
    script(package, CALL)
    next(package.parent.rglob("outer*.nbi")).write_bytes(b"")
    next(package.parent.rglob("inner*.nbc")).write_bytes(b"\x80\x05 no pickle")
    assert script(package, CALL) == ("11", f"dmoray: {caching.COMPILING}\n")
    assert script(package, CALL + "; outer.inner()") == ("11", "")


@pytest.mark.slow
def test_a_lock_that_is_kept_delays_nothing_cached_and_the_rest_not_for_long(package):
    script(package, CALL)
    (folder,) = (package.parent / "cache").iterdir()
    with FileLock(folder / "outer.outer.lock"):
        assert script(package, CALL) == ("11", "")
        next(folder.rglob("outer*.nbi")).unlink()
        out, err = script(package, IMPATIENT + CALL)
    assert out == "11" and caching.WAITING in err and "outer.outer.lock locked" in err
    assert not list(folder.rglob("outer*.nbi"))


FULL_DISK = """
import errno, os
def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")
os.replace = refuse
"""
NO_LOCKS = """
import errno, fcntl, filelock
def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
"""


@pytest.mark.slow
@pytest.mark.parametrize(("mishap", "reason"), [(FULL_DISK, "No space left"), (NO_LOCKS, "and locked")])
def test_a_cache_that_fails_is_done_without_and_named_once(package, tmp_path, mishap, reason):
    out, err = script(package, mishap + CALL, XDG_CACHE_HOME=str(tmp_path), TMPDIR=str(tmp_path))
    assert out == "11" and err.count("without the cache") == 1 and reason in err


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_compiles_too(package):
    code = """
import multiprocessing, outer
outer.inner()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(outer.outer))
"""
    assert script(package, code)[0] == "11"


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["moray", "dnsga2-a", "shps"])
def test_a_run_needs_no_compiler(package, algorithm):
    run = f"dmoray.run('DF1', {algorithm!r}, dmoray.Schedule(tau_t=2, changes=1), seed=1).migd"
    out, err = script(package, f"import dmoray; print({run})", NUMBA_DISABLE_JIT="1")
    assert err == "" and float(out) == pytest.approx(eval(run, {"dmoray": dmoray}), rel=0.5)


def test_the_kernels_that_are_compiled_ahead_exist_and_take_those_arguments():
    ahead.compile_usual()


USED = """
import sys, dmoray
from dmoray.kernels import ahead, compiler

ahead.forgo()
dmoray.run("DF1", seed=1)
kernels = [one for module in list(sys.modules.values()) if module.__name__.startswith("dmoray.kernels.")
           for one in vars(module).values() if isinstance(one, compiler.Kernel)]
before = [len(one.dispatcher.signatures) for one in kernels]
ahead.compile_usual()
print(*{one.__name__ for one, count in zip(kernels, before) if len(one.dispatcher.signatures) > count})
"""


@pytest.mark.slow
def test_nothing_is_compiled_ahead_that_a_default_run_does_not_call(package):
    only_interpreted = {"survivors", "ranks", "fronts_of_two", "crowding_by_front"}
    their_callees = {"first_indices", "fronts_of_many", "rows_where", "same_row", "sort_by"}
    assert set(script(package, USED, NUMBA_CACHE_DIR="")[0].split()) <= only_interpreted | their_callees


@pytest.mark.skipif(sys.platform == "darwin", reason="Apple's Accelerate has no thread pool to limit")
def test_the_threads_of_linear_algebra_are_found_and_limited():
    with compiler.one_blas_thread():
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
