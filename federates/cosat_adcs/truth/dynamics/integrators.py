"""Explicit Runge-Kutta methods for the equations of motion."""

import numpy as np

from cosat_adcs.core.arrays import Floats, copy
from cosat_adcs.core.quaternions import normalized, quaternion
from cosat_adcs.core.vectors import put
from cosat_adcs.truth.dynamics.loads import Loads
from cosat_adcs.truth.dynamics.motion import Motion, differentiate, total_momentum
from cosat_adcs.truth.dynamics.structure import Structure

# Butcher tableaus. A row weighs the slopes so far for the next stage, and the last for the result.
TABLEAUS: dict[str, list[tuple[float, ...]]] = {
    "rk4": [(1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)],
    "dormand_prince": [
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ],
}


class Integrator:
    """One method of `TABLEAUS`, the memory that it works in, and what is known of its error."""

    def __init__(self, method: str, structure: Structure) -> None:
        rows = TABLEAUS[method]
        self.weights = np.zeros((len(rows), len(rows)))
        for stage, row in enumerate(rows):
            self.weights[stage, : len(row)] = row
        self.nodes = np.append(0.0, self.weights[:-1].sum(axis=1))
        """Each stage's time, as a part of the sub-step."""
        self.trial = Motion(structure)
        self.slope = Motion(structure)
        self.slopes = np.zeros((len(rows), len(self.slope.numbers)))
        self.unchecked_steps = 0
        self.checked_turn = 0.0
        """The largest turn in a sub-step, in radians, that has brought a check forward."""
        self.total_error = 0.0
        self.reported_error = 0.0
        """The largest error of one step that the user has been told of."""


def advance(
    motion: Motion,
    t: float,
    dt: float,
    substeps: int,
    integrator: Integrator,
    structure: Structure,
    loads: Loads,
) -> None:
    """Move the motion on from t to t + dt, in so many equal sub-steps."""
    h = dt / substeps
    trial = integrator.trial
    put(motion.momentum, 0, total_momentum(motion, structure))
    copy(motion.numbers, trial.numbers)
    for substep in range(substeps):
        for stage in range(len(integrator.nodes)):
            when = t + (substep + integrator.nodes[stage]) * h
            differentiate(when, trial, structure, loads, integrator.slope)
            _set_trial(integrator, stage, motion.numbers, h)
        attitude = quaternion(trial.attitude, 0)
        put(trial.attitude, 0, normalized(attitude, attitude))
        copy(trial.numbers, motion.numbers)


def _set_trial(integrator: Integrator, stage: int, start: Floats, h: float) -> None:
    """Keep this stage's slope, and go from the start along the weighted slopes so far."""
    trial = integrator.trial.numbers
    slope = integrator.slope.numbers
    slopes = integrator.slopes
    weight = h * integrator.weights[stage, stage]
    for i in range(len(trial)):
        slopes[stage, i] = slope[i]
        trial[i] = start[i] + weight * slope[i]
    for earlier in range(stage):
        weight = h * integrator.weights[stage, earlier]
        if weight:
            for i in range(len(trial)):
                trial[i] += weight * slopes[earlier, i]
