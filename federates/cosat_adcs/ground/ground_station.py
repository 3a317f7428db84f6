"""The `ground_station` model: when a station can see the spacecraft."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from math import degrees, pi, radians
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy.optimize import brentq, minimize_scalar

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.parameters import Angle
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.flight.guidance.targets import ground_point
from cosat_adcs.ground.earth import Altitude, Latitude, Longitude, elevation
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.orbit.parameter import Orbit, epoch_of

_SEARCH_STEP = 60.0  # seconds. The elevation has one peak at most in any three samples


@dataclass(frozen=True)
class Window:
    """A time in which a ground station sees a satellite. It prints as a line of `cosat passes`."""

    rises: datetime
    """In UTC, to a tenth of a second, as is `sets`."""
    sets: datetime
    duration: float
    """In seconds."""
    max_elevation: float
    """In degrees."""

    def __str__(self) -> str:
        dates = f"{_to_tenths(self.rises)} to {_to_tenths(self.sets)} UTC"
        return f"{dates}, {self.duration:4.0f} s, up to {self.max_elevation:4.1f} deg"


def _to_tenths(date: datetime) -> str:
    return f"{date:%Y-%m-%dT%H:%M:%S}.{date.microsecond // 100_000}"


class _Interval(NamedTuple):
    """A window in seconds from the epoch, and in radians."""

    rises: float
    sets: float
    max_elevation: float

    def dated(self, epoch: datetime) -> Window:
        rises = date_after(epoch, round(self.rises, 1))
        sets = date_after(epoch, round(self.sets, 1))
        return Window(rises, sets, self.sets - self.rises, degrees(self.max_elevation))


class GroundStation(cosat.Federate):
    """The windows in which a station sees the spacecraft, from the predicted orbit."""

    class Params(cosat.Params, fixed=True):
        """The orbit, and where the station stands on WGS84."""

        orbit: Orbit
        """As for the navigator."""
        latitude: Latitude
        longitude: Longitude
        altitude: Altitude = 0.0
        min_elevation: Annotated[Angle, Field(ge=0, lt=pi / 2)] = radians(5)
        """Geometric: refraction is left out."""

    params: Params
    outputs = {
        "visible": cosat.Port(dtype=bool),
        "windows": cosat.Port(dtype=str, doc="All those of the run, a line each, at t = 0."),
    }

    def setup(self) -> None:
        """Check that the orbit can be predicted for the whole run."""
        params = self.params
        epoch = epoch_of(self)
        self._orbit = Prediction(params.orbit, epoch, self.duration, self.warn)
        self._place = np.array(ground_point(params.latitude, params.longitude, params.altitude))
        self.state = {"rises": np.zeros(0), "sets": np.zeros(0), "windows_past": 0}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Find all the windows of the run, and publish them as text."""
        intervals = list(self._intervals())
        self.state.rises = np.array([interval.rises for interval in intervals], float)
        self.state.sets = np.array([interval.sets for interval in intervals], float)
        lines = [str(interval.dated(self._orbit.epoch)) for interval in intervals]
        return {"windows": "\n".join(lines), **self.step(0.0, 0.0, inputs)}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish whether the end of the step lies in a window."""
        now = t + dt
        count = len(state.sets)
        while state.windows_past < count and state.sets[state.windows_past] < now:
            state.windows_past += 1
        outputs.visible = state.windows_past < count and state.rises[state.windows_past] <= now

    def windows(self) -> list[Window]:
        """The windows of the run in order. One that is open at the start or the end is cut off."""
        return [interval.dated(self._orbit.epoch) for interval in self._intervals()]

    def _intervals(self) -> Iterator[_Interval]:
        grid = np.linspace(0, self.duration, int(self.duration / _SEARCH_STEP) + 2)
        # With the peaks among the samples, even the briefest window holds one.
        t = np.sort(np.r_[grid, self._peak_times(grid)])
        clearances = self._clearance(t)
        changes = np.flatnonzero(np.diff(np.r_[False, clearances > 0, False]))
        for first, stop in changes.reshape(-1, 2):
            rises = self._crossing(t, first) if first else 0.0
            sets = self._crossing(t, stop) if stop < len(t) else self.duration
            yield _Interval(rises, sets, clearances[first:stop].max() + self.params.min_elevation)

    def _peak_times(self, grid: Floats) -> list[float]:
        """When the elevation is greatest, near each sample that is above its neighbours."""
        padded = np.r_[-pi, self._clearance(grid), -pi]
        is_peak = (padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:])
        brackets = [grid.take([k - 1, k + 1], mode="clip") for k in np.flatnonzero(is_peak)]
        return [minimize_scalar(lambda t: -self._clearance(t), bounds=b).x for b in brackets]

    def _crossing(self, t: Floats, index: int) -> float:
        """When the elevation passes its limit, between the sample `index` and the one before."""
        return float(brentq(self._clearance, t[index - 1], t[index]))

    def _clearance(self, t: Any) -> Any:
        """The elevation above `min_elevation`, at one time or at an array of times."""
        spacecraft, _ = self._orbit.earth_fixed(np.atleast_1d(t).astype(float))
        clearances = elevation(self._place, spacecraft) - self.params.min_elevation
        return clearances if np.ndim(t) else clearances[0]
