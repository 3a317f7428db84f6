"""The `kalman_filter` model."""

from collections.abc import Mapping
from math import inf, radians, sin
from typing import Annotated, Any

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.noise_levels import NoiseUnit
from cosat_adcs.core.parameters import NonNegative, Positive, PositivePerAxis, select
from cosat_adcs.core.quaternions import Quaternion, to_body, vector_part
from cosat_adcs.core.vectors import ZERO, cross, dot, norm
from cosat_adcs.flight.estimation.gating import (
    MAX_RESIDUAL,
    Gate,
    admit_direction,
    admit_tracker,
    check_bias,
    check_sensors,
    settle_silent,
    start_afresh,
)
from cosat_adcs.flight.estimation.multiplicative import Filter
from cosat_adcs.flight.estimation.readings import DirectionReadings, GyroReadings, SensorRecord
from cosat_adcs.flight.estimation.wahba import Pair, solve_quest

Sigma = Annotated[Positive, NoiseUnit("rad")]

_REFERENCES = {"sun": "sun_reference", "field": "field_reference", "nadir": "position"}


class KalmanFilter(cosat.Federate):
    """Attitude and gyro bias from a gyro, and any of a star tracker, the Sun, the field and nadir.

    It starts from the tracker's first reading, or from two directions. Until then it publishes only
    the gyro's rate. If the gyro goes quiet or sticks, it publishes no rate and forgets its
    estimate. It leaves outliers out, and is not `valid` while a sensor contradicts it.
    """

    class Params(cosat.Params):
        gyro_noise: Annotated[NonNegative, NoiseUnit("rad/s")]
        """Standard deviation of one sample, or a density, as the gyro's `noise`."""
        gyro_walk: Annotated[NonNegative, cosat.Unit("rad/s/s^0.5")] = 0.0
        gyro_range: Annotated[Positive | None, cosat.Unit("rad/s")] = None
        """As the gyro's `range`. Without it, a clipped gyro shows only by losing its noise."""
        bias_sigma: Annotated[NonNegative, cosat.Unit("rad/s")] = radians(0.01)
        """How far from zero the bias may be at the start."""
        tracker_sigma: Annotated[PositivePerAxis, NoiseUnit("rad")] = (1e-4, 1e-4, 1e-4)
        """About each body axis. This and the next three may be densities too."""
        sun_sigma: Sigma = radians(0.5)
        field_sigma: Sigma = radians(1.0)
        nadir_sigma: Sigma = radians(0.5)
        valid_sigma: Annotated[Positive, cosat.Unit("rad")] = radians(2.0)
        """A valid estimate's sigma is under this, and no sensor differs by half as much."""

    params: Params
    inputs = {
        "rate": ports.RATE,
        "tracker": ports.optional(ports.ATTITUDE),
        "sun": ports.optional(ports.MEASURED_SUN),
        "sun_reference": ports.optional(ports.SUN),
        "field": ports.optional(ports.MEASURED_FIELD),
        "field_reference": ports.optional(ports.FIELD),
        "nadir": ports.optional(ports.MEASURED_NADIR),
        "position": ports.optional(ports.POSITION),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "bias": ports.vector_port("rad/s", "body", "Of the gyro."),
        "sigma": ports.vector_port("rad", "body", "Of the attitude, by the filter's own account."),
        "covariance": cosat.Port((6, 6), doc="Of the attitude's error and the bias's."),
        "valid": cosat.Port(dtype=bool, doc="Whether the attitude can be relied on."),
    }

    def setup(self) -> None:
        """Check that each measured direction has its reference, and make the filter."""
        for name, reference in _REFERENCES.items():
            if name in self.subscribed and reference not in self.subscribed:
                raise ValueError(f'the input "{name}" is of no use without "{reference}"')
        ports.may_be_silent(self, "rate")
        params = self.params
        period = float(self.period)
        self.state = {
            **select(params, "gyro_walk", "bias_sigma", "valid_sigma"),
            "filter": Filter(),
            "gate": Gate(params.valid_sigma),
            "gyro": GyroReadings(params.gyro_noise, params.gyro_range or inf, period),
            "gyro_was_alive": False,
            "tracker": SensorRecord("tracker", params.tracker_sigma, period),
            "sun": DirectionReadings(SensorRecord("sun", params.sun_sigma, period), 1.0),
            "field": DirectionReadings(SensorRecord("field", params.field_sigma, period), 1.0),
            "nadir": DirectionReadings(SensorRecord("nadir", params.nadir_sigma, period), -1.0),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Take the readings at t = 0, if the gyro's is visible by then."""
        if inputs.get("rate") is None:
            return {"valid": False}
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Predict by the gyro, correct by each new sample, and publish the estimate."""
        now = t + dt
        estimate = state.filter
        gyro = state.gyro
        _predict(state, inputs, now, dt)
        _correct(state, inputs, now)

        gyro_is_alive = gyro.is_alive(now)
        if not estimate.is_running:
            if gyro_is_alive:
                outputs.rate = gyro.rate
            outputs.valid = False
            return

        is_bias_plausible = check_bias(state, now, dt)
        do_sensors_agree = check_sensors(state, now, dt)
        sigma = estimate.sigma()
        is_accurate = max(sigma.x, max(sigma.y, sigma.z)) < state.valid_sigma
        if gyro_is_alive:
            outputs.rate = gyro.rate - estimate.bias
        outputs.attitude = estimate.attitude
        outputs.bias = estimate.bias
        outputs.sigma = sigma
        estimate.write_covariance(outputs.covariance)
        is_gyro_sound = gyro_is_alive and is_bias_plausible and not gyro.is_clipped()
        outputs.valid = is_accurate and is_gyro_sound and do_sensors_agree


def _predict(state: State, inputs: StepInputs, now: float, dt: float) -> None:
    """Carry the estimate over the step by the gyro, or give it up if the gyro is of no use."""
    estimate = state.filter
    gyro = state.gyro
    rate_before = gyro.rate
    if inputs.has("rate"):
        gyro.read(inputs.stamp("rate"), inputs.rate, now, dt)
    is_alive = gyro.is_alive(now)
    if not (is_alive and state.gyro_was_alive):
        estimate.is_running = False
    state.gyro_was_alive = is_alive
    if gyro.repeats.is_stuck():
        state.warn("the gyro's readings have lost their noise. Is it stuck, or out of range?")
    if not estimate.is_running:
        return
    estimate.predict(rate_before, gyro.rate, dt, gyro.density(), state.gyro_walk)
    if gyro.is_clipped():  # the body may have turned by any angle more
        estimate.widen(MAX_RESIDUAL, 0.0)


def _correct(state: State, inputs: StepInputs, now: float) -> None:
    """Use each new sample that passes the gate, and start the filter from them if need be."""
    estimate = state.filter
    state.sun.read(inputs.stamp("sun"), inputs.sun, inputs.sun_reference, now)
    state.field.read(inputs.stamp("field"), inputs.field, inputs.field_reference, now)
    state.nadir.read(inputs.stamp("nadir"), inputs.nadir, inputs.position, now)

    has_fix = inputs.has("tracker")
    if has_fix and state.tracker.take(inputs.stamp("tracker"), vector_part(inputs.tracker), now):
        _use_tracker(state, inputs.tracker, now)
    elif not estimate.is_running:
        _start_from_directions(state, now)
    for direction in (state.sun, state.field, state.nadir):
        if direction.is_new and estimate.is_running:
            _use_direction(state, direction, now)
    settle_silent(state, now)


def _start(state: State, attitude: Quaternion, now: float) -> None:
    state.filter.start(attitude, MAX_RESIDUAL, state.bias_sigma)
    start_afresh(state, now)


def _use_tracker(state: State, measured: Quaternion, now: float) -> None:
    estimate = state.filter
    if not estimate.is_running:
        _start(state, measured, now)
    residual = estimate.residual(measured)
    sigma = state.tracker.sigma()
    variance = estimate.variance_across(ZERO) + dot(sigma, sigma)
    if not admit_tracker(state, residual, variance, now):
        return
    if norm(residual) > MAX_RESIDUAL:
        if state.tracker.residuals.is_in_doubt:
            state.gate.distrust()
        _start(state, measured, now)
    estimate.update_with_attitude(measured, sigma)


def _use_direction(state: State, direction: DirectionReadings, now: float) -> None:
    estimate = state.filter
    expected = to_body(estimate.attitude, direction.reference)
    sigma = direction.record.sigma().x
    variance = estimate.variance_across(expected) + 2.0 * sigma * sigma
    if admit_direction(state, direction.record, direction.measured - expected, variance, now):
        estimate.update_with_direction(direction.measured, direction.reference, sigma)


def _start_from_directions(state: State, now: float) -> None:
    """Start the filter from the first two new directions, if they are far enough apart."""
    first = state.sun
    second = state.field
    if not first.is_new:
        first = state.field
        second = state.nadir
    elif not second.is_new:
        second = state.nadir
    if not (first.is_new and second.is_new):
        return
    measured_sine = norm(cross(first.measured, second.measured))
    reference_sine = norm(cross(first.reference, second.reference))
    if min(measured_sine, reference_sine) > sin(MAX_RESIDUAL):
        body = Pair(first.measured, second.measured)
        reference = Pair(first.reference, second.reference)
        _start(state, solve_quest(body, reference, 0.5, 0.5), now)
