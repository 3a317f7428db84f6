"""CCSDS orbit ephemeris messages (OEM), as KVN or XML.

They are read here and not by Orekit, so that a bad file is found before the run, with no JVM.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from math import isfinite
from typing import NamedTuple

import cosat
from cosat_adcs.core.coefficients import AHEAD_OF_TAI, elapsed, tai_minus_utc
from cosat_adcs.core.constants import LOWEST_RADIUS
from cosat_adcs.core.vectors import Vector, norm, vector
from cosat_adcs.formats.omm import xml_segments

_FRAMES = {"GCRF": "GCRF", "ICRF": "GCRF", "EME2000": "EME2000", "J2000": "EME2000", "TEME": "TEME"}
_COLUMNS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")

Rows = Iterator[tuple[str, dict[str, str], list[str]]]
"""The place, the segment's metadata, and the date and numbers of each state."""


class Point(NamedTuple):
    t: float
    """Seconds from the scenario's epoch."""
    frame: str
    """GCRF, EME2000, TEME or ITRF."""
    position: Vector
    velocity: Vector


def is_oem(text: str) -> bool:
    return "CCSDS_OEM_VERS" in text.upper()


def read_oem(text: str, epoch: datetime, duration: float) -> list[Point]:
    """The states in order of time, if they cover the run. Raises ValueError."""
    points: list[Point] = []
    objects = set()
    for place, metadata, row in (
        _from_xml(text) if text.lstrip().startswith("<") else kvn_rows(text)
    ):
        try:
            point = _point(metadata, row, epoch)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        points.append(point)
        objects.add(metadata.get("OBJECT_ID"))
    points.sort(key=lambda point: point.t)  # the margins of segments may overlap
    if len(objects) > 1:
        raise ValueError("it holds several objects, and an orbit is that of one")
    if not points or points[0].t > 1e-6 or points[-1].t < duration - 1e-6:
        ends = [f"{epoch + timedelta(seconds=p.t):%F %T}" for p in points[:1] + points[-1:]]
        span = f"runs from {' to '.join(ends)} UTC" if points else "is empty"
        raise ValueError(f"it {span}, and the run is {duration:.10g} s from {epoch:%F %T}")
    return points


def kvn_rows(text: str) -> Rows:
    metadata: dict[str, str] = {}
    in_covariance = False
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        key, equals, value = (part.strip() for part in line.upper().partition("="))
        if key.startswith("COVARIANCE_ST"):
            in_covariance = key.endswith("START")
        elif key == "META_START":
            metadata = {}
        elif equals and not in_covariance:
            metadata[key] = value
        elif line[:1].isdigit() and not in_covariance:
            yield f"line {number}", metadata, line.split()


def _from_xml(text: str) -> Rows:
    for segment in xml_segments(text):
        fields = [(e.tag.rpartition("}")[2], (e.text or "").strip()) for e in segment.iter()]
        metadata = {key: value.upper() for key, value in reversed(fields)}
        for number, index in enumerate(
            i for i, (key, _) in enumerate(fields) if key == "stateVector"
        ):
            state = dict(reversed(fields[index + 1 : index + 1 + len(_COLUMNS)]))
            yield f"state {number + 1}", metadata, [state.get(key, "") for key in _COLUMNS]


def _point(metadata: dict[str, str], row: list[str], epoch: datetime) -> Point:
    centre, frame, scale = (
        metadata.get(k, "missing") for k in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    if centre != "EARTH":
        raise ValueError(f"CENTER_NAME is {centre}, and only EARTH is supported")
    if frame not in _FRAMES and not re.fullmatch(r"ITRF[-\d]*", frame):
        raise ValueError(f"REF_FRAME is {frame}. Supported are {', '.join(_FRAMES)} and ITRF")
    if scale != "UTC" and scale not in AHEAD_OF_TAI:
        raise ValueError(f"TIME_SYSTEM is {scale}. Supported are UTC, {', '.join(AHEAD_OF_TAI)}")
    try:
        metres = [1000 * float(cell.replace("\N{MINUS SIGN}", "-")) for cell in row[1:]]
    except ValueError:
        metres = []
    if len(metres) not in (6, 9) or not all(map(isfinite, metres)):
        raise ValueError("a state is a date and six numbers, in km and km/s")
    position = vector(metres)
    if not LOWEST_RADIUS < norm(position) < 2e9:
        raise ValueError(
            f"a radius of {norm(position) / 1000:.6g} km is no Earth orbit. Is it in km?"
        )

    date = cosat.read_date(row[0], "the time", timestamp=True)
    t = elapsed(epoch, date)
    if scale != "UTC":
        t = (date - epoch).total_seconds() - AHEAD_OF_TAI[scale] - tai_minus_utc(epoch)
    return Point(t, _FRAMES.get(frame, "ITRF"), position, vector(metres, 3))
