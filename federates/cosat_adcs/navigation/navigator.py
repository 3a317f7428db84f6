"""The `navigator` model. It shares no computation with the truth, so their errors cannot cancel."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field
from sgp4.api import SGP4_ERRORS

import cosat
from cosat_adcs import ports
from cosat_adcs.geometry import scale, subtract, transform, unit
from cosat_adcs.navigation import frames
from cosat_adcs.navigation.field import FieldModel
from cosat_adcs.navigation.sun import sun_position
from cosat_adcs.orbit.parameter import Elements, Orbit, resolve
from cosat_adcs.tables import decimal_year, elapsed

FRAME_PERIOD = 600.0  # seconds between updates of precession and nutation: 3 cm in low orbit


class Navigator(cosat.Federate):
    """Onboard SGP4, with the Sun and the magnetic field as the flight computer expects them."""

    class Params(cosat.Params):
        orbit: Orbit
        """One of "tle", "file" and "elements". To Keplerian elements, a TLE is fitted."""
        field_degree: Annotated[int, Field(ge=1, le=13)] = 10
        """Where the IGRF sum is cut off."""

    params: Params
    outputs = {
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "sun": ports.SUN,
        "magnetic_field": ports.FIELD,
    }

    def setup(self) -> None:
        self._start, orbit = resolve(self.params.orbit, self)
        if isinstance(orbit, Elements):
            from cosat_adcs.navigation.fitting import fit, state_from

            orbit = fit(*state_from(orbit), self._start)
        self._elements = orbit

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._satrec = self._elements.satrec()
        self._age = elapsed(self._elements.epoch, self._start)
        self._centuries = frames.centuries_since_j2000(self._start)
        self._field = FieldModel(decimal_year(self._start), self.params.field_degree)
        self._frames_due = 0.0
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        now = t + dt
        centuries = self._centuries + now / frames.CENTURY
        if now >= self._frames_due:
            self._frames_due = now + FRAME_PERIOD
            self._from_teme = frames.teme_to_gcrf(centuries).tolist()
            self._from_mean_of_date = frames.mean_of_date_to_gcrf(centuries).tolist()

        error, position_km, velocity_km = self._satrec.sgp4_tsince((self._age + now) / 60)
        if error:
            raise ValueError(f"SGP4 stopped: {SGP4_ERRORS[error]}")
        teme, spin = scale(1000, position_km), frames.sidereal_angle(centuries)
        field = frames.turned_about_z(spin, self._field(frames.turned_about_z(-spin, teme)))
        position = transform(self._from_teme, teme)
        sun = transform(self._from_mean_of_date, sun_position(centuries))
        return {
            "position": position,
            "velocity": transform(self._from_teme, scale(1000, velocity_km)),
            "sun": unit(subtract(sun, position)),
            "magnetic_field": transform(self._from_teme, field),
        }
