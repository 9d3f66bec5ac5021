"""A problem file: variables, objectives, constraints, a schedule and a command, in TOML."""

import copy
import hashlib
import os
import re
import shlex
import stat
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from dmoray.core.equalities import TOLERANCE
from dmoray.core.errors import InputError, match_name
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule, under_own_clock
from dmoray.core.settings import Positive, checked
from dmoray.core.tables.options import beside
from dmoray.core.toml import read_toml
from dmoray.core.variables import Variable, make_variable
from dmoray.programs.program import INPUT, STDERR, STDOUT, Program

REQUIRED = ("command", "variables", "objectives")
OF_THE_PROGRAM = ("answers", "output", "files", "templates", "timeout", "scratch")
KEYS = (*REQUIRED, *OF_THE_PROGRAM, "name", "constraints", "equalities", "tolerance", "schedule", "run")
RUN_KEYS = ("on_error", "retries", "max_failures", "workers", "resources")

MOST_FILE_BYTES = 100_000_000
"""The `files` are held in memory, and written for every evaluation."""

_ENVIRONMENTS = {"changes", "times", "conditions"}
_SHELL_WORDS = {"|", "<", ">", ">>", "2>", "2>&1", "&&", "||"}


class ProgramProblem(Problem):
    """The problem in a TOML file.

    Attributes:
        run_options: The file's defaults for the options of `dmoray run`.
    """

    def __init__(self, path: Path) -> None:
        try:
            table = read_toml(path, "problem")
            _check_places(table)
            table = _with_keys(table, KEYS, "key")
            if missing := [key for key in REQUIRED if key not in table]:
                raise InputError(
                    f"It has no {' and no '.join(missing)}; a problem file needs {', '.join(REQUIRED)}."
                )
            super().__init__(
                _not_yet,
                variables=_variables(table["variables"]),
                objectives=table["objectives"],
                constraints=table.get("constraints") or None,
                equalities=table.get("equalities") or None,
                tolerance=table.get("tolerance", TOLERANCE),
                vectorized=False,
                name=table.get("name") or path.stem,
            )
            if table.get("constraints") is True:
                raise InputError('Name each constraint under [constraints], as in stress = "<= 235".')
            if table.get("equalities") is True:
                raise InputError("Name each equality under [equalities], as in total = 1.")
            program = _program(table, (*self.names.objectives, *self.names.limited), path.parent)
            self._schedule = _with_keys(
                table.get("schedule", {}), [one.name for one in fields(Schedule)], "[schedule] key"
            )
            self.run_options = _with_keys(table.get("run", {}), RUN_KEYS, "[run] key")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._function, self._home = program, path.parent
        typed = _command(table["command"])
        self._scripts = [
            word
            for word, found in zip(typed, program.command, strict=True)
            if found != word and word[0] != "~"
        ]
        # What decides the values: neither how the file is typed, nor how long and where the program may run.
        model = {
            key: value for key, value in table.items() if key not in ("run", "schedule", "timeout", "scratch")
        }
        content = repr((sorted(model.items()), program.files, program.templates))
        self.source = {"file": str(path), "name": "", "sha256": hashlib.sha256(content.encode()).hexdigest()}

    def usual_schedule(self, **changes: Any) -> dict[str, Any]:
        """Return the file's [schedule]. Without conditions, times or changes it has one environment."""
        own = under_own_clock(self._schedule, changes)
        if {"times", "conditions"} & changes.keys():
            own.pop("changes", None)
        if "conditions" in own:
            own["conditions"] = beside(self._home, own["conditions"])
        return ({} if _ENVIRONMENTS & (own | changes).keys() else {"changes": 0}) | own | changes

    def for_schedule(self, schedule: Schedule) -> Problem:
        if "conditions" in self._schedule and schedule.conditions is None:
            raise InputError(
                f"The file of {self.name} has conditions, and this schedule has none; give it some."
            )
        for name in self.names.variables.keys() & (schedule.conditions[0] if schedule.conditions else ()):
            raise InputError(f"{name!r} is both a variable and a column of the conditions; rename one.")
        if "date" in self.names.variables and schedule.given() and not schedule.conditions:
            raise InputError("The program gets each environment's date as 'date'; rename that variable.")
        return super().for_schedule(schedule)

    def fingerprint(self) -> str:
        """Return a hash of the model and of the files beside it that its command names, wherever they lie."""
        assert self.source is not None
        scripts = [hashlib.sha256(_content(self._home / word)).hexdigest() for word in self._scripts]
        return hashlib.sha256(repr((self.source["sha256"], scripts)).encode()).hexdigest()

    def with_timeout(self, seconds: float) -> "ProgramProblem":
        assert isinstance(self._function, Program)
        problem = copy.copy(self)
        problem._function = replace(self._function, timeout=seconds)
        return problem


def _not_yet(x: Any, given: Any) -> None:
    raise AssertionError("The program takes this function's place.")


def _check_places(table: dict[str, Any]) -> None:
    """In TOML a key belongs to the last [table] above it, which is easily overlooked."""
    for key in table.keys() - KEYS:
        for section, keys in {"schedule": [one.name for one in fields(Schedule)], "run": RUN_KEYS}.items():
            if key in keys:
                raise InputError(f"{key} is a key of [{section}]; move it below that line.")
    for section in ("variables", "objectives", "constraints", "equalities", "schedule", "run"):
        entries = table[section] if isinstance(table.get(section), Mapping) else {}
        for key in (key for key in entries if key in KEYS and not _declares(section, key, entries[key])):
            raise InputError(f"{key} is a key of the whole file; move it above the first [table].")


def _declares(section: str, key: str, value: Any) -> bool:
    """Whether an entry is the user's own quantity, which may well be called "output"."""
    if section == "variables":
        return isinstance(value, Mapping)
    if isinstance(value, str):
        return bool(re.match(r"(?i)\s*(min|max|[<>=≤≥])", value))
    return section == "equalities" and isinstance(value, int | float) and key not in ("tolerance", "timeout")


def _with_keys(table: Any, keys: Iterable[str], kind: str) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"Expected a table with lines such as key = value, got {table!r}.")
    return {match_name(key, keys, kind): value for key, value in table.items()}


def _variables(table: Any) -> dict[str, Variable]:
    example = "write lines such as width = { lower = 40, upper = 150 } under [variables]."
    if not isinstance(table, Mapping):
        raise InputError(f"variables is {table!r}; {example}")
    variables = {}
    for name, declared in table.items():
        if not isinstance(declared, Mapping):
            raise InputError(f"The variable {name} is {declared!r}; {example}")
        try:
            variables[name] = make_variable(declared)
        except InputError as error:
            raise InputError(f"The variable {name}: {error}") from None
    return variables


def _program(table: dict[str, Any], wanted: tuple[str, ...], home: Path) -> Program:
    answers = _words(table.get("answers", wanted), "answers")
    if not set(wanted) <= set(answers) or len(set(answers)) < len(answers):
        raise InputError(
            f"answers must name each number that the program writes once, with {', '.join(wanted)}."
        )
    files = _files(_words(table.get("files", ()), "files"), home)
    templates = table.get("templates", {})
    if not (isinstance(templates, Mapping) and all(isinstance(one, str) for one in templates.values())):
        raise InputError(
            'templates says what to write from which file, as in { "model.inp" = "model.template" }.'
        )
    templates = {
        _inside(name): _content(home / file).decode(errors="surrogateescape")
        for name, file in templates.items()
    }
    output = _inside(table["output"]) if "output" in table else None
    if output in (*files, *templates, INPUT):
        raise InputError(
            f"{output} is both an input and the output, so an old answer could be read; rename one."
        )
    for name in {INPUT, STDOUT, STDERR} & {*files, *templates}:
        raise InputError(f"dmoray writes {name} itself; give yours another name.")
    own = {*files, *templates, INPUT, STDOUT, STDERR, output}
    return Program(
        command=tuple(
            word if Path(word).as_posix() in own else _located(word, home)
            for word in _command(table["command"])
        ),
        wanted=wanted,
        answers=answers,
        files=files,
        templates=templates,
        output=output,
        timeout=checked("timeout", table.get("timeout"), Positive | None),
        scratch=str(home / Path(str(table["scratch"])).expanduser()) if "scratch" in table else None,
    )


def _command(command: Any) -> tuple[str, ...]:
    if isinstance(command, str):
        try:
            command = shlex.split(command, posix=os.name != "nt")
        except ValueError as error:
            raise InputError(
                f"The command cannot be split into words ({error}); give it as a list."
            ) from None
        for word in _SHELL_WORDS & set(command):
            raise InputError(
                f"No shell runs the command, so {word} has no effect; put such steps in a script."
            )
    if not (words := _words(command, "command")):
        raise InputError('The command is empty; write one such as ["./solver", "{{width}}"].')
    return words


def _words(words: Any, key: str) -> tuple[str, ...]:
    if not (isinstance(words, list | tuple) and all(isinstance(word, str) for word in words)):
        raise InputError(f'{key} must be a list with each word in "quotes", got {words!r}.')
    return tuple(words)


def _located(word: str, home: Path) -> str:
    """The program runs elsewhere, so a word that names a file beside the problem's gets the whole path."""
    path = home / os.path.expanduser(word)
    return str(path) if os.path.isfile(path) and not os.path.isabs(word) else word


def _inside(name: Any) -> str:
    if not isinstance(name, str) or not name or Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f"{name!r} must be a name within the scratch folder, without .. or a leading /.")
    return Path(name).as_posix()


def _files(names: Iterable[str], home: Path) -> dict[str, tuple[bytes, int]]:
    paths = []
    for path in (home / _inside(name) for name in names):
        paths += sorted(one for one in path.rglob("*") if one.is_file()) if path.is_dir() else [path]
    if sum(path.stat().st_size for path in paths if path.exists()) > MOST_FILE_BYTES:
        raise InputError(
            f"files holds over {MOST_FILE_BYTES:,} bytes; give the program the paths of large ones."
        )
    return {
        path.relative_to(home).as_posix(): (
            _content(path),
            0o700 if path.stat().st_mode & stat.S_IXUSR else 0o600,
        )
        for path in paths
    }


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} ({error.strerror}); give its path from the problem's file."
        ) from None
