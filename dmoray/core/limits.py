"""The largest sizes that dmoray takes on. docs/limits.md states them, and a test keeps it in step."""

import sys

from dmoray.core.errors import InputError

LIMITS = {
    "variables": 1_000_000,
    "objectives": 1000,
    "members in a population": 1_000_000,
    "islands": 10_000,
    "weight vectors or steps of a walk": 1_000_000,
    "workers": 20_000,
    "simulated workers": 100_000,
    "environments in a run": 100_000_000,
    "listed times": 10_000_000,
    "entries in a list of a study": 2000,
    "runs in a study": 1_000_000,
    "environments in a study": 100_000_000,
}

GIGABYTE = 10**9


def within_limit(count: int, what: str, advice: str = "ask for fewer") -> int:
    """Return `count`, or refuse it if it is beyond the limit for `what`."""
    if count > LIMITS[what]:
        raise InputError(f"The limit is {LIMITS[what]:,} {what}, and {count:,} were asked for; {advice}.")
    return count


def check_memory(needed: int, what: str, *, in_one_process: bool = True) -> None:
    """Refuse what needs at least so many bytes, if this machine can never give them."""
    if needed < GIGABYTE:
        return
    import psutil

    room = psutil.virtual_memory().total + psutil.swap_memory().total
    if in_one_process and sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        room = room if cap == resource.RLIM_INFINITY else min(room, cap)
    if needed > room:
        raise InputError(
            f"{what} need at least {needed / GIGABYTE:,.1f} GB of memory, and {room / GIGABYTE:,.1f} GB "
            "is all that can be had here; ask for fewer."
        )
