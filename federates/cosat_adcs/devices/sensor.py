"""What the three-axis sensors have in common as federates."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.devices.errors import SensorErrors


class Sensor(cosat.Federate):
    """Reads at t = 0 too, if its inputs are visible by then, and otherwise from its first step."""

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        self.errors = SensorErrors(self.params, self.rng)
        return self.step(0.0, 0.0, inputs) if inputs.keys() == self.inputs.keys() else None
