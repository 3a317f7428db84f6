"""The errors of a three-axis sensor, the same for every kind of sensor."""

from math import inf, sqrt
from typing import Annotated, Any

import numpy as np

import cosat
from cosat_adcs.core.parameters import NonNegativePerAxis, PerAxis, Positive, Triple
from cosat_adcs.core.quaternions import from_rotation_vector, to_body
from cosat_adcs.core.vectors import ZERO, Vector, per_axis, saturate, vector
from cosat_adcs.truth.devices.faults import sensor_fault_params


def error_params(unit: str) -> Any:
    """The parameters of a sensor that measures in `unit`. With none given, it is perfect."""
    level, drift = cosat.Unit(unit), cosat.Unit(f"{unit}/s^0.5")

    class Params(sensor_fault_params(unit)):  # type: ignore[misc]
        mounting: Annotated[Triple, cosat.Unit("rad")] = (0.0, 0.0, 0.0)
        """Rotation vector by which the sensor's axes are turned from the body's."""
        scale: Annotated[PerAxis, cosat.Unit("1")] = (0.0, 0.0, 0.0)
        """Scale-factor error: 0.01, or "1 %", reads one per cent high."""
        bias: Annotated[PerAxis, level] = (0.0, 0.0, 0.0)
        """Before it walks."""
        walk: Annotated[NonNegativePerAxis, drift] = (0.0, 0.0, 0.0)
        """Random walk of the bias: its standard deviation after one second."""
        noise: Annotated[NonNegativePerAxis, level] = (0.0, 0.0, 0.0)
        """Standard deviation of each sample."""
        range: Annotated[Positive | None, level] = None
        """Each axis saturates at plus or minus this."""
        quantisation: Annotated[Positive | None, level] = None
        """The size of one count."""

    return Params


class SensorErrors:
    """reading = quantise(saturate((1 + scale) mount(truth) + bias + noise))"""

    def __init__(self, params: Any, rng: np.random.Generator) -> None:
        self.mounting = from_rotation_vector(vector(params.mounting))
        self.gain = Vector(1.0, 1.0, 1.0) + vector(params.scale)
        self.bias = vector(params.bias)
        self.walk = vector(params.walk)
        self.noise = vector(params.noise)
        self.range = vector([params.range or inf] * 3)
        self.quantisation = float(params.quantisation or 0.0)
        self.rng = rng
        self.walked = ZERO

    def measure(self, truth: Vector, dt: float) -> Vector:
        """Read a body vector, `dt` seconds after the last reading."""
        # Both are always drawn, so that changing one error leaves the other's history alone.
        self.walked += sqrt(dt) * per_axis(self.walk, normal_vector(self.rng))
        noise = per_axis(self.noise, normal_vector(self.rng))
        scaled = per_axis(self.gain, to_body(self.mounting, truth))
        reading = saturate(scaled + self.bias + (self.walked + noise), self.range)
        return Vector(
            quantise(reading.x, self.quantisation),
            quantise(reading.y, self.quantisation),
            quantise(reading.z, self.quantisation),
        )


def normal_vector(rng: np.random.Generator) -> Vector:
    """Three draws with a standard deviation of 1."""
    return Vector(rng.standard_normal(), rng.standard_normal(), rng.standard_normal())


def quantise(value: float, count: float) -> float:
    """The nearest whole number of counts. A count of 0 leaves the value as it is."""
    if count == 0.0:
        return value
    # `round` would overflow with a tiny count. Adding 0 turns -0 into 0.
    return float(np.rint(value / count)) * count + 0.0
