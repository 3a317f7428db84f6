"""SGP4 mean elements, whatever file they came from."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import pi, radians
from typing import NamedTuple, Self

from sgp4.api import WGS72, Satrec

from cosat_adcs.core.constants import DAY

_ALPHA5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # 10 to 33; I and O are left out


@dataclass(frozen=True)
class ElementSet:
    """Mean elements, in radians and rad/s. The drag term `bstar` is per Earth radius."""

    epoch: datetime
    mean_motion: float
    eccentricity: float
    inclination: float
    raan: float
    argp: float
    mean_anomaly: float
    bstar: float

    @classmethod
    def from_catalogue_units(
        cls, epoch: datetime, revs_per_day: float, e: float, degrees: list[float], bstar: float
    ) -> Self:
        """The set from numbers as catalogues give them. Raises ValueError if they are no orbit.

        `degrees` holds the inclination, node, argument of perigee and mean anomaly.
        """
        if not 0 < revs_per_day < 20:
            raise ValueError(f"a mean motion of {revs_per_day:g} revolutions a day is no orbit")
        if not 0 <= e < 1:
            raise ValueError(f"the eccentricity {e:g} is not between 0 and 1")
        if not 0 <= degrees[0] <= 180 or not all(abs(angle) <= 360 for angle in degrees):
            raise ValueError(f"one of the angles {degrees} is out of range")
        inclination, raan, argp, anomaly = map(radians, degrees)
        return cls(epoch, revs_per_day * 2 * pi / DAY, e, inclination, raan, argp, anomaly, bstar)

    @property
    def is_deep_space(self) -> bool:
        """Whether SGP4 adds the Sun and the Moon, as it does for periods above 225 minutes."""
        return bool(self.satrec().method == "d")

    def satrec(self) -> Satrec:
        """A new SGP4 propagator of these elements."""
        days = (self.epoch - datetime(1949, 12, 31, tzinfo=UTC)) / timedelta(days=1)
        shape = (self.eccentricity, self.argp, self.inclination, self.mean_anomaly)
        satrec = Satrec()
        # SGP4 uses neither the catalogue number nor the derivatives of the mean motion.
        satrec.sgp4init(
            WGS72, "i", 0, days, self.bstar, 0, 0, *shape, self.mean_motion * 60, self.raan
        )
        return satrec


class Record(NamedTuple):
    """One entry of a file. A damaged one matters only if it belongs to the chosen satellite."""

    number: int | None
    name: str
    content: ElementSet | ValueError


def catalogue_number(text: str) -> int | None:
    """The number in a text of digits or of Alpha-5, where A0001 is 100001. None for other text."""
    text = text.strip().upper()
    if re.fullmatch(r"[0-9]{1,9}(\.0*)?", text):
        return int(float(text))
    if re.fullmatch(f"[{_ALPHA5}][0-9]{{4}}", text):
        return (10 + _ALPHA5.index(text[0])) * 10_000 + int(text[1:])
    return None
