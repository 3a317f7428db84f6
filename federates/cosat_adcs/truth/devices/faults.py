"""How devices go wrong. An event sets these parameters, and another sets them back."""

from math import exp
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

import cosat
from cosat_adcs.core.parameters import NonNegativeSeconds, PerAxis
from cosat_adcs.core.vectors import ZERO, Vector, put, vector
from cosat_adcs.truth.devices.delay_line import DelayLine

Fault = Literal["none", "failed", "stuck"]
Chance = Annotated[float, cosat.Unit("1"), Field(ge=0, le=1)]


def sensor_fault_params(unit: str) -> Any:
    """For a sensor that measures in `unit`."""

    class Params(cosat.Params):
        fault: Fault = "none"
        """A failed sensor is silent, and a stuck one repeats its last reading."""
        drift: Annotated[PerAxis, cosat.Unit(f"{unit}/s")] = (0.0, 0.0, 0.0)
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance = 0.0
        """The chance that a reading is lost."""
        lag: NonNegativeSeconds = 0.0
        """Readings come this much late, rounded up to whole steps."""

    return Params


def actuator_fault_params(unit: str) -> Any:
    """For an actuator that delivers `unit`. Each is one value for all channels, or one for each."""

    class Params(cosat.Params):
        fault: Fault | list[Fault] = "none"
        """A failed channel gives nothing, and a stuck one keeps its last output."""
        drift: Annotated[float | list[float], cosat.Unit(f"{unit}/s")] = 0.0
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance | list[Chance] = 0.0
        """The chance that a step's command is lost, and counts as zero."""
        lag: NonNegativeSeconds | list[NonNegativeSeconds] = 0.0
        """The time constant with which the output follows the command."""

    return Params


class SensorFaults:
    """What becomes of a sensor's readings, each of `width` numbers, on their way out."""

    def __init__(self, params: Any, width: int, rng: np.random.Generator) -> None:
        self.is_failed = params.fault == "failed"
        self.is_stuck = params.fault == "stuck"
        self.drift = vector(params.drift)
        self.drifts = any(params.drift)
        self.dropout = float(params.dropout)
        self.lag = float(params.lag)
        self.rng = rng.spawn(1)[0]  # its own, so that a dropout leaves the noise as it was

        self.now = 0.0
        self.late = DelayLine(width)
        self.reading = np.zeros(width)
        self.offset = ZERO
        """What the drift has come to. The sensor adds it to its truth."""
        self.output = np.zeros(width)
        """The last reading that came out."""
        self.has_output = False

    def age(self, dt: float) -> None:
        """Let `dt` seconds pass."""
        self.now += dt
        if self.drifts:
            self.offset += dt * self.drift
        else:
            self.offset = ZERO

    def pass_on(self, reading: tuple[float, ...], is_seen: bool) -> bool:
        """Take what a healthy sensor reads, and return whether to publish `output`.

        `is_seen` is false while the sensor is blind, and the reading then counts for nothing.
        """
        put(self.reading, 0, reading)
        return self._deliver(is_seen)

    def _deliver(self, is_seen: bool) -> bool:
        if self.lag > 0.0 or self.late.count > 0:
            self.late.push(self.now, self.reading, is_seen)
            is_seen = self.late.pop_until(self.now - self.lag + 1e-9, self.reading)
        if self.is_stuck:
            return self.has_output
        if self.is_failed or is_lost(self.dropout, self.rng) or not is_seen:
            return False
        for index in range(len(self.output)):
            self.output[index] = self.reading[index]
        self.has_output = True
        return True


def is_lost(chance: float, rng: np.random.Generator) -> bool:
    """Whether a dropout strikes. With no chance of one, nothing is drawn."""
    return chance > 0.0 and rng.random() < chance


def per_channel(params: Any, name: str, count: int) -> list[Any]:
    """A parameter as a list with one value for each channel."""
    value = getattr(params, name)
    if isinstance(value, list) and len(value) != count:
        raise ValueError(f'"{name}" should be one value, or {count}: one for each channel')
    return value if isinstance(value, list) else [value] * count


class ActuatorFaults:
    """What each of an actuator's `count` channels makes of its commands."""

    def __init__(self, params: Any, count: int, rng: np.random.Generator) -> None:
        faults = np.array(per_channel(params, "fault", count))
        self.working = faults == "none"
        self.is_stuck = faults == "stuck"
        self.drift = np.array(per_channel(params, "drift", count), float)
        self.dropout = np.array(per_channel(params, "dropout", count), float)
        self.lag = np.array(per_channel(params, "lag", count), float)
        self.rng = rng.spawn(1)[0]

        self.offsets = np.zeros(count)
        """What the drift has come to."""
        self.levels = np.zeros(count)
        """The output at the end of the last step."""
        self.means = np.zeros(count)
        """The output over the last step."""

    def pass_on(self, channel: int, command: float, period: float) -> float:
        """The mean of what one channel delivers over the coming step."""
        drift = self.drift[channel]
        offset = self.offsets[channel] + drift * period if drift != 0.0 else 0.0
        self.offsets[channel] = offset

        if self.working[channel]:
            if is_lost(self.dropout[channel], self.rng):
                command = 0.0
            level = mean = command + offset
            lag = self.lag[channel]
            if lag > 0.0:
                gap = self.levels[channel] - level
                left = exp(-period / lag)
                level += gap * left
                mean += gap * (1.0 - left) * lag / period
        elif self.is_stuck[channel]:
            level = mean = self.means[channel]
        else:
            level = mean = 0.0
        self.levels[channel] = level
        self.means[channel] = mean
        return float(mean)

    def pass_on_axes(self, command: Vector, period: float) -> Vector:
        """The same for an actuator with a channel for each body axis."""
        return Vector(
            self.pass_on(0, command.x, period),
            self.pass_on(1, command.y, period),
            self.pass_on(2, command.z, period),
        )
