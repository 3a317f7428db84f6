"""A plan as rows of numbers, one for each step of a run."""

import numpy as np
from scipy.interpolate import CubicSpline

from cosat_adcs.core.arrays import Floats
from cosat_adcs.ground.imaging.plan import Plan

# Where each quantity starts in a row. Those after the scan's number are zero between scans.
ATTITUDE = 0
RATE = 4
ACCELERATION = 7
SCAN = 10
TARGET = 11
ALTITUDE = 14
SWEEP = 15
WIDTH = 16

NO_SCAN = -1


class Timeline:
    """Works out the rows of a plan for many times at once."""

    def __init__(self, plan: Plan, duration: float) -> None:
        self._plan = plan
        self._duration = duration
        self._starts = np.array([piece.start for piece in plan.pieces])
        self._targets = [CubicSpline(scan.t, scan.ground) for scan in plan.scans]
        self._sweeps = [CubicSpline(scan.t, scan.sweep) for scan in plan.scans]

    def rows(self, times: Floats) -> Floats:
        """A row for each time. Times are cut off at the run's end, as a last step may be short."""
        t = np.minimum(times, self._duration)
        rows = np.zeros((len(t), WIDTH))
        pieces = self._starts.searchsorted(t, side="right") - 1
        for number in np.unique(pieces):
            within = pieces == number
            motion = self._plan.pieces[number].at(t[within])
            rows[within, ATTITUDE:RATE] = motion.attitude.as_quat(scalar_first=True)
            rows[within, RATE:ACCELERATION] = motion.rate
            rows[within, ACCELERATION:SCAN] = motion.acceleration

        rows[:, SCAN] = NO_SCAN
        for number, scan in enumerate(self._plan.scans):
            within = (scan.strip.start - 1e-9 <= t) & (t <= scan.strip.end + 1e-9)
            if within.any():
                rows[within, SCAN] = number
                rows[within, TARGET:ALTITUDE] = self._targets[number](t[within])
                rows[within, ALTITUDE] = scan.strip.task.altitude
                rows[within, SWEEP] = self._sweeps[number](t[within])
        return rows
