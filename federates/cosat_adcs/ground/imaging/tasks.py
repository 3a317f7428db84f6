"""What is to be imaged, from a scenario or from a table."""

from collections.abc import Callable
from datetime import datetime
from math import isnan
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

import cosat
from cosat import elapsed
from cosat_adcs.core.parameters import NonNegativeSeconds, Positive, Seconds
from cosat_adcs.core.time_scales import utc_text
from cosat_adcs.ground.earth import Altitude, Latitude, Longitude

_ANGLES = ("latitude", "longitude", "azimuth")


class Task(cosat.Params):
    """A place to image, with when and how."""

    name: str | None = None
    kind: Literal["trace", "geodesic", "area", "stereo", "levelled"]
    latitude: Latitude
    """Of the middle of the strip or the area, on WGS84."""
    longitude: Longitude
    altitude: Altitude = 0.0
    start: NonNegativeSeconds | Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d")]
    """From the epoch, or as a date."""
    duration: Annotated[Seconds, Field(le=600)]
    """Of each strip."""
    azimuth: Longitude | None = None
    """Of the strip at its middle, east of north. By default, that of the ground track."""
    speed: Annotated[Positive, cosat.Unit("m/s")] = 2000.0
    """Of the boresight over the ground. On a levelled scan, at its middle."""
    strips: Annotated[int, Field(ge=2, le=20)] = 3
    """Of an area."""
    spacing: Annotated[float, cosat.Unit("m")] = 15_000.0
    """From each strip of an area to the next, toward the right."""
    pause: Seconds = 30.0
    """Between the strips of an area, or the two of a stereo pair."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind == "trace" and self.azimuth is not None:
            raise ValueError('a trace follows the ground track, so it takes no "azimuth"')
        if self.kind != "area" and self.model_fields_set & {"strips", "spacing"}:
            raise ValueError('"strips" and "spacing" are for an area')
        return self

    def start_after(self, epoch: datetime) -> float:
        """The task's start, in seconds from an epoch."""
        if isinstance(self.start, str):
            is_leap_second = ":59:60" in self.start  # which only a timestamp may be
            return elapsed(epoch, cosat.read_date(self.start, '"start"', timestamp=is_leap_second))
        return self.start


def read_tasks(file: Path, warn: Callable[[str], None]) -> list[Task]:
    """Read a table whose columns are named as the fields of a task, and warn of any others.

    Angles are in degrees, unless the header gives a unit.
    """
    table = cosat.Table(file)
    unknown = [name for name in table.names if name and name.casefold() not in Task.model_fields]
    if unknown:
        warn(f"{file.name} has columns that are not used: {', '.join(unknown)}.")
    columns = {
        key: table.find(key)
        for key, field in Task.model_fields.items()
        if field.is_required() or key in map(str.casefold, table.names)
    }
    cells = {key: _cells(table, key, column) for key, column in columns.items()}
    tasks = []
    for row, line in enumerate(table.lines):
        given = {key: values[row] for key, values in cells.items() if values[row] is not None}
        try:
            tasks.append(Task.model_validate(given))
        except ValidationError as failure:
            error = failure.errors()[0]
            key = str(error["loc"][0]) if error["loc"] else "kind"
            cause = error["msg"].removeprefix("Value error, ")
            raise table.error(line, columns[key], cause) from None
    return tasks


def _cells(table: cosat.Table, key: str, column: int) -> list[Any]:
    """A column's values as the field `key` takes them, with None for an empty cell."""
    if key == "name":
        return table.texts(column)
    if key == "kind":
        return [text.casefold() if text else text for text in table.texts(column)]
    if key == "start" and table.kind(column) is datetime:
        return [utc_text(date, 0) if date else None for date in table.dates(column)]
    unit = table.time_unit(column)
    if not unit and key in _ANGLES:
        unit = "deg"
    if unit and table.names[column].isupper():
        unit = unit.lower()
    return [_quantity(number, unit) for number in table.numbers(column).tolist()]


def _quantity(number: float, unit: str | None) -> float | str | None:
    if isnan(number):
        return None
    return f"{number!r} {unit}" if unit else number
