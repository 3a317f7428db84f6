"""The `environment` model."""

from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from math import atan2, exp
from typing import Any

import numpy as np

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import (
    IDENTITY,
    Quaternion,
    cross,
    norm,
    normalized,
    orbital_frame,
    unit,
)
from cosat_adcs.core.sampling import Samples, interpolate
from cosat_adcs.orbit.parameter import resolve
from cosat_adcs.truth.environment.data_files import orientation_span
from cosat_adcs.truth.environment.parameters import EnvironmentParams
from cosat_adcs.truth.environment.shadow import visible_fraction

SAMPLE_SPACING = 20.0  # seconds between calls to Orekit


class Environment(cosat.Federate):
    """The true orbit, Sun, Moon, eclipse, magnetic field and air density, from Orekit."""

    Params = EnvironmentParams
    params: EnvironmentParams
    outputs = {
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "sun": ports.SUN,
        "sun_distance": ports.SUN_DISTANCE,
        "moon": ports.MOON,
        "magnetic_field": ports.FIELD,
        "illumination": ports.ILLUMINATION,
        "density": ports.DENSITY,
        "node": cosat.Port(unit="rad", doc="Right ascension of the ascending node, -pi to pi."),
        "orbital_frame": cosat.Port((4,), "1", doc="The attitude that holds z to nadir, x ahead."),
    }

    def setup(self) -> None:
        self._start, self._orbit = resolve(self.params.orbit, self)
        first, last = orientation_span()
        if self.params.orekit_data:
            return
        if (self._start + timedelta(seconds=self.duration)).date() >= last:
            self.warn(
                f"Earth orientation data end on {last}, so their last values are held. "
                "For newer data: pip install --upgrade astropy-iers-data"
            )
        elif self._start.date() < first:
            self.warn(f"Earth orientation data begin on {first}, so UT1 is taken to be UTC.")

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        from cosat_adcs.truth.environment.jvm import start_orekit

        start_orekit()
        from cosat_adcs.truth.environment.truth import Truth

        sample = Truth(self.params, self._orbit, self._start, self.duration, self.warn).sample
        samples = Samples(19, SAMPLE_SPACING)
        samples.take_from(lambda times: np.array([sample(t) for t in times]), self.duration)
        self._at = sample if self.period >= SAMPLE_SPACING else partial(interpolate, samples)
        self._frame: Quaternion = IDENTITY
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        row = self._at(t + dt).tolist()
        position, velocity = row[0:3], row[3:6]
        normal = cross(position, velocity)
        log_density, *angles = row[15:]
        self._frame = normalized(orbital_frame(position, velocity), near=self._frame)
        return {
            "position": position,
            "velocity": velocity,
            "sun": unit(row[6:9]),
            "sun_distance": norm(row[6:9]),
            "moon": unit(row[9:12]),
            "magnetic_field": row[12:15],
            "illumination": visible_fraction(*angles),  # at every step: a penumbra lasts 8 s
            "density": exp(log_density),
            "node": atan2(normal[0], -normal[1]),
            "orbital_frame": self._frame,
        }
