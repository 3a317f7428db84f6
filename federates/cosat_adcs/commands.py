"""This package's commands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Elements = Annotated[
    Path | None, Option("--orbit", metavar="ELEMENTS", help="A file of TLEs or OMMs, or an OEM.")
]
Satellite = Annotated[str | None, Option(metavar="NUMBER", help="Or name, if there are several.")]


def _word(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


def telemetry(
    file: Annotated[Path, Argument(metavar="FILE", help="A CCSDS AEM, or a table.")],
    out: Annotated[Path, _word("DIR", "The recording to write.")],
    orbit: Elements = None,
    satellite: Satellite = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a recording in --out.")] = False,
    time: Annotated[
        str | None, Option("--time", metavar="COLUMN", help="A name, or a number.")
    ] = None,
    time_unit: Annotated[str | None, _word("s|ms|us|ns|d", "Of times that are numbers.")] = None,
    time_origin: Annotated[
        str | None, _word("DATE", "From which they count. Default: 1970.")
    ] = None,
    time_system: Annotated[str | None, _word("utc|tai|tt|gps", "Default: utc.")] = None,
    quaternion: Annotated[str | None, _word("A,B,C,D", "Its columns. -1 is the last.")] = None,
    scalar: Annotated[str | None, _word("first|last", "Among those columns.")] = None,
    direction: Annotated[
        str | None, _word("WAY", "body-to-frame (default) or frame-to-body.")
    ] = None,
    frame: Annotated[
        str | None, _word("NAME", "gcrf (default), eme2000, teme, itrf, orbital.")
    ] = None,
    position: Annotated[str | None, _word("X,Y,Z", "Its columns.")] = None,
    velocity: Annotated[str | None, _word("X,Y,Z", "Its columns.")] = None,
    orbit_frame: Annotated[
        str | None, _word("NAME", "Of those: gcrf, eme2000, teme, itrf.")
    ] = None,
    panel: Annotated[str | None, _word("TURN[,TILT]", "The columns of its angles.")] = None,
    panel_unit: Annotated[str | None, _word("deg|rad", "Of those.")] = None,
    missing: Annotated[
        list[str] | None, _word("MARKER", "Of a missing value. May be repeated.")
    ] = None,
    gap: Annotated[str | None, _word("TIME", "The longest silence that a curve may cross.")] = None,
    window: Annotated[int | None, _word("N", "Samples in each fit. 0 smooths nothing.")] = None,
    keep_identity: Annotated[
        bool, Option("--keep-identity", help='(1, 0, 0, 0) does not mean "no solution".')
    ] = False,
    step: Annotated[
        float | None, Option(metavar="SECONDS", min=1e-3, help="Of the recording.")
    ] = None,
) -> None:
    """Turn downlinked attitude into a smooth recording."""
    given = dict(locals())
    from cosat_adcs.ground.telemetry.importing import import_telemetry

    for key in ("out", "overwrite", "step", "satellite"):
        del given[key]
    given["orbit"] = orbit and {"file": orbit, "satellite": satellite}
    import_telemetry(given, step, out, overwrite)


def passes(
    orbit: Annotated[Path, Argument(metavar="ELEMENTS", help="A file of TLEs or OMMs, or an OEM.")],
    latitude: Annotated[float, Option(metavar="DEG", min=-90, max=90)],
    longitude: Annotated[float, Option(metavar="DEG", min=-360, max=360)],
    altitude: Annotated[float, Option(metavar="M", min=-1000, max=10_000)] = 0.0,
    min_elevation: Annotated[float, Option(metavar="DEG", min=0, max=89)] = 5.0,
    start: Annotated[str | None, _word("DATE", "In UTC. Default: now.")] = None,
    hours: Annotated[float, Option(metavar="N", min=0.001, max=10_000)] = 24.0,
    satellite: Satellite = None,
) -> None:
    """List the windows in which a ground station sees a satellite."""
    from datetime import UTC, datetime

    import cosat
    from cosat_adcs.ground.imaging.stations import GroundStation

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


def view(
    folders: Annotated[
        list[Path] | None, Argument(metavar="[DIR [DIR2]]", help="One recording, or two.")
    ] = None,
    broker: Annotated[str | None, _word("RUN", "Follow a run, by its address or folder.")] = None,
    key: Annotated[str | None, _word("FILE", "The broker's key.")] = None,
    html: Annotated[Path | None, _word("FILE", "Save an animation, and serve nothing.")] = None,
    model: Annotated[
        Path | None, _word("FILE", "The spacecraft as glTF or STL, in body axes.")
    ] = None,
    viewpoint: Annotated[str, _word("NAME", "orbital, inertial or earth.")] = "orbital",
    start: Annotated[str | None, _word("DATE", "In UTC. Leave out what is earlier.")] = None,
    end: Annotated[str | None, _word("DATE", "Leave out what is later.")] = None,
    attitude: Annotated[str | None, _word("TOPIC", "Default: the true one.")] = None,
    plot: Annotated[list[str] | None, _word("TOPIC", "Default: the rate. May be repeated.")] = None,
    host: Annotated[str, _word("ADDRESS", "Anyone who reaches it can watch.")] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65_535, help="Or the next free.")] = 8080,
) -> None:
    """Watch a spacecraft fly, in the browser."""
    given = dict(locals())
    from cosat_adcs.ground.viewer.launching import Options, launch

    launch(Options(**given))
