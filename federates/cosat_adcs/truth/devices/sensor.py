"""What sensors have in common as federates: when they read, and their faults."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.core.geometry import Vector, add
from cosat_adcs.truth.devices.errors import SensorErrors
from cosat_adcs.truth.devices.faults import SensorFaults

STEPS_WATCHED = 100

Outputs = Mapping[str, Any]


class Sensor(cosat.Federate):
    """Reads at t = 0 too, if its inputs are visible by then, and otherwise from its first step."""

    def initialize(self, inputs: cosat.Inputs) -> Outputs | None:
        self.faults = SensorFaults[Outputs](self.rng)
        self._ages: list[float] = []
        if inputs.keys() != self.inputs.keys():
            return None
        return self.faults.pass_on(self.params, self.read(0.0, inputs))

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Outputs | None:
        if len(self._ages) < STEPS_WATCHED and t + dt < self.duration:
            self._watch_age(t + dt, inputs)
        self.faults.age(self.params, dt)
        return self.faults.pass_on(self.params, self.read(dt, inputs))

    def read(self, dt: float, inputs: cosat.Inputs) -> Outputs | None:
        """The outputs when healthy, `dt` seconds after the last reading. None if it is blind."""
        raise NotImplementedError

    def _watch_age(self, now: float, inputs: cosat.Inputs) -> None:
        """A steady lag is a latency. One that varies makes smooth motion look like jumps."""
        name = next(iter(self.inputs))
        if (stamp := inputs.stamp(name)) is not None:
            self._ages.append(now - stamp)
            if abs(self._ages[-1] - self._ages[0]) > 1e-8:
                self.warn(
                    f'it reads between the samples of its input "{name}", so its readings will '
                    "jump. Make its step a whole multiple of that publisher's."
                )


class VectorSensor(Sensor):
    """A sensor of one vector in body axes, with the parameters of `error_params`."""

    def setup(self) -> None:
        self.errors = SensorErrors(self.params, self.rng)

    def params_changed(self, before: Any) -> None:
        self.errors.configure(self.params)

    def measure(self, truth: Vector, dt: float) -> Vector:
        return self.errors.measure(add(truth, self.faults.offset), dt)
