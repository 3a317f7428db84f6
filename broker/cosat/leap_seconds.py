"""Leap seconds, from the IERS's table in the package astropy-iers-data.

A datetime has no 23:59:60. A date within a leap second is held as the same fraction of the second
that follows it, and is marked by `fold=1`. Comparison ignores that mark and arithmetic drops it, so
dates are ordered and subtracted with `elapsed`.
"""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from functools import cache
from operator import itemgetter
from pathlib import Path

_ONE_SECOND = timedelta(seconds=1)


def tai_minus_utc(date: datetime) -> int:
    """The seconds by which TAI is ahead of UTC at a date. Before 1972, 10 is assumed."""
    if date.fold and date.tzinfo is UTC:
        date -= _ONE_SECOND
    changes = _changes()
    index = bisect_right(changes, date, key=itemgetter(0))
    _, offset = changes[max(0, index - 1)]
    return offset


def elapsed(start: datetime, end: datetime) -> float:
    """SI seconds from one UTC date to another, leap seconds included."""
    return (end - start).total_seconds() + tai_minus_utc(end) - tai_minus_utc(start)


@cache
def _changes() -> list[tuple[datetime, int]]:
    """Each UTC date on which TAI - UTC changed, with its new value in seconds."""
    from astropy_iers_data import IERS_LEAP_SECOND_FILE

    lines = Path(IERS_LEAP_SECOND_FILE).read_text().splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    return [
        (datetime(int(year), int(month), int(day), tzinfo=UTC), int(offset))
        for _, day, month, year, offset in rows
    ]
