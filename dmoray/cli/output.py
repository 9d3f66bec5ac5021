"""What a command prints when a run is over."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from dmoray.storage import Result


@contextmanager
def reserved_stdout() -> Iterator[TextIO]:
    """Yield the standard output, and send whatever else is written there to the standard error.

    The descriptor stays diverted, as a model's libraries and exit handlers may write until the very end.
    """
    own = sys.stdout
    with suppress(OSError):  # A stream that is no file has no descriptor to divert.
        if own.fileno() == 1:
            own.flush()
            own = os.fdopen(os.dup(1), "w")
            os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield own
    own.flush()


def print_json(value: Any, stream: TextIO) -> None:
    """Print strict JSON, in which NaN and infinity become null."""
    plain = json.loads(json.dumps(value, default=repr), parse_constant=lambda _: None)
    print(json.dumps(plain, indent=2), file=stream)


def print_summary(result: "Result") -> None:
    for label, text in (result.summary() | {"seconds": f"{result.manifest['seconds']:.1f}"}).items():
        print(f"{label:<14}{text}")


def facts(result: "Result") -> dict[str, Any]:
    """Return the summary for scripts."""
    manifest, environments = result.manifest, result.environments
    return {
        "out": str(result.path),
        "status": manifest["status"],
        "problem": manifest["settings"]["problem"]["name"],
        "algorithm": manifest["settings"]["algorithm"]["name"],
        "seed": result.seed,
        "environments": len(environments),
        "evaluations": result.evaluations,
        "migd": result.migd,
        "mhv": result.mhv,
        "means": result.means,
        "scored": result.scoring,
        "hv_estimated": result.hv_estimated,
        "infeasible_environments": environments["feasible"].to_pylist().count(False),
        "failures": sum(environments["failures"].to_pylist()),
        "warnings": result.cautions(),
        "workers": manifest.get("workers"),
        **{key: manifest[key] for key in ("backend", "backend_reason", "recoveries", "seconds")},
    }
