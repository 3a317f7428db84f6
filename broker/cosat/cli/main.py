"""The `cosat` command: it finds its commands, and turns errors into exit codes."""

import resource
import signal
import sys
from contextlib import suppress
from importlib import import_module, metadata
from typing import Annotated

import typer

from cosat.cli import options
from cosat.errors import RunError, ScenarioError

COMMANDS = (
    "run",
    "check",
    "sweep",
    "diff",
    "export",
    "models",
    "compile",
    "new",
    "codegen",
    "watch",
    "broker",
    "federate",
    "keygen",
    "compose",
)
"""Each is the function of that name, in the module of that name beside this one."""

app = typer.Typer(
    help="A co-simulation bench for spacecraft attitude control. Try: cosat run detumble",
    epilog="Exit codes: 0 passed, 1 check failed, 2 bad input, 3 run failed, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cosat {metadata.version('cosat')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _add_commands(arguments: list[str]) -> None:
    for name in COMMANDS:
        app.command()(getattr(import_module(f"cosat.cli.{name}"), name))
    if arguments and arguments[0] in COMMANDS:  # no other package needs to be loaded
        return
    for point in metadata.entry_points(group="cosat.commands"):
        try:
            app.command(point.name)(point.load())
        except Exception as error:  # one broken package must not hide the rest
            options.tell(f'The command "{point.name}" is unavailable: {error}')


def _allow_more_open_files() -> None:
    """Or a recording of very many large topics would be read into memory, and not mapped."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def main() -> None:
    """Run the command that the program's arguments name, and exit with its code."""
    arguments = options.with_default_factor(sys.argv[1:])
    _add_commands(arguments)
    for ending in (signal.SIGINT, signal.SIGTERM):  # a cancelled CI job ends as cleanly as Ctrl-C
        signal.signal(ending, signal.default_int_handler)
    _allow_more_open_files()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(arguments, prog_name="cosat")
    except ScenarioError as error:
        options.tell(str(error))
        sys.exit(options.BAD_INPUT)
    except RunError as error:
        options.tell(str(error))
        sys.exit(options.RUN_FAILED)
    except OSError as error:  # from a command that left a path to the system to refuse
        if error.filename is None:
            raise
        options.tell(f"Cannot use {error.filename!s:.200}: {error.strerror}.")
        sys.exit(options.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(options.INTERRUPTED)
