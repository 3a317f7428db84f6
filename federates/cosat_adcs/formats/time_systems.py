"""Dates that a file gives in UTC, TAI, TT or GPS time."""

from datetime import datetime, timedelta

from cosat import elapsed, tai_minus_utc
from cosat_adcs.core.time_scales import AHEAD_OF_TAI, utc_of_tai


def in_utc(date: datetime, system: str) -> datetime:
    """The UTC date at which a clock in the time system reads `date`."""
    if system == "UTC":
        return date
    return utc_of_tai(date - timedelta(seconds=AHEAD_OF_TAI[system]))


def seconds_from(epoch: datetime, date: datetime, system: str) -> float:
    """SI seconds from a UTC `epoch` to a `date` in the time system."""
    if system == "UTC":
        return elapsed(epoch, date)
    return (date - epoch).total_seconds() - AHEAD_OF_TAI[system] - tai_minus_utc(epoch)
