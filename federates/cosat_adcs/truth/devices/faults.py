"""How devices go wrong. An event sets these parameters, and another sets them back."""

from collections import deque
from collections.abc import Sequence
from math import exp
from typing import Annotated, Any, Generic, Literal, TypeVar

import numpy as np
from pydantic import Field

import cosat
from cosat_adcs.core.geometry import ZERO, Vector, add, scale
from cosat_adcs.core.parameters import NonNegativeSeconds, PerAxis

Reading = TypeVar("Reading")
Fault = Literal["none", "failed", "stuck"]
Chance = Annotated[float, cosat.Unit("1"), Field(ge=0, le=1)]


def sensor_fault_params(unit: str) -> Any:
    """For a sensor that measures in `unit`."""

    class Params(cosat.Params):
        fault: Fault = "none"
        """A failed sensor is silent, and a stuck one repeats its last reading."""
        drift: Annotated[PerAxis, cosat.Unit(f"{unit}/s")] = ZERO
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance = 0.0
        """The chance that a reading is lost."""
        lag: NonNegativeSeconds = 0.0
        """Readings come this much late, rounded up to whole steps."""

    return Params


def actuator_fault_params(unit: str) -> Any:
    """For an actuator that delivers `unit`. Each is one value for all channels, or one for each."""

    class Params(cosat.Params):
        fault: Fault | list[Fault] = "none"
        """A failed channel gives nothing, and a stuck one keeps its last output."""
        drift: Annotated[float | list[float], cosat.Unit(f"{unit}/s")] = 0.0
        """An error that grows at this rate. It is gone once the rate is zero again."""
        dropout: Chance | list[Chance] = 0.0
        """The chance that a step's command is lost, and counts as zero."""
        lag: NonNegativeSeconds | list[NonNegativeSeconds] = 0.0
        """The time constant with which the output follows the command."""

    return Params


class SensorFaults(Generic[Reading]):
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng.spawn(1)[0]  # its own, so that a dropout leaves the noise as it was
        self._now = 0.0
        self._late: deque[tuple[float, Reading | None]] = deque()
        self._last: Reading | None = None
        self.offset: Vector = ZERO
        """What the drift has come to. The sensor adds it to its truth."""

    def age(self, params: Any, dt: float) -> None:
        self._now += dt
        self.offset = add(self.offset, scale(dt, params.drift)) if any(params.drift) else ZERO

    def pass_on(self, params: Any, reading: Reading | None) -> Reading | None:
        """What comes out of the sensor, for what it would have read when healthy."""
        if params.lag or self._late:
            self._late.append((self._now, reading))
            reading = None
            while self._late and self._late[0][0] <= self._now - params.lag + 1e-9:
                _, reading = self._late.popleft()
        if params.fault == "stuck":
            return self._last
        if params.fault == "failed" or (params.dropout and self._rng.random() < params.dropout):
            return None
        if reading is not None:
            self._last = reading
        return reading


def per_channel(params: Any, name: str, count: int) -> list[Any]:
    value = getattr(params, name)
    if isinstance(value, list) and len(value) != count:
        raise ValueError(f'"{name}" should be one value, or {count}: one for each channel')
    return value if isinstance(value, list) else [value] * count


class ActuatorFaults:
    def __init__(self, params: Any, count: int, rng: np.random.Generator) -> None:
        self._rng = rng.spawn(1)[0]
        self._offsets, self._levels = [0.0] * count, [0.0] * count
        self._last: Sequence[float] = [0.0] * count
        self.configure(params)

    def configure(self, params: Any) -> None:
        names = ("fault", "drift", "dropout", "lag")
        self._channels = list(
            zip(*(per_channel(params, n, len(self._last)) for n in names), strict=True)
        )
        self._is_sound = set(self._channels) == {("none", 0, 0, 0)}
        self.working = [fault == "none" for fault, *_ in self._channels]
        if self._is_sound:
            self._offsets = [0.0] * len(self._last)

    def pass_on(self, commands: Sequence[float], period: float) -> Sequence[float]:
        """The mean of what each channel delivers over the coming step."""
        if self._is_sound:
            self._levels = list(commands)
            self._last = commands
        else:
            self._last = [self._deliver(k, command, period) for k, command in enumerate(commands)]
        return self._last

    def _deliver(self, k: int, command: float, period: float) -> float:
        fault, drift, dropout, lag = self._channels[k]
        self._offsets[k] = self._offsets[k] + drift * period if drift else 0.0
        if fault != "none":
            self._levels[k] = self._last[k] if fault == "stuck" else 0.0
            return self._levels[k]
        target = (0.0 if dropout and self._rng.random() < dropout else command) + self._offsets[k]
        gap, left = self._levels[k] - target, exp(-period / lag) if lag else 0.0
        self._levels[k] = target + gap * left
        return float(target + gap * (1 - left) * lag / period)
