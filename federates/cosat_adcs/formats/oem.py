"""CCSDS orbit ephemeris messages (OEM): read as KVN or XML, and written as KVN."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from math import inf

import cosat
from cosat_adcs.core.constants import LOWEST_RADIUS
from cosat_adcs.core.vectors import norm, vector
from cosat_adcs.formats import ccsds
from cosat_adcs.formats.ephemeris import Point, check_covers
from cosat_adcs.formats.time_systems import seconds_from

_XML_TAGS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def is_oem(text: str) -> bool:
    """Whether the text says that it is an OEM."""
    return "CCSDS_OEM_VERS" in text.upper()


def read_oem(text: str, epoch: datetime, duration: float) -> list[Point]:
    """The states in order of time, which must cover `duration` from `epoch`. Raises ValueError."""
    points: list[Point] = []
    margins: list[Point] = []
    objects = set()
    for row in ccsds.read_rows(text, "stateVector", _XML_TAGS):
        try:
            point = _point(row, epoch)
            is_useable = ccsds.is_useable(row.metadata, _date_of(row))
        except ValueError as error:
            raise ValueError(f"{row.place}: {error}") from None
        (points if is_useable else margins).append(point)
        objects.add(row.metadata.get("OBJECT_ID"))
    if len(objects) > 1:
        raise ValueError("it holds several objects, and an orbit is that of one")
    # A segment's margins fly on as if the burn at its end had not been: only the outer ones count.
    first = min((point.t for point in points), default=inf)
    last = max((point.t for point in points), default=-inf)
    points += [point for point in margins if not first <= point.t <= last]
    points.sort(key=lambda point: point.t)
    check_covers(points, epoch, duration)
    return points


def oem_lines(name: str, segments: Iterable[ccsds.Segment], frame: str = "GCRF") -> Iterator[str]:
    """The lines of an OEM, from rows of a position and a velocity in `frame`, in km and km/s."""
    return ccsds.ephemeris_lines("OEM", "2.0", name, {"REF_FRAME": frame}, {}, segments)


def _point(row: ccsds.Row, epoch: datetime) -> Point:
    centre = row.metadata.get("CENTER_NAME", "missing")
    if centre != "EARTH":
        raise ValueError(f"CENTER_NAME is {centre}, and only EARTH is supported")
    frame_name = row.metadata.get("REF_FRAME", "missing")
    frame = ccsds.earth_frame(frame_name)
    if frame is None:
        supported = "GCRF, ICRF, EME2000, J2000, TEME and ITRF"
        raise ValueError(f"REF_FRAME is {frame_name}. Supported are {supported}")
    system = ccsds.time_system(row.metadata)

    metres = [1000 * number for number in ccsds.read_numbers(row.cells)]
    if len(metres) not in (6, 9):  # an acceleration may follow
        raise ValueError("a state is a date and six numbers, in km and km/s")
    position = vector(metres)
    radius = norm(position)
    if not LOWEST_RADIUS < radius < 2e9:
        raise ValueError(f"a radius of {radius / 1000:.6g} km is no Earth orbit. Is it in km?")
    return Point(seconds_from(epoch, _date_of(row), system), frame, position, vector(metres, 3))


def _date_of(row: ccsds.Row) -> datetime:
    return cosat.read_date(row.date, "the time", timestamp=True)
