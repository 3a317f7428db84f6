"""An orbit as the ground segment predicts it, for many times at once."""

from datetime import datetime

import numpy as np

from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY
from cosat_adcs.core.sampling import Sampler
from cosat_adcs.flight.navigation.fitting import fit_to
from cosat_adcs.flight.navigation.integration import follow_ephemeris, integrate_state
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.ground.earth import SPIN, Earth, turned, turned_back
from cosat_adcs.orbit.doubts import Warn, warn_of_oblateness
from cosat_adcs.orbit.parameter import Force, Orbit, resolve_at


class Prediction:
    """An orbit at times in seconds from `epoch`, checked for `duration`. Raises ValueError.

    An ephemeris is followed. A state gets an element set if the navigator would fit one to it, and
    is otherwise integrated. `warn` is told where the prediction is poor.
    """

    def __init__(self, orbit: Orbit, epoch: datetime, duration: float, warn: Warn) -> None:
        self.epoch = epoch
        self.earth = Earth(epoch)
        given = resolve_at(orbit, epoch, duration, warn)
        if isinstance(given, ElementSet):
            self._states_at = self._by_sgp4(given)
        elif isinstance(given, list):
            self._states_at = follow_ephemeris(given, epoch, duration, self.earth.to_gcrf, warn).at
        else:
            self._states_at = self._from_state(given, orbit.forces)
            if "harmonics" not in orbit.forces:
                warn_of_oblateness(self._states_at, duration, warn)

    def in_gcrf(self, t: Floats) -> tuple[Floats, Floats]:
        """Rows of positions and of velocities in GCRF. Raises ValueError after a decay."""
        states = self._states_at(t)
        return states[:, :3], states[:, 3:]

    def earth_fixed(self, t: Floats) -> tuple[Floats, Floats]:
        """Rows of positions in ITRF, and of velocities relative to the turning Earth."""
        to_gcrf = self.earth.to_gcrf("ITRF", t)
        position, velocity = (turned_back(to_gcrf, rows) for rows in self.in_gcrf(t))
        return position, velocity - np.cross(SPIN, position)

    def _from_state(self, point: Point, forces: list[Force]) -> Sampler:
        if elements := fit_to(point, self.epoch):
            return self._by_sgp4(elements)
        return integrate_state(point, forces, self.epoch, self.earth.to_gcrf).at

    def _by_sgp4(self, elements: ElementSet) -> Sampler:
        satrec = elements.satrec()
        age = elapsed(elements.epoch, self.epoch)

        def states_at(t: Floats) -> Floats:
            days = np.full(len(t), satrec.jdsatepoch)
            fractions = satrec.jdsatepochF + (age + t) / DAY
            errors, position, velocity = satrec.sgp4_array(days, fractions)  # in km and km/s
            if errors.any():
                raise ValueError(f"the orbit has decayed by t = {t[errors.argmax()]:.0f} s")
            from_teme = self.earth.to_gcrf("TEME", t)
            return 1000 * np.hstack([turned(from_teme, position), turned(from_teme, velocity)])

        return states_at
