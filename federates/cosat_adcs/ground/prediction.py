"""An orbit as the ground segment predicts it: by SGP4, for many times at once."""

from datetime import datetime

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import elapsed
from cosat_adcs.core.constants import DAY
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.ground.earth import SPIN, Earth, turned, turned_back
from cosat_adcs.orbit.parameter import Trajectory


class Prediction:
    """To anything but an element set, one is fitted, as the navigator does."""

    def __init__(self, orbit: Trajectory, epoch: datetime) -> None:
        if not isinstance(orbit, ElementSet):
            from cosat_adcs.flight.navigation.fitting import fit_to

            orbit = fit_to(orbit, epoch)
        self.epoch, self.earth = epoch, Earth(epoch)
        self._satrec, self._age = orbit.satrec(), elapsed(orbit.epoch, epoch)

    def in_gcrf(self, t: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities."""
        days, fractions = self._satrec.jdsatepoch, self._satrec.jdsatepochF + (self._age + t) / DAY
        errors, *kilometres = self._satrec.sgp4_array(np.full(len(t), days), fractions)
        if errors.any():
            raise ValueError(f"the orbit has decayed by t = {t[errors.argmax()]:.0f} s")
        from_teme = self.earth.to_gcrf("TEME", t)
        return 1000 * turned(from_teme, kilometres[0]), 1000 * turned(from_teme, kilometres[1])

    def earth_fixed(self, t: Floats) -> tuple[Floats, Floats]:
        to_gcrf = self.earth.to_gcrf("ITRF", t)
        position, velocity = (turned_back(to_gcrf, part) for part in self.in_gcrf(t))
        return position, velocity - np.cross(SPIN, position)
