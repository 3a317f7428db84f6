"""The arguments and flags that several commands share, and their exit codes."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from cosat.errors import ScenarioError
from cosat.text import check_path

CHECK_FAILED = 1
BAD_INPUT = 2
RUN_FAILED = 3
INTERRUPTED = 130


def tell(text: str) -> None:
    """Print a line on standard error."""
    print(text, file=sys.stderr, flush=True)


def exit_unless(passed: bool) -> None:
    """End the command with the code for a failed check, unless all passed."""
    if not passed:
        raise Exit(CHECK_FAILED)


def _seconds(text: str) -> float:
    from cosat import units

    with suppress(ValueError, TypeError):
        seconds = float(units.convert(str(text), "s"))
        if seconds > 0:
            return seconds
    raise BadParameter(f'expected seconds above 0, or a time like "2 min", not "{text}".')


def _above_zero(factor: float | None) -> float | None:
    if factor == 0:  # which `cosat.run` takes to mean no real time
        raise BadParameter("should be above 0.")
    return factor


def possible_path(path: Path | None) -> Path | None:
    """The callback of a path to write, which refuses one that no file can have."""
    if path:
        check_path(path)
    return path


def _removed(junit: Path | None) -> Path | None:
    """First of all, so that not even a bad flag leaves an earlier green file in place."""
    if junit:
        from cosat.results.junit import remove_junit

        check_path(junit)
        if junit.is_dir():
            raise BadParameter(f"{junit} is a folder.")
        remove_junit(junit)
    return junit


def time_option(text: str) -> Any:
    """A flag that takes seconds, or a time with its unit. `text` is for --help."""
    return Option(metavar="TIME", parser=_seconds, help=text)


Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or the name of a shipped one.")
]
Mode = Annotated[str | None, Option("--mode", metavar="MODE", help="gauss-seidel or jacobi.")]
Duration = Annotated[str | None, Option(metavar="TIME", help='Seconds, or like "90 min".')]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all noise.")]
Params = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="FEDERATE.PARAM=VALUE",
        help="Change a parameter. VALUE is JSON or plain text. May be repeated.",
    ),
]
Out = Annotated[
    Path | None,
    Option(
        metavar="DIR", callback=possible_path, help="The run folder. Default: a new one in runs/."
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace a run that is in --out.")]
Junit = Annotated[
    Path | None,
    Option(metavar="FILE", callback=_removed, is_eager=True, help="Write the verdicts as JUnit."),
]
Topics = Annotated[
    list[str] | None,
    Option("--topic", metavar="PATTERN", help="A federate, or like '*/rate'. May be repeated."),
]

Bind = Annotated[str | None, Option(metavar="tcp://HOST:PORT", help="Where the broker listens.")]
Key = Annotated[str | None, Option(metavar="FILE", help="The key from `cosat keygen`.")]
Insecure = Annotated[bool, Option("--insecure", help="Listen beyond loopback with no key.")]
Wait = Annotated[float, time_option("How long to wait for the others to start.")]
Grace = Annotated[float, time_option("How long a lost connection has to come back.")]
StepTimeout = Annotated[float | None, time_option("Fail if one step takes longer.")]
RealTime = Annotated[
    float | None,
    Option(
        metavar="[FACTOR]",
        callback=_above_zero,
        help="Keep pace with the clock, or FACTOR times it.",
    ),
]
FailOnOverrun = Annotated[bool, Option("--fail-on-overrun", help="Fail at the first late step.")]


def with_default_factor(arguments: list[str]) -> list[str]:
    """Give a bare --real-time its factor of 1. Typer has no options whose value is optional."""

    def is_number(text: str) -> bool:
        return text.lstrip("-+.")[:1].isdigit() and not text.endswith(".json")

    following = [*arguments[1:], ""]
    return [
        "--real-time=1" if word == "--real-time" and not is_number(after) else word
        for word, after in zip(arguments, following, strict=False)
    ]


def parameters(given: list[str] | None) -> dict[str, Any]:
    """What --set was given, as `cosat.run` takes it."""
    return assignments("--set", "FEDERATE.PARAM=VALUE", given)


def assignments(flag: str, form: str, given: list[str] | None) -> dict[str, Any]:
    """The values by name, from a flag's NAME=VALUE pairs. A value is JSON or plain text."""
    found: dict[str, Any] = {}
    for assignment in given or ():
        target, equals, text = assignment.partition("=")
        if not equals:
            raise ScenarioError(f"{flag} {assignment}: expected {form}.")
        if flag == "--vary" and target.strip() in found:
            raise ScenarioError(f"{flag} {target} is given twice.")
        try:
            found[target.strip()] = json.loads(text)
        except (ValueError, RecursionError):
            found[target.strip()] = text
    return found
