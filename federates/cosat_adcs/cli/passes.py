"""`cosat passes`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosat_adcs.cli.options import Satellite, flag


def passes(
    orbit: Annotated[Path, Argument(metavar="ELEMENTS", help="A file of TLEs or OMMs, or an OEM.")],
    latitude: Annotated[float, Option(metavar="DEG", min=-90, max=90)],
    longitude: Annotated[float, Option(metavar="DEG", min=-360, max=360)],
    altitude: Annotated[float, Option(metavar="M", min=-1000, max=10_000)] = 0.0,
    min_elevation: Annotated[float, Option(metavar="DEG", min=0, max=89)] = 5.0,
    start: Annotated[str | None, flag("DATE", "In UTC. Default: now.")] = None,
    hours: Annotated[float, Option(metavar="N", min=0.001, max=10_000)] = 24.0,
    satellite: Satellite = None,
) -> None:
    """List the windows in which a ground station sees a satellite."""
    from cosat_adcs.ground.passes import passes

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
        windows = passes(
            orbit,
            latitude,
            longitude,
            altitude=altitude,
            min_elevation=min_elevation,
            start=start,
            hours=hours,
            satellite=satellite,
        )
    print("\n".join(map(str, windows)) or "There is no window.")
