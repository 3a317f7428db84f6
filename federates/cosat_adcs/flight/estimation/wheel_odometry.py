"""The `wheel_odometry` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import degrees, exp, radians
from typing import Annotated, Any, Literal

import numpy as np

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, FOUR_WHEELS, Axes, Triple
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    conjugate,
    normalized,
    rotation_vector,
    to_body,
    vector_part,
)
from cosat_adcs.core.vectors import ZERO, combine, matrix, norm, vector
from cosat_adcs.flight.estimation.propagation import propagate
from cosat_adcs.flight.estimation.repeats import VectorRepeats

_MEMORY = 10.0  # seconds over which the tracker's corrections are added up
_MAX_CORRECTION = radians(2)
_MAX_UNSEEN_TURN = radians(0.1)  # by the wheels, while the tracker repeats itself


class WheelOdometry(cosat.Federate):
    """Attitude with no gyro: a star tracker, bridged by the rate that the wheels' momentum implies.

    It takes the total momentum to be known and constant, so any outside torque makes it drift.
    While it lacks what the rate follows from, it publishes only the tracker's readings.
    """

    class Params(cosat.Params):
        inertia: Inertia
        axes: Axes = FOUR_WHEELS
        speeds: Annotated[Literal["measured", "commanded"], FIXED] = "measured"
        """The tachometers' readings, or the sum of the commands, which a lagging wheel belies."""
        total_momentum: Annotated[Triple, cosat.Unit("N*m*s")] = ZERO
        """Of body and wheels together, in GCRF."""

    params: Params
    inputs = {
        "tracker": ports.optional(ports.ATTITUDE),
        "wheel_momentum": ports.wheel_momenta(4),
        "wheel_command": ports.wheel_torques(4),
    }
    outputs = {"attitude": ports.ATTITUDE, "rate": ports.RATE}

    def setup(self) -> None:
        """Size the wheels' inputs, and require the one that `speeds` names."""
        params = self.params
        count = len(params.axes)
        is_measured = params.speeds == "measured"
        momentum = replace(ports.wheel_momenta(count), max_age=ports.MAX_AGE)
        command = ports.wheel_torques(count)
        self.inputs = {
            "tracker": replace(self.inputs["tracker"], max_age=self.period / 2),
            "wheel_momentum": momentum if is_measured else ports.zero_by_default(momentum),
            "wheel_command": ports.zero_by_default(command) if is_measured else command,
        }
        ports.may_be_silent(self, "wheel_momentum" if is_measured else "wheel_command")
        self.state = {
            "inverse_inertia": matrix(np.linalg.inv(params.inertia)),
            "axes": np.array(params.axes, float),
            "is_measured": is_measured,
            "total_momentum": vector(params.total_momentum),
            "commanded_momentum": ZERO,
            "has_attitude": False,
            "attitude": IDENTITY,
            "has_rate": False,
            "rate": ZERO,
            "repeats": VectorRepeats(),
            "is_tracker_stuck": False,
            "unseen_turn": ZERO,
            "corrections": ZERO,
            "has_warned": False,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Estimate the rate at t = 0, and the attitude if the tracker is visible by then."""
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Take the rate from the wheels, and the attitude from the tracker or else that rate."""
        if inputs.has("wheel_command"):
            state.commanded_momentum += dt * combine(state.axes, inputs.wheel_command)
        has_reading = state.is_measured and inputs.has("wheel_momentum")
        starts_at_rest = dt == 0.0 and state.total_momentum == ZERO
        has_wheels = has_reading or starts_at_rest or not state.is_measured
        wheels = state.commanded_momentum
        if has_reading:
            wheels = combine(state.axes, inputs.wheel_momentum)

        has_fix = inputs.has("tracker") and _is_tracker_sound(state, inputs.tracker, dt)
        is_carried = state.has_attitude and state.has_rate and has_wheels
        if has_fix and not is_carried:
            state.attitude = normalized(inputs.tracker, state.attitude)
        state.has_attitude = has_fix or is_carried
        state.has_rate = has_wheels and (state.has_attitude or state.total_momentum == ZERO)
        rate = state.inverse_inertia @ (to_body(state.attitude, state.total_momentum) - wheels)

        if is_carried:
            carried = propagate(state.attitude, state.rate, rate, dt)
            if has_fix:
                _watch_corrections(state, carried, inputs.tracker, t + dt, dt)
                state.attitude = normalized(inputs.tracker, state.attitude)
            else:
                state.attitude = carried
        state.rate = rate if state.has_rate else ZERO
        if state.has_rate:
            outputs.rate = rate
        if state.has_attitude:
            outputs.attitude = state.attitude


def _is_tracker_sound(state: State, reading: Quaternion, dt: float) -> bool:
    """Take a reading. The tracker is stuck if it repeats itself while the wheels turn the body."""
    state.repeats.note(vector_part(reading))
    if state.repeats.counts.run == 0:
        state.unseen_turn = ZERO
        state.is_tracker_stuck = False
        return True
    state.unseen_turn += dt * state.rate
    if state.repeats.counts.chance() < 1e-3 and norm(state.unseen_turn) > _MAX_UNSEEN_TURN:
        state.warn('"tracker" repeats itself while the body turns. Is a sensor stuck?')
        state.is_tracker_stuck = True
    return not state.is_tracker_stuck


def _watch_corrections(
    state: State, carried: Quaternion, measured: Quaternion, now: float, dt: float
) -> None:
    """Warn once if the tracker keeps pulling the attitude away from where the wheels carry it."""
    correction = rotation_vector(conjugate(carried) * measured)
    state.corrections = exp(-dt / _MEMORY) * state.corrections + correction
    if norm(state.corrections) > _MAX_CORRECTION and not state.has_warned:
        state.has_warned = True
        state.warn(
            "at t = {:g} s, the wheels and the tracker disagree by {:.2g} deg, so the rate is not "
            'to be trusted. Has a device failed, or is "total_momentum" or "inertia" wrong?',
            now,
            degrees(norm(state.corrections)),
        )
