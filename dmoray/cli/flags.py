"""How flags look in --help."""

from typing import Any

import typer


def without_flag_types(command: Any) -> Any:
    """Return the command without the `<bool>` that typer shows beside flags, as if they took a value."""
    context = typer.Context(command, help_option_names=["--help", "-h"])
    for one in (command, *command.commands.values()):
        for parameter in one.get_params(context):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
    return command
