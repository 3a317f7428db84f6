"""Dates as CCSDS messages and users write them."""

import re
from datetime import UTC, datetime, timedelta

_FORM = re.compile(
    r"(\d{4})[-/](?:(\d{3})|(\d\d?)[-/](\d\d?))[T ]+(\d\d?):(\d\d):(\d\d(?:[.,]\d*)?)"
    r" ?(?:Z|UTC|\+00:?00)?",
    re.IGNORECASE,
)


def read_date(text: str, label: str) -> datetime:
    """Seconds are required: a spreadsheet that dropped them has moved the satellite 450 km."""
    try:
        if match := _FORM.fullmatch(text):
            year, day_of_year, month, day, hour, minute = (int(n or 1) for n in match.groups()[:6])
            second = float(match[7].replace(",", "."))
            date = datetime(year, month, day, hour, minute, tzinfo=UTC)
            date += timedelta(days=day_of_year - 1)
            if date.year == year and second < 61:
                return date + timedelta(seconds=second)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f'{label} is "{text}", and should be a date like 2026-03-29T03:45:54.152')


def read_iso(text: str, label: str) -> datetime:
    """As a user types one. Without a zone, it is in UTC."""
    try:
        date = datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip())
        return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{label} should be a date like 2026-03-29T04:00:00Z, not {text}"
        ) from None
