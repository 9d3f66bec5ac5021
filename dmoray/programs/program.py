"""Running a program once for each point, in a scratch folder of its own."""

import errno
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from dmoray.core.conditions import Given
from dmoray.core.errors import InputError, ProgramFailed
from dmoray.core.text import wide_encoding
from dmoray.programs import watchdog
from dmoray.programs.output import NoAnswer, read_answer
from dmoray.programs.templates import as_text, filled

INPUT, STDOUT, STDERR = "input.json", "stdout.txt", "stderr.txt"

ANSWER_BYTES = 1 << 20
"""The answer is looked for in so much at the end of the output."""

QUOTED_BYTES = 600
"""So much of the end of each output goes into the reason for a failure."""

MOST_KEPT = 100
"""A process keeps the folders of so many failures of one program, lest they fill the disk."""

_kept: Counter[tuple[str, ...]] = Counter()


@dataclass(frozen=True, kw_only=True)
class Program:
    """The function of a problem file. It holds its files' contents, so it can be sent to another machine.

    Attributes:
        wanted: The objectives and the constraints.
        answers: What its plain numbers are, in their order.
        files: The content and the permissions of each file that is put into the scratch folder.
        templates: The text of each file that is filled in and put there.
        output: The file with the answer; None for the standard output.
        scratch: Where the scratch folders are made; None for the system's temporary folder.
    """

    command: tuple[str, ...]
    wanted: tuple[str, ...]
    answers: tuple[str, ...]
    files: Mapping[str, tuple[bytes, int]]
    templates: Mapping[str, str]
    output: str | None
    timeout: float | None
    scratch: str | None

    def __call__(self, x: dict[str, Any], given: Any) -> dict[str, float]:
        values = x | (
            given if isinstance(given, dict) else {"date" if isinstance(given, date) else "t": given}
        )
        if self.scratch:
            Path(self.scratch).mkdir(parents=True, exist_ok=True)
        folder, keep = Path(tempfile.mkdtemp(prefix="dmoray-evaluation-", dir=self.scratch)), False
        try:
            self._run(self._prepare(folder, values), folder)
            if not (path := folder / (self.output or STDOUT)).is_file():
                raise NoAnswer(f"wrote no {self.output}")
            return read_answer(_end_of(path, ANSWER_BYTES), self.wanted, self.answers)
        except NoAnswer as error:
            _kept[self.command] += 1
            keep = _kept[self.command] <= MOST_KEPT
            where = f"; its files are in {folder} on {socket.gethostname()}" if keep else ""
            raise ProgramFailed(f"the program {error}{_last_words(folder)}{where}") from None
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _prepare(self, folder: Path, values: dict[str, Any]) -> list[str]:
        """Write the inputs, and return the command."""
        (folder / INPUT).write_text(json.dumps(values, default=as_text) + "\n", encoding="utf-8")
        values = Given({"python": sys.executable} | values)
        for name in (*self.files, *self.templates):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, (content, mode) in self.files.items():
            (folder / name).write_bytes(content)
            (folder / name).chmod(mode)
        for name, template in self.templates.items():
            (folder / name).write_bytes(filled(template, values).encode(errors="surrogateescape"))
        first, *rest = (filled(word, values) for word in self.command)
        return [str(folder / first) if Path(first).as_posix() in self.files else first, *rest]

    def _run(self, command: list[str], folder: Path) -> None:
        watchdog.start(os.getpid())
        # Files rather than pipes, which a child that outlives the program would hold open.
        with (
            (folder / INPUT).open("rb") as stdin,
            (folder / STDOUT).open("wb") as stdout,
            (folder / STDERR).open("wb") as stderr,
        ):
            try:
                program = subprocess.Popen(
                    command, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
                )
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.EACCES, errno.ENOEXEC):
                    raise
                raise InputError(
                    f"Cannot start {command[0]!r} on {socket.gethostname()} ({error.strerror}). "
                    f"{_advice(command[0], error)}"
                ) from None
        with watchdog.watched(program):
            try:
                status = program.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise NoAnswer(f"took longer than the timeout of {self.timeout:g} s") from None
        if status < 0:
            raise NoAnswer(f"was ended by a signal ({signal.strsignal(-status)})")
        if status:
            raise NoAnswer(f"ended with status {status}")


def _advice(program: str, error: OSError) -> str:
    if error.errno == errno.ENOEXEC or (error.errno == errno.ENOENT and shutil.which(program)):
        return (
            "A script must begin with a line such as #!/bin/sh that names an installed program, and must not "
            'have Windows\' line ends. Or name that program in the command, as in ["sh", "solver.sh"].'
        )
    return "The command's first word must be a program on the PATH, or an executable file."


def _last_words(folder: Path) -> str:
    streams = {"standard error": folder / STDERR, "standard output": folder / STDOUT}
    ends = {name: _end_of(path, QUOTED_BYTES).strip() for name, path in streams.items() if path.is_file()}
    return "".join(f"; its {name} ends with {text!r}" for name, text in ends.items() if text)


def _end_of(path: Path, size: int) -> str:
    with path.open("rb") as file:
        encoding = wide_encoding(file.read(4)) or "utf-8"
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(encoding, "replace").lstrip("\ufeff")
