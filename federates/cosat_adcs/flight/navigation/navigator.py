"""The `navigator` model. It shares no computation with the truth, so their errors cannot cancel."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from math import ceil, inf
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.coefficients import decimal_year
from cosat_adcs.core.parameters import NonNegativeSeconds, select
from cosat_adcs.core.sampling import Samples, interpolate
from cosat_adcs.core.vectors import ZERO, Matrix, Vector, compose, transposed, unit, vector
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.coasting import coast
from cosat_adcs.flight.navigation.field import FieldModel
from cosat_adcs.flight.navigation.onboard_orbit import OnboardOrbit, by_sgp4, onboard_orbit
from cosat_adcs.flight.navigation.sun import sun_position
from cosat_adcs.formats.catalogue import choose
from cosat_adcs.orbit.parameter import Orbit, epoch_of

SGP4_SPACING = 4.0  # seconds between samples at most, for interpolation to be within rounding
FRAME_PERIOD = 600.0  # seconds between updates of precession and nutation: 3 cm in low orbit


class Navigator(cosat.Federate):
    """Onboard SGP4, with the Sun and the magnetic field as the flight computer expects them.

    An event that changes `orbit` is an upload of new elements, as is text on the input `upload`.
    """

    class Params(cosat.Params):
        orbit: Orbit
        """As for the environment. Where no element set can follow it, it is integrated."""
        field_degree: Annotated[int, Field(ge=1, le=13)] = 10
        """Where the IGRF sum is cut off."""
        sgp4_period: NonNegativeSeconds = 0.0
        """The time between runs of SGP4, which is bridged by extrapolation."""
        gnss_hold: NonNegativeSeconds = 600.0
        """How long the receiver's last fix is extrapolated before SGP4 takes over again."""

    params: Params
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
        """Read the orbit, and prepare the field model for the epoch."""
        if len(self.subscribed & {"gnss_position", "gnss_velocity"}) == 1:
            raise ValueError('"gnss_position" and "gnss_velocity" are needed together')
        params = self.params
        self._start = epoch_of(self)
        self._orbit = onboard_orbit(params.orbit, self)
        # A long step is divided evenly, so that it ends on a sample.
        spacing = max(self.period, SGP4_SPACING) / ceil(self.period / SGP4_SPACING)
        self.state = {
            "epoch": frames.centuries_since_j2000(self._start),
            "field": FieldModel(decimal_year(self._start), params.field_degree),
            **select(params, "sgp4_period", "gnss_hold"),
            "frames_due": 0.0,
            "from_teme": Matrix(ZERO, ZERO, ZERO),
            "from_mean_of_date": Matrix(ZERO, ZERO, ZERO),
            "sgp4": Samples(6, spacing),
            "is_in_teme": True,
            "sgp4_due": -inf,
            "last_fix": -inf,
            "has_upload": False,
            "upload": "",
            "take_upload": self._take_upload,
            "position": ZERO,
            "velocity": ZERO,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Load the orbit, and publish the state at t = 0."""
        self._load(self._orbit)
        return dict(self.step(0.0, 0.0, inputs))

    def params_changed(self, before: Params) -> None:
        """Load the orbit anew, if the event has changed it."""
        if self.params.orbit != before.orbit:
            self._load(onboard_orbit(self.params.orbit, self))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Take any upload, and publish the orbit, the Sun and the field at the end of the step."""
        now = t + dt
        centuries = state.epoch + now / frames.CENTURY
        if now >= state.frames_due:
            state.frames_due = now + FRAME_PERIOD
            state.from_teme = frames.teme_to_gcrf(centuries)
            state.from_mean_of_date = frames.mean_of_date_to_gcrf(centuries)
        if inputs.has("upload") and not (state.has_upload and inputs.upload == state.upload):
            state.has_upload = True
            state.upload = inputs.upload
            state.take_upload(now)

        position, velocity = _locate(state, now, dt, inputs)
        state.position = position
        state.velocity = velocity
        from_earth = compose(state.from_teme, frames.about_z(frames.sidereal_angle(centuries)))
        outputs.position = position
        outputs.velocity = velocity
        outputs.sun = unit(state.from_mean_of_date @ sun_position(centuries) - position)
        outputs.magnetic_field = from_earth @ state.field.at(transposed(from_earth) @ position)

    def _load(self, orbit: OnboardOrbit) -> None:
        self.state.sgp4.take_from(orbit.states_at, self.duration)
        self.state.is_in_teme = orbit.frame == "TEME"
        self.state.sgp4_due = -inf

    def _take_upload(self, now: float) -> None:
        try:
            elements = choose(self.state.upload, None, self._start + timedelta(seconds=now))
            self._load(by_sgp4(elements, self._start))
        except ValueError as error:  # as a flight computer would, it keeps the elements it has
            self.warn(f"the upload at t = {now:g} s was rejected: {error}")


def _locate(state: State, now: float, dt: float, inputs: StepInputs) -> tuple[Vector, Vector]:
    """The position and the velocity: from a new fix, from the last step's, or by SGP4."""
    fix = inputs.stamp("gnss_position")
    if fix is not None and inputs.has("gnss_velocity") and fix > state.last_fix:
        state.last_fix = fix
        return coast(inputs.gnss_position, inputs.gnss_velocity, now - fix)
    if now - state.last_fix <= state.gnss_hold or now < state.sgp4_due:
        return coast(state.position, state.velocity, dt)
    state.sgp4_due = now + state.sgp4_period - 1e-9
    row = interpolate(state.sgp4, now)
    if state.is_in_teme:
        return state.from_teme @ vector(row, 0), state.from_teme @ vector(row, 3)
    return vector(row, 0), vector(row, 3)
