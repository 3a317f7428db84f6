"""The `estimator` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import degrees, exp, hypot, pi, radians, sin
from typing import Annotated, Any, Literal

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import Angle
from cosat_adcs.core.quaternions import IDENTITY, Quaternion, normalized
from cosat_adcs.core.vectors import ZERO, Vector, angle_between, cross, norm, unit
from cosat_adcs.flight.estimation.propagation import propagate
from cosat_adcs.flight.estimation.repeats import VectorRepeats
from cosat_adcs.flight.estimation.residuals import GATE
from cosat_adcs.flight.estimation.wahba import Pair, solve_quest, solve_triad

_MEMORY = 10.0  # seconds
_MAX_PROBATION = 120.0  # seconds


class _Direction:
    """Tells whether the sensor of a direction is stuck."""

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma
        self.repeats = VectorRepeats()
        # Since the reading last changed: how the body has turned, and where the reference was.
        self.turn = ZERO
        self.reference = ZERO

    def is_stuck(
        self, reading: Vector, reference: Vector, rate: Vector, has_rate: bool, dt: float
    ) -> bool:
        """Take a reading, its reference, and the body's rate over a step of dt."""
        self.repeats.note(reading)
        counts = self.repeats.counts
        if counts.run == 0:
            self.turn = ZERO
            self.reference = reference
            return False
        if not has_rate:
            return counts.chance() < 1e-9
        is_lively = counts.is_lively()
        if not is_lively:  # it may be perfect and at rest, so the gyro's bias must not add up
            self.turn = exp(-dt / _MEMORY) * self.turn
        self.turn += dt * rate
        has_turned = norm(cross(self.turn, reading)) > GATE * self.sigma * norm(reading)
        has_moved = angle_between(self.reference, reference) > GATE * self.sigma
        return has_turned or (is_lively and has_moved)


class Estimator(cosat.Federate):
    """Attitude from the Sun and the magnetic field, by TRIAD or QUEST.

    Where the two give no solution, as in eclipse, `valid` is false. The attitude is then carried on
    by the gyro if `rate` is connected, and is not published if it is not. `valid` is false too
    if the two contradict each other.
    """

    class Params(cosat.Params):
        method: Literal["quest", "triad"] = "quest"
        sun_sigma: Annotated[Angle, Field(ge=1e-6)] = radians(0.5)
        """Expected error of the Sun's direction. QUEST weighs by these; TRIAD trusts the lesser."""
        field_sigma: Annotated[Angle, Field(ge=1e-6)] = radians(1.0)
        """Expected error of the field's direction."""
        min_separation: Annotated[Angle, Field(ge=1e-3, lt=pi / 2)] = radians(10.0)
        """Directions nearer than this to one line give no solution."""

    params: Params
    inputs = {
        "sun": ports.optional(ports.MEASURED_SUN),
        "field": ports.optional(ports.MEASURED_FIELD),
        "sun_reference": ports.SUN,
        "field_reference": ports.FIELD,
        "rate": ports.fresh(ports.RATE),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "valid": cosat.Port(dtype=bool, doc="Whether the vectors agree on a solution now."),
    }

    def setup(self) -> None:
        """Weigh the two directions, and accept only measurements from this step."""
        # A sensor that has gone quiet must not be believed.
        self.inputs = dict(self.inputs)
        for name in ("sun", "field"):
            self.inputs[name] = replace(self.inputs[name], max_age=self.period / 2)
        ports.may_be_silent(self, "sun_reference", "field_reference")

        params = self.params
        sun_weight = params.sun_sigma**-2
        field_weight = params.field_sigma**-2
        self.state = {
            "method": params.method,
            "sun_weight": sun_weight / (sun_weight + field_weight),
            "field_weight": field_weight / (sun_weight + field_weight),
            "expected_error": hypot(params.sun_sigma, params.field_sigma),
            "min_sine": sin(params.min_separation),
            "sun": _Direction(params.sun_sigma),
            "field": _Direction(params.field_sigma),
            "has_warned": False,
            "probation": 0.0,
            "has_attitude": False,
            "attitude": IDENTITY,
            "has_rate": False,
            "rate": ZERO,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Estimate the attitude at t = 0, if the vectors are visible by then."""
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Solve for the attitude, or carry the last one on by the rate."""
        is_valid = False
        is_solvable = (
            inputs.has("sun")
            and inputs.has("field")
            and inputs.has("sun_reference")
            and inputs.has("field_reference")
            and not _is_any_stuck(state, inputs, dt)
            and _are_apart(inputs.sun, inputs.field, state.min_sine)
            and _are_apart(inputs.sun_reference, inputs.field_reference, state.min_sine)
        )
        if is_solvable:
            body = Pair(unit(inputs.sun), unit(inputs.field))
            reference = Pair(unit(inputs.sun_reference), unit(inputs.field_reference))
            state.attitude = normalized(_solve(state, body, reference), state.attitude)
            state.has_attitude = True
            is_valid = _do_angles_agree(state, body, reference, dt)
        elif state.has_attitude and inputs.has("rate"):
            if not state.has_rate:
                state.rate = inputs.rate
            state.attitude = propagate(state.attitude, state.rate, inputs.rate, dt)
        else:
            state.attitude = IDENTITY
            state.has_attitude = False

        state.has_rate = inputs.has("rate")
        if state.has_rate:
            state.rate = inputs.rate
        if state.has_attitude:
            outputs.attitude = state.attitude
        outputs.valid = is_valid


def _are_apart(a: Vector, b: Vector, min_sine: float) -> bool:
    """Whether two vectors are far enough from one line."""
    return norm(cross(a, b)) > min_sine * norm(a) * norm(b)


def _is_any_stuck(state: State, inputs: StepInputs, dt: float) -> bool:
    """Whether the Sun sensor or the magnetometer repeats itself when it should not."""
    has_rate = inputs.has("rate")
    rate = inputs.rate if has_rate else ZERO
    sun = state.sun.is_stuck(inputs.sun, inputs.sun_reference, rate, has_rate, dt)
    field = state.field.is_stuck(inputs.field, inputs.field_reference, rate, has_rate, dt)
    if sun or field:
        state.warn('"{}" repeats itself. Is a sensor stuck?', "sun" if sun else "field")
    return bool(sun or field)


def _do_angles_agree(state: State, body: Pair, reference: Pair, dt: float) -> bool:
    """Whether the Sun and the field are as far apart as they should be, whatever the attitude.

    A faulty sensor passes through the right angle now and then. So after a mismatch, the two must
    agree for as long as they have disagreed.
    """
    measured = angle_between(body.first, body.second)
    mismatch = abs(measured - angle_between(reference.first, reference.second))
    if mismatch > 10.0 * state.expected_error and not state.has_warned:
        state.has_warned = True
        state.warn(
            "the angle between the measured Sun and field is far from the expected one, by {:.2g} "
            "deg. Are the navigator and the environment on the same orbit? Is a sensor faulty?",
            degrees(mismatch),
        )
    if mismatch > GATE * state.expected_error:
        state.probation = min(state.probation + dt, _MAX_PROBATION)
        return False
    state.probation = max(state.probation - dt, 0.0)
    return bool(state.probation < 1e-9)


def _solve(state: State, body: Pair, reference: Pair) -> Quaternion:
    """The attitude by the chosen method. Each pair has the Sun first and the field second."""
    if state.method == "quest":
        return solve_quest(body, reference, state.sun_weight, state.field_weight)
    if state.sun_weight >= state.field_weight:
        return solve_triad(body, reference)
    return solve_triad(Pair(body.second, body.first), Pair(reference.second, reference.first))
