"""The `magnetometer` model."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import to_body
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import VectorSensor


class Magnetometer(VectorSensor):
    """A three-axis magnetometer, read while the coils are off."""

    Params = error_params("T")
    inputs = {"attitude": ports.ATTITUDE, "magnetic_field": ports.FIELD}
    outputs = {"field": ports.MEASURED_FIELD}

    def read(self, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        field = to_body(inputs["attitude"].tolist(), inputs["magnetic_field"].tolist())
        return {"field": self.measure(field, dt)}
