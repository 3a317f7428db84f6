"""What sensors have in common as federates: when they read, and their faults."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import cosat
from cosat_adcs.truth.devices.errors import SensorErrors
from cosat_adcs.truth.devices.faults import SensorFaults

STEPS_WATCHED = 100


class InputAge:
    """A steady age is a latency. One that varies makes smooth motion look like jumps."""

    def __init__(self, name: str, duration: float, warn: Callable[[str], None]) -> None:
        self.warn = partial(
            warn,
            f'it reads between the samples of its input "{name}", so its readings will jump. '
            "Make its step a whole multiple of that publisher's.",
        )
        self.duration = float(duration)
        self.first = 0.0
        self.count = 0

    def watch(self, t: float, dt: float, stamp: float | None) -> None:
        """Warn if the age varies in the first steps. t = 0 and the last step do not count."""
        now = t + dt
        if self.count >= STEPS_WATCHED or dt == 0.0 or now >= self.duration or stamp is None:
            return
        age = now - stamp
        if self.count == 0:
            self.first = age
        self.count += 1
        if abs(age - self.first) > 1e-8:
            self.warn()


class Sensor(cosat.Federate):
    """Reads at t = 0 too, if its inputs are visible by then, and otherwise from its first step.

    Its step shows `input_age` the stamp of its first input, and sends its reading through `faults`.
    """

    def setup(self) -> None:
        width = sum(port.shape[0] for port in self.outputs.values())
        self.state = {
            "input_age": InputAge(next(iter(self.inputs)), self.duration, self.warn),
            "faults": SensorFaults(self.params, width, self.rng),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        if inputs.keys() != self.inputs.keys():
            return None
        return self.step(0.0, 0.0, inputs)


class VectorSensor(Sensor):
    """A sensor of one vector in body axes, with the parameters of `error_params`."""

    def setup(self) -> None:
        super().setup()
        self.state["errors"] = SensorErrors(self.params, self.rng)
