"""Into how many sub-steps a step is cut, and a check now and then that they are enough."""

from math import ceil, floor, isnan, log10

from cosat import State
from cosat_adcs.core.arrays import Floats, copy
from cosat_adcs.truth.dynamics.integrators import advance
from cosat_adcs.truth.dynamics.motion import expected_rate

# In one sub-step, by default: how far the body may turn, and the fastest mode's phase, in radians.
MAX_TURN = 0.01
MAX_PHASE = 0.7
MAX_RATE = 1000.0  # rad/s; only a loop that has diverged gets there
TOLERANCE = 1e-6  # radians of error in one step, above which the user is warned
TOTAL_TOLERANCE = 1e-3  # the same for the sum over the run, where the user has set the sub-steps
STEPS_BETWEEN_CHECKS = 200
GROWTH_BETWEEN_CHECKS = 1.2  # of the rate. The error goes with its fifth or sixth power

_ADVICE = 'Raise "substeps", or shorten the step.'
_TOO_COARSE_FOR_MODES = (
    f"the step is too coarse: it damps the fastest modes, or diverges. {_ADVICE}"
)
_TOO_COARSE_FOR_TOLERANCE = "the step is too coarse: it errs by over {:g} rad. " + _ADVICE
_TOO_COARSE_FOR_THE_RUN = (
    f"the step is too coarse for so long a run: its errors add up to over {TOTAL_TOLERANCE:g} rad. "
    + _ADVICE
)


def enough_substeps(state: State, dt: float) -> int:
    """How many sub-steps the rate and the fastest mode call for in a step of dt."""
    rate = expected_rate(state.motion, dt, state.structure, state.loads)
    if not rate < MAX_RATE:
        state.fail("the body is turning at {:.3g} rad/s: the loop has diverged", rate)
    return max(1, ceil(dt * max(rate / MAX_TURN, state.fastest_mode / MAX_PHASE)))


def take_step(state: State, t: float, dt: float) -> None:
    """Advance the motion. Now and then, estimate the error with twice as many sub-steps."""
    substeps = state.substeps
    if substeps == 0:
        substeps = enough_substeps(state, dt)
    else:
        _watch_the_turn(state, dt)
    state.integrator.unchecked_steps += 1
    state.steps_to_check -= 1
    is_checked = state.steps_to_check < 0
    if is_checked:
        state.steps_to_check = STEPS_BETWEEN_CHECKS
        copy(state.motion.numbers, state.finer.numbers)
        advance(state.finer, t, dt, 2 * substeps, state.integrator, state.structure, state.loads)
    advance(state.motion, t, dt, substeps, state.integrator, state.structure, state.loads)
    if is_checked:
        _report_error(state, dt, substeps)


def _watch_the_turn(state: State, dt: float) -> None:
    """Bring the next check forward if the body turns further in a sub-step than at any before."""
    rate = expected_rate(state.motion, dt, state.structure, state.loads)
    turn = rate * dt / state.substeps
    if turn > max(MAX_TURN, GROWTH_BETWEEN_CHECKS * state.integrator.checked_turn):
        state.integrator.checked_turn = turn
        state.steps_to_check = 0


def _report_error(state: State, dt: float, substeps: int) -> None:
    """Compare the step with the finer one, and warn of its error or of the sum of all so far."""
    integrator = state.integrator
    turn = 2.0 * _largest_difference(state.motion.attitude, state.finer.attitude)
    drift = dt * _largest_difference(state.motion.rate, state.finer.rate)
    error = turn + drift
    if state.substeps:
        integrator.total_error += integrator.unchecked_steps * error
    integrator.unchecked_steps = 0

    if dt / substeps * state.fastest_mode > 1.0:
        state.warn(_TOO_COARSE_FOR_MODES)
    elif not error < TOLERANCE:
        size = _power_of_ten_below(error)
        if size > integrator.reported_error:
            integrator.reported_error = size
            state.warn(_TOO_COARSE_FOR_TOLERANCE, size)
    elif integrator.total_error > TOTAL_TOLERANCE and not integrator.reported_error:
        state.warn(_TOO_COARSE_FOR_THE_RUN)


def _power_of_ten_below(error: float) -> float:
    """At most 1, also for NaN. Sizes this round make few warnings, which a campaign can count."""
    if error < 1.0:
        return 10.0 ** floor(log10(error))
    return 1.0


def _largest_difference(one: Floats, other: Floats) -> float:
    largest = 0.0
    for i in range(len(one)):
        difference = abs(one[i] - other[i])
        if difference > largest or isnan(difference):
            largest = difference
    return largest
