"""Orekit's Earth, Sun, Moon and air for one run. Import this after `start_orekit`."""

from datetime import datetime, timedelta
from typing import Any

import jpype
from org.orekit.bodies import OneAxisEllipsoid
from org.orekit.forces.drag import DragForce, IsotropicDrag
from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel, ThirdBodyAttraction
from org.orekit.forces.radiation import IsotropicRadiationSingleCoefficient, SolarRadiationPressure
from org.orekit.models.earth.atmosphere import (
    NRLMSISE00,
    NRLMSISE00InputParameters,
    SimpleExponentialAtmosphere,
)
from org.orekit.time import AbsoluteDate
from org.orekit.utils import Constants, IERSConventions

from cosat_adcs.orbit.parameter import Force
from cosat_adcs.truth.environment.context import absolute_date, data_context
from cosat_adcs.truth.environment.parameters import EnvironmentParams


class World:
    def __init__(self, params: EnvironmentParams, epoch: datetime, duration: float) -> None:
        self._params = params
        last_year = (epoch + timedelta(seconds=duration)).year
        self.context = context = data_context(epoch.year, last_year, params.orekit_data)
        self.start = absolute_date(epoch, context)
        frames, bodies = context.getFrames(), context.getCelestialBodies()
        self.gcrf, self.itrf = frames.getGCRF(), frames.getITRF(IERSConventions.IERS_2010, True)
        self.earth = OneAxisEllipsoid(
            Constants.WGS84_EARTH_EQUATORIAL_RADIUS, Constants.WGS84_EARTH_FLATTENING, self.itrf
        )
        self.sun, self.moon = bodies.getSun(), bodies.getMoon()
        if params.atmosphere == "exponential":
            profile = (params.base_density, params.base_altitude, params.scale_height)
            self.atmosphere = SimpleExponentialAtmosphere(self.earth, *profile)
        else:
            weather = _steady_weather(params.solar_flux, params.geomagnetic_index)
            utc = context.getTimeScales().getUTC()
            self.atmosphere = NRLMSISE00(weather, self.sun, self.earth, utc)

    def date(self, t: float) -> Any:
        return self.start.shiftedBy(float(t))

    def frame(self, name: str) -> Any:
        return self.itrf if name == "ITRF" else getattr(self.context.getFrames(), f"get{name}")()

    def force(self, name: Force) -> Any:
        params = self._params
        if name == "harmonics":
            degree = params.gravity_degree
            field = self.context.getGravityFields().getNormalizedProvider(degree, degree)
            return HolmesFeatherstoneAttractionModel(self.itrf, field)
        if name == "drag":
            return DragForce(self.atmosphere, IsotropicDrag(params.area, params.drag_coefficient))
        if name == "solar_pressure":
            surface = IsotropicRadiationSingleCoefficient(params.area, params.reflectivity)
            return SolarRadiationPressure(self.sun, self.earth, surface)
        return ThirdBodyAttraction(self.sun if name == "sun" else self.moon)


def _steady_weather(f107: float, ap: float) -> Any:
    answers = {
        "getMinDate": lambda: AbsoluteDate.PAST_INFINITY,
        "getMaxDate": lambda: AbsoluteDate.FUTURE_INFINITY,
        "getDailyFlux": lambda _date: f107,
        "getAverageFlux": lambda _date: f107,
        "getAp": lambda _date: jpype.JArray(jpype.JDouble)([ap] * 7),
    }
    return jpype.JProxy(NRLMSISE00InputParameters, answers)
