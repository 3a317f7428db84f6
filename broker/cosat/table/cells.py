"""What one cell of a table holds. Problems raise ValueError."""

import re
import textwrap
import unicodedata
from datetime import UTC, datetime, timedelta

NUMERIC = re.compile(r"[-+]?[.,]?\d+([.,' ]\d+)*\.?([eEdD][-+]?\d+)?")
DATE = re.compile(r"(\d{1,4}[-/.]\d{1,3}([-/.]\d{1,4})?|\d\d?[ -]\w{3}[ -]\d{4})[T _]+\d\d?:\d\d.*")
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_WORDY_DAY = re.compile(rf"^(\d\d?)[ -]({'|'.join(textwrap.wrap(_MONTHS, 3))})[ -](\d{{4}})")
_ISO = re.compile(r"(\d{4})[-/](?:(\d{3})|(\d\d?)[-/](\d\d?))[T _]+(\d\d?):(\d\d):([\d.,]+) ?(.*)")


def plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip()


def is_datum(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell := plain(cell)) or DATE.fullmatch(cell))


def read_flag(cell: str) -> bool:
    if cell.casefold() not in ("true", "false", "1", "0"):
        raise ValueError(f'"{cell:.40}" is neither true nor false')
    return cell.casefold() in ("true", "1")


def read_date(cell: str) -> datetime:
    numeric = _WORDY_DAY.sub(
        lambda m: f"{m[3]}-{_MONTHS.index(m[2]) // 3 + 1}-{m[1]}", cell.upper()
    )
    try:
        if not (match := _ISO.fullmatch(numeric)):
            raise ValueError
        year, day_of_year, month, day, hour, minute = (int(n or 1) for n in match.groups()[:6])
        zone = datetime.fromisoformat(f"2000-01-01T00:00{match[8].replace('UTC', 'Z')}").tzinfo
        date = datetime(year, month, day, hour, minute, tzinfo=zone or UTC)
        if (second := float(match[7].replace(",", "."))) >= 61 or day_of_year > 366:
            raise ValueError
        return (date + timedelta(day_of_year - 1, second)).astimezone(UTC)
    except ValueError:
        raise ValueError(
            f'"{cell:.40}" is not a date like 2026-03-29T04:00:00, with seconds'
        ) from None
