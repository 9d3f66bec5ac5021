"""Every name, argument and flag of release 1199933 is still there.

`released.txt` lists them: a name with its arguments in their order, and after a * those given by keyword.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import typer.main

from dmoray.cli.app import app

LINES = Path(__file__).with_name("released.txt").read_text().splitlines()


def is_kept(line):
    name, arguments = re.fullmatch(r"([\w.]+)(?:\((.*)\))?", line).groups()
    home, _, member = name.rpartition(".")
    owner = pkgutil.resolve_name(home)
    if not arguments:
        return hasattr(owner, member) or member in getattr(owner, "__dataclass_fields__", ())
    positional, _, keywords = (part.split() for part in arguments.partition("*"))
    parameters = inspect.signature(getattr(owner, member)).parameters
    in_order = [key for key, one in parameters.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
    return in_order[: len(positional)] == positional and parameters.keys() >= set(keywords)


def test_names_and_arguments_are_kept():
    assert [line for line in LINES if line.startswith("dmoray.") and not is_kept(line)] == []


def test_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    for _, command, *flags in (line.split() for line in LINES if line.startswith("dmoray ")):
        known = {flag for one in commands[command].params for flag in (*one.opts, *one.secondary_opts)}
        assert set(flags) <= known, command
