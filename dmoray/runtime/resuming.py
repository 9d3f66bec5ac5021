"""Going on with a stored run: whether it is the same run, and how to ask for it."""

import hashlib
import inspect
import json
import shlex
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from dmoray.algorithms.description import describe, rebuild
from dmoray.algorithms.recipe import Recipe
from dmoray.cluster.connection import chosen_address
from dmoray.core.errors import ClusterError, InputError
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.islands.algorithm import Algorithm
from dmoray.runtime.earlier import Earlier
from dmoray.runtime.model_files import changed_model, rebuild_problem
from dmoray.storage.manifest import Manifest, differences
from dmoray.storage.result import names_of

RunSettings = dict[str, Any]


def as_started(stored: RunSettings, named: Algorithm | Recipe, built: Algorithm) -> Algorithm:
    """Return the parts that a run began with, if it is asked for by the same name and options.

    What a name stands for may change from one release to the next.
    """
    if isinstance(named, Recipe) and stored["recipe"] == json.loads(json.dumps(describe(named))):
        with suppress(InputError):  # It holds the user's own parts.
            return rebuild(stored["algorithm"]).build(stored["problem"]["n_obj"])
    return built


def check_same(stored: RunSettings, given: RunSettings, folder: Path, *, accept_changed_model: bool) -> None:
    """Refuse settings that would give other results than those of the stored run."""
    sources = stored["problem"]["source"], given["problem"]["source"]
    before, now = (_decisive(one, with_source=None not in sources) for one in (stored, given))
    if "names" not in before["problem"] and not names_of({"settings": given}).given:
        now["problem"]["names"] = None  # Format 1 did not record the equalities of a pymoo problem.
    found = list(differences(before, now))
    if found:
        listed = "; ".join(found[:4]) + (f"; and {len(found) - 4} more" if len(found) > 4 else "")
        raise InputError(
            f"The run in {folder} has other settings: {listed}. Use the stored ones, or another folder."
        )
    old, new = map(_model_file, sources)
    if old and new and old["sha256"] != new["sha256"] and not accept_changed_model:
        raise changed_model(new["file"])


def code_digest(problem: Problem) -> str | None:
    """Return a checksum of the text of the functions in a problem made in Python, if Python still has it."""
    texts = []
    for member in problem.__getstate__().values() if problem.source is None else ():
        if callable(member):
            with suppress(OSError, TypeError):
                texts.append(inspect.getsource(member if inspect.isroutine(member) else type(member)))
    return hashlib.sha256("".join(texts).encode()).hexdigest() if texts else None


def continued(stored: Manifest, new: Manifest, *, accept_changed_model: bool) -> Manifest:
    """Return the stored manifest, with what may differ when a run goes on. Warn of what may alter results."""
    doubts = list(differences(stored["versions"], new["versions"]))
    digests = stored["code_sha256"], new["code_sha256"]
    if None not in digests and digests[0] != digests[1] and not accept_changed_model:
        doubts.append("the problem's functions have been edited")
    if doubts:
        warnings.warn(f"The results may differ from an unbroken run's: {'; '.join(doubts)}.", stacklevel=3)
    event = {"time": new["started"], "versions": new["versions"]}
    settings, source = stored["settings"], new["settings"]["problem"]["source"]
    settings = {"stream": new["settings"]["stream"]} | settings  # Format 1 does not have it.
    if source not in (None, settings["problem"]["source"]):
        event["former_source"] = settings["problem"]["source"]
        settings = settings | {"problem": new["settings"]["problem"]}
    history = {stored.get("history", "none"), new["history"]}
    return stored | {
        "format_version": new["format_version"],
        "history": new["history"] if len(history) == 1 or stored["status"] == "starting" else "partial",
        "settings": settings,
        "execution": new["execution"],
        "resumes": [*stored["resumes"], event],
    }


def stored_arguments(
    manifest: Manifest, folder: Path, problem: str | None = None, *, accept_changed_model: bool = False
) -> dict[str, Any]:
    """Return the arguments of `run` for a stored run. This runs its model file, if it has one."""
    settings = manifest["settings"]
    source = settings["problem"]["source"]
    if source is None and problem is None:
        raise InputError(
            f"The problem {settings['problem']['name']!r} was made in Python, and its code is not stored. "
            f"Repeat the call: {_python_call(folder)}."
        )
    try:
        algorithm = rebuild(settings["algorithm"])
    except InputError as error:
        raise InputError(f"{error} Repeat the call: {_python_call(folder)}.") from None
    if problem is None and (file := _model_file(source)) and not Path(file["file"]).exists():
        reference = f"FILE.py:{file['name']}" if file["name"] else "FILE.toml"
        raise InputError(f"{file['file']} is gone; say where it is now with --problem {reference}.")
    return manifest["execution"] | {
        "problem": problem or rebuild_problem(source, accept_changes=accept_changed_model),
        "algorithm": algorithm,
        "schedule": Schedule(**settings["schedule"]),
        "stream": settings.get("stream", False),
        "seed": settings["seed"],
        "initial": settings["initial"] and Earlier(settings["initial"], settings.get("past", [])),
        "hv_reference": settings["hv_reference"],
        "normalize": settings.get("normalize", False),
    }


def how_to_resume(manifest: Manifest, folder: Path, error: BaseException) -> str:
    settings, command = manifest["settings"], f"dmoray resume {shlex.quote(str(folder))}"
    by_command = settings["problem"]["source"] is not None
    try:
        rebuild(settings["algorithm"])
    except InputError:
        by_command = False
    if not (isinstance(error, ClusterError) and chosen_address(manifest["execution"].get("address"))):
        return f"To go on: {command if by_command else _python_call(folder)}"
    here, elsewhere = (
        f"{command} --address {address}" if by_command else _python_call(folder, f', address="{address}"')
        for address in ("local", "HOST:PORT")
    )
    return f"To go on on this machine: {here}\nOn another cluster: {elsewhere}"


def _python_call(folder: Path, more: str = "") -> str:
    return f"dmoray.run(..., out={str(folder)!r}, resume=True{more})"


def _decisive(settings: RunSettings, *, with_source: bool) -> RunSettings:
    """Leave out how the algorithm was named, and where a model file lies."""
    problem = settings["problem"]
    source = _without_file(problem["source"]) if with_source else None
    return settings | {"problem": problem | {"source": source}, "recipe": None}


def _without_file(source: dict[str, Any]) -> dict[str, Any]:
    if "inner" in source:
        return source | {"inner": _without_file(source["inner"])}
    return {key: value for key, value in source.items() if key not in ("file", "sha256")}


def _model_file(source: dict[str, Any] | None) -> dict[str, Any] | None:
    return source if source is None or "file" in source else _model_file(source.get("inner"))
