"""Which samples the Kalman filter uses, and what it does when a sensor keeps disagreeing.

A disagreement does not say who is wrong. So an outlier is left out, and if outliers persist the
filter doubts itself and follows the sensor, unless there is evidence against that sensor. Its
estimate is not trusted while the matter is open.
"""

from math import degrees, inf, radians, sqrt

from cosat import State
from cosat_adcs.core.vectors import ZERO, Vector, norm
from cosat_adcs.flight.estimation.readings import SensorRecord
from cosat_adcs.flight.estimation.residuals import GATE, MISSES

MAX_RESIDUAL = radians(10)  # past this, the filter's small angles do not hold
PROBATION = 20.0  # seconds of agreement that restore trust after a large disagreement
JUMP_PATIENCE = 600.0  # seconds for which it believes the gyro rather than a tracker that jumped
_MARGIN = 3.0  # from an error that was seen to the sigma that allows for it


class Gate:
    """What the gating remembers of the filter as a whole."""

    def __init__(self, valid_sigma: float) -> None:
        self.tolerance = valid_sigma / 2
        self.last_alignment = 0.0
        self.probation = 0.0
        """The seconds of it that are left."""
        self.unexplained_turn = 0.0
        """What an implausible bias has lately added up to."""
        self.is_bias_disputed = False
        self.undisputed_bias = ZERO
        """The bias before the filter gave way to a sensor."""
        self.has_warned = False
        self.tracker_agreements = 0
        self.tracker_last_agreed = 0.0
        self.jump = ZERO
        self.jump_expires = -inf

    def distrust(self) -> None:
        """Begin a probation."""
        self.probation = PROBATION


def start_afresh(state: State, now: float) -> None:
    """Forget all residuals, as the estimate has been replaced."""
    for sensor in _sensors(state):
        sensor.residuals.clear()
    state.gate.last_alignment = now
    state.gate.tracker_agreements = 0
    state.gate.jump_expires = -inf


def admit_tracker(state: State, residual: Vector, variance: float, now: float) -> bool:
    """Whether to use a tracker's sample, given its residual and the variance expected of that."""
    tracker = state.tracker
    tracker.residuals.test(residual, variance, state.gate.tolerance)
    has_jumped = _has_tracker_jumped(state, residual, now)
    return _admit(state, tracker, has_jumped, now)


def admit_direction(
    state: State, sensor: SensorRecord, residual: Vector, variance: float, now: float
) -> bool:
    """The same for a direction, which cannot overrule a tracker."""
    sensor.residuals.test(residual, variance, state.gate.tolerance)
    return _admit(state, sensor, state.tracker.vouches(now), now)


def settle_silent(state: State, now: float) -> None:
    """Where a sensor fell silent while it disagreed, put that doubt into the covariance."""
    if now < state.gate.jump_expires:
        return
    are_all_silent = True
    for sensor in _sensors(state):
        are_all_silent = are_all_silent and sensor.samples.is_overdue(now)
        residuals = sensor.residuals
        if (residuals.disagree() or residuals.is_in_doubt) and sensor.samples.is_overdue(now):
            if not state.tracker.vouches(now):
                state.filter.widen(residuals.size, 0.0)
            residuals.clear()

    # With no sensor left, a bias that one of them forced on the filter may be that sensor's error.
    if state.gate.is_bias_disputed and are_all_silent:
        forced = norm(state.filter.bias - state.gate.undisputed_bias)
        state.filter.widen(0.0, _MARGIN * forced)
        state.gate.is_bias_disputed = False


def check_bias(state: State, now: float, dt: float) -> bool:
    """Return whether the bias is plausible. If it is not, it may be hiding a sensor's fault."""
    gate = state.gate
    bias = norm(state.filter.bias)
    gate.unexplained_turn *= 1.0 - min(dt / PROBATION, 1.0)
    if bias <= 10.0 * (state.bias_sigma + state.gyro_walk * sqrt(now)):
        return True
    gate.unexplained_turn += bias * dt
    if gate.unexplained_turn > gate.tolerance:
        gate.unexplained_turn = gate.tolerance
        gate.distrust()
    if bias <= GATE * state.filter.bias_spread():  # it is being learnt anew
        return True
    state.warn("the gyro's bias seems ten times what is expected. Is a sensor stuck?")
    return False


def check_sensors(state: State, now: float, dt: float) -> bool:
    """Return whether no sensor contradicts the estimate, and any probation has been served."""
    is_any_stuck = False
    is_vouched_for = False
    for sensor in _sensors(state):
        if sensor.residuals.is_in_doubt:
            return False
        is_any_stuck = is_any_stuck or sensor.is_stuck
        is_vouched_for = is_vouched_for or sensor.vouches(now)
    if is_vouched_for:
        state.gate.probation -= dt
    return state.gate.probation <= 0.0 and (is_vouched_for or not is_any_stuck)


def _sensors(state: State) -> tuple[SensorRecord, SensorRecord, SensorRecord, SensorRecord]:
    return state.tracker, state.sun.record, state.field.record, state.nadir.record


def _admit(state: State, sensor: SensorRecord, is_overruled: bool, now: float) -> bool:
    residuals = sensor.residuals
    chance_of_repeats = sensor.repeats.counts.chance()
    if residuals.disagree() and chance_of_repeats < 1.0:
        if chance_of_repeats < 1e-3:
            state.warn('"{}" repeats itself while the body turns. Is a sensor stuck?', sensor.name)
            sensor.is_stuck = True
            residuals.clear()
        return False

    is_overruling = residuals.persist() and not is_overruled
    if is_overruling or (residuals.persist() and residuals.is_in_doubt):
        _warn_of_disagreement(state, sensor, now)
    if residuals.is_noisy:
        state.warn(
            '"{}" scatters by over half of "valid_sigma", which is far more than its sigma.',
            sensor.name,
        )
    if residuals.doubts >= MISSES:
        state.gate.distrust()
    if is_overruling:
        _realign(state, residuals.size, now)
    sensor.is_used = residuals.misses == 0
    return sensor.is_used


def _realign(state: State, size: float, now: float) -> None:
    """Widen the covariance so that the sensors can correct an error of this size.

    A direction shows only a part of the error. The bias may be off by the pace at which it grew.
    """
    gate = state.gate
    span = max(now - gate.last_alignment, state.gyro.period)
    if not gate.is_bias_disputed:
        gate.is_bias_disputed = True
        gate.undisputed_bias = state.filter.bias
    state.filter.widen(_MARGIN * size, size / span)
    if size > gate.tolerance:
        gate.distrust()
    start_afresh(state, now)


def _has_tracker_jumped(state: State, residual: Vector, now: float) -> bool:
    """Whether the tracker stepped aside, and stays there, while a healthy gyro saw no turn."""
    gate = state.gate
    if state.tracker.residuals.misses == 0:
        gate.tracker_agreements += 1
        gate.tracker_last_agreed = now
        gate.jump_expires = -inf
        return False
    if gate.tracker_agreements >= 10:
        is_sudden = now - gate.tracker_last_agreed <= 2.0
        is_gyro_calm = state.gyro.calm_since < gate.tracker_last_agreed
        if is_sudden and is_gyro_calm and norm(residual) > gate.tolerance:
            gate.jump = residual
            gate.jump_expires = now + JUMP_PATIENCE
    gate.tracker_agreements = 0
    if norm(residual - gate.jump) > norm(gate.jump) / 4:
        gate.jump_expires = -inf
    return bool(now < gate.jump_expires)


def _warn_of_disagreement(state: State, sensor: SensorRecord, now: float) -> None:
    if state.gate.has_warned:
        return
    state.gate.has_warned = True
    state.warn(
        'at t = {:g} s, "{}" keeps differing from the estimate, by {:.2g} deg. Is a sensor stuck? '
        "Or is one late, misaligned or out of range, or the tuning too tight?",
        now,
        sensor.name,
        degrees(sensor.residuals.size),
    )
