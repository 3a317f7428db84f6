"""Telemetry as it was read, and how the user says to read it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import AHEAD_OF_TAI, tai_minus_utc
from cosat_adcs.core.parameters import Seconds
from cosat_adcs.orbit.parameter import Orbit

Column = str | int


class TelemetryParams(cosat.Params, fixed=True):
    file: Path
    """A CCSDS AEM or a table. The options from `time` to `missing` are for tables."""
    orbit: Orbit | None = None
    """Needed unless the file has positions."""
    time: Column | None = None
    """A column's name, or its number: 1 is the first, and -1 the last."""
    time_unit: Literal["s", "ms", "us", "ns", "d"] | None = None
    time_origin: str | None = None
    """The date from which numbers count. By default Unix's, or in GPS time, GPS's."""
    time_system: Literal["utc", "tai", "tt", "gps"] | None = None
    quaternion: tuple[Column, Column, Column, Column] | None = None
    scalar: Literal["first", "last"] | None = None
    direction: Literal["body-to-frame", "frame-to-body"] | None = None
    """Which way the quaternion turns vectors, by Hamilton's product."""
    frame: Literal["gcrf", "eme2000", "teme", "itrf", "orbital"] | None = None
    position: tuple[Column, Column, Column] | None = None
    velocity: tuple[Column, Column, Column] | None = None
    orbit_frame: Literal["gcrf", "eme2000", "teme", "itrf"] | None = None
    """Of the position and the velocity."""
    panel: Annotated[list[Column], Field(min_length=1, max_length=2)] | None = None
    """Its turn, and its tilt if there is one."""
    panel_unit: Literal["deg", "rad"] | None = None
    missing: list[str] = []
    """More markers of a missing value, such as "-999"."""
    gap: Seconds | None = None
    """No curve crosses a longer silence. By default, five times the usual spacing."""
    window: Annotated[int, Field(ge=0, le=500)] | None = None
    """Samples in each fit. By default chosen from the data. 6 or fewer smooth nothing."""
    keep_identity: bool = False
    """Take exactly (1, 0, 0, 0) for an attitude, and not for "no solution"."""


class Unsure(ValueError):
    """The file does not tell. The user can, by an option."""

    def __init__(self, question: str, option: str, choices: tuple[str, ...] = ()) -> None:
        answers = f": {' or '.join(choices)}" if choices else ""
        super().__init__(f'{question} Say so with "{option}"{answers}')
        self.question, self.option, self.choices = question, option, choices


@dataclass
class Downlink:
    """A row for each line of the file, in its order, with NaN for what is missing."""

    origin: datetime
    t: Floats
    """SI seconds from `origin`."""
    quaternions: Floats
    """Scalar first, from the body to `frame`."""
    frame: str
    assumed: list[str]
    breaks: list[float] = field(default_factory=list)
    """Times at which a new segment starts."""
    position: Floats | None = None
    velocity: Floats | None = None
    orbit_frame: str = "GCRF"
    panel: Floats | None = None
    counts: Counter[str] = field(default_factory=Counter)


def in_utc(date: datetime, system: str) -> datetime:
    if system == "UTC":
        return date
    tai = date - timedelta(seconds=AHEAD_OF_TAI[system])
    return tai - timedelta(seconds=tai_minus_utc(tai - timedelta(seconds=tai_minus_utc(tai))))
