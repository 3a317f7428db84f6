"""What lies between an actuator's commands and its output: the faults of each channel."""

from math import exp
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosat import Federate
from cosat_adcs.core.vectors import Vector
from cosat_adcs.truth.devices.noise import is_lost


class Channels:
    """The `count` channels of an actuator, each of which can fail by itself."""

    def __init__(self, actuator: Federate, count: int) -> None:
        self.period = float(actuator.period)
        self.dropout_rng = actuator.rng.spawn(1)[0]
        self.drifted = np.zeros(count)
        """The error that the drift has built up."""
        self.levels = np.zeros(count)
        """The output at the end of the last step."""
        self.means = np.zeros(count)
        """The mean output over the last step."""
        self.configure(actuator.params)

    def configure(self, params: Any) -> None:
        """Take the faults from parameters of `actuator_params`."""
        faults = self._per_channel(params, "fault")
        self.working = faults == "none"
        self.is_stuck = faults == "stuck"
        self.drift = self._per_channel(params, "drift")
        self.dropout = self._per_channel(params, "dropout")
        self.lag = self._per_channel(params, "lag")

    def deliver(self, command: Vector) -> Vector:
        """Take the commands of three channels, and return their means over the coming step."""
        return Vector(
            self.deliver_channel(0, command[0]),
            self.deliver_channel(1, command[1]),
            self.deliver_channel(2, command[2]),
        )

    def deliver_channel(self, channel: int, command: float) -> float:
        """Take one channel's command, and return its mean output over the coming step."""
        return self.respond(channel, command, self.period)

    def respond(self, channel: int, command: float, span: float) -> float:
        """Hold a command on one channel for `span` seconds, and return its mean output."""
        if self.drift[channel] == 0.0:
            self.drifted[channel] = 0.0
        else:
            self.drifted[channel] += self.drift[channel] * span

        if self.working[channel]:
            if is_lost(self.dropout[channel], self.dropout_rng):
                command = 0.0
            target = command + self.drifted[channel]
        elif self.is_stuck[channel]:
            target = self.means[channel]
        else:
            target = 0.0

        level = target
        mean = target
        lag = self.lag[channel]
        if self.working[channel] and lag > 0.0:
            gap = self.levels[channel] - target
            decay = exp(-span / lag)
            level += gap * decay
            mean += gap * (1.0 - decay) * lag / span
        self.levels[channel] = level
        self.means[channel] = mean
        return float(mean)

    def _per_channel(self, params: Any, name: str) -> NDArray[Any]:
        value = getattr(params, name)
        count = len(self.levels)
        if isinstance(value, list) and len(value) != count:
            raise ValueError(f'"{name}" should be one value, or {count}: one for each channel')
        return np.full(count, value)
