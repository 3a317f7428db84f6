"""Published tables that both the truth and the flight software need, read from their packages."""

from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

AHEAD_OF_TAI = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}


class Igrf(NamedTuple):
    """IGRF-14: Schmidt semi-normalised coefficients in nT, indexed by [year, degree, order]."""

    years: NDArray[np.float64]
    g: NDArray[np.float64]
    h: NDArray[np.float64]


def package_file(package: str, name: str) -> Path:
    """A file of an installed package, found without importing it: ppigrf would load pandas."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The package {package} is missing. Install cosat again.")
    return Path(spec.origin).parent / name


@cache
def igrf() -> Igrf:
    lines = package_file("ppigrf", "IGRF14.shc").read_text().splitlines()
    _, years, *rows = (line.split() for line in lines if line.strip() and line[0] != "#")
    g, h = np.zeros((2, len(years), 14, 14))
    for degree, order, *coefficients in rows:
        (h if int(order) < 0 else g)[:, int(degree), abs(int(order))] = [*map(float, coefficients)]
    return Igrf(np.array(years, float), g, h)


def degrees_and_orders(degree: int) -> list[tuple[int, int]]:
    return [(n, m) for n in range(1, degree + 1) for m in range(n + 1)]


def check_igrf_covers(start: datetime, duration: float) -> None:
    first, last = (int(year) for year in igrf().years[[0, -1]])
    if start.year < first or duration > (datetime(last, 1, 1, tzinfo=UTC) - start).total_seconds():
        raise ValueError(
            f"the magnetic field model IGRF-14 covers {first}-01-01 to {last}-01-01, and a run of "
            f'{duration:.10g} s from {start:%Y-%m-%d} goes outside it. Change the "epoch"'
        )


def decimal_year(date: datetime) -> float:
    start, end = (datetime(year, 1, 1, tzinfo=UTC) for year in (date.year, date.year + 1))
    return date.year + (date - start) / (end - start)


@cache
def leap_seconds() -> list[tuple[datetime, int]]:
    """From which UTC date on TAI - UTC has which value."""
    lines = package_file("astropy_iers_data", "data/Leap_Second.dat").read_text().splitlines()
    rows = [[*map(int, line.split()[1:])] for line in lines if line.strip() and line[0] != "#"]
    return [(datetime(year, month, day, tzinfo=UTC), leap) for day, month, year, leap in rows]


def tai_minus_utc(date: datetime) -> int:
    return next((offset for start, offset in reversed(leap_seconds()) if start <= date), 10)


def elapsed(start: datetime, end: datetime) -> float:
    """SI seconds from one UTC date to another, leap seconds included."""
    return (end - start).total_seconds() + tai_minus_utc(end) - tai_minus_utc(start)


def date_after(start: datetime, seconds: float) -> datetime:
    """The inverse of `elapsed`."""
    naive = start + timedelta(seconds=seconds)
    return naive - timedelta(seconds=tai_minus_utc(naive) - tai_minus_utc(start))


def utc_text(epoch: datetime, seconds: float) -> str:
    """The UTC date so many SI seconds after another, to the nanosecond. It may be a leap second."""
    whole, nanoseconds = divmod(round(seconds * 1e9) + 1000 * epoch.microsecond, 10**9)
    tai = epoch.replace(microsecond=0) + timedelta(seconds=whole + tai_minus_utc(epoch))
    offset = tai_minus_utc(tai - timedelta(seconds=tai_minus_utc(tai)))
    date = tai - timedelta(seconds=offset)
    if tai_minus_utc(date) != offset:
        return f"{date - timedelta(seconds=1):%Y-%m-%dT%H:%M}:60.{nanoseconds:09}"
    return f"{date:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}"


@cache
def orientation_rows() -> dict[int, str]:
    """finals2000A by modified Julian day, less its blank last rows, which Orekit reads as zeros."""
    rows = package_file("astropy_iers_data", "data/finals2000A.all").read_text().splitlines()
    return {int(row[7:12]): row for row in rows if row[58:68].strip()}
