"""The environment at one instant, computed by Orekit. Import this after `start_orekit`."""

from datetime import datetime, timedelta
from math import log
from typing import Any

import jpype
import numpy as np
from org.orekit.attitudes import FrameAlignedProvider
from org.orekit.bodies import OneAxisEllipsoid
from org.orekit.models.earth.atmosphere import NRLMSISE00, NRLMSISE00InputParameters
from org.orekit.orbits import KeplerianOrbit, PositionAngleType
from org.orekit.propagation import SpacecraftState
from org.orekit.propagation.analytical import KeplerianPropagator
from org.orekit.propagation.analytical.tle import TLE, TLEPropagator
from org.orekit.time import AbsoluteDate
from org.orekit.utils import AbsolutePVCoordinates, Constants, IERSConventions, OccultationEngine

from cosat_adcs.arrays import Floats
from cosat_adcs.constants import EARTH_MU
from cosat_adcs.environment.context import absolute_date, data_context
from cosat_adcs.orbit.element_set import ElementSet
from cosat_adcs.orbit.parameter import Elements
from cosat_adcs.tables import decimal_year, igrf


class Truth:
    def __init__(
        self, orbit: ElementSet | Elements, epoch: datetime, duration: float, f107: float, ap: float
    ) -> None:
        context = data_context(epoch.year, (epoch + timedelta(seconds=duration)).year)
        frames = context.getFrames()
        self._epoch, self._start = epoch, absolute_date(epoch, context)
        self._gcrf, self._itrf = frames.getGCRF(), frames.getITRF(IERSConventions.IERS_2010, True)
        self._earth = OneAxisEllipsoid(
            Constants.WGS84_EARTH_EQUATORIAL_RADIUS, Constants.WGS84_EARTH_FLATTENING, self._itrf
        )
        self._sun = context.getCelestialBodies().getSun()
        self._shadow = OccultationEngine(self._sun, Constants.SUN_RADIUS, self._earth)
        self._fields = context.getGeoMagneticFields()
        utc = context.getTimeScales().getUTC()
        self._atmosphere = NRLMSISE00(_steady_weather(f107, ap), self._sun, self._earth, utc)
        if isinstance(orbit, ElementSet):
            self._propagator = _sgp4(orbit, context)
        else:
            self._propagator = _two_body(orbit, self._start, self._gcrf)

    def sample(self, t: float) -> Floats:
        """Quantities that are smooth in time, in one row and in this order.

        Position, velocity, the vector to the Sun and the field, all in GCRF; the logarithm of the
        density; the angle between the Sun and the Earth's centre, and the apparent radius of each.
        """
        date = self._start.shiftedBy(float(t))
        state = self._propagator.getPVCoordinates(date, self._gcrf)
        position = state.getPosition()
        # NRLMSISE-00 gives exactly 0 far out, and that has no logarithm.
        density = max(self._atmosphere.getDensity(date, position, self._gcrf), 1e-30)
        angles = self._shadow.angles(SpacecraftState(AbsolutePVCoordinates(self._gcrf, state)))
        return np.array(
            [
                *position.toArray(),
                *state.getVelocity().toArray(),
                *self._sun.getPosition(date, self._gcrf).subtract(position).toArray(),
                *self._field(position, date, t).toArray(),
                log(density),
                angles.getSeparation(),
                angles.getOccultedApparentRadius(),
                angles.getLimbRadius(),
            ]
        )

    def _field(self, position: Any, date: Any, t: float) -> Any:
        to_earth = self._gcrf.getStaticTransformTo(self._itrf, date)
        point = self._earth.transform(to_earth.transformPosition(position), self._itrf, date)
        # Samples reach a little past the end of a run, and so perhaps past the end of the model.
        year = min(decimal_year(self._epoch + timedelta(seconds=t)), float(igrf().years[-1]))
        local = self._fields.getIGRF(year).calculateField(
            point.getLatitude(), point.getLongitude(), point.getAltitude()
        )
        north, east, down = local.getFieldVector().toArray()
        fixed = point.getNorth().scalarMultiply(north).add(east, point.getEast())
        return to_earth.getRotation().applyInverseTo(fixed.add(down, point.getNadir()))


def _sgp4(elements: ElementSet, context: Any) -> Any:
    identity = (0, "U", 2000, 1, "A", 0, 0)  # labels that SGP4 does not use
    tle = TLE(
        *identity,
        absolute_date(elements.epoch, context),
        *(elements.mean_motion, 0.0, 0.0, elements.eccentricity, elements.inclination),
        *(elements.argp, elements.raan, elements.mean_anomaly, 0, elements.bstar),
        context.getTimeScales().getUTC(),
    )
    teme = context.getFrames().getTEME()
    return TLEPropagator.selectExtrapolator(tle, FrameAlignedProvider(teme), 1.0, teme)


def _two_body(elements: Elements, date: Any, gcrf: Any) -> Any:
    shape = (elements.a, elements.e, elements.i, elements.argp, elements.raan)
    orbit = KeplerianOrbit(
        *shape, elements.mean_anomaly, PositionAngleType.MEAN, gcrf, date, EARTH_MU
    )
    return KeplerianPropagator(orbit, FrameAlignedProvider(gcrf))


def _steady_weather(f107: float, ap: float) -> Any:
    answers = {
        "getMinDate": lambda: AbsoluteDate.PAST_INFINITY,
        "getMaxDate": lambda: AbsoluteDate.FUTURE_INFINITY,
        "getDailyFlux": lambda _date: f107,
        "getAverageFlux": lambda _date: f107,
        "getAp": lambda _date: jpype.JArray(jpype.JDouble)([ap] * 7),
    }
    return jpype.JProxy(NRLMSISE00InputParameters, answers)
