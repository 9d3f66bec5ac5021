"""Fitting the embedded Ray into a long TMPDIR, and under a limit on address space."""

import os
import sys

from dmoray.core.errors import ClusterError

LONGEST_FOLDER = 35
"""A socket's path has at most 103 bytes on macOS and 107 on Linux, of which Ray's own part takes 68."""

SHORT_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")

RAY_BYTES = 2_000_000_000
"""The address space that joining Ray takes in this process, mostly for its threads."""

LEAST_STORE_BYTES = 100_000_000


def settings() -> dict[str, str]:
    """Return environment variables for Ray's own processes."""
    found = {}
    usual = os.getenv("RAY_TMPDIR") or (os.getenv("TMPDIR") if sys.platform == "linux" else None) or ""
    if sys.platform != "win32" and len(os.fsencode(usual)) > LONGEST_FOLDER:
        found["RAY_TMPDIR"] = _short_folder(usual)
    if _address_limit() is not None:  # Otherwise each thread reserves 64 MB.
        found["MALLOC_ARENA_MAX"] = os.getenv("MALLOC_ARENA_MAX", "2")
    return found


def object_store_bytes() -> int | None:
    """Return the size of an object store that every process can map, or None if Ray's own choice will do."""
    import psutil

    if (limit := _address_limit()) is None:
        return None
    used = psutil.Process().memory_info().vms
    if (free := limit - used - RAY_BYTES) < LEAST_STORE_BYTES:
        raise ClusterError(
            f"`ulimit -v` allows {limit / 1e9:.1f} GB of address space, and with Ray this process needs "
            f"{(used + RAY_BYTES + LEAST_STORE_BYTES) / 1e9:.1f} GB. Raise the limit."
        )
    return max(LEAST_STORE_BYTES, min(free, psutil.virtual_memory().available) // 8)


def _short_folder(usual: str) -> str:
    for folder in SHORT_FOLDERS:
        if os.access(folder, os.W_OK | os.X_OK):
            return folder
    raise ClusterError(
        f"The path {usual} is too long for Ray's sockets; "
        f"set RAY_TMPDIR to a folder of at most {LONGEST_FOLDER} characters."
    )


def _address_limit() -> int | None:
    if sys.platform != "linux":  # No other system enforces it.
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit
