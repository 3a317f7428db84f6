"""The `kalman_filter` model."""

from collections.abc import Mapping
from math import radians, sin, sqrt
from typing import Annotated, Any

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegative, Positive, PositivePerAxis, select
from cosat_adcs.core.vectors import cross, norm, vector
from cosat_adcs.flight.estimation.multiplicative import Filter
from cosat_adcs.flight.estimation.readings import DirectionReadings, GyroReadings, NewSamples
from cosat_adcs.flight.estimation.wahba import Pair, solve_quest

Sigma = Annotated[Positive, cosat.Unit("rad")]

MAX_RESIDUAL = radians(10)  # past this, the filter's small angles do not hold
_REFERENCES = {"sun": "sun_reference", "field": "field_reference", "nadir": "position"}


class KalmanFilter(cosat.Federate):
    """Attitude and gyro bias from a gyro, and any of a star tracker, the Sun, the field and nadir.

    It starts from the tracker's first reading, or from two directions. Until then it publishes only
    the gyro's rate. If the gyro goes quiet, it publishes no rate and forgets its estimate.
    """

    class Params(cosat.Params):
        gyro_noise: Annotated[NonNegative, cosat.Unit("rad/s")]
        """Standard deviation of one sample, as the gyro's `noise`."""
        gyro_walk: Annotated[NonNegative, cosat.Unit("rad/s/s^0.5")] = 0.0
        bias_sigma: Annotated[NonNegative, cosat.Unit("rad/s")] = radians(0.01)
        """How far from zero the bias may be at the start."""
        tracker_sigma: Annotated[PositivePerAxis, cosat.Unit("rad")] = (1e-4, 1e-4, 1e-4)
        """About each body axis."""
        sun_sigma: Sigma = radians(0.5)
        field_sigma: Sigma = radians(1.0)
        nadir_sigma: Sigma = radians(0.5)
        valid_sigma: Sigma = radians(2.0)
        """The estimate is valid while its own sigma is less than this on every axis."""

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
        params = self.params
        self.state = {
            **select(params, "gyro_noise", "gyro_walk", "bias_sigma", "valid_sigma"),
            "tracker_sigma": vector(params.tracker_sigma),
            "filter": Filter(),
            "gyro": GyroReadings(float(self.period)),
            "tracker": NewSamples(),
            "sun": DirectionReadings(params.sun_sigma, sign=1.0),
            "field": DirectionReadings(params.field_sigma, sign=1.0),
            "nadir": DirectionReadings(params.nadir_sigma, sign=-1.0),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Take the readings at t = 0, if the gyro's is visible by then."""
        if "rate" not in inputs:
            return {"valid": False}
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Predict by the gyro, correct by each new sample, and publish the estimate."""
        now = t + dt
        estimate = state.filter
        gyro = state.gyro

        rate_before = gyro.rate
        gyro.read(inputs.stamp("rate"), inputs.rate, now, dt)
        gyro_is_alive = gyro.is_alive(now)
        if not gyro_is_alive:  # nothing carries an estimate from one fix to the next
            estimate.is_running = False
        if estimate.is_running:
            density = state.gyro_noise * sqrt(gyro.period)
            estimate.predict(rate_before, gyro.rate, dt, density, state.gyro_walk)
        _correct(state, inputs)

        if not estimate.is_running:
            if gyro_is_alive:
                outputs.rate = gyro.rate
            outputs.valid = False
            return

        expected_bias = state.bias_sigma + state.gyro_walk * sqrt(now)
        is_bias_plausible = norm(estimate.bias) <= 10.0 * expected_bias
        if not is_bias_plausible:
            state.warn("the gyro's bias seems ten times what is expected. Is a sensor stuck?")
        sigma = estimate.sigma()
        is_accurate = max(sigma.x, max(sigma.y, sigma.z)) < state.valid_sigma
        if gyro_is_alive:
            outputs.rate = gyro.rate - estimate.bias
        outputs.attitude = estimate.attitude
        outputs.bias = estimate.bias
        outputs.sigma = sigma
        estimate.write_covariance(outputs.covariance)
        outputs.valid = is_accurate and gyro_is_alive and is_bias_plausible


def _correct(state: State, inputs: StepInputs) -> None:
    """Use each new sample, and start the filter from them if need be."""
    estimate = state.filter
    state.sun.read(inputs.stamp("sun"), inputs.sun, inputs.sun_reference)
    state.field.read(inputs.stamp("field"), inputs.field, inputs.field_reference)
    state.nadir.read(inputs.stamp("nadir"), inputs.nadir, inputs.position)

    if state.tracker.take(inputs.stamp("tracker")):
        if not estimate.is_running or norm(estimate.residual(inputs.tracker)) > MAX_RESIDUAL:
            estimate.start(inputs.tracker, MAX_RESIDUAL, state.bias_sigma)
        estimate.update_with_attitude(inputs.tracker, state.tracker_sigma)
    elif not estimate.is_running:
        _start_from_directions(state)

    for direction in (state.sun, state.field, state.nadir):
        if direction.is_new and estimate.is_running:
            estimate.update_with_direction(direction.measured, direction.reference, direction.sigma)


def _start_from_directions(state: State) -> None:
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
        state.filter.start(solve_quest(body, reference, 0.5, 0.5), MAX_RESIDUAL, state.bias_sigma)
