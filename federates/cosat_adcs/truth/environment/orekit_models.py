"""Orekit's Earth, Sun, Moon and air for one run."""

from datetime import datetime, timedelta
from typing import Any

from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS
from cosat_adcs.orbit.parameter import Force
from cosat_adcs.truth.environment.context import absolute_date, data_context, with_own_grid
from cosat_adcs.truth.environment.jvm import orekit
from cosat_adcs.truth.environment.parameters import EnvironmentParams
from cosat_adcs.truth.environment.space_weather import constant_space_weather


class OrekitModels:
    """The frames, bodies, atmosphere and forces of one run, as Orekit's objects."""

    def __init__(self, params: EnvironmentParams, epoch: datetime, duration: float) -> None:
        self._params = params
        last_year = (epoch + timedelta(seconds=duration)).year
        context = data_context(epoch.year, last_year, params.orekit_data)
        self.context = context
        self.start = absolute_date(epoch, context)
        self.utc = context.getTimeScales().getUTC()
        self.is_cancelled = False
        """Set by another thread, to break off a long propagation."""

        frames = context.getFrames()
        self.gcrf = frames.getGCRF()
        self.itrf = with_own_grid(frames.getITRF(orekit("utils.IERSConventions").IERS_2010, True))
        self._frames = {"ITRF": self.itrf}
        self.earth = orekit("bodies.OneAxisEllipsoid")(EARTH_RADIUS, EARTH_FLATTENING, self.itrf)
        self.sun = context.getCelestialBodies().getSun()
        self.moon = context.getCelestialBodies().getMoon()
        self.atmosphere = self._atmosphere()

    def date(self, t: float) -> Any:
        """Orekit's date so many seconds after the epoch."""
        return self.start.shiftedBy(float(t))

    def frame(self, name: str) -> Any:
        """Orekit's frame of one of the names "GCRF", "EME2000", "TEME" and "ITRF"."""
        if name not in self._frames:
            self._frames[name] = with_own_grid(getattr(self.context.getFrames(), f"get{name}")())
        return self._frames[name]

    def force(self, name: Force) -> Any:
        """Orekit's model of the force with this name, for a numerical propagator."""
        params = self._params
        if name == "harmonics":
            degree = params.gravity_degree
            field = self.context.getGravityFields().getNormalizedProvider(degree, degree)
            return orekit("forces.gravity.HolmesFeatherstoneAttractionModel")(self.itrf, field)
        if name == "drag":
            surface = orekit("forces.drag.IsotropicDrag")(params.area, params.drag_coefficient)
            return orekit("forces.drag.DragForce")(self.atmosphere, surface)
        if name == "solar_pressure":
            isotropic = orekit("forces.radiation.IsotropicRadiationSingleCoefficient")
            surface = isotropic(params.area, params.reflectivity)
            return orekit("forces.radiation.SolarRadiationPressure")(self.sun, self.earth, surface)
        body = self.sun if name == "sun" else self.moon
        return orekit("forces.gravity.ThirdBodyAttraction")(body)

    def _atmosphere(self) -> Any:
        params = self._params
        if params.atmosphere == "exponential":
            exponential = orekit("models.earth.atmosphere.SimpleExponentialAtmosphere")
            profile = (params.base_density, params.base_altitude, params.scale_height)
            return exponential(self.earth, *profile)
        weather = constant_space_weather(params.solar_flux, params.geomagnetic_index)
        return orekit("models.earth.atmosphere.NRLMSISE00")(weather, self.sun, self.earth, self.utc)
