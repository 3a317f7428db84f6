"""The data that Orekit needs, in the formats that it reads, made from installed packages."""

from datetime import date, timedelta
from pathlib import Path

from cosat_adcs.core.coefficients import igrf, orientation_rows
from cosat_adcs.core.time_scales import leap_seconds

_MJD_ZERO = date(1858, 11, 17)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def modified_julian_day(day: date) -> int:
    """The number of a day, counted from 17 November 1858."""
    return (day - _MJD_ZERO).days


def leap_second_file() -> str:
    """The leap seconds, as the text of USNO's tai-utc.dat."""
    return "".join(
        f" {start.year} {_MONTHS[start.month - 1]} {start.day:2} "
        f"=JD {modified_julian_day(start.date()) + 2400000.5}  "
        f"TAI-UTC= {offset:5.1f}       S + (MJD - 41317.) X 0.0      S\n"
        for start, offset in leap_seconds()
    )


def orientation_span() -> tuple[date, date]:
    """The first and the last day for which there are Earth orientation data."""
    rows = orientation_rows()
    return _MJD_ZERO + timedelta(min(rows)), _MJD_ZERO + timedelta(max(rows))


def orientation_file(first: date, last: date) -> str:
    """The IERS's finals2000A for these days. Past its end, the last values are held."""
    rows = orientation_rows()
    start = max(min(rows), modified_julian_day(first))
    last_known = max(rows)
    lines = []
    for mjd in range(start, modified_julian_day(last) + 1):
        day = _MJD_ZERO + timedelta(mjd)
        values = rows[min(mjd, last_known)][12:]
        lines.append(f"{day.year % 100:2}{day.month:2}{day.day:2} {mjd}{values}\n")
    return "".join(lines)


def field_model_file(first: date, last: date) -> str:
    """IGRF-14 for these days, as NOAA's IGRF.COF: coefficients and their yearly change."""
    years, g, h = igrf()
    lines = []
    for k, year in enumerate(years[:-1]):
        if years[k + 1] < first.year or year > last.year:
            continue
        name = f"IGRF{year:.0f}"
        span = years[k + 1] - year
        lines.append(f"{name} {year:.2f} 13 13 0 {year:.2f} {year + span:.2f} -1.0 600.0 {name} 0")
        columns = (g[k], h[k], (g[k + 1] - g[k]) / span, (h[k + 1] - h[k]) / span)
        for n in range(1, 14):
            for m in range(n + 1):
                numbers = " ".join(f"{column[n, m]:.4f}" for column in columns)
                lines.append(f"{n} {m} {numbers} {name} 0")
    return "\n".join(lines) + "\n"


def gravity_file() -> str:
    """EGM96 in NASA's own layout, which ends each row with two uncertainties."""
    lines = Path(__file__).with_name("egm96.txt").read_text().splitlines()
    return "".join(f"{line} 0 0\n" for line in lines if not line.startswith("#"))
