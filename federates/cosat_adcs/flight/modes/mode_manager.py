"""The `mode_manager` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, radians
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import FIXED, NonNegativeSeconds, Positive, select
from cosat_adcs.core.vectors import norm
from cosat_adcs.flight.modes.liveness import Heartbeat, RateWatch

Rate = Annotated[Positive, cosat.Unit("rad/s")]


def _watch_inputs(state: State, inputs: StepInputs, now: float) -> None:
    """Note which inputs have a new sample."""
    state.rate.is_known = False
    if inputs.has("rate"):
        state.rate.take(inputs.stamp("rate"), inputs.rate, now)
    state.monitor.take(inputs.stamp("fault"), int(inputs.fault), now)
    state.estimator.take(inputs.stamp("valid"), int(inputs.valid), now)
    if inputs.has("working"):
        state.wheels.take(inputs.stamp("working"), _count_true(inputs.working), now)


def _find_fault(state: State, inputs: StepInputs, now: float) -> None:
    """Set `state.fault` to the first thing that is wrong, or to no text if all is well."""
    if inputs.fault:
        state.fault = "a monitor reports a fault"
    elif state.monitor.is_lost(now):
        state.fault = "a monitor has gone silent"
    elif not inputs.valid or state.estimator.is_lost(now):
        state.fault = "the attitude is not known"
    elif inputs.has("working") and _count_true(inputs.working) < state.min_wheels:
        state.fault = "too few wheels are working"
    elif state.wheels.is_lost(now):
        state.fault = "the wheels have gone silent"
    elif not state.rate.is_known:
        state.fault = "the rate is not known"
    elif norm(inputs.rate) > state.safe_above:
        state.fault = "the rate is too high"
    else:
        state.fault = ""


def _count_true(flags: NDArray[np.bool_]) -> int:
    """How many flags are set. NumPy's own `sum` is slower to compile."""
    count = 0
    for index in range(len(flags)):
        if flags[index]:
            count += 1
    return count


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
        """While pointing, these are faults: this rate or none, no attitude, or too few wheels."""
        patience: NonNegativeSeconds = 5.0
        """How long a fault must last."""
        wheels: Annotated[int, Field(ge=1, le=100), FIXED] = 4
        min_wheels: Annotated[int, Field(ge=0)] = 3
        recover: bool = False
        """Whether it leaves safe mode by itself, as it leaves detumbling. An event can allow it."""

    params: Params
    inputs = {
        "rate": replace(ports.RATE, max_age=ports.MAX_AGE),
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
        """Size the input `working`, and start in the first mode."""
        params = self.params
        self.inputs = {**self.inputs, "working": ports.optional(ports.wheel_flags(params.wheels))}
        ports.may_be_silent(self, "rate")
        if "valid" in self.subscribed:  # an estimator that has said nothing knows no attitude
            self.inputs = {**self.inputs, "valid": replace(self.inputs["valid"], default=False)}
        self.state = {
            **select(params, "point_below", "dwell", "safe_above", "patience"),
            **select(params, "min_wheels", "recover"),
            "mode": params.start,
            "fault": "",
            "rate": RateWatch(float(self.period), "rate" in self.subscribed),
            "monitor": Heartbeat(),
            "estimator": Heartbeat(),
            "wheels": Heartbeat(),
            "since": inf,  # when the reason to leave this mode arose
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Publish the first mode and its flags."""
        mode = self.params.start
        is_pointing = mode == "point"
        return {"mode": mode, "pointing": is_pointing, "damping": not is_pointing, "safe": False}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Change the mode once the reason for it has lasted long enough, and publish the flags."""
        now = t + dt
        _watch_inputs(state, inputs, now)
        _find_fault(state, inputs, now)
        if state.mode == "point":
            has_reason = state.fault != ""
            wait = state.patience
        else:
            may_leave = state.mode == "detumble" or state.recover
            has_reason = may_leave and state.fault == "" and norm(inputs.rate) < state.point_below
            wait = state.dwell
        state.since = min(state.since, now) if has_reason else inf

        may_change = state.mode == "point" or not state.rate.samples.is_overdue(now)
        if may_change and now - state.since >= wait - 1e-9:
            if state.mode == "point":
                state.mode = "safe"
                state.warn("safe mode at t = {:g} s: {}.", now, state.fault)
            else:
                state.mode = "point"
            state.since = inf
            outputs.mode = state.mode
        outputs.pointing = state.mode == "point"
        outputs.damping = state.mode != "point"
        outputs.safe = state.mode == "safe"
