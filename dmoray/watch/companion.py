"""The live page of `dmoray run --watch`. It has a process of its own, so that it cannot hold up the run."""

import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dmoray
from dmoray.watch.server import Server, give_way

LAST_LOOK = 4.0
"""After the run, a page that is open gets this many seconds to read how it ended."""


@contextmanager
def watching(folder: Path) -> Iterator[None]:
    """Serve a folder's page during the block, and print its address."""
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, str(folder.expanduser().absolute())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=Path(dmoray.__file__).parents[1],  # So that it imports this dmoray, and none of the user's files.
        start_new_session=True,  # Ctrl-C is for the run.
    )
    assert process.stdin and process.stdout
    with process:
        try:
            if address := process.stdout.readline().strip():
                print(address, flush=True)
            else:
                warnings.warn("The live page could not be started. The run goes on without it.", stacklevel=1)
            yield
        finally:
            try:
                process.communicate(timeout=2 * LAST_LOOK)  # This closes its input.
            except subprocess.TimeoutExpired:
                pass
            finally:
                process.kill()


def _main(folder: Path) -> None:
    """Serve until the input is closed, which also happens if the run is killed."""
    server = Server()
    print(server.address, flush=True)

    def show() -> None:
        from dmoray.watch.page import serve  # It is slow to import, and the run is waiting for the address.

        serve(server, folder)

    give_way()
    threading.Thread(target=show, daemon=True).start()
    sys.stdin.read()
    if time.monotonic() - server.asked_at < LAST_LOOK:
        time.sleep(LAST_LOOK)
    os._exit(0)  # It has nothing to save, and its other threads may be anywhere.


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
