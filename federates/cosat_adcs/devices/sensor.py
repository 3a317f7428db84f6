"""What the three-axis sensors have in common as federates."""

from collections.abc import Mapping
from typing import Any

import cosat
from cosat_adcs.devices.errors import SensorErrors

STEPS_WATCHED = 100


class Sensor(cosat.Federate):
    """Reads at t = 0 too, if its inputs are visible by then, and otherwise from its first step."""

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        self.errors = SensorErrors(self.params, self.rng)
        self._ages: list[float] = []
        return self.read(0.0, inputs) if inputs.keys() == self.inputs.keys() else None

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        if len(self._ages) < STEPS_WATCHED and t + dt < self.duration:
            self._watch_age(t + dt, inputs)
        return self.read(dt, inputs)

    def read(self, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """The outputs, `dt` seconds after the last reading."""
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
