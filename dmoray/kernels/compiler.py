"""The `kernel` decorator. Numba is imported at the first call, so a process may never load it."""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED_VALUES = 20_000
"""A deferred kernel is given at most so many values as plain Python, which takes about 20 ms."""


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the cache."""
    return cast(Function, Kernel(function))


def deferred_kernel(function: Function) -> Function:
    """A kernel that runs as plain Python until it has enough work to repay compiling, or can just be loaded.

    It suits those that come before a run's first evaluation, and large ones that a run seldom calls. Both
    versions must give the same bits, and its time must grow about in proportion to its arguments.
    """
    return cast(Function, DeferredKernel(function))


class Kernel:
    """Stands for numba's version of a function, in Python and in other kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    @cached_property
    def dispatcher(self) -> Any:
        from dmoray.kernels.caching import cached

        return cached(self.function, cache_folder)

    __call__ = property(attrgetter("dispatcher"))  # A method would add a Python call to every call.
    _numba_type_ = property(attrgetter("dispatcher._numba_type_"))

    def __reduce__(self) -> str:
        return self.function.__qualname__


class DeferredKernel(Kernel):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.call, self._values = self._interpret, 0

    __call__ = property(attrgetter("call"))

    def _interpret(self, *arguments: Any) -> Any:
        self._values += sum(map(np.size, arguments))
        if self._values > INTERPRETED_VALUES or self._can_be_loaded():
            self.call = self.dispatcher
            return self.call(*arguments)
        _fill_if_empty()
        with np.errstate(all="ignore"):
            return self.function(*arguments)

    def _can_be_loaded(self) -> bool:
        """Whether it is in the cache, and numba, which is slow to import, has been imported."""
        module = self.function.__module__.rpartition(".")[2]
        return "dmoray.kernels.caching" in sys.modules and _holds(f"{module}.{self.function.__name__}-")


def _usual_folder() -> Path | None:
    return cache_folder(os.getenv("NUMBA_CACHE_DIR", ""))


def _holds(prefix: str) -> bool:
    """Whether the cache has the index of a kernel whose name begins so."""
    folder = _usual_folder()
    return folder is not None and any(folder.glob(f"*/{prefix}*.nbi"))


@cache
def _fill_if_empty() -> None:
    """Have kernels compiled during the first evaluations, if the cache has none."""
    from dmoray.kernels import ahead

    if (folder := _usual_folder()) and not _holds("") and os.getenv("NUMBA_DISABLE_JIT", "0") == "0":
        ahead.start(folder)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Wrap large linear algebra in this, as its last bits may depend on the number of threads."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  The controller sees only the libraries that are already loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def cache_folder(chosen: str) -> Path | None:
    """Return a usable folder that is named after the source of all kernels, if there is any.

    Numba notices only changes in a kernel's own file, and would go on using an old copy of those it calls.
    """
    here = Path(__file__).parent
    source = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    name = f"dmoray-{hashlib.sha256(source).hexdigest()[:12]}"
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, (chosen, str(here / "__pycache__"), personal)):
        with suppress(OSError, NotImplementedError):
            return _tried(Path(base, name))
    with suppress(OSError, NotImplementedError):
        return _tried(Path(_private_folder(), name))
    return None


def _tried(folder: Path) -> Path:
    """Return the folder, once a file in it has been made and locked."""
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as trial, FileLock(Path(trial, "lock"), timeout=0):
        return folder


def _private_folder() -> str:
    """Return a temporary folder that only this user can write, as numba runs what it finds there."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"dmoray-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o022):
        return tempfile.mkdtemp(prefix="dmoray-kernels-")
    return str(folder)
