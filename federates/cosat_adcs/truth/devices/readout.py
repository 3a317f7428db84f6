"""What lies between the truth and a sensor's output: its errors, and then its faults."""

from functools import partial
from math import inf, sqrt
from typing import Any

import numpy as np

from cosat import Federate
from cosat_adcs.core.arrays import copy
from cosat_adcs.core.noise_levels import deviation
from cosat_adcs.core.quaternions import from_rotation_vector, to_body
from cosat_adcs.core.vectors import ZERO, Vector, norm, per_axis, put, saturate, unit, vector
from cosat_adcs.truth.devices.delay_line import DelayLine
from cosat_adcs.truth.devices.noise import is_lost, normal_vector, quantise

_STEPS_WATCHED = 100


class Readout:
    """The faults of any sensor whose readings are `width` numbers.

    In each step, call `advance`, add `drifted` to the truth, and give the reading to `pass_on`.
    """

    def __init__(self, sensor: Federate, width: int) -> None:
        self.period = float(sensor.period)
        self.configure(sensor.params)
        self.dropout_rng = sensor.rng.spawn(1)[0]  # so that a dropout leaves the noise as it was
        self.input_age = _InputAge(sensor)
        self.now = 0.0
        self.drifted = ZERO
        """The error that the drift has built up."""
        self.delayed = DelayLine(width)
        self.reading = np.zeros(width)
        self.output = np.zeros(width)
        """The last reading that came out."""
        self.has_output = False

    def configure(self, params: Any) -> None:
        """Take the faults from parameters of `sensor_fault_params`."""
        self.is_failed = params.fault == "failed"
        self.is_stuck = params.fault == "stuck"
        self.drift = vector(params.drift)
        self.is_drifting = any(params.drift)
        self.dropout = params.dropout
        self.lag = params.lag

    def advance(self, t: float, dt: float, stamp: float | None) -> None:
        """Begin the step from t to t + dt. `stamp` is that of the sensor's first input."""
        self.input_age.watch(t, dt, stamp)
        self.now += dt
        if self.is_drifting:
            self.drifted += dt * self.drift
        else:
            self.drifted = ZERO

    def pass_on(self, reading: tuple[float, ...], is_seen: bool) -> bool:
        """Take what a healthy sensor reads, and return whether to publish `output`.

        `is_seen` is false while the sensor is blind, and the reading then counts for nothing.
        """
        put(self.reading, 0, reading)
        if self.lag > 0.0 or self.delayed.count > 0:
            self.delayed.push(self.now, self.reading, is_seen)
            is_seen = self.delayed.pop_until(self.now - self.lag + 1e-9, self.reading)
        if self.is_stuck and self.has_output:
            return True
        if self.is_failed or is_lost(self.dropout, self.dropout_rng) or not is_seen:
            return False
        copy(self.reading, self.output)
        self.has_output = True
        return True


class VectorReadout(Readout):
    """The errors and the faults of a three-axis sensor. The errors are:

    reading = quantise(saturate((1 + scale) mount(truth) + bias + noise))
    """

    def __init__(self, sensor: Federate) -> None:
        super().__init__(sensor, width=3)
        self.noise_rng = sensor.rng
        self.walked = ZERO
        """How far the bias has walked."""
        self.is_direction = False
        """Whether each reading is scaled to a length of 1."""

    def configure(self, params: Any) -> None:
        """Take the errors and the faults from parameters of `sensor_params`."""
        super().configure(params)
        self.mounting = from_rotation_vector(vector(params.mounting))
        self.gain = Vector(1.0, 1.0, 1.0) + vector(params.scale)
        self.bias = vector(params.bias)
        self.walk = vector(params.walk)
        self.noise = vector(deviation(params.noise, self.period))
        self.range = vector([params.range or inf] * 3)
        self.quantisation = params.quantisation or 0.0

    def read(
        self, truth: Vector, t: float, dt: float, stamp: float | None = None, is_seen: bool = True
    ) -> Vector | None:
        """Measure a vector in body axes. Return the reading, or None if there is none to publish.

        Call it once in every step, with `is_seen` false while the sensor is blind. Given the
        `stamp` of the sensor's first input, it warns if it reads between that input's samples.
        """
        self.advance(t, dt, stamp)
        reading = self._with_errors(vector(truth, 0) + self.drifted, dt)
        is_usable = is_seen
        if self.is_direction:
            if norm(reading) > 0.0:
                reading = unit(reading)
            else:
                is_usable = False
        if not self.pass_on(reading, is_usable):
            return None
        return vector(self.output, 0)

    def _with_errors(self, truth: Vector, dt: float) -> Vector:
        # Both are always drawn, so that changing one error leaves the other's history alone.
        self.walked += sqrt(dt) * per_axis(self.walk, normal_vector(self.noise_rng))
        noise = per_axis(self.noise, normal_vector(self.noise_rng))
        scaled = per_axis(self.gain, to_body(self.mounting, truth))
        reading = saturate(scaled + self.bias + (self.walked + noise), self.range)
        return Vector(
            quantise(reading.x, self.quantisation),
            quantise(reading.y, self.quantisation),
            quantise(reading.z, self.quantisation),
        )


class _InputAge:
    """Watches how old a sensor's first input is when it is read.

    A steady age is a latency. One that varies makes smooth motion look like jumps.
    """

    def __init__(self, sensor: Federate) -> None:
        name = next(iter(sensor.inputs), "")
        self.warn = partial(
            sensor.warn,
            f'it reads between the samples of its input "{name}", so its readings will jump. '
            "Make its step a whole multiple of that publisher's.",
        )
        self.duration = float(sensor.duration)
        self.first_age = 0.0
        self.count = 0

    def watch(self, t: float, dt: float, stamp: float | None) -> None:
        """Warn if the age varies in the first steps. t = 0 and the last step do not count."""
        now = t + dt
        if self.count >= _STEPS_WATCHED or dt == 0.0 or now >= self.duration or stamp is None:
            return
        age = now - stamp
        if self.count == 0:
            self.first_age = age
        self.count += 1
        if abs(age - self.first_age) > 1e-8:
            self.warn()
