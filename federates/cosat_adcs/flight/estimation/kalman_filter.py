"""The `kalman_filter` model."""

from collections.abc import Mapping
from math import radians, sin, sqrt
from typing import Annotated, Any

import numpy as np

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import Vector, cross, norm, scale, subtract, unit
from cosat_adcs.core.parameters import NonNegative, Positive, PositivePerAxis
from cosat_adcs.flight.estimation.multiplicative import Filter
from cosat_adcs.flight.estimation.wahba import solve_quest

Sigma = Annotated[Positive, cosat.Unit("rad")]
Sighting = tuple[Vector, Vector, float]
"""A direction as measured and in GCRF, and its sigma."""

LOST = radians(10)  # further than this from a tracker, the filter's small angles do not hold
_REFERENCES = {"sun": "sun_reference", "field": "field_reference", "nadir": "position"}


class KalmanFilter(cosat.Federate):
    """Attitude and gyro bias from a gyro, and any of a star tracker, the Sun, the field and nadir.

    It starts from the tracker's first reading, or from two directions. Until then it publishes only
    the gyro's rate. If the gyro goes quiet, it publishes no rate and forgets its estimate.
    """

    class Params(cosat.Params):
        gyro_noise: Annotated[NonNegative, cosat.Unit("rad/s")]
        """Standard deviation of one sample, as the gyro's `noise`."""
        gyro_walk: Annotated[NonNegative, cosat.Unit("rad/s/s^0.5")] = 0.0
        bias_sigma: Annotated[NonNegative, cosat.Unit("rad/s")] = radians(0.01)
        """How far from zero the bias may be at the start."""
        tracker_sigma: Annotated[PositivePerAxis, cosat.Unit("rad")] = (1e-4, 1e-4, 1e-4)
        """About each body axis."""
        sun_sigma: Sigma = radians(0.5)
        field_sigma: Sigma = radians(1.0)
        nadir_sigma: Sigma = radians(0.5)
        valid_sigma: Sigma = radians(2.0)
        """The estimate is valid while its own sigma is less than this on every axis."""

    params: Params
    inputs = {
        "rate": ports.RATE,
        "tracker": ports.optional(ports.ATTITUDE),
        "sun": ports.optional(ports.MEASURED_SUN),
        "sun_reference": ports.optional(ports.SUN),
        "field": ports.optional(ports.MEASURED_FIELD),
        "field_reference": ports.optional(ports.FIELD),
        "nadir": ports.optional(ports.MEASURED_NADIR),
        "position": ports.optional(ports.POSITION),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "bias": cosat.Port((3,), "rad/s", "body", doc="Of the gyro."),
        "sigma": cosat.Port(
            (3,), "rad", "body", doc="Of the attitude, by the filter's own account."
        ),
        "covariance": cosat.Port((6, 6), doc="Of the attitude's error and the bias's."),
        "valid": cosat.Port(dtype=bool, doc="Whether the attitude can be relied on."),
    }

    def setup(self) -> None:
        for name, reference in _REFERENCES.items():
            if name in self.subscribed and reference not in self.subscribed:
                raise ValueError(f'the input "{name}" is of no use without "{reference}"')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._filter: Filter | None = None
        self._used: dict[str, float] = {}
        self._rate: Vector | None = None
        self._gyro_period, self._gyro_heard = self.period, 0.0
        return self.step(0.0, 0.0, inputs) if "rate" in inputs else {"valid": False}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params, rate = self.params, inputs["rate"].tolist()
        if self._fresh("rate", inputs):
            if self._rate is not None:
                self._gyro_period = min(max(t + dt - self._gyro_heard, dt), 3 * self._gyro_period)
            self._gyro_heard = t + dt
        gyro_is_alive = t + dt - self._gyro_heard <= max(2.0, 5 * self._gyro_period)
        if not gyro_is_alive:  # nothing carries an estimate from one fix to the next
            self._filter = None
        if self._filter:
            density = params.gyro_noise * sqrt(self._gyro_period)
            self._filter.predict(self._rate or rate, rate, dt, density, params.gyro_walk)
        self._rate = rate
        self._correct(inputs)
        estimate = self._filter
        outputs: dict[str, Any] = {"valid": False}
        if gyro_is_alive:
            outputs["rate"] = subtract(rate, estimate.bias) if estimate else rate
        if estimate is None:
            return outputs
        sigma = np.sqrt(estimate.covariance.diagonal()[:3]).tolist()
        is_sane = norm(estimate.bias) <= 10 * (params.bias_sigma + params.gyro_walk * sqrt(t + dt))
        if not is_sane:
            self.warn("the gyro's bias seems ten times what is expected. Is a sensor stuck?")
        return outputs | {
            "attitude": estimate.attitude,
            "bias": estimate.bias,
            "sigma": sigma,
            "covariance": estimate.covariance,
            "valid": max(sigma) < params.valid_sigma and gyro_is_alive and is_sane,
        }

    def _correct(self, inputs: cosat.Inputs) -> None:
        params, sightings = self.params, self._sightings(inputs)
        if self._fresh("tracker", inputs):
            measured = inputs["tracker"].tolist()
            if self._filter is None or norm(self._filter.miss(measured)) > LOST:
                self._filter = Filter(measured, LOST, params.bias_sigma)
            self._filter.see_attitude(measured, params.tracker_sigma)
        elif self._filter is None and len(sightings) > 1:
            body, reference, _ = zip(*sightings[:2], strict=True)
            if min(norm(cross(*body)), norm(cross(*reference))) > sin(LOST):
                self._filter = Filter(
                    solve_quest(body, reference, (0.5, 0.5)), LOST, params.bias_sigma
                )
        for sighting in sightings:
            if self._filter:
                self._filter.see_direction(*sighting)

    def _sightings(self, inputs: cosat.Inputs) -> list[Sighting]:
        sightings = []
        for name, reference in _REFERENCES.items():
            if self._fresh(name, inputs) and inputs[reference] is not None and inputs[name].any():
                known = scale(-1 if name == "nadir" else 1, unit(inputs[reference].tolist()))
                sightings.append(
                    (unit(inputs[name].tolist()), known, getattr(self.params, f"{name}_sigma"))
                )
        return sightings

    def _fresh(self, name: str, inputs: cosat.Inputs) -> bool:
        """Whether there is an unused sample. Counting one twice would fake accuracy."""
        stamp = None if inputs.get(name) is None else inputs.stamp(name)
        if stamp is None or stamp == self._used.get(name):
            return False
        self._used[name] = stamp
        return True
