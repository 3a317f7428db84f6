"""The `gyro` model."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.core import ports
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import VectorSensor


class Gyro(VectorSensor):
    """A three-axis rate gyro."""

    Params = error_params("rad/s")
    inputs = {"rate": ports.RATE}
    outputs = {"rate": ports.RATE}

    def read(self, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        return {"rate": self.measure(inputs["rate"].tolist(), dt)}
