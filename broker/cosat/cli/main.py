"""Commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from cosat.cli import diff as analysis, options
from cosat.cli.codegen import codegen
from cosat.cli.options import BAD_INPUT, CHECK_FAILED, INTERRUPTED, RUN_FAILED
from cosat.cli.sweep import sweep
from cosat.errors import RunError, ScenarioError
from cosat.network.settings import DEFAULT_ADDRESS, GRACE, WAIT, Settings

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
    scenario: options.Scenario,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    junit: options.Junit = None,
    placement: Annotated[
        options.Placement,
        typer.Option(
            help="auto: a process for the shipped compiled models, and one for each other. "
            "processes: one for each federate. single: this process for all."
        ),
    ] = options.Placement.auto,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
    real_time: options.RealTime = None,
    fail_on_overrun: options.FailOnOverrun = False,
    step_timeout: options.StepTimeout = None,
    wait: options.Wait = WAIT,
    grace: options.Grace = GRACE,
    bind: options.Bind = None,
    key: options.Key = None,
    insecure: options.Insecure = False,
) -> None:
    """Run a scenario, or repeat a run. Judge its checks and write a report."""
    from cosat.cli.run import run_command

    settings = Settings(bind, key, insecure, wait, grace, step_timeout, real_time, fail_on_overrun)
    changes = options.overrides(mode, duration, seed, params)
    if not run_command(scenario, changes, placement.value, settings, out, overwrite, junit):
        raise typer.Exit(CHECK_FAILED)


@app.command()
def check(
    scenario: options.Scenario,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
) -> None:
    """Validate a scenario and show its wiring, without running it."""
    from cosat.runtime.check import check_scenario

    check_scenario(scenario, options.overrides(mode, duration, seed, params))


@app.command("compile")
def compile_(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SCENARIO]...", help="By default, all that are shipped."),
    ] = None,
) -> None:
    """Compile the steps that scenarios need, so that their first run does not have to."""
    from cosat.cli.compile import compile_scenarios

    compile_scenarios(scenarios or [])


@app.command()
def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A name, file.py:Class or an FMU.")
    ] = None,
) -> None:
    """List the models and shipped scenarios, or show one model's parameters and ports."""
    from cosat.generators.reference import list_models, show_model

    list_models() if name is None else show_model(name)


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Start a project: a scenario, a model, tests and a CI workflow."""
    from cosat.generators.starter import write_starter

    write_starter(folder)


@app.command()
def broker(
    scenario: options.Scenario,
    bind: options.Bind = DEFAULT_ADDRESS,
    key: options.Key = None,
    insecure: options.Insecure = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    junit: options.Junit = None,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
    real_time: options.RealTime = None,
    fail_on_overrun: options.FailOnOverrun = False,
    step_timeout: options.StepTimeout = None,
    wait: options.Wait = WAIT,
    grace: options.Grace = GRACE,
) -> None:
    """Conduct a run whose federates are started by hand, on any hosts."""
    from cosat.cli.run import run_command

    settings = Settings(bind, key, insecure, wait, grace, step_timeout, real_time, fail_on_overrun)
    changes = options.overrides(mode, duration, seed, params)
    if not run_command(scenario, changes, "hosts", settings, out, overwrite, junit):
        raise typer.Exit(CHECK_FAILED)


@app.command()
def federate(
    scenario: options.Scenario,
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Who to be.")],
    broker: Annotated[
        str, typer.Option(metavar="tcp://HOST:PORT", help="Where the broker is.")
    ] = DEFAULT_ADDRESS,
    key: options.Key = None,
    stay: Annotated[bool, typer.Option("--stay", help="Serve one run after another.")] = False,
    wait: options.Wait = WAIT,
    mode: options.Mode = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    params: options.Params = None,
) -> None:
    """Serve a scenario's federate to a broker."""
    from cosat.cli.federate import serve_federates
    from cosat.scenario.dry_run import dry_run

    ready = dry_run(scenario, options.overrides(mode, duration, seed, params), only=names)
    serve_federates(ready, broker, key, wait, stay)


@app.command()
def watch(
    run: Annotated[
        str, typer.Argument(metavar="[RUN]", help="A broker's address, or a running run's folder.")
    ] = DEFAULT_ADDRESS,
    patterns: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATTERN]...", help="Federates, or topics like '*/rate'."),
    ] = None,
    key: options.Key = None,
    wait: options.Wait = 10.0,
) -> None:
    """Show a run's values, each federate's state, and who is being waited for."""
    from cosat.cli import watch as watch_command

    watch_command.watch(run, patterns or ["*"], key, wait)


@app.command()
def keygen(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Write a key for a broker and its federates to share."""
    from cosat.network.keys import write_key

    write_key(file)
    print(f"Wrote {file}. Copy it to each host, and give it to every command as --key.")


@app.command()
def compose(
    scenario: options.Scenario,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write compose.yaml.")] = Path(),
) -> None:
    """Write a Docker Compose file with a container for the broker and for each federate."""
    from cosat.generators.compose import write_compose
    from cosat.scenario.dry_run import dry_run
    from cosat.scenario.sources import Overrides

    write_compose(dry_run(scenario, Overrides()), out)


def _add_other_packages_commands() -> None:
    from importlib.metadata import entry_points

    for point in entry_points(group="cosat.commands"):
        try:
            app.command(point.name)(point.load())
        except Exception as error:  # one broken package must not hide the rest
            print(f'The command "{point.name}" is unavailable: {error}', file=sys.stderr)


def main() -> None:
    for command in (analysis.diff, analysis.export, sweep, codegen):
        app.command()(command)
    own = {command.callback.__name__ for command in app.registered_commands if command.callback}
    if own.isdisjoint(sys.argv[1:2]):
        _add_other_packages_commands()
    for name in ("SIGINT", "SIGTERM"):  # a cancelled CI job ends as cleanly as Ctrl-C
        signal.signal(getattr(signal, name), signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(options.with_default_factor(sys.argv[1:]), prog_name="cosat")
    except (ScenarioError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, ScenarioError) else RUN_FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
