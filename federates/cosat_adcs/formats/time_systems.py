"""Dates that a file gives in UTC, TAI, TT or GPS time."""

from datetime import datetime, timedelta

from cosat_adcs.core.coefficients import AHEAD_OF_TAI, elapsed, tai_minus_utc


def in_utc(date: datetime, system: str) -> datetime:
    """The UTC date at which a clock in the time system reads `date`."""
    if system == "UTC":
        return date
    tai = date - timedelta(seconds=AHEAD_OF_TAI[system])
    nearly_utc = tai - timedelta(seconds=tai_minus_utc(tai))  # a second off, just before a leap
    return tai - timedelta(seconds=tai_minus_utc(nearly_utc))


def seconds_from(epoch: datetime, date: datetime, system: str) -> float:
    """SI seconds from a UTC `epoch` to a `date` in the time system."""
    if system == "UTC":
        return elapsed(epoch, date)
    return (date - epoch).total_seconds() - AHEAD_OF_TAI[system] - tai_minus_utc(epoch)
