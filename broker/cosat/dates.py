"""Dates as users type them, and as tables and CCSDS messages hold them."""

import re
from datetime import UTC, datetime, timedelta

from cosat.leap_seconds import elapsed

_MAX_LENGTH = 100
_MINUTE = timedelta(minutes=1)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMED_MONTH = re.compile(
    rf"^(?P<day>\d\d?)[ -](?P<month>{'|'.join(_MONTHS)})[ -](?P<year>\d{{4}})"
)
_ZONE = r" ?(?P<zone>Z|[-+]\d\d(?::?[0-5]\d){0,2})?"
_DATE = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<day_of_year>\d{3})|(?P<month>\d\d?)[-/](?P<day>\d\d?))"
    rf"(?:[T _]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d*)?))?{_ZONE}|Z)?"
)
# The other forms of ISO 8601. `fromisoformat` alone would take the zone of 2026-03-29+03:00 for a
# time, and the half hour of T04.5 for half a second.
_OTHER_ISO = re.compile(
    rf"\d{{4}}-?[W\d]\d-?\d\d?(?:-?\d)?(?:[T _]\d\d(?:\d\d(?:\d\d(?:[.,]\d+)?)?)?{_ZONE})?"
)


class _NoSuchDate(ValueError):
    """A date that is well written, and does not exist."""


def read_date(text: str, label: str = "", *, timestamp: bool = False) -> datetime:
    """The date in UTC that a text gives. Without a zone, the text is taken to be in UTC.

    It reads ISO 8601, and days written as 2026-088, 2026/3/29 or 29 Mar 2026. A `timestamp` must
    have its seconds, since a spreadsheet that dropped them has moved a satellite by 450 km. It may
    be in a leap second: 23:59:60.5 gives 00:00:00.5 with `fold=1`, which `elapsed` tells apart.
    Raises ValueError, whose message starts with `label`.
    """
    cause = ""
    try:
        return _read(text.strip().upper(), timestamp)
    except _NoSuchDate as error:
        cause = f": {error}"
    except (ValueError, OverflowError):
        pass
    example = "2026-03-29T04:00:00, with seconds" if timestamp else "2026-03-29T04:00:00Z"
    raise ValueError(f'{label} should be a date like {example}, not "{text:.40}"{cause}'.lstrip())


def _read(text: str, timestamp: bool) -> datetime:
    if len(text) > _MAX_LENGTH:
        raise ValueError
    plain = _NAMED_MONTH.sub(_with_numbered_month, text).removesuffix("UTC").strip()
    match = _DATE.fullmatch(plain)
    if timestamp and not (match and match["second"]):
        raise ValueError
    if match:
        second = float((match["second"] or "0").replace(",", "."))
        return _within_minute(_minute_of(match), second, timestamp)
    if not _OTHER_ISO.fullmatch(plain):
        raise ValueError
    return _in_utc(datetime.fromisoformat(plain))


def _with_numbered_month(match: re.Match[str]) -> str:
    month = _MONTHS.index(match["month"]) + 1
    return f"{match['year']}-{month:02}-{match['day']:0>2}"


def _minute_of(match: re.Match[str]) -> datetime:
    """The start, in UTC, of the minute in which a date lies."""
    year = int(match["year"])
    try:
        day = datetime(year, int(match["month"] or 1), int(match["day"] or 1))
    except ValueError:
        raise _NoSuchDate("there is no such day") from None
    day += timedelta(days=int(match["day_of_year"] or 1) - 1)
    if day.year != year:
        raise _NoSuchDate(f"{year} has no day {match['day_of_year']}")
    time = f"{match['hour'] or 0:0>2}:{match['minute'] or 0:0>2}{match['zone'] or ''}"
    return _in_utc(datetime.fromisoformat(f"{day.date()}T{time}"))


def _within_minute(minute: datetime, second: float, may_leap: bool) -> datetime:
    past = timedelta(seconds=second)  # which may round up to the whole minute
    if past < _MINUTE:
        return minute + past
    if second >= 61:
        raise ValueError
    if elapsed(minute, minute + _MINUTE) == 60:
        if second >= 60:
            raise _NoSuchDate("there is no leap second in that minute")
        return minute + past
    if not may_leap:
        raise _NoSuchDate("it is in a leap second. Give a date before or after that")
    last = timedelta(seconds=61, microseconds=-1)
    return (minute + min(past, last)).replace(fold=1)


def _in_utc(date: datetime) -> datetime:
    return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
