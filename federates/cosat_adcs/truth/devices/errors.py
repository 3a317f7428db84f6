"""The errors of a three-axis sensor, the same for every kind of sensor."""

from collections.abc import Iterator
from math import sqrt
from typing import Annotated, Any

import numpy as np

import cosat
from cosat_adcs.core.geometry import (
    ZERO,
    Vector,
    add,
    from_rotation_vector,
    per_axis,
    saturate,
    scale,
    to_body,
)
from cosat_adcs.core.parameters import NonNegativePerAxis, PerAxis, Positive, Triple
from cosat_adcs.truth.devices.faults import sensor_fault_params


def error_params(unit: str) -> Any:
    """The parameters of a sensor that measures in `unit`. With none given, it is perfect."""
    level, drift = cosat.Unit(unit), cosat.Unit(f"{unit}/s^0.5")

    class Params(sensor_fault_params(unit)):  # type: ignore[misc]
        mounting: Annotated[Triple, cosat.Unit("rad")] = ZERO
        """Rotation vector by which the sensor's axes are turned from the body's."""
        scale: Annotated[PerAxis, cosat.Unit("1")] = ZERO
        """Scale-factor error: 0.01, or "1 %", reads one per cent high."""
        bias: Annotated[PerAxis, level] = ZERO
        """Before it walks."""
        walk: Annotated[NonNegativePerAxis, drift] = ZERO
        """Random walk of the bias: its standard deviation after one second."""
        noise: Annotated[NonNegativePerAxis, level] = ZERO
        """Standard deviation of each sample."""
        range: Annotated[Positive | None, level] = None
        """Each axis saturates at plus or minus this."""
        quantisation: Annotated[Positive | None, level] = None
        """The size of one count."""

    return Params


class SensorErrors:
    """reading = quantise(saturate((1 + scale) mount(truth) + bias + noise))"""

    def __init__(self, params: Any, rng: np.random.Generator) -> None:
        self._draws = _normal_pairs(rng)
        self._walked: Vector = ZERO
        self.configure(params)

    def configure(self, params: Any) -> None:
        self._params, self._gain = params, add((1, 1, 1), params.scale)
        self.mounting = from_rotation_vector(params.mounting)

    def measure(self, truth: Vector, dt: float) -> Vector:
        """Read a body vector, `dt` seconds after the last reading."""
        params = self._params
        # Both are always drawn, so that changing one error leaves the other's history alone.
        walk, noise = next(self._draws)
        self._walked = add(self._walked, scale(sqrt(dt), per_axis(params.walk, walk)))
        reading = per_axis(self._gain, to_body(self.mounting, truth))
        reading = add(add(reading, params.bias), add(self._walked, per_axis(params.noise, noise)))
        if limit := params.range:
            reading = saturate(reading, (limit, limit, limit))
        if count := params.quantisation:
            reading = [round(value / count) * count for value in reading]
        return reading


def _normal_pairs(rng: np.random.Generator) -> Iterator[tuple[Vector, Vector]]:
    while True:
        yield from rng.standard_normal((256, 2, 3)).tolist()
