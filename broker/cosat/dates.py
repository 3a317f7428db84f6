"""Dates as users type them, and as tables and CCSDS messages hold them."""

import re
from datetime import UTC, datetime, timedelta

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMED_MONTH = re.compile(
    rf"^(?P<day>\d\d?)[ -](?P<month>{'|'.join(_MONTHS)})[ -](?P<year>\d{{4}})"
)
_TIMESTAMP = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<day_of_year>\d{3})|(?P<month>\d\d?)[-/](?P<day>\d\d?))[T _]+"
    r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d?(?:[.,]\d*)?) ?(?P<zone>Z|[-+].*)?"
)


def read_date(text: str, label: str = "", *, timestamp: bool = False) -> datetime:
    """The date in UTC that a text gives. Without a zone, the text is taken to be in UTC.

    It reads ISO 8601, and days written as 2026-088, 2026/3/29 or 29 Mar 2026. A `timestamp` must
    have its seconds, since a spreadsheet that dropped them has moved a satellite by 450 km, and it
    may be in a leap second. Raises ValueError, whose message starts with `label`.
    """
    plain = _NAMED_MONTH.sub(_with_numbered_month, text.strip().upper())
    plain = plain.removesuffix("UTC").strip()
    try:
        if match := _TIMESTAMP.fullmatch(plain):
            return _date_of(match, seconds_in_minute=61 if timestamp else 60)
        if not timestamp:
            return _in_utc(datetime.fromisoformat(plain))
    except (ValueError, OverflowError):
        pass
    example = "2026-03-29T04:00:00, with seconds" if timestamp else "2026-03-29T04:00:00Z"
    raise ValueError(f'{label} should be a date like {example}, not "{text:.40}"'.lstrip())


def _with_numbered_month(match: re.Match[str]) -> str:
    month = _MONTHS.index(match["month"]) + 1
    return f"{match['year']}-{month:02}-{match['day']:0>2}"


def _date_of(match: re.Match[str], seconds_in_minute: int) -> datetime:
    year = int(match["year"])
    day = datetime(year, int(match["month"] or 1), int(match["day"] or 1))
    day += timedelta(days=int(match["day_of_year"] or 1) - 1)
    second = float(match["second"].replace(",", "."))
    if day.year != year or second >= seconds_in_minute:
        raise ValueError
    minute = f"{day.date()}T{match['hour']:0>2}:{match['minute']}{match['zone'] or ''}"
    return _in_utc(datetime.fromisoformat(minute)) + timedelta(seconds=second)


def _in_utc(date: datetime) -> datetime:
    return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
