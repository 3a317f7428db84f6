"""The times of a table of telemetry, which are dates or numbers that count from a date."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

import cosat
from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.formats.time_systems import in_utc
from cosat_adcs.ground.telemetry.parameters import AmbiguousFile, TelemetryParams

_UNIX_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_GPS_ORIGIN = datetime(1980, 1, 6, tzinfo=UTC)
_MJD_ORIGIN = datetime(1858, 11, 17, tzinfo=UTC)
_CLOCK_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SECONDS_IN = _CLOCK_UNITS | {"min": 60, "h": 3600, "d": 86_400}


def read_times(table: cosat.Table, params: TelemetryParams) -> tuple[datetime, Floats, str]:
    """The first date in UTC, each row's seconds from it, and a note on how they were read."""
    column = table.clock() if params.time is None else table.find(params.time)
    if column is None:
        raise AmbiguousFile("Which column holds the time?", "time")
    title = f"{table.label(column)} {table.unit(column)}".casefold()
    named = re.search(r"(?<![a-z])(tai|gps|tt)(?![a-z]|.*utc)", title)
    in_header = named[1] if named else "utc"
    system = (params.time_system or in_header).upper()
    if table.kind(column) is datetime:
        dates = table.dates(column)
        form = "dates"
    else:
        dates, form = _counted_dates(table, column, params, system)
    known = [in_utc(date, system) for date in dates if date]
    if not known:
        raise table.error(table.lines[0], column, "there is no time in this column")
    t = np.full(len(dates), np.nan)
    t[[date is not None for date in dates]] = [elapsed(known[0], date) for date in known]
    return known[0], t, f"Time: {table.label(column)}, {form}, in {system}."


def _counted_dates(
    table: cosat.Table, column: int, params: TelemetryParams, system: str
) -> tuple[list[datetime | None], str]:
    """The dates for which a column of numbers stands, and in words how the numbers count."""
    numbers = table.numbers(column)
    distinct = np.unique(numbers[~np.isnan(numbers)])
    unit = params.time_unit or table.time_unit(column)
    if unit and unit.casefold() in ("utc", "tai", "gps", "tt"):
        unit = None
    if params.time_origin is not None:
        origin = cosat.read_date(params.time_origin, '"time_origin"')
    elif "mjd" in table.label(column).casefold():
        origin = _MJD_ORIGIN
        unit = "d"
    else:
        origin = _GPS_ORIGIN if system == "GPS" else _UNIX_ORIGIN
        unit = _unit_of_clock(distinct, unit)
    spacing = np.median(np.diff(distinct)) if len(distinct) > 1 else 1
    if not unit and 0.005 < spacing < 100:
        unit = "s"
    if unit not in _SECONDS_IN:
        raise AmbiguousFile(
            "In what unit are the times?", "time_unit", ("s", "ms", "us", "ns", "d")
        )
    seconds = [number * _SECONDS_IN[unit] for number in numbers.tolist()]
    dates = [origin + timedelta(seconds=s) if abs(s) < 1e10 else None for s in seconds]
    return dates, f"{unit} since {origin:%Y-%m-%d %H:%M:%S}"


def _unit_of_clock(readings: Floats, stated: str | None) -> str:
    """The unit in which readings of a Unix or GPS clock fall in the present decades."""
    usual = float(np.median(readings)) if len(readings) else 0.0
    for unit, seconds in _CLOCK_UNITS.items():
        if stated in (unit, None) and 6e8 < usual * seconds < 3e9:
            return unit
    raise AmbiguousFile(f"From which date does a time such as {usual:.15g} count?", "time_origin")
