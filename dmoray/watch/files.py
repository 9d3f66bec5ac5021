"""Noticing that a file has changed, without reading it."""

from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """What differs once a file has been replaced or added to."""

    modified: float
    inode: int
    size: int


def stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return Stamp(status.st_mtime, status.st_ino, status.st_size)


def stamps(paths: list[Path]) -> dict[Path, Stamp]:
    """Leave out the files that have gone since they were listed."""
    return {path: found for path in paths if (found := stamp(path))}
