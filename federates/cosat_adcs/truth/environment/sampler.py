"""The environment at a block of times, computed by Orekit."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import igrf, new_year
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.orbit.parameter import Trajectory
from cosat_adcs.truth.environment import columns, propagators
from cosat_adcs.truth.environment.ellipsoid import eclipse_angles, from_north_east_down, geodetic
from cosat_adcs.truth.environment.jvm import components, vector3d
from cosat_adcs.truth.environment.orekit_models import OrekitModels
from cosat_adcs.truth.environment.parameters import EnvironmentParams
from cosat_adcs.truth.environment.sky import Sky


class EnvironmentSampler:
    """Orekit gives the orbit, the air and the field for each sample. NumPy does the geometry."""

    def __init__(
        self,
        params: EnvironmentParams,
        orbit: Trajectory,
        epoch: datetime,
        duration: float,
        warn: propagators.Warn,
    ) -> None:
        # Samples reach a little past the end of a run. Past the end of IGRF, the field is held.
        self._years = range(epoch.year, int(igrf().years[-1]) + 1)
        self._new_years = [(new_year(year) - epoch).total_seconds() for year in self._years]
        models = OrekitModels(params, epoch, duration)
        self._models = models
        self._fields = models.context.getGeoMagneticFields()
        self._failure: Exception | None = None
        self._sky = Sky(models, "TEME" if isinstance(orbit, ElementSet) else "GCRF")
        if isinstance(orbit, ElementSet):
            self._propagator = propagators.sgp4(models, orbit)
        elif isinstance(orbit, list):
            self._propagator = propagators.along_ephemeris(models, orbit, warn)
        else:
            self._propagator = propagators.integrated(
                models, orbit, params.orbit.forces, params.mass
            )

    def sample(self, times: Floats) -> Floats:
        """A row of `columns` for each time. The times must follow on from those of the last call.

        If a time fails, this gives the rows before it, and raises when asked for more.
        """
        if self._failure:
            raise self._failure
        try:
            return self._rows(times)
        except Exception as failure:
            self._failure = failure  # since a propagator cannot go back for another try
            raise

    def cancel(self) -> None:
        """Make a call of `sample` on another thread end soon."""
        self._models.is_cancelled = True

    def _rows(self, times: Floats) -> Floats:
        dates = [self._models.date(t) for t in times.tolist()]
        states = self._until_failure(self._state, times.tolist(), dates)
        sky = self._sky.at(times[: len(states)])
        position = _rotated(sky.from_orbit, states[:, :3])
        velocity = _rotated(sky.from_orbit, states[:, 3:]) - np.cross(sky.spin, position)
        fixed = _rotated(sky.to_earth, position)

        rows = np.zeros((len(states), columns.COUNT))
        rows[:, columns.POSITION : columns.POSITION + 3] = position
        rows[:, columns.VELOCITY : columns.VELOCITY + 3] = velocity
        rows[:, columns.SUN : columns.SUN + 3] = sky.sun - position
        rows[:, columns.MOON : columns.MOON + 3] = sky.moon - position
        field = _rotated(sky.to_earth.swapaxes(1, 2), self._field(times, fixed))
        rows[:, columns.FIELD : columns.FIELD + 3] = field
        rows[:, columns.SEPARATION :] = eclipse_angles(fixed, _rotated(sky.to_earth, sky.sun))

        density = self._until_failure(self._density, dates, position.tolist())
        rows = rows[: len(density)]
        # Far out the density is exactly 0, and that has no logarithm.
        rows[:, columns.LOG_DENSITY] = np.log(np.maximum(density, 1e-30))
        return rows

    def _until_failure(self, function: Callable[..., Any], *arguments: list[Any]) -> Floats:
        """Map a function over lists. Keep its first exception, and give the results before it."""
        results = []
        try:
            for each in zip(*arguments, strict=False):
                results.append(function(*each))
        except Exception as failure:
            self._failure = failure
            if not results:
                raise
        return np.array(results)

    def _state(self, t: float, date: Any) -> tuple[float, ...]:
        state = self._propagator(t, date)
        return components(state.getPosition()) + components(state.getVelocity())

    def _density(self, date: Any, position: list[float]) -> Any:
        return self._models.atmosphere.getDensity(date, vector3d(*position), self._models.gcrf)

    def _field(self, times: Floats, fixed: Floats) -> Floats:
        """The magnetic field in ITRF, at positions in ITRF."""
        places = geodetic(fixed)
        years = np.interp(times, self._new_years, self._years)
        local = []
        for year, place in zip(years.tolist(), np.transpose(places).tolist(), strict=False):
            elements = self._fields.getIGRF(year).calculateField(*place)
            local.append(components(elements.getFieldVector()))
        return from_north_east_down(places, np.array(local))


def _rotated(matrices: Floats, vectors: Floats) -> Floats:
    """Each vector times its matrix. The rounding of `@` may depend on how many there are."""
    return np.asarray((matrices * vectors[:, None, :]).sum(axis=2))
