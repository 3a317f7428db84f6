"""Making a recording of a file of telemetry, by a run of the `telemetry` model alone."""

import re
from math import ceil, inf
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

import cosat
from cosat import elapsed
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.ground.telemetry.parameters import OptionError, TelemetryParams
from cosat_adcs.ground.telemetry.reconstruction import Reconstruction, reconstruction_of

_STEPS = (1.0, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)  # seconds
_MOST_STEPS = 50_000_000
_LISTS_OF_COLUMNS = ("quaternion", "position", "velocity", "panel")


def telemetry(
    file: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    orbit: str | PathLike[str] | None = None,
    satellite: int | str | None = None,
    step: float | None = None,
    overwrite: bool = False,
    **options: Any,
) -> cosat.Recording:
    """Turn downlinked attitude, in a CCSDS AEM or a table, into a smooth recording.

    `out` is the folder to write; without it nothing is left on disk. `orbit` is a file of TLEs or
    OMMs, or an OEM, and `step` is in seconds. The `options` are the other flags of `cosat
    telemetry`: time, time_unit, time_origin, time_system, quaternion, scalar, direction, frame,
    position, velocity, orbit_frame, panel, panel_unit, missing, gap, window and keep_identity.

    The topic "telemetry/account" says what was assumed, mended and left out. Raises ScenarioError
    for bad input, and where the file does not tell something, with the option that settles it.
    """
    if step is not None and not 0 < step < inf:
        raise OptionError(f'"step" should be a positive number of seconds, not {step}.')
    params = model_params(file, orbit=orbit, satellite=satellite, **options)
    source = reconstruct(params)
    if step is None:
        step = max(
            (usual for usual in _STEPS if usual <= source.spacing * 1.01), default=_STEPS[-1]
        )
    epoch = date_after(source.origin, source.start).replace(microsecond=0, fold=0)
    steps = ceil((source.end - elapsed(source.origin, epoch)) / step - 1e-6)
    if steps > _MOST_STEPS:
        raise OptionError(f'{steps} steps of {step:g} s are too many. Give a longer "step".')
    scenario = {
        "name": Path(file).stem,
        "epoch": epoch,
        "federates": [{"name": "telemetry", "model": "telemetry", "params": params}],
        "step": step,
        "duration": steps * step,
    }
    return cosat.run(scenario, out=out, overwrite=overwrite, placement="single")


def model_params(
    file: str | PathLike[str],
    orbit: str | PathLike[str] | None = None,
    satellite: int | str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The `telemetry` model's parameters, from the arguments of the function `telemetry`."""
    params: dict[str, Any] = {"file": file}
    if orbit is not None:
        params["orbit"] = {"file": orbit, "satellite": satellite}
    for option, value in options.items():
        if option in _LISTS_OF_COLUMNS and isinstance(value, str):
            params[option] = re.split(r"\s*,\s*", value)
        elif value is not None:
            params[option] = value
    return params


def reconstruct(params: dict[str, Any]) -> Reconstruction:
    """Read and smooth the file that the model's `params` name. Raises ScenarioError."""
    try:
        return reconstruction_of(TelemetryParams.model_validate(params))
    except ValidationError as failure:
        error = failure.errors()[0]
        causes = {"missing": "it has too few columns", "extra_forbidden": "there is no such option"}
        cause = causes.get(error["type"], error["msg"])
        raise OptionError(f'"{error["loc"][0]}": {cause}.') from None
    except cosat.ScenarioError:
        raise
    except ValueError as error:
        text = str(error)
        raise OptionError(text if text.endswith((".", "?")) else f"{text}.") from None
