"""The `orbit` parameter of the environment and the navigator, and the checks that it gets."""

from datetime import datetime, timedelta
from functools import lru_cache
from math import cos, pi, sqrt
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, model_validator

import cosat
from cosat_adcs.core.coefficients import check_igrf_covers
from cosat_adcs.core.constants import DAY, EARTH_MU, EARTH_RADIUS, EARTH_RATE, LOWEST_RADIUS
from cosat_adcs.core.parameters import Angle, Triple
from cosat_adcs.core.recorded import orbit_frame, state_at
from cosat_adcs.core.vectors import Z_AXIS, ZERO, Vector, cross, dot, norm, vector
from cosat_adcs.formats.catalogue import choose
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.formats.oem import is_oem, read_oem
from cosat_adcs.orbit.doubts import Warn, warn_of_jumps
from cosat_adcs.orbit.kepler import state_from_elements

_STALE_AFTER = timedelta(days=30)

Force = Literal["harmonics", "sun", "moon", "drag", "solar_pressure"]
Trajectory = ElementSet | Point | list[Point]
"""Mean elements for SGP4, a state to integrate from, or an ephemeris."""


def _check_perigee(perigee: float, advice: str) -> None:
    if perigee < LOWEST_RADIUS:
        altitude = (perigee - EARTH_RADIUS) / 1000
        raise ValueError(f"the perigee's altitude is {altitude:.0f} km. {advice}")


def _check_is_orbit(position: Vector, velocity: Vector, advice: str) -> None:
    _check_perigee(norm(position), advice)
    energy = dot(velocity, velocity) / 2 - EARTH_MU / norm(position)
    if energy >= 0:
        raise ValueError(f"this state escapes from the Earth. {advice}")
    semi_latus = norm(cross(position, velocity)) ** 2 / EARTH_MU
    e = sqrt(max(0.0, 1 + 2 * energy * semi_latus / EARTH_MU))
    _check_perigee(semi_latus / (1 + e), advice)


class Elements(cosat.Params):
    """Keplerian elements of an orbit that clears the Earth."""

    a: Annotated[float, cosat.Unit("m"), Field(lt=1e9)]
    """Semi-major axis."""
    e: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Eccentricity."""
    i: Annotated[Angle, Field(ge=0, le=pi)] = 0.0
    """Inclination."""
    raan: Angle = 0.0
    """Right ascension of the ascending node."""
    argp: Angle = 0.0
    """Argument of perigee."""
    mean_anomaly: Angle = 0.0

    @model_validator(mode="after")
    def _clears_the_earth(self) -> Self:
        advice = '"a" counts from the Earth\'s centre, in metres or with a unit: "6878 km"'
        _check_perigee(self.a * (1 - self.e), advice)
        return self


class State(cosat.Params):
    """A position and a velocity on a closed orbit that clears the Earth."""

    position: Annotated[Triple, cosat.Unit("m")]
    velocity: Annotated[Triple, cosat.Unit("m/s")]

    @model_validator(mode="after")
    def _is_an_orbit(self) -> Self:
        advice = 'Give metres and m/s, or a unit: "[7000, 0, 0] km"'
        _check_is_orbit(vector(self.position), vector(self.velocity), advice)
        return self


def _as_lines(value: Any) -> Any:
    return value.splitlines() if isinstance(value, str) else value


class Orbit(cosat.Params):
    """An orbit, given by exactly one of "tle", "file", "elements" and "state"."""

    tle: Annotated[list[str] | None, BeforeValidator(_as_lines)] = None
    """The lines of an element set."""
    file: Path | None = None
    """Element sets (two-line, three-line or OMM), a CCSDS OEM, or a recording."""
    satellite: StrictInt | str | None = None
    """Its catalogue number or name, where there are several."""
    elements: Elements | None = None
    """Osculating Keplerian elements in GCRF, at the scenario's epoch."""
    state: State | None = None
    """In GCRF, at the scenario's epoch."""
    forces: list[Force] = []
    """With "elements", "state" or a recording: what acts besides a point-mass Earth."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = (self.tle, self.file, self.elements, self.state)
        if sum(source is not None for source in sources) != 1:
            raise ValueError(
                'give exactly one of "tle", "file", "elements" and "state". To change which, set '
                'the orbit whole, as in orbit={"file": "my.tle"}'
            )
        if (self.elements or self.state) and self.satellite is not None:
            raise ValueError('"satellite" goes with "file" or "tle"')
        is_recording = self.file and self.file.is_dir()
        if self.forces and not (self.elements or self.state or is_recording):
            raise ValueError('"forces" goes with "elements" or "state", or with a recording')
        return self


def in_full_gravity(orbit: Orbit) -> Orbit:
    """The orbit of a real spacecraft, on which the oblateness, the Sun and the Moon always act."""
    return orbit.model_copy(update={"forces": ["harmonics", "sun", "moon"]})


def epoch_of(federate: cosat.Federate) -> datetime:
    """The epoch of the federate's scenario. Raises ValueError if the scenario has none."""
    if federate.epoch is None:
        raise ValueError('an orbit needs the scenario\'s "epoch", such as "2026-03-29T04:00:00Z"')
    return federate.epoch


def resolve(orbit: Orbit, federate: cosat.Federate) -> tuple[datetime, Trajectory]:
    """The run's epoch and the orbit to fly, once both are known to be good for the whole run."""
    epoch = epoch_of(federate)
    check_igrf_covers(epoch, federate.duration)
    return epoch, resolve_at(orbit, epoch, federate.duration, federate.warn)


def resolve_at(orbit: Orbit, epoch: datetime, duration: float, warn: Warn) -> Trajectory:
    """The orbit to fly for `duration` seconds from `epoch`, read from its file if it has one.

    `warn` is told of elements that are stale or that SGP4 flies badly. Raises ValueError.
    """
    if orbit.elements:
        return Point(0.0, "GCRF", *state_from_elements(**orbit.elements.model_dump()))
    if orbit.state:
        return Point(0.0, "GCRF", vector(orbit.state.position), vector(orbit.state.velocity))

    if orbit.file and orbit.file.is_dir():
        return _recorded(orbit.file, epoch, warn)

    text = cosat.read_text(orbit.file) if orbit.file else "\n".join(orbit.tle or ())
    try:
        if is_oem(text):
            return read_oem(text, epoch, duration)
        elements = choose(text, orbit.satellite, epoch)
        _check_inclination(elements)
        _check_stays_up(elements, epoch, duration)
    except ValueError as error:
        raise ValueError(f"orbit: {orbit.file or 'tle'}: {error}") from None
    warn_of_jumps(elements, epoch, duration, warn)
    age = abs(epoch - elements.epoch)
    if age > _STALE_AFTER:
        warn(
            f"the elements of {elements.epoch:%Y-%m-%d} are {age / timedelta(days=1):.0f} days "
            "from the scenario's epoch, so the satellite may be far from where they put it."
        )
    return elements


def _recorded(folder: Path, epoch: datetime, warn: Warn) -> Point:
    position, velocity = map(vector, state_at(folder, "position", epoch, warn))
    frame = orbit_frame(folder)
    carried = cross(EARTH_RATE * Z_AXIS, position) if frame == "ITRF" else ZERO
    advice = f"Check the units and the frame of the position and the velocity in {folder}"
    _check_is_orbit(position, velocity + carried, advice)
    return Point(0.0, frame, position, velocity)


def _check_inclination(elements: ElementSet) -> None:
    if elements.is_deep_space and cos(elements.inclination) == -1:
        raise ValueError(
            "SGP4 is singular at an inclination of 180 deg when the period is above 225 minutes. "
            'Give the orbit as "elements", a "state" or an OEM'
        )


@lru_cache(16)  # a run sets a model up twice, and a scenario has the orbit several times
def _check_stays_up(elements: ElementSet, start: datetime, duration: float) -> None:
    """Look all the way from the elements' epoch: long after a decay, SGP4 gives an orbit again."""
    offset = (start - elements.epoch).total_seconds()
    until_start = np.linspace(0, offset, 4000)
    during_run = offset + np.linspace(0, duration, 4000)
    seconds = np.concatenate([until_start, during_run])
    satrec = elements.satrec()
    days = np.full_like(seconds, satrec.jdsatepoch)
    errors, kilometres, _ = satrec.sgp4_array(days, satrec.jdsatepochF + seconds / DAY)
    is_aloft = 1000 * np.linalg.norm(kilometres, axis=1) > LOWEST_RADIUS  # and not NaN
    fallen = (errors != 0) | ~is_aloft
    if fallen.any():
        when = elements.epoch + timedelta(seconds=seconds[fallen.argmax()])
        fate = "has decayed by" if when >= elements.epoch else "cannot be traced back to"
        raise ValueError(
            f"the orbit of {elements.epoch:%Y-%m-%d} {fate} {when:%Y-%m-%d %H:%M} UTC, and the run "
            f"is {duration:.10g} s from {start:%Y-%m-%d %H:%M}. Use elements nearer to that date"
        )
