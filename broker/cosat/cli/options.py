"""The arguments and flags that several commands share."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from cosat.errors import ScenarioError

if TYPE_CHECKING:
    from cosat.scenario.sources import Overrides

CHECK_FAILED, BAD_INPUT, RUN_FAILED, INTERRUPTED = 1, 2, 3, 130


class Placement(StrEnum):
    auto = "auto"
    processes = "processes"
    single = "single"


def _seconds(text: str) -> float:
    from cosat import units

    try:
        if (seconds := float(units.convert(str(text), "s"))) > 0:
            return seconds
    except (ValueError, TypeError):
        pass
    raise BadParameter(f'expected seconds above 0, or a time like "2 min", not "{text}".')


def _cleared(junit: Path | None) -> Path | None:
    """First of all, so that no refusal leaves an earlier green file in place."""
    if junit and junit.is_file():
        try:
            with junit.open("rb") as file:
                if (start := file.read(500)) and b"<testsuite" not in start:
                    raise BadParameter(f"{junit} exists, and is not a JUnit file.")
            junit.unlink()
        except OSError as error:
            raise BadParameter(f"cannot replace {junit}: {error.strerror}.") from None
    return junit


def time_option(text: str) -> Any:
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
    Path | None, Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace a run that is in --out.")]
Junit = Annotated[
    Path | None,
    Option(metavar="FILE", callback=_cleared, is_eager=True, help="Write the verdicts as JUnit."),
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
    float | None, Option(metavar="[FACTOR]", help="Keep pace with the clock, or FACTOR times it.")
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


def overrides(
    mode: str | None, duration: str | None, seed: int | None, settings: list[str] | None
) -> "Overrides":
    from cosat.scenario.sources import Overrides

    params = assignments("--set", "FEDERATE.PARAM=VALUE", settings)
    return Overrides({"mode": mode, "duration": duration, "seed": seed}, params)


def assignments(flag: str, form: str, given: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE, where a value is JSON or plain text."""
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
