"""Problems in a user's own file, named as `file.py:name` or `file.toml`."""

import copy
import hashlib
import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeGuard

from dmoray.core.errors import DmorayError, InputError, RunError, match_name, users_traceback
from dmoray.core.problem import Problem
from dmoray.problems.catalogue import WRAPPERS, from_source
from dmoray.programs.problem_file import ProgramProblem


def names_a_file(choice: object) -> TypeGuard[str | os.PathLike[str]]:
    if isinstance(choice, str):
        return ":" in choice or choice.lower().endswith((".py", ".toml"))
    return isinstance(choice, os.PathLike)


def load_problem(reference: str | os.PathLike[str], folder: str | Path = ".") -> Problem:
    """Run `file.py:name`, found from `folder`. The name is a Problem, or a function that returns one.

    Or read a problem file, `file.toml`.
    """
    if (reference := os.fspath(reference)).lower().endswith(".toml"):
        return ProgramProblem(Path(folder, Path(reference).expanduser()).resolve())
    path, name = _located(reference, folder)
    code = _read(path)
    with _executed(path, code) as names:
        name = _chosen_name(names, name, path)
        problem = copy.copy(_made(names[name], name, path))
    problem.source = {"file": str(path), "name": name, "sha256": _digest(code)}
    return problem


def load_function(reference: str) -> Callable[..., Any]:
    """Run `file.py:name`, and return that function."""
    path, name = _located(reference, ".")
    with _executed(path, _read(path)) as names:
        functions = [key for key, value in names.items() if callable(value)]
        return names[name if name in functions else match_name(name, functions, f"function in {path.name}:")]


def rebuild_problem(source: dict[str, Any], *, accept_changes: bool = False) -> Problem:
    """Make a problem again from its `source`. A file that has changed since is refused before it is run."""
    match source:
        case {"file": file, "sha256": digest} if file.lower().endswith(".toml"):
            problem = load_problem(file)
            if not accept_changes and problem.source != source:
                raise changed_model(file)
            return problem
        case {"file": file, "name": name, "sha256": digest}:
            if not accept_changes and _digest(_read(Path(file))) != digest:
                raise changed_model(file)
            return load_problem(f"{file}:{name}")
        case {"wrapper": name, "options": options, "inner": inner}:
            wrap = WRAPPERS[match_name(name, WRAPPERS, "wrapper")]
            return wrap(rebuild_problem(inner, accept_changes=accept_changes), **options)
    return from_source(source)


def changed_model(file: str) -> InputError:
    changed = f"{file}, or a file that it lists," if file.lower().endswith(".toml") else file
    return InputError(
        f"{changed} has changed since the run began. "
        "Put the old file back, or, if its values are the same, add accept_changed_model=True."
    )


def _located(reference: str, folder: str | Path) -> tuple[Path, str]:
    file, colon, name = reference.rpartition(":")
    if not colon or reference.lower().endswith(".py"):
        file, name = reference, ""
    return Path(folder, Path(file).expanduser()).resolve(), name


@contextmanager
def _executed(path: Path, code: bytes) -> Iterator[dict[str, Any]]:
    """Run a file as a module, with its folder on the search path, and yield its names."""
    module = types.ModuleType(f"_dmoray_model_{path.stem}")
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    # Dataclasses look their module up while they are made. Afterwards it must be absent, as cloudpickle then
    # sends its functions by value, and a worker needs no copy of the file.
    sys.modules[module.__name__] = module
    try:
        _attempt(path, lambda: exec(compile(code, path, "exec", dont_inherit=True), vars(module)))
        yield vars(module)
    finally:
        sys.modules.pop(module.__name__, None)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} ({error.strerror}); check the path, as in model.py:problem."
        ) from None


def _digest(code: bytes) -> str:
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()


def _attempt(path: Path, action: Callable[[], Any]) -> Any:
    try:
        return action()
    except DmorayError:
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"{path} failed while it was loaded.\n{users_traceback(error)}") from error


def _chosen_name(names: dict[str, Any], name: str, path: Path) -> str:
    if name in names:
        return name
    problems = [key for key, value in names.items() if isinstance(value, Problem)]
    makers = [
        key
        for key, value in names.items()
        if getattr(value, "__module__", None) == names["__name__"] and _takes_nothing(value)
    ]
    if not problems and not makers:
        raise InputError(
            f"{path} defines no problem; add `problem = dmoray.Problem(f, lower, upper, n_obj)`."
        )
    if not name and len(problems) != 1:
        raise InputError(f"Say which problem of {path} to run, such as {path.name}:{(problems + makers)[0]}.")
    return match_name(name or problems[0], problems + makers, f"problem in {path.name}:")


def _made(value: Any, name: str, path: Path) -> Problem:
    if _takes_nothing(value):
        value = _attempt(path, value)
    if not isinstance(value, Problem):
        raise InputError(
            f"{path.name}:{name} gives a {type(value).__name__}; name a dmoray.Problem(f, ...), "
            "or a function without arguments that returns one."
        )
    return value


def _takes_nothing(value: Any) -> bool:
    try:
        inspect.signature(value).bind()
    except (TypeError, ValueError):
        return False
    return not isinstance(value, Problem)
