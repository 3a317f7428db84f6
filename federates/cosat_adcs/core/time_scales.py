"""UTC dates from counts of SI seconds, and the time scales that have no leap seconds."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

from cosat import tai_minus_utc

AHEAD_OF_TAI = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}


def leap_seconds() -> list[tuple[datetime, int]]:
    """Each UTC date from 1972 on which TAI - UTC changed, with its new value in seconds."""
    years = range(1972, 2100)
    months = [datetime(year, month, 1, tzinfo=UTC) for year in years for month in range(1, 13)]
    offsets = [(start, tai_minus_utc(start)) for start in months]
    changes = [later for earlier, later in pairwise(offsets) if later[1] != earlier[1]]
    return [offsets[0], *changes]


def utc_of_tai(tai: datetime) -> datetime:
    """The UTC date at which TAI reads `tai`. In a leap second it is marked as `read_date` does."""
    nearly_utc = tai - timedelta(seconds=tai_minus_utc(tai))  # a second off, just before a leap
    offset = tai_minus_utc(nearly_utc)
    date = tai - timedelta(seconds=offset)
    is_in_leap_second = tai_minus_utc(date) != offset
    return date.replace(fold=int(is_in_leap_second))


def date_after(start: datetime, seconds: float) -> datetime:
    """The UTC date so many SI seconds after another. It is the inverse of `cosat.elapsed`."""
    start_in_tai = start + timedelta(seconds=tai_minus_utc(start))
    return utc_of_tai(start_in_tai + timedelta(seconds=seconds))


def utc_text(epoch: datetime, seconds: float) -> str:
    """The UTC date so many SI seconds after another, to the nanosecond. It may be a leap second."""
    whole, nanoseconds = divmod(round(seconds * 1e9) + 1000 * epoch.microsecond, 10**9)
    date = date_after(epoch.replace(microsecond=0), whole)
    if date.fold:
        return f"{date - timedelta(seconds=1):%Y-%m-%dT%H:%M}:60.{nanoseconds:09}"
    return f"{date:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}"
