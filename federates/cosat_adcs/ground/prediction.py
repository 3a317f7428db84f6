"""An orbit as the ground segment predicts it: by SGP4, for many times at once."""

from datetime import datetime

import numpy as np

from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.ground.earth import SPIN, Earth, turned, turned_back
from cosat_adcs.orbit.parameter import Trajectory


class Prediction:
    """An orbit at times in seconds from `epoch`.

    If the orbit is a state or an ephemeris, an element set is fitted to it, as the navigator does.
    """

    def __init__(self, orbit: Trajectory, epoch: datetime) -> None:
        if not isinstance(orbit, ElementSet):
            from cosat_adcs.flight.navigation.fitting import fit_to  # SciPy is slow to import

            orbit = fit_to(orbit, epoch)
        self.epoch = epoch
        self.earth = Earth(epoch)
        self._satrec = orbit.satrec()
        self._age = elapsed(orbit.epoch, epoch)

    def in_gcrf(self, t: Floats) -> tuple[Floats, Floats]:
        """Rows of positions and of velocities in GCRF. Raises ValueError after a decay."""
        days = np.full(len(t), self._satrec.jdsatepoch)
        fractions = self._satrec.jdsatepochF + (self._age + t) / DAY
        errors, position, velocity = self._satrec.sgp4_array(days, fractions)  # in km and km/s
        if errors.any():
            raise ValueError(f"the orbit has decayed by t = {t[errors.argmax()]:.0f} s")
        from_teme = self.earth.to_gcrf("TEME", t)
        return 1000 * turned(from_teme, position), 1000 * turned(from_teme, velocity)

    def earth_fixed(self, t: Floats) -> tuple[Floats, Floats]:
        """Rows of positions in ITRF, and of velocities relative to the turning Earth."""
        to_gcrf = self.earth.to_gcrf("ITRF", t)
        position, velocity = (turned_back(to_gcrf, rows) for rows in self.in_gcrf(t))
        return position, velocity - np.cross(SPIN, position)
