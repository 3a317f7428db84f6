"""How the user says to read a file of telemetry, and the errors that ask for more."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

import cosat
from cosat_adcs.core.parameters import Seconds
from cosat_adcs.orbit.parameter import Orbit

Column = str | int


class TelemetryParams(cosat.Params, fixed=True):
    """A file of telemetry, and what the file itself does not tell."""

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
    """The frame of the position and the velocity."""
    panel: Annotated[list[Column], Field(min_length=1, max_length=2)] | None = None
    """The column of the panel's turn, and that of its tilt if there is one."""
    panel_unit: Literal["deg", "rad"] | None = None
    missing: list[str] = []
    """More markers of a missing value, such as "-999"."""
    gap: Seconds | None = None
    """No curve crosses a longer silence. By default, five times the usual spacing."""
    window: Annotated[int, Field(ge=0, le=500)] | None = None
    """Samples in each fit. By default chosen from the data. 6 or fewer smooth nothing."""
    keep_identity: bool = False
    """Take exactly (1, 0, 0, 0) for an attitude, and not for "no solution"."""


class OptionError(cosat.ScenarioError):
    """A problem whose message names options in double quotes, which the command shows as flags."""


class AmbiguousFile(OptionError):
    """The file leaves a `question` open. The `option` settles it, with one of any `choices`."""

    def __init__(self, question: str, option: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(question, option, choices)
        self.question = question
        self.option = option
        self.choices = " or ".join(choices)

    def __str__(self) -> str:
        advice = f'{self.question} Say so with "{self.option}"'
        return f"{advice}: {self.choices}" if self.choices else advice
