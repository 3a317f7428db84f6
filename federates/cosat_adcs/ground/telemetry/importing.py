"""What `cosat telemetry` does: ask what the file does not tell, and run a scenario of one model."""

import re
import sys
from math import ceil
from pathlib import Path
from typing import Any

import typer
from pydantic import ValidationError

import cosat
from cosat_adcs.core.coefficients import date_after, elapsed
from cosat_adcs.ground.telemetry.parameters import TelemetryParams, Unsure
from cosat_adcs.ground.telemetry.reconstruction import Flight, flight_of

STEPS = (1.0, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)  # seconds
MOST_STEPS = 50_000_000
_LISTS = ("quaternion", "position", "velocity", "panel")


def import_telemetry(given: dict[str, Any], step: float | None, out: Path, overwrite: bool) -> None:
    params, flight = _settled(
        {key: value for key, value in given.items() if value not in (None, [])}
    )
    print(*flight.account, sep="\n")
    step = step or next((own for own in STEPS if own <= flight.spacing * 1.01), STEPS[-1])
    epoch = date_after(flight.origin, flight.start).replace(microsecond=0)
    steps = ceil((flight.end - elapsed(flight.origin, epoch)) / step - 1e-6)
    if steps > MOST_STEPS:
        raise cosat.ScenarioError(
            f"{steps} steps of {step:g} s are too many. Give a longer --step."
        )
    entry = {"name": "telemetry", "model": "telemetry", "params": params}
    scenario = {"name": Path(given["file"]).stem, "epoch": epoch, "federates": [entry]}
    scenario |= {"step": step, "duration": steps * step}
    cosat.run(scenario, out=out, overwrite=overwrite, placement="single")
    span = " to ".join(f"{date_after(flight.origin, t):%F %T}" for t in (flight.start, flight.end))
    print(f"Wrote {span} UTC, every {step:g} s, to {out}.\nReport: {out / 'report.html'}")


def _settled(given: dict[str, Any]) -> tuple[dict[str, Any], Flight]:
    while True:
        params = {key: re.split(r"\s*,\s*", v) if key in _LISTS else v for key, v in given.items()}
        try:
            return params, flight_of(TelemetryParams.model_validate(params))
        except Unsure as doubt:
            flag, choices = _flag(doubt.option), " or ".join(doubt.choices)
            if not sys.stdin.isatty():
                raise cosat.ScenarioError(
                    f"{doubt.question} Give {flag} {choices}".strip() + "."
                ) from None
            given[doubt.option] = typer.prompt(f"{doubt.question} ({flag} {choices}".strip() + ")")
        except ValidationError as failure:
            error = failure.errors()[0]
            cause = "it has too few columns" if error["type"] == "missing" else error["msg"]
            raise cosat.ScenarioError(f"{_flag(str(error['loc'][0]))}: {cause}.") from None
        except cosat.ScenarioError:
            raise
        except ValueError as error:
            options = "|".join(TelemetryParams.model_fields)
            text = re.sub(f'"({options}|satellite)"', lambda m: _flag(m[1]), str(error))
            raise cosat.ScenarioError(text if text.endswith((".", "?")) else f"{text}.") from None


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
