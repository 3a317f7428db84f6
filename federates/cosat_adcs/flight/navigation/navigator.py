"""The `navigator` model. It shares no computation with the truth, so their errors cannot cancel."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from math import inf
from typing import Annotated, Any

from pydantic import Field
from sgp4.api import SGP4_ERRORS

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import Vector, scale, subtract, transform, transposed, unit
from cosat_adcs.core.parameters import NonNegativeSeconds
from cosat_adcs.core.tables import decimal_year, elapsed
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.coasting import coast
from cosat_adcs.flight.navigation.field import FieldModel
from cosat_adcs.flight.navigation.sun import sun_position
from cosat_adcs.orbit.catalogue import choose
from cosat_adcs.orbit.element_set import ElementSet
from cosat_adcs.orbit.parameter import Orbit, resolve

FRAME_PERIOD = 600.0  # seconds between updates of precession and nutation: 3 cm in low orbit


class Navigator(cosat.Federate):
    """Onboard SGP4, with the Sun and the magnetic field as the flight computer expects them.

    An event that changes `orbit` is an upload of new elements, as is text on the input `upload`.
    """

    class Params(cosat.Params):
        orbit: Orbit
        """As for the environment. To anything but an element set, one is fitted."""
        field_degree: Annotated[int, Field(ge=1, le=13)] = 10
        """Where the IGRF sum is cut off."""
        sgp4_period: NonNegativeSeconds = 0.0
        """The time between runs of SGP4, which is bridged by extrapolation."""
        gnss_hold: NonNegativeSeconds = 600.0
        """How long the receiver's last fix is extrapolated before SGP4 takes over again."""

    params: Params
    _sgp4_due: float
    inputs = {
        "gnss_position": replace(ports.POSITION, default=None, doc="A receiver's fix."),
        "gnss_velocity": replace(ports.VELOCITY, default=None, doc="Of the same fix."),
        "upload": cosat.Port(default=None, dtype=str, doc="An element set, in any text form."),
    }
    outputs = {
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "sun": ports.SUN,
        "magnetic_field": ports.FIELD,
    }

    def setup(self) -> None:
        if len(self.subscribed & {"gnss_position", "gnss_velocity"}) == 1:
            raise ValueError('"gnss_position" and "gnss_velocity" are needed together')
        self._start, orbit = resolve(self.params.orbit, self)
        if not isinstance(orbit, ElementSet):
            from cosat_adcs.flight.navigation.fitting import fit_to

            orbit = fit_to(orbit, self._start)
        self._load(orbit)

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._centuries = frames.centuries_since_j2000(self._start)
        self._field = FieldModel(decimal_year(self._start), self.params.field_degree)
        self._frames_due, self._last_fix = 0.0, -inf
        self._upload: str | None = None
        return self.step(0.0, 0.0, inputs)

    def params_changed(self, before: Params) -> None:
        if self.params.orbit != before.orbit:
            self.setup()
        self._field = FieldModel(decimal_year(self._start), self.params.field_degree)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        now = t + dt
        centuries = self._centuries + now / frames.CENTURY
        if now >= self._frames_due:
            self._frames_due = now + FRAME_PERIOD
            self._from_teme = frames.teme_to_gcrf(centuries).tolist()
            self._to_teme = transposed(self._from_teme)
            self._from_mean_of_date = frames.mean_of_date_to_gcrf(centuries).tolist()
        if inputs["upload"] not in (None, self._upload):
            self._take_upload(inputs["upload"], now)

        position, velocity = self._state = self._locate(now, dt, inputs)
        spin = frames.sidereal_angle(centuries)
        field = self._field(frames.turned_about_z(-spin, transform(self._to_teme, position)))
        sun = transform(self._from_mean_of_date, sun_position(centuries))
        return {
            "position": position,
            "velocity": velocity,
            "sun": unit(subtract(sun, position)),
            "magnetic_field": transform(self._from_teme, frames.turned_about_z(spin, field)),
        }

    def _locate(self, now: float, dt: float, inputs: cosat.Inputs) -> tuple[Vector, Vector]:
        fix = None if inputs["gnss_velocity"] is None else inputs.stamp("gnss_position")
        if fix is not None and fix > self._last_fix:
            self._last_fix = fix
            return coast(
                inputs["gnss_position"].tolist(), inputs["gnss_velocity"].tolist(), now - fix
            )
        if now - self._last_fix <= self.params.gnss_hold or now < self._sgp4_due:
            return coast(*self._state, dt)
        self._sgp4_due = now + self.params.sgp4_period - 1e-9
        error, *kilometres = self._satrec.sgp4_tsince((self._age + now) / 60)
        if error:
            raise ValueError(f"SGP4 stopped: {SGP4_ERRORS[error]}")
        position, velocity = (transform(self._from_teme, scale(1000, part)) for part in kilometres)
        return position, velocity

    def _load(self, elements: ElementSet) -> None:
        self._satrec, self._age = elements.satrec(), elapsed(elements.epoch, self._start)
        self._sgp4_due = -inf

    def _take_upload(self, text: str, now: float) -> None:
        self._upload = text
        try:
            self._load(choose(text, None, self._start + timedelta(seconds=now)))
        except ValueError as error:  # as a flight computer would, it keeps the elements it has
            self.warn(f"the upload at t = {now:g} s was rejected: {error}")
