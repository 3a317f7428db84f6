"""Commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import json
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosat.errors import RunError, ScenarioError

if TYPE_CHECKING:
    from cosat.scenario.sources import Overrides

CHECK_FAILED, BAD_INPUT, RUN_FAILED, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    help="A co-simulation bench for spacecraft attitude control. Try: cosat run detumble",
    epilog="Exit codes: 0 passed, 1 check failed, 2 bad input, 3 run failed, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Placement(StrEnum):
    processes = "processes"
    single = "single"


Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a shipped one.")
]
Mode = Annotated[str | None, typer.Option(metavar="MODE", help="gauss-seidel or jacobi.")]
Duration = Annotated[str | None, typer.Option(metavar="TIME", help='Seconds, or like "90 min".')]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of all noise.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FEDERATE.PARAM=VALUE",
        help="Change a parameter. VALUE is JSON or plain text. May be repeated.",
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a run that is in --out.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cosat {version('cosat')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Scenario,
    out: Out = None,
    mode: Mode = None,
    placement: Annotated[
        Placement, typer.Option(help="A process for each federate, or one for all.")
    ] = Placement.processes,
    duration: Duration = None,
    seed: Seed = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a scenario, judge its checks and write a report."""
    from cosat.cli.running import run_scenario

    overrides = _overrides(mode, duration, seed, settings)
    if not run_scenario(scenario, overrides, out, placement.value, overwrite):
        raise typer.Exit(CHECK_FAILED)


@app.command()
def check(
    scenario: Scenario,
    mode: Mode = None,
    duration: Duration = None,
    seed: Seed = None,
    settings: Settings = None,
) -> None:
    """Validate a scenario and show its wiring, without running it."""
    from cosat.cli.checking import check_scenario

    check_scenario(scenario, _overrides(mode, duration, seed, settings))


@app.command()
def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A registered name, or file.py:Class.")
    ] = None,
) -> None:
    """List the models and shipped scenarios, or show one model's parameters and ports."""
    from cosat.cli.catalogue import list_models, show_model

    list_models() if name is None else show_model(name)


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Start a project: a scenario, a model and a schema for your editor."""
    from cosat.cli.starter import write_starter

    write_starter(folder)


def _overrides(
    mode: str | None, duration: str | None, seed: int | None, settings: list[str] | None
) -> "Overrides":
    from cosat.scenario.sources import Overrides

    params: dict[str, Any] = {}
    for setting in settings or ():
        target, equals, text = setting.partition("=")
        if not equals:
            raise ScenarioError(f"--set {setting}: expected FEDERATE.PARAM=VALUE.")
        try:
            params[target.strip()] = json.loads(text)
        except (ValueError, RecursionError):
            params[target.strip()] = text
    return Overrides({"mode": mode, "duration": duration, "seed": seed}, params)


def main() -> None:
    for name in ("SIGINT", "SIGTERM"):  # a cancelled CI job ends as cleanly as Ctrl-C
        signal.signal(getattr(signal, name), signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="cosat")
    except (ScenarioError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, ScenarioError) else RUN_FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
