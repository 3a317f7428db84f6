"""Telemetry as rows of numbers, one for each step of a run, with NaN for what is not known."""

from functools import lru_cache
from math import ceil, floor

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.ground.telemetry.reconstruction import Reconstruction

BLOCK = 5000  # steps that are worked out together

# Where each quantity starts in a row, which has them in the order of reconstruction.Motion.
ATTITUDE = 0
RATE = 4
POSITION = 7
VELOCITY = 10
PANEL_ANGLES = 13
WIDTH = 15


class Replay:
    """Works out the rows in blocks, which each lie within one stretch of attitude.

    A block takes the Earth's pole and the element set that suit its start. So the blocks are laid
    out beforehand, and a row does not depend on which others are asked for with it.
    """

    def __init__(self, source: Reconstruction, lead: float, period: float, duration: float) -> None:
        """`lead` is the time of the `source` at the start of the run."""
        self._source = source
        self._lead = lead
        self._period = period
        self._blocks: list[range] = []
        for curve in source.curves["attitude"]:
            first = max(0, ceil((curve.x[0] - lead - 5e-7) / period))
            stop = 1 + floor((min(curve.x[-1] - lead, duration) + 5e-7) / period)
            self._blocks += [range(k, min(k + BLOCK, stop)) for k in range(first, stop, BLOCK)]
        self._rows_of = lru_cache(maxsize=1)(self._work_out)

    def rows(self, t: Floats) -> Floats:
        """The rows at `t`, which are the times of consecutive steps."""
        first = round(t[0] / self._period)
        rows = np.full((len(t), WIDTH), np.nan)
        for block in self._blocks:
            start = max(first, block.start)
            stop = min(first + len(t), block.stop)
            if start < stop:
                part = self._rows_of(block)[start - block.start : stop - block.start]
                rows[start - first : stop - first] = part
        return rows

    def _work_out(self, steps: range) -> Floats:
        t = np.arange(steps.start, steps.stop) * self._period
        return np.hstack(self._source.motion(t + self._lead))
