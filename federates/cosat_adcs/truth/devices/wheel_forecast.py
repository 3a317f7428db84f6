"""Where each wheel's momentum will stand once the torque that is under way has acted."""

import numpy as np

from cosat_adcs.core.arrays import Floats, copy
from cosat_adcs.truth.devices.delay_line import DelayLine

_TICK = 5e-10  # seconds: half the resolution of a stamp


class MomentumForecast:
    """Adds to the newest momentum the impulse that was published since its stamp.

    A torque acts from its stamp on, unless the plant is listed after the wheels in Gauss-Seidel:
    it then acts one step of the plant sooner. That lead is fitted to the momentum's response.
    """

    def __init__(self, count: int, period: float) -> None:
        self.period = period
        self.momenta = np.zeros(count)
        """The forecast."""
        self.published = DelayLine(2 * count + 1)
        # A record is each wheel's torque, each wheel's impulse up to then, and the time.
        self.newest = np.zeros(2 * count + 1)
        self.acting = np.zeros(2 * count + 1)
        """The record that was in force at the momentum's stamp."""
        self.seen_stamp = -1.0
        self.seen_momenta = np.zeros(count)
        self.seen_torques = np.zeros(count)
        self.seen_impulses = np.zeros(count)
        self.response = 0.0
        self.excitation = 0.0

    def update(self, momenta: Floats, stamp: float, now: float) -> None:
        """Take the momenta that were published at `stamp`, and forecast those at `now`."""
        if stamp >= self.seen_stamp:
            self._take_sample(momenta, stamp)
        age = now - self.seen_stamp
        if age < _TICK:
            copy(self.seen_momenta, self.momenta)
            return
        lead = min(self._lead(), age)
        for wheel in range(len(momenta)):
            arrived = self.seen_impulses[wheel] + lead * self.seen_torques[wheel]
            under_way = _impulse(self.newest, wheel, now) - arrived
            self.momenta[wheel] = self.seen_momenta[wheel] + under_way

    def record(self, torques: Floats, now: float) -> None:
        """Note the torques that are published at `now`."""
        count = len(torques)
        for wheel in range(count):
            self.newest[count + wheel] = _impulse(self.newest, wheel, now)
            self.newest[wheel] = torques[wheel]
        self.newest[2 * count] = now
        self.published.push(now, self.newest, True)

    def _take_sample(self, momenta: Floats, stamp: float) -> None:
        self.published.pop_until(stamp + _TICK, self.acting)
        for wheel in range(len(momenta)):
            impulse = _impulse(self.acting, wheel, stamp)
            if self.seen_stamp >= 0.0:
                gain = momenta[wheel] - self.seen_momenta[wheel]
                surplus = gain - (impulse - self.seen_impulses[wheel])
                torque_change = self.acting[wheel] - self.seen_torques[wheel]
                self.response += surplus * torque_change
                self.excitation += torque_change * torque_change
            self.seen_momenta[wheel] = momenta[wheel]
            self.seen_torques[wheel] = self.acting[wheel]
            self.seen_impulses[wheel] = impulse
        self.seen_stamp = stamp

    def _lead(self) -> float:
        """How long before its stamp a torque acts, by least squares."""
        if self.response <= 0.0:
            return 0.0
        return min(self.response / self.excitation, self.period)


def _impulse(record: Floats, wheel: int, time: float) -> float:
    """A wheel's impulse from t = 0 to a time at which this record is in force."""
    count = len(record) // 2
    return float(record[count + wheel] + record[wheel] * (time - record[2 * count]))
