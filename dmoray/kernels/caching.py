"""Numba's disk cache, filled only once by the processes on a machine. Where it fails, they do without it."""

import gc
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core.compiler_lock import global_compiler_lock

from dmoray.kernels import ahead

SILENT_SECONDS, PATIENT_SECONDS = 3.0, 12.0
"""A process waits for another's compiling at first in silence, and then so much longer."""

COMPILING = "compiling kernels; later runs load them from the cache."
WAITING = "waiting for another process that is compiling kernels."

SCALAR = {
    f"dmoray.kernels.{module}"
    for module in ("checks", "coverage", "differences", "linear", "lookup", "newton", "probing", "sorting")
}
"""These modules' loops are short or full of branches. More optimisation would only take time."""

_said: set[str] = set()
_wrapping = threading.Lock()
_settings: Any = numba.config
_FULLY = _settings.OPT, _settings.LOOP_VECTORIZE
_LIGHTLY = min(_settings.OPT, type(_settings.OPT)(1)), False
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def cached(function: Callable[..., Any], find_folder: Callable[[str], Path | None]) -> Any:
    """Return numba's version of a function."""
    if _settings.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled code overflows and divides by 0 in silence.
    with _wrapping:
        # Numba reads this setting when it wraps a function. The user's own functions keep their usual folder.
        usual = _settings.CACHE_DIR
        try:
            if (folder := find_folder(usual)) is not None:
                _settings.CACHE_DIR = str(folder)
                with suppress(OSError, RuntimeError):
                    return _SharedCache(numba.njit(cache=True, **_OPTIONS)(function), folder).dispatcher
        finally:
            _settings.CACHE_DIR = usual
    _do_without("no folder can be written and locked")
    return numba.njit(**_OPTIONS)(function)


class _SharedCache:
    """Takes the place of a dispatcher's cache. Loading needs no lock; compiling and saving take turns."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self.dispatcher, self.folder, self.files = dispatcher, folder, dispatcher._cache
        self.cache_path, self.flush = self.files.cache_path, self.files.flush
        self._compile, self._turn, self._may_save = dispatcher.compile, ExitStack(), False
        dispatcher._cache, dispatcher.compile = self, self.compile

    def compile(self, signature: Any) -> Any:
        lightly = self.dispatcher.__module__ in SCALAR
        with global_compiler_lock, self._turn, _collector_paused(), _optimising(lightly=lightly):
            return self._compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is not None:
            return found
        self._may_save = self._take_turn()
        if (found := self._load(signature, context)) is None and self._may_save:
            _say(COMPILING)
            if self.dispatcher.__module__.startswith("dmoray."):
                ahead.start(self.folder)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._may_save:  # Two that save at once could take the same file.
            return
        try:
            try:
                self.files.save_overload(signature, compiled)
            except Exception:  # The index may be damaged.
                self.flush()
                self.files.save_overload(signature, compiled)
        except OSError as error:
            _do_without(f"{self.folder} cannot be written ({error.strerror})")

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            found = self.files.load_overload(signature, context)
        except Exception:  # A damaged file can raise anything.
            return None
        # The index is written first, so for a moment it may name a file that holds another signature.
        return found if found is not None and found.signature.args == tuple(signature) else None

    def _take_turn(self) -> bool:
        """Lock this kernel until it is compiled, and say whether that could be done."""
        path = self.folder / f"{self.dispatcher.__module__}.{self.dispatcher.__name__}.lock"
        lock = FileLock(path)  # A new one each time, as a forked process cannot use its parent's.
        try:
            try:
                self._turn.enter_context(lock.acquire(0 if _is_without() else SILENT_SECONDS))
            except Timeout:
                if COMPILING not in _said and not _is_without():
                    _say(WAITING)
                self._turn.enter_context(lock.acquire(0 if _is_without() else PATIENT_SECONDS))
        except Timeout:
            _do_without(f"another process keeps {path} locked")
        except (OSError, NotImplementedError) as error:
            _do_without(f"{path} cannot be locked ({error})")
        return lock.is_locked


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and looking through them takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _optimising(*, lightly: bool) -> Iterator[None]:
    """Set how hard numba optimises. No level reorders arithmetic, so the results keep their bits."""
    before = _settings.OPT, _settings.LOOP_VECTORIZE
    _settings.OPT, _settings.LOOP_VECTORIZE = _LIGHTLY if lightly else _FULLY
    try:
        yield
    finally:
        _settings.OPT, _settings.LOOP_VECTORIZE = before


def _do_without(reason: str) -> None:
    if not _is_without():
        _say(f"compiling kernels without the cache, as {reason}. NUMBA_CACHE_DIR names another place for it.")


def _is_without() -> bool:
    return bool(_said - {COMPILING, WAITING})


def _say(notice: str) -> None:
    if notice not in _said:
        _said.add(notice)
        with suppress(OSError):
            print(f"dmoray: {notice}", file=sys.stderr)
