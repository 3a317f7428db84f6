"""The parameters of the `environment` model."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

import cosat
from cosat_adcs.core.parameters import NonNegative, Positive
from cosat_adcs.orbit.parameter import Orbit


def _existing(folder: Path | None) -> Path | None:
    if folder and not (folder.is_dir() and any(folder.iterdir())):
        raise ValueError(f"{folder} is not a folder with files in it. A zip must be unpacked")
    return folder


class EnvironmentParams(cosat.Params, fixed=True):
    """The orbit, the air and the forces. They are worked out ahead, so no event changes them."""

    orbit: Orbit
    """One of "tle", "file", "elements" and "state"."""
    gravity_degree: Annotated[int, Field(ge=2, le=20)] = 20
    """The degree and order of the force "harmonics"."""
    atmosphere: Literal["nrlmsise00", "exponential"] = "nrlmsise00"
    solar_flux: Annotated[float, Field(ge=50, le=400)] = 150.0
    """F10.7 in solar flux units, for NRLMSISE-00."""
    geomagnetic_index: Annotated[float, Field(ge=0, le=400)] = 15.0
    """Ap, for NRLMSISE-00."""
    base_density: Annotated[Positive, cosat.Unit("kg/m^3")] = 7e-13
    """Of the exponential atmosphere, at base_altitude."""
    base_altitude: Annotated[NonNegative, cosat.Unit("m")] = 500e3
    scale_height: Annotated[float, cosat.Unit("m"), Field(ge=1000)] = 64e3
    mass: Annotated[Positive, cosat.Unit("kg")] = 1.3
    """For drag and solar pressure, as are the next three. The defaults are a 1U CubeSat's."""
    area: Annotated[NonNegative, cosat.Unit("m^2")] = 0.015
    drag_coefficient: NonNegative = 2.2
    reflectivity: Annotated[float, Field(ge=0, le=2)] = 1.3
    """Cr: 1 absorbs all the light, and 2 mirrors it."""
    orekit_data: Annotated[Path | None, AfterValidator(_existing)] = None
    """An orekit-data folder. Whatever it lacks comes from the installed packages."""
