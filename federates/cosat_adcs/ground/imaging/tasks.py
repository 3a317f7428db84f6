"""What is to be imaged, from a scenario or from a table."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

import cosat
from cosat_adcs.core.coefficients import elapsed
from cosat_adcs.core.parameters import NonNegativeSeconds, Positive, Seconds
from cosat_adcs.ground.earth import Altitude, Latitude, Longitude

_ANGLES = ("latitude", "longitude", "azimuth")


class Task(cosat.Params):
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
        start = self.start
        return (
            elapsed(epoch, cosat.read_date(start, '"start"')) if isinstance(start, str) else start
        )


def read_tasks(file: Path) -> Iterator[Task]:
    """Columns are named as the fields of a task. Angles are in degrees, unless the header says."""
    table, columns = cosat.Table(file), {}
    for key in Task.model_fields:
        if key in map(str.casefold, table.names) or Task.model_fields[key].is_required():
            columns[key] = table.find(key)
    cells = {key: _cells(table, key, column) for key, column in columns.items()}
    for row, line in enumerate(table.lines):
        given = {key: own[row] for key, own in cells.items() if own[row] is not None}
        try:
            yield Task.model_validate(given)
        except ValidationError as failure:
            error = failure.errors()[0]
            cause = error["msg"].removeprefix("Value error, ")
            raise table.error(line, columns[str([*error["loc"], "kind"][0])], cause) from None


def unknown_columns(file: Path) -> list[str]:
    return [
        name
        for name in cosat.Table(file).names
        if name and name.casefold() not in Task.model_fields
    ]


def _cells(table: cosat.Table, key: str, column: int) -> list[Any]:
    if key in ("name", "kind"):
        texts = table.texts(column)
        return [text and text.casefold() for text in texts] if key == "kind" else texts
    if key == "start" and table.kind(column) is datetime:
        return [date and date.isoformat() for date in table.dates(column)]
    unit = table.time_unit(column) or ("deg" if key in _ANGLES else None)
    unit = unit.lower() if unit and table.names[column].isupper() else unit
    return [
        None if x != x else f"{x!r} {unit}" if unit else x for x in table.numbers(column).tolist()
    ]
