"""The environment at one instant, computed by Orekit. Import this after `start_orekit`."""

from collections.abc import Callable
from datetime import datetime, timedelta
from math import log
from typing import Any

import numpy as np
from org.orekit.propagation import SpacecraftState
from org.orekit.utils import AbsolutePVCoordinates, Constants, OccultationEngine

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.tables import decimal_year, igrf
from cosat_adcs.orbit.element_set import ElementSet
from cosat_adcs.orbit.parameter import Trajectory
from cosat_adcs.truth.environment import paths
from cosat_adcs.truth.environment.parameters import EnvironmentParams
from cosat_adcs.truth.environment.world import World


class Truth:
    def __init__(
        self,
        params: EnvironmentParams,
        orbit: Trajectory,
        epoch: datetime,
        duration: float,
        warn: Callable[[str], None],
    ) -> None:
        self._epoch = epoch
        self._world = world = World(params, epoch, duration)
        self._shadow = OccultationEngine(world.sun, Constants.SUN_RADIUS, world.earth)
        self._fields = world.context.getGeoMagneticFields()
        if isinstance(orbit, ElementSet):
            self._path = paths.sgp4(world, orbit)
        elif isinstance(orbit, list):
            self._path = paths.through(world, orbit, warn)
        else:
            self._path = paths.integrated(world, orbit, params.orbit.forces, params.mass)

    def sample(self, t: float) -> Floats:
        """Quantities that are smooth in time, in one row and in this order.

        Position, velocity, the vectors to the Sun and to the Moon, and the field, all in GCRF; the
        logarithm of the density; the angle between the Sun and the Earth's centre, and the apparent
        radius of each.
        """
        world, state = self._world, self._path(t)
        date, gcrf, position = world.date(t), world.gcrf, state.getPosition()
        # Far out the density is exactly 0, and that has no logarithm.
        density = max(world.atmosphere.getDensity(date, position, gcrf), 1e-30)
        angles = self._shadow.angles(SpacecraftState(AbsolutePVCoordinates(gcrf, date, state)))
        return np.array(
            [
                *position.toArray(),
                *state.getVelocity().toArray(),
                *world.sun.getPosition(date, gcrf).subtract(position).toArray(),
                *world.moon.getPosition(date, gcrf).subtract(position).toArray(),
                *self._field(position, date, t).toArray(),
                log(density),
                angles.getSeparation(),
                angles.getOccultedApparentRadius(),
                angles.getLimbRadius(),
            ]
        )

    def _field(self, position: Any, date: Any, t: float) -> Any:
        world = self._world
        to_earth = world.gcrf.getStaticTransformTo(world.itrf, date)
        point = world.earth.transform(to_earth.transformPosition(position), world.itrf, date)
        # Samples reach a little past the end of a run, and so perhaps past the end of the model.
        year = min(decimal_year(self._epoch + timedelta(seconds=t)), float(igrf().years[-1]))
        local = self._fields.getIGRF(year).calculateField(
            point.getLatitude(), point.getLongitude(), point.getAltitude()
        )
        north, east, down = local.getFieldVector().toArray()
        fixed = point.getNorth().scalarMultiply(north).add(east, point.getEast())
        return to_earth.getRotation().applyInverseTo(fixed.add(down, point.getNadir()))
