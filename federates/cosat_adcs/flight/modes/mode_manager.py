"""The `mode_manager` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, radians
from typing import Annotated, Any, Literal

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import norm
from cosat_adcs.core.parameters import FIXED, NonNegativeSeconds, Positive

Rate = Annotated[Positive, cosat.Unit("rad/s")]


class ModeManager(cosat.Federate):
    """Detumbles, then points, and goes safe on a fault.

    Connect `pointing` and `damping` to the input `enabled` of the laws that belong to each.
    """

    class Params(cosat.Params):
        start: Annotated[Literal["detumble", "point"], FIXED] = "detumble"
        point_below: Rate = radians(0.3)
        """It points once the rate has been under this, with a valid attitude, for `dwell`."""
        dwell: NonNegativeSeconds = 30.0
        safe_above: Rate = radians(3.0)
        """While pointing, these are faults: this rate, no valid attitude, or too few wheels."""
        patience: NonNegativeSeconds = 5.0
        """How long a fault must last."""
        wheels: Annotated[int, Field(ge=1, le=100), FIXED] = 4
        min_wheels: Annotated[int, Field(ge=0)] = 3
        recover: bool = False
        """Whether it leaves safe mode by itself, as it leaves detumbling. An event can allow it."""

    params: Params
    inputs = {
        "rate": ports.RATE,
        "valid": cosat.Port(dtype=bool, default=True, doc="Whether the attitude is known."),
        "working": ports.optional(ports.wheel_flags(4)),
        "fault": cosat.Port(dtype=bool, default=False, doc="From any monitor of your own."),
    }
    outputs = {
        "mode": cosat.Port(dtype=str, doc="detumble, point or safe. Published when it changes."),
        "pointing": cosat.Port(dtype=bool),
        "damping": cosat.Port(dtype=bool, doc="True in detumble and in safe."),
        "safe": cosat.Port(dtype=bool),
    }

    def setup(self) -> None:
        self.inputs = {
            **self.inputs,
            "working": replace(self.inputs["working"], shape=(self.params.wheels,)),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._mode: str = self.params.start
        self._since = inf  # when the reason to leave this mode arose
        return self._flags() | {"mode": self._mode}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params, now, rate = self.params, t + dt, norm(inputs["rate"].tolist())
        fault = self._fault(rate, inputs)
        if self._mode == "point":
            has_reason, wait, following = bool(fault), params.patience, "safe"
        else:
            is_free = self._mode == "detumble" or params.recover
            has_reason = is_free and not fault and rate < params.point_below
            wait = params.dwell
            following = "point"
        self._since = min(self._since, now) if has_reason else inf
        if now - self._since < wait - 1e-9:
            return self._flags()
        self._mode, self._since = following, inf
        if following == "safe":
            self.warn(f"safe mode at t = {now:g} s: {fault}.")
        return self._flags() | {"mode": following}

    def _fault(self, rate: float, inputs: cosat.Inputs) -> str | None:
        if inputs["fault"]:
            return "a monitor reports a fault"
        if not inputs["valid"]:
            return "the attitude is not known"
        if inputs["working"] is not None and inputs["working"].sum() < self.params.min_wheels:
            return "too few wheels are working"
        return "the rate is too high" if rate > self.params.safe_above else None

    def _flags(self) -> dict[str, Any]:
        is_pointing = self._mode == "point"
        return {"pointing": is_pointing, "damping": not is_pointing, "safe": self._mode == "safe"}
