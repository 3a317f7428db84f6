"""When a ground station can see the spacecraft."""

from collections.abc import Iterator, Mapping
from math import degrees, pi, radians
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy.optimize import brentq, minimize_scalar

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core.coefficients import utc_text
from cosat_adcs.core.parameters import Angle
from cosat_adcs.flight.guidance.targets import ground_point
from cosat_adcs.ground.earth import elevation
from cosat_adcs.ground.imaging.tasks import Altitude, Latitude, Longitude
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.orbit.parameter import Orbit, epoch_of, resolve_at

SEARCH = 60.0  # seconds between looks. The elevation has one peak in any three of them


class Window(NamedTuple):
    rises: float
    sets: float
    highest: float


class GroundStation(cosat.Federate):
    """The windows in which a station sees the spacecraft, from the predicted orbit."""

    class Params(cosat.Params):
        orbit: Annotated[Orbit, Field(frozen=True)]
        """As for the navigator."""
        latitude: Annotated[Latitude, Field(frozen=True)]
        longitude: Annotated[Longitude, Field(frozen=True)]
        altitude: Annotated[Altitude, Field(frozen=True)] = 0.0
        min_elevation: Annotated[Angle, Field(ge=0, lt=pi / 2, frozen=True)] = radians(5)
        """Geometric: refraction is left out."""

    params: Params
    outputs = {
        "visible": cosat.Port(dtype=bool),
        "windows": cosat.Port(dtype=str, doc="All those of the run, a line each, at t = 0."),
    }

    def setup(self) -> None:
        self._start = epoch_of(self)
        orbit = resolve_at(self.params.orbit, self._start, self.duration, self.warn)
        self._orbit = Prediction(orbit, self._start)
        self.state = {"rises": np.zeros(0), "sets": np.zeros(0), "windows_past": 0}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        windows = list(self.windows())
        self.state.rises = np.array([window.rises for window in windows], float)
        self.state.sets = np.array([window.sets for window in windows], float)
        return {"windows": "\n".join(map(self.in_words, windows)), **self.step(0.0, 0.0, inputs)}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        now = t + dt
        count = len(state.sets)
        while state.windows_past < count and state.sets[state.windows_past] < now:
            state.windows_past += 1
        outputs.visible = state.windows_past < count and state.rises[state.windows_past] <= now

    def windows(self) -> Iterator[Window]:
        """Cut off at the run's ends. Peaks are sought first, so that no brief one is missed."""
        params = self.params
        place = np.array(ground_point(params.latitude, params.longitude, params.altitude))

        def height(t: Any) -> Any:
            spacecraft, _ = self._orbit.earth_fixed(np.atleast_1d(t).astype(float))
            return (elevation(place, spacecraft) - params.min_elevation).reshape(np.shape(t))[()]

        t = np.linspace(0, self.duration, int(self.duration / SEARCH) + 2)
        padded = np.r_[-pi, height(t), -pi]
        peaks = [
            minimize_scalar(lambda s: -height(s), bounds=t.take([k - 1, k + 1], mode="clip")).x
            for k in np.flatnonzero((padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:]))
        ]
        heights = height(t := np.sort(np.r_[t, peaks]))
        changes = np.flatnonzero(np.diff(np.r_[False, heights > 0, False]))
        for first, stop in changes.reshape(-1, 2):
            rises = brentq(height, t[first - 1], t[first]) if first else 0.0
            sets = brentq(height, t[stop - 1], t[stop]) if stop < len(t) else self.duration
            yield Window(rises, sets, heights[first:stop].max() + params.min_elevation)

    def in_words(self, window: Window) -> str:
        rises, sets = (utc_text(self._start, round(t, 1))[:21] for t in window[:2])
        span = f"{window.sets - window.rises:4.0f} s"
        return f"{rises} to {sets} UTC, {span}, up to {degrees(window.highest):4.1f} deg"
