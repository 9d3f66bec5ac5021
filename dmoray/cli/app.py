"""The commands, and how their errors become messages and exit statuses."""

import os
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import dmoray
from dmoray.cli.export import export
from dmoray.cli.flags import without_flag_types
from dmoray.cli.listing import list_
from dmoray.cli.report import report
from dmoray.cli.run import resume, run
from dmoray.cli.study import study
from dmoray.cli.watch import watch
from dmoray.core.errors import DmorayError, InputError, StorageError, Terminated
from dmoray.runtime.signals import stopping_at_sigterm

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

# typer exports no name for it, and takes it from click or from its own copy, depending on its version.
UsageError = next(cls for cls in typer.BadParameter.__mro__ if cls.__name__ == "UsageError")

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
app.command()(run)
app.command()(resume)
app.command("list")(list_)
app.command()(study)
app.command()(watch)
app.command()(report)
app.command()(export)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dmoray {dmoray.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Track the Pareto front of a problem that changes over time.

    Start with `dmoray run DF1`.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command line, and return its exit status."""
    command = without_flag_types(typer.main.get_command(app))
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with (
            stopping_at_sigterm(),
            warnings.catch_warnings(),
            command.make_context("dmoray", words) as context,
        ):
            warnings.showwarning = _show_warning
            command.invoke(context)
            sys.stdout.flush()
    except typer.Exit as end:
        return end.exit_code
    except Terminated as stop:
        return int(stop.code or FAILED)
    except BrokenPipeError:  # As in `dmoray list | head`. Python's last flush must not fail as well.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return FAILED
    except (Exception, KeyboardInterrupt) as error:
        message, status = _explained(error)
        print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return status
    return 0


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted.", INTERRUPTED
    if isinstance(error, UsageError):
        mistake: Any = error
        cause = _one_line(mistake.format_message())
        stop = "" if cause.endswith((".", "?", ")")) else "."
        command = mistake.ctx.command_path if mistake.ctx else "dmoray"
        return f"Error: {cause}{stop} See `{command} --help`.", BAD_INPUT
    if isinstance(error, InputError | StorageError):
        full = isinstance(error, StorageError) and _no_room(error)
        return f"Error: {_as_flags(_one_line(str(error)))}", FAILED if full else BAD_INPUT
    if isinstance(error, DmorayError):
        headline, newline, details = str(error).partition("\n")
        return f"Error: {_as_flags(headline)}{newline}{details}", FAILED
    lines = traceback.TracebackException.from_exception(error)
    lines.__notes__ = None
    return "".join(lines.format()).rstrip(), FAILED


def _no_room(error: StorageError) -> bool:
    from dmoray.storage.files import NO_ROOM

    return getattr(error.__cause__, "errno", None) in NO_ROOM


def _show_warning(message: Warning | str, category: type[Warning], *place: Any, **_: Any) -> None:
    where = "" if category is UserWarning else f" ({place[0]}:{place[1]})"
    print(f"Warning: {_as_flags(str(message))}{where}", file=sys.stderr)


def _one_line(text: str) -> str:
    return " ".join(map(str.strip, text.splitlines()))


def _as_flags(message: str) -> str:
    """Spell the keywords of `dmoray.run` that a message advises as the command's flags."""
    message = message.replace("the table's option ", "--table-option ")
    return re.sub(
        r'\b(overwrite|accept_changed_model|(?<=add )resume)=True\b|\b(on_error|backend)="(\w+)"',
        lambda found: f"--{(found[1] or found[2]).replace('_', '-')} {found[3] or ''}".rstrip(),
        message.replace("max_failures", "--max-failures"),
    )
