"""The manifest: what was run, with which libraries, and how far it came."""

import hashlib
import json
import platform
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import dmoray
from dmoray.algorithms.description import describe
from dmoray.algorithms.recipe import Recipe
from dmoray.core.errors import StorageError
from dmoray.core.schedule import UNUSED, stored_fields
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.plan import Plan
from dmoray.storage.files import write_atomic
from dmoray.storage.state import newer_format

Manifest = dict[str, Any]

MANIFEST = "manifest.json"
FORMAT = "dmoray run"
VERSION = 2

_LIBRARIES = ("numpy", "scipy", "numba", "moocore", "pyarrow", "ray")
_TELLING = ("name", "own", "n_var")
"""If one of these differs, whatever differs beside it follows from that."""


def describe_plan(plan: Plan, algorithm: Algorithm | Recipe | str | None = None) -> dict[str, Any]:
    """Return all that decides a run's results, as JSON values. `algorithm` is how the user named it."""
    problem = plan.problem
    settings = {
        "problem": {
            "name": problem.name,
            "n_var": problem.n_var,
            "n_obj": problem.n_obj,
            "lower": problem.lower.tolist(),
            "upper": problem.upper.tolist(),
            "integers": problem.space.integers,
            "maximize": [index for index, sign in enumerate(problem.signs) if sign < 0],
            "constrained": problem.constrained,
            "has_front": problem.has_front,
            "source": problem.source,
            "names": problem.names.stored(),
        },
        "algorithm": describe(plan.algorithm),
        "recipe": describe(algorithm) if isinstance(algorithm, Recipe) else None,
        "schedule": plan.schedule and stored_fields(plan.schedule),
        "stream": plan.stream,
        "seed": plan.seed,
        "initial": None if plan.initial is None else plan.initial.tolist(),
        "past": stored_past(plan),
        "hv_reference": plan.hv_reference.hv,
        "normalize": plan.hv_reference.normalize,
    }
    return json.loads(json.dumps(settings))  # As it will be read back: lists for tuples, and nothing shared.


def stored_past(plan: Plan) -> list[dict[str, Any]]:
    """Return the values from before a run as lists, in the user's signs."""
    signs = plan.problem.signs
    return [{"x": one.x.tolist(), "f": (one.f * signs).tolist(), "g": one.g.tolist()} for one in plan.past]


def is_benchmark(source: dict[str, Any] | None) -> bool:
    """Say whether a problem's `source` can be made again from dmoray's own code."""
    return source is not None and ("benchmark" in source or is_benchmark(source.get("inner")))


def new_manifest(settings: dict[str, Any], **details: Any) -> Manifest:
    """Return the manifest of a run that starts now. `details` replace its entries."""
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "status": "running",
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": 0.0,
        "seed": settings["seed"],
        "backend": "inline",
        "backend_reason": "",
        "execution": {},
        "recoveries": [],
        "resumes": [],
        "history": "none",
        "versions": dict(versions()),
        "code_sha256": None,
        "settings": settings,
    } | details


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"dmoray": dmoray.__version__, "python": platform.python_version()} | libraries


def write_manifest(folder: Path, manifest: Manifest) -> None:
    manifest["checksum"] = _checksum(manifest)
    write_atomic(folder / MANIFEST, json.dumps(manifest, indent=2, allow_nan=False).encode() + b"\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        if (folder / "study.json").exists():
            raise StorageError(
                f"{folder} holds a study, not a run; repeat its `dmoray study` command to go on with it, "
                "or open it with load_study."
            ) from None
        cause = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise StorageError(
            f"{folder} is no run folder, as {cause}; give the `out` folder of a run."
        ) from None
    except OSError as error:
        raise StorageError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise StorageError(f"{path} is damaged ({error}); put back a copy, or run again.") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise StorageError(f"{path} is not the manifest of a dmoray run; give the `out` folder of a run.")
    if isinstance(found := manifest.get("format_version"), int) and found > VERSION:
        raise newer_format(path, found, VERSION)
    if manifest.get("checksum") != _checksum(manifest):
        raise StorageError(f"{path} is damaged or was edited: its checksum does not match. Put back a copy.")
    return manifest


def differences(stored: Any, given: Any, place: str = "") -> Iterator[str]:
    """Name each setting that differs. One that only a later version of dmoray knows is passed over."""
    if isinstance(stored, dict) and isinstance(given, dict):
        if place == "schedule":  # It leaves out the fields that it does not use.
            stored, given = UNUSED | stored, UNUSED | given
        if not place and "hv_reference" in stored:  # The first release did not normalise.
            stored = {"normalize": False} | stored
        if place == "problem":  # The first release had no names.
            stored = {"names": None} | stored
        if place == "problem.names":  # They are left out if there are none.
            stored = {"equalities": None} | stored
        for key in sorted(stored, key=lambda key: key not in _TELLING):
            inner = place if key in ("parameters", "options", "source") else f"{place}.{key}".lstrip(".")
            found = list(differences(stored[key], given.get(key), inner))
            yield from found
            if found and key in _TELLING:
                break
    elif isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        for index, pair in enumerate(zip(stored, given, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif stored != given:
        yield f"{place} was {_brief(stored)} and is now {_brief(given)}"


def _brief(value: Any) -> str:
    if isinstance(value, list) and len(repr(value)) > 40:
        return f"a list of {len(value)}"
    return repr(value.get("name") or value.get("own") or value if isinstance(value, dict) else value)


def _checksum(manifest: Manifest) -> str:
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
