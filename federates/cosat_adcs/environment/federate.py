"""The `environment` model."""

from collections.abc import Mapping
from datetime import timedelta
from math import exp
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat_adcs import ports
from cosat_adcs.environment.data_files import orientation_span
from cosat_adcs.environment.sampling import Interpolant
from cosat_adcs.environment.shadow import visible_fraction
from cosat_adcs.geometry import IDENTITY, Quaternion, normalized, orbital_frame, unit
from cosat_adcs.orbit.parameter import Orbit, resolve

SAMPLE_SPACING = 20.0  # seconds between calls to Orekit


class Environment(cosat.Federate):
    """The true orbit, Sun, eclipse, magnetic field and air density, from Orekit."""

    class Params(cosat.Params):
        orbit: Orbit
        """One of "tle", "file" and "elements"."""
        solar_flux: Annotated[float, Field(ge=50, le=400)] = 150.0
        """F10.7 in solar flux units, for the density."""
        geomagnetic_index: Annotated[float, Field(ge=0, le=400)] = 15.0
        """Ap, for the density."""

    params: Params
    outputs = {
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "sun": ports.SUN,
        "magnetic_field": ports.FIELD,
        "illumination": ports.ILLUMINATION,
        "density": cosat.Port(unit="kg/m^3", doc="Of the air."),
        "orbital_frame": cosat.Port((4,), "1", doc="The attitude that holds z to nadir, x ahead."),
    }

    def setup(self) -> None:
        self._start, self._orbit = resolve(self.params.orbit, self)
        first, last = orientation_span()
        if (self._start + timedelta(seconds=self.duration)).date() >= last:
            self.warn(
                f"Earth orientation data end on {last}, so their last values are held. "
                "For newer data: pip install --upgrade astropy-iers-data"
            )
        elif self._start.date() < first:
            self.warn(f"Earth orientation data begin on {first}, so UT1 is taken to be UTC.")

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        from cosat_adcs.environment.jvm import start_orekit

        start_orekit()
        from cosat_adcs.environment.truth import Truth

        weather = (self.params.solar_flux, self.params.geomagnetic_index)
        sample = Truth(self._orbit, self._start, self.duration, *weather).sample
        self._at = sample if self.period >= SAMPLE_SPACING else Interpolant(sample, SAMPLE_SPACING)
        self._frame: Quaternion = IDENTITY
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        row = self._at(t + dt).tolist()
        position, velocity = row[0:3], row[3:6]
        log_density, *angles = row[12:]
        self._frame = normalized(orbital_frame(position, velocity), near=self._frame)
        return {
            "position": position,
            "velocity": velocity,
            "sun": unit(row[6:9]),
            "magnetic_field": row[9:12],
            "illumination": visible_fraction(*angles),  # at every step: a penumbra lasts 8 s
            "density": exp(log_density),
            "orbital_frame": self._frame,
        }
