"""What one cell of a table holds. Problems raise ValueError."""

import re
import unicodedata

NUMERIC = re.compile(r"[-+]?[.,]?\d+([.,' ]\d+)*\.?([eEdD][-+]?\d+)?")
DATE = re.compile(r"(\d{1,4}[-/.]\d{1,3}([-/.]\d{1,4})?|\d\d?[ -]\w{3}[ -]\d{4})[T _]+\d\d?:\d\d.*")

# A spreadsheet runs such text as a formula, or makes a number of it, unless the guard comes first.
LOOKS_ACTIVE, GUARD = (
    re.compile(r"\s*[-+=@'\uff0b\uff0d\uff1d\uff20]|[\t\r\n]|[\d .,/:eE%-]+$"),
    "'",
)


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
