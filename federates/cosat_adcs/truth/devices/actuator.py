"""What actuators have in common as federates: their timing, and their faults."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.truth.devices.faults import ActuatorFaults


class Actuator(cosat.Federate):
    """What it publishes at the end of a step is its mean effect over the next one.

    Its parameters derive from `actuator_fault_params`, and until a command is visible it idles.
    """

    channels = 3

    def setup(self) -> None:
        self.state = {
            "period": float(self.period),
            "faults": ActuatorFaults(self.params, self.channels, self.rng),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        return self.step(0.0, 0.0, inputs)
