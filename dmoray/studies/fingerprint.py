"""Telling whether a problem or an algorithm is still the one that gave the stored results."""

import dis
import functools
import hashlib
import importlib.util
import json
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from dmoray.core.problem import Problem
from dmoray.programs.problem_file import ProgramProblem


def digest(value: Any) -> str:
    """Return a short hash of JSON values."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def fingerprint(thing: Any) -> str:
    """Return a hash of an object's data and of the user's own code that it reaches.

    It is the same in every process, unlike a pickle. It ignores comments and line numbers, knows installed
    libraries by name only, and cannot see the files and programs that the code reads or runs.
    """
    return digest(thing.fingerprint() if isinstance(thing, ProgramProblem) else _outline(thing, {}))


def _outline(thing: Any, seen: dict[int, Any]) -> Any:
    if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic | PurePath):
        return repr(thing)
    if isinstance(thing, tuple):
        return [_outline(item, seen) for item in thing]
    if isinstance(thing, set | frozenset):
        return sorted(digest(_outline(item, dict(seen))) for item in thing)
    if id(thing) in seen:
        return ["again", list(seen).index(id(thing))]
    seen[id(thing)] = thing  # Kept alive, so that no other object gets its id.
    return [_outline(piece, seen) for piece in _pieces(thing)]


def _pieces(thing: Any) -> Iterator[Any]:
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        yield from (thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest())
    elif isinstance(thing, np.ndarray | list):
        yield from thing.flat if isinstance(thing, np.ndarray) else thing
    elif isinstance(thing, Mapping):
        yield from thing.items()
    elif isinstance(thing, types.ModuleType):
        yield thing.__name__
    elif isinstance(thing, types.CodeType):
        yield from (thing.co_code, thing.co_consts, thing.co_names, *_imported_files(thing))
    elif isinstance(thing, types.MethodType):
        yield from (thing.__func__, thing.__self__)
    elif isinstance(thing, types.FunctionType):
        yield from _function_pieces(thing)
    elif isinstance(thing, functools.partial):
        yield from (thing.func, thing.args, thing.keywords)
    elif isinstance(thing, property):
        yield thing.fget
    elif isinstance(thing, type):
        yield from _class_pieces(thing)
    elif hasattr(thing, "__wrapped__"):  # Such as a function that is cached or compiled.
        yield thing.__wrapped__
    elif callable(thing) and hasattr(thing, "__name__"):
        yield thing.__name__
    else:
        yield from (type(thing), _state(thing))


def _function_pieces(function: types.FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        yield None if cell == types.CellType() else cell.cell_contents
    if _is_installed(function.__code__.co_filename):
        yield function.__qualname__
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    names, scopes = sorted(_names(function.__code__)), [function.__globals__]
    for scope in scopes:  # It grows, as `model.run` names a member of the user's module `model`.
        for value in (scope[name] for name in names if name in scope and not name.startswith("__")):
            yield value
            own = isinstance(value, types.ModuleType) and not _is_installed(vars(value).get("__file__"))
            if own and not any(vars(value) is other for other in scopes):
                scopes.append(vars(value))


def _class_pieces(cls: type) -> Iterator[Any]:
    yield cls.__qualname__
    module = sys.modules.get(cls.__module__)
    if module is None or cls.__module__ == "__main__" or not _is_installed(vars(module).get("__file__")):
        yield cls.__bases__
        for name, value in vars(cls).items():
            if name in ("__call__", "__init__", "__post_init__") or not name.startswith("__"):
                yield name, value


def _state(thing: Any) -> Any:
    if isinstance(thing, Problem):  # Without what it learns while it runs, or where its file lies.
        return sorted((thing.__getstate__() | {"_n_constraints": None, "source": None}).items())
    try:
        return thing.__reduce_ex__(4)[1:3]
    except Exception:  # It cannot be pickled, as an open file or a lock cannot.
        return getattr(thing, "__dict__", None)


def _imported_files(code: types.CodeType) -> Iterator[bytes]:
    """Yield the text of the user's modules that are imported inside a function, as a factory often does."""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME" and (name := step.argval.partition(".")[0]) not in ("", "__main__"):
            spec = importlib.util.find_spec(name)
            if spec and spec.has_location and not _is_installed(spec.origin):
                file = Path(str(spec.origin))
                files = sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
                yield from map(Path.read_bytes, files)


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


@functools.cache
def _is_installed(file: str | None) -> bool:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    if file is None or file.startswith("<frozen"):
        return True
    return any(Path(file).is_relative_to(home) for home in [*homes, str(Path(__file__).parents[1])])
