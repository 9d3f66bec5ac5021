"""Stopping from outside: by Ctrl-C, and by the SIGTERM that SLURM and Kubernetes send before they kill."""

import importlib
import signal
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import FrameType, TracebackType

from dmoray.core.errors import Terminated

UNSAVED = 'Nothing was saved. To be able to resume, give a folder, such as out="runs/a".'

BRIEF = "_render_traceback_"
"""The method of an exception whose lines IPython shows in place of a traceback."""


@contextmanager
def stopping_at_sigterm() -> Iterator[None]:
    """Make SIGTERM stop the block as Ctrl-C does, unless the program has a handler of its own."""
    former = signal.getsignal(signal.SIGTERM)
    unclaimed = former is signal.SIG_DFL or getattr(former, "__module__", "").startswith("ray.")
    if not (unclaimed and threading.current_thread() is threading.main_thread()):
        yield
        return
    heard: list[int] = []

    def terminate(number: int, frame: FrameType | None) -> None:
        heard.append(number)
        raise Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        if not heard:
            raise
        # Python prints nothing for a SystemExit. A wait in Ray may have replaced the exception.
        print("Terminated.", *getattr(stop, "__notes__", ()), sep="\n", file=sys.stderr)
        raise Terminated from None
    finally:
        if signal.getsignal(signal.SIGTERM) is terminate:
            signal.signal(signal.SIGTERM, former)


@contextmanager
def brief_at_interrupt(*advice: str) -> Iterator[None]:
    """Let Ctrl-C leave the block as ever. If nobody catches it, a few lines replace its traceback."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        lines = [f"KeyboardInterrupt{_place(interrupt)}", *getattr(interrupt, "__notes__", ()), *advice]
        setattr(interrupt, BRIEF, partial(list, lines))
        hook = sys.excepthook  # One of the program's own is left alone. Ray wraps the one that it finds.
        if getattr(hook, "__globals__", {}).get("normal_excepthook", hook) is sys.__excepthook__:
            sys.excepthook = partial(_show_uncaught, hook)
        raise


def _show_uncaught(
    usual: Callable[..., object],
    kind: type[BaseException],
    error: BaseException,
    frames: TracebackType | None,
) -> None:
    if isinstance(error, KeyboardInterrupt) and hasattr(error, BRIEF):
        print(*getattr(error, BRIEF)(), sep="\n", file=sys.stderr)
        _exit_as_interrupted()
    else:
        usual(kind, error, frames)


def _exit_as_interrupted() -> None:
    """Have Python end by SIGINT, from which a shell knows to stop its loop or script too.

    Python goes by the last source text that it ran: whether that ended in a KeyboardInterrupt. Ray's exit
    handler imports dataclasses, which run such text, and the status would be 1. So they are imported now.
    """
    if "ray" in sys.modules:
        with suppress(ImportError):
            importlib.import_module("ray.dag")
    with suppress(KeyboardInterrupt):
        exec("raise KeyboardInterrupt")


def _place(interrupt: KeyboardInterrupt) -> str:
    """Say where the user's own code was, if it was running. That shows where a model hangs."""
    libraries = {Path(__file__).parents[1], *(Path(sysconfig.get_path(one)) for one in ("stdlib", "purelib"))}
    for frame, line in reversed(list(traceback.walk_tb(interrupt.__traceback__))):
        file = Path(frame.f_code.co_filename)
        if libraries.isdisjoint(file.parents) and file.is_file():
            return f" in {frame.f_code.co_name} ({file}, line {line})"
    return ""
