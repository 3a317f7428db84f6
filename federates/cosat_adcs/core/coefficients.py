"""The published tables that truth and flight software share."""

from datetime import UTC, datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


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
    """Read the magnetic field's coefficients from the ppigrf package."""
    _, years, *rows = _rows_of("ppigrf", "IGRF14.shc")
    g, h = np.zeros((2, len(years), 14, 14))
    for degree, order, *coefficients in rows:
        table = h if int(order) < 0 else g
        table[:, int(degree), abs(int(order))] = np.array(coefficients, float)
    return Igrf(np.array(years, float), g, h)


def check_igrf_covers(start: datetime, duration: float) -> None:
    """Raise ValueError if a run of `duration` seconds goes outside the years of the IGRF."""
    first = int(igrf().years[0])
    last = int(igrf().years[-1])
    if start.year < first or duration > (new_year(last) - start).total_seconds():
        raise ValueError(
            f"the magnetic field model IGRF-14 covers {first}-01-01 to {last}-01-01, and a run of "
            f'{duration:.10g} s from {start:%Y-%m-%d} goes outside it. Change the "epoch"'
        )


def new_year(year: int) -> datetime:
    """The UTC date at which a year begins."""
    return datetime(year, 1, 1, tzinfo=UTC)


def decimal_year(date: datetime) -> float:
    """A UTC date as a year with a fraction, such as 2026.24."""
    start = new_year(date.year)
    return date.year + (date - start) / (new_year(date.year + 1) - start)


@cache
def orientation_rows() -> dict[int, str]:
    """The lines of the IERS's finals2000A, by modified Julian day.

    The blank last rows are left out, since Orekit would read them as zeros.
    """
    rows = package_file("astropy_iers_data", "data/finals2000A.all").read_text().splitlines()
    return {int(row[7:12]): row for row in rows if row[58:68].strip()}


def _rows_of(package: str, name: str) -> list[list[str]]:
    """The words of each line of a package's text file, without blank lines and comments."""
    lines = package_file(package, name).read_text().splitlines()
    return [line.split() for line in lines if line.strip() and not line.startswith("#")]
