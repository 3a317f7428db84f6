"""`cosat telemetry`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosat_adcs.cli.options import Elements, Satellite, flag


def telemetry(
    file: Annotated[Path, Argument(metavar="FILE", help="A CCSDS AEM, or a table.")],
    out: Annotated[Path, flag("DIR", "The recording to write.")],
    orbit: Elements = None,
    satellite: Satellite = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a recording in --out.")] = False,
    time: Annotated[
        str | None, Option("--time", metavar="COLUMN", help="A name, or a number.")
    ] = None,
    time_unit: Annotated[str | None, flag("s|ms|us|ns|d", "Of times that are numbers.")] = None,
    time_origin: Annotated[
        str | None, flag("DATE", "From which they count. Default: 1970.")
    ] = None,
    time_system: Annotated[str | None, flag("utc|tai|tt|gps", "Default: utc.")] = None,
    quaternion: Annotated[str | None, flag("A,B,C,D", "Its columns. -1 is the last.")] = None,
    scalar: Annotated[str | None, flag("first|last", "Among those columns.")] = None,
    direction: Annotated[
        str | None, flag("WAY", "body-to-frame (default) or frame-to-body.")
    ] = None,
    frame: Annotated[
        str | None, flag("NAME", "gcrf (default), eme2000, teme, itrf, orbital.")
    ] = None,
    position: Annotated[str | None, flag("X,Y,Z", "Its columns.")] = None,
    velocity: Annotated[str | None, flag("X,Y,Z", "Its columns.")] = None,
    orbit_frame: Annotated[str | None, flag("NAME", "Of those: gcrf, eme2000, teme, itrf.")] = None,
    panel: Annotated[str | None, flag("TURN[,TILT]", "The columns of its angles.")] = None,
    panel_unit: Annotated[str | None, flag("deg|rad", "Of those.")] = None,
    missing: Annotated[
        list[str] | None, flag("MARKER", "Of a missing value. May be repeated.")
    ] = None,
    gap: Annotated[str | None, flag("TIME", "The longest silence that a curve may cross.")] = None,
    window: Annotated[int | None, flag("N", "Samples in each fit. 0 smooths nothing.")] = None,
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
