"""`cosat_adcs.passes`: the windows in which a ground station sees a satellite."""

import warnings
from collections.abc import Mapping
from datetime import UTC, datetime
from numbers import Real
from os import PathLike
from typing import Any

from pydantic import ValidationError

import cosat
from cosat_adcs.ground.ground_station import GroundStation, Window
from cosat_adcs.orbit.parameter import in_full_gravity

__all__ = ["Window", "passes"]


def passes(
    orbit: str | PathLike[str] | Mapping[str, Any],
    latitude: float,
    longitude: float,
    *,
    altitude: float = 0.0,
    min_elevation: float = 5.0,
    start: datetime | str | None = None,
    hours: float = 24.0,
    satellite: int | str | None = None,
) -> list[Window]:
    """List the windows in which a ground station sees a satellite, in the `hours` from `start`.

    `orbit` is a file of TLEs or OMMs, an OEM, or a dictionary as the parameter `orbit` takes.
    `satellite` chooses among several by number or name. Angles are in degrees, and `altitude` is in
    metres above WGS84. `start` is in UTC unless it has a zone, and is now by default.

    Warns through `warnings.warn` of stale elements and of a poor prediction. Raises
    `cosat.ScenarioError` for bad input, and for hours that an OEM does not cover.
    """
    _check_range("latitude", latitude, -90, 90)
    _check_range("longitude", longitude, -360, 360)
    _check_range("altitude", altitude, -1000, 10_000)
    _check_range("min_elevation", min_elevation, 0, 89)
    _check_range("hours", hours, 0.001, 10_000)
    source: dict[str, Any] = dict(orbit) if isinstance(orbit, Mapping) else {"file": orbit}
    if satellite is not None:
        source["satellite"] = satellite
    params = {
        "orbit": source,
        "latitude": f"{latitude} deg",
        "longitude": f"{longitude} deg",
        "altitude": float(altitude),
        "min_elevation": f"{min_elevation} deg",
    }
    messages: list[str] = []
    try:
        given = GroundStation.Params.model_validate(params)
        real = given.model_copy(update={"orbit": in_full_gravity(given.orbit)})
        station = GroundStation.create(
            real, epoch=_epoch(start), duration=3600 * float(hours), on_warning=messages.append
        )
        for message in messages:
            warnings.warn(message, stacklevel=2)
        return station.windows()
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join(map(str, error["loc"]))
        raise cosat.ScenarioError(f"{key}: {error['msg'].removeprefix('Value error, ')}") from None
    except ValueError as error:
        raise cosat.ScenarioError(str(error)) from None


def _check_range(name: str, value: Any, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise cosat.ScenarioError(f"{name} should be a number from {low} to {high}, not {value!r}.")


def _epoch(start: datetime | str | None) -> datetime:
    if start:
        return cosat.read_date(str(start), "--start")
    return datetime.now(UTC).replace(microsecond=0)
