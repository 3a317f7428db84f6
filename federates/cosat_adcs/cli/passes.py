"""`cosat passes`."""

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
    from datetime import UTC, datetime

    import cosat
    from cosat_adcs.ground.ground_station import GroundStation

    angles = {"latitude": latitude, "longitude": longitude, "min_elevation": min_elevation}
    params = {key: f"{angle} deg" for key, angle in angles.items()}
    try:
        station = GroundStation.create(
            params | {"orbit": {"file": orbit, "satellite": satellite}, "altitude": altitude},
            epoch=cosat.read_date(start, "--start")
            if start
            else datetime.now(UTC).replace(microsecond=0),
            duration=3600 * hours,
            on_warning=lambda text: print(f"Warning: {text}"),
        )
        print("\n".join(map(station.in_words, station.windows())) or "There is no window.")
    except ValueError as error:
        raise cosat.ScenarioError(str(error)) from None
