"""`cosat telemetry`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, prompt

import cosat
from cosat_adcs.cli.options import Elements, Satellite, flag

if TYPE_CHECKING:
    from cosat_adcs.ground.telemetry.reconstruction import Reconstruction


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
    options = dict(locals())  # each flag is a keyword of the function
    for key in ("out", "overwrite", "step"):
        del options[key]

    # These load NumPy and SciPy, for which `cosat --help` should not wait.
    from cosat_adcs.core.time_scales import date_after
    from cosat_adcs.ground.telemetry import importing
    from cosat_adcs.ground.telemetry.parameters import OptionError

    try:
        source = _reconstruct_asking(options)
        print(*source.account, sep="\n")
        recording = importing.telemetry(out=out, overwrite=overwrite, step=step, **options)
    except OptionError as error:
        quoted = f'"({"|".join(options)}|step)"'
        text = re.sub(quoted, lambda match: _as_flag(match[1]), str(error))
        raise cosat.ScenarioError(text) from None
    start = date_after(source.origin, source.start)
    end = date_after(source.origin, source.end)
    step = recording.manifest["scenario"]["step"]
    print(f"Wrote {start:%F %T} to {end:%F %T} UTC, every {step:g} s, to {out}.")
    print(f"Report: {out / 'report.html'}")


def _reconstruct_asking(options: dict[str, Any]) -> "Reconstruction":
    """Read the file. On a terminal, ask what it leaves open, and add the answers to `options`."""
    from cosat_adcs.ground.telemetry.importing import model_params, reconstruct
    from cosat_adcs.ground.telemetry.parameters import AmbiguousFile

    while True:
        try:
            return reconstruct(model_params(**options))
        except AmbiguousFile as doubt:
            usage = f"{_as_flag(doubt.option)} {doubt.choices}".strip()
            if not sys.stdin.isatty():
                raise cosat.ScenarioError(f"{doubt.question} Give {usage}.") from None
            options[doubt.option] = prompt(f"{doubt.question} ({usage})")


def _as_flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
