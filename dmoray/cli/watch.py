"""The `dmoray watch` command."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

PATIENCE = 5.0
"""Seconds to wait for a folder, as its run may have been started at the same moment."""


def watch(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run or a study.")],
    port: Annotated[
        int, Option(metavar="N", help="The port on 127.0.0.1. By default a free one.", show_default=False)
    ] = 0,
) -> None:
    """Serve a live page of a run or a study, and print its address. Ctrl-C ends it."""
    from dmoray.storage.loading import as_folder
    from dmoray.watch.server import Server, give_way

    path = as_folder(folder)
    with Server(port) as server:
        _check(path)
        from dmoray.watch.page import serve

        print(server.address, flush=True)
        print("Open that address in a browser. Ctrl-C ends the watching, and not the run.", file=sys.stderr)
        give_way()
        with suppress(KeyboardInterrupt):
            serve(server, path)


def _check(folder: Path) -> None:
    """Refuse a folder that holds no run or study that can be read."""
    from dmoray.report.folders import holds_run
    from dmoray.storage import manifest as run
    from dmoray.studies import folder as study

    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline and not folder.is_file():
        if (folder / run.MANIFEST).exists() or (folder / study.MANIFEST).exists():
            break
        time.sleep(0.1)
    (run if holds_run(folder) else study).read_manifest(folder)
