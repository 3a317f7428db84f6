"""What one cell of a table holds. Problems raise ValueError."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from math import isfinite

NUMERIC = re.compile(r"[-+]?[.,]?\d+([.,' ]\d+)*\.?([eEdD][-+]?\d+)?")
DATE = re.compile(r"(\d{1,4}[-/.]\d{1,3}([-/.]\d{1,4})?|\d\d?[ -]\w{3}[ -]\d{4})[T _]+\d\d?:\d\d.*")

# A spreadsheet runs such text as a formula, or makes a number of it, unless the guard comes first.
LOOKS_ACTIVE = re.compile(r"\s*[-+=@'\uff0b\uff0d\uff1d\uff20]|[\t\r\n]|[\d .,/:eE%-]+$")
GUARD = "'"


def plain(cell: str) -> str:
    """The cell without its margins, and with ASCII for typographic signs, digits and spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip()


def is_datum(cell: str) -> bool:
    """Whether the cell holds a number or a date, as no cell of a header does."""
    cell = plain(cell)
    return bool(NUMERIC.fullmatch(cell) or DATE.fullmatch(cell))


def read_flag(cell: str) -> bool:
    """The value of a cell that says true, false, 1 or 0."""
    if cell.casefold() not in ("true", "false", "1", "0"):
        raise ValueError(f'"{cell:.40}" is neither true nor false')
    return cell.casefold() in ("true", "1")


def read_words(cell: str) -> str | None:
    """The text of a cell without a spreadsheet's guard, or None if the cell is empty."""
    cell = cell.strip()
    if cell.startswith(GUARD) and LOOKS_ACTIVE.match(cell[1:]):
        cell = cell[1:]
    return unicodedata.normalize("NFC", cell) or None


def read_number(cell: str, decimal_mark: str | None) -> float:
    """The number in a cell, whose digits may be grouped in thousands.

    `decimal_mark` is "." or ",", or None if the file does not show which it uses.
    """
    if not NUMERIC.fullmatch(cell):
        raise ValueError(f'"{cell:.40}" is not a number')
    group_marks = "[. ']" if decimal_mark == "," else "[, ']"
    whole, mark, fraction = cell.partition(decimal_mark or ".")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group_marks}\d{{3}})+", whole):
        if decimal_mark is None and "," in whole:
            raise ValueError(f'in "{cell}", the comma may mark decimals or thousands')
        whole = re.sub(group_marks, "", whole)
    elif decimal_mark == "," and "." in whole:
        raise ValueError(f'"{cell}" has a decimal point, and other numbers a decimal comma')
    digits = f"{whole}.{fraction}" if mark else whole
    try:
        number = float(digits.lower().replace("d", "e"))  # Fortran writes 1.5D3
    except ValueError:
        raise ValueError(f'"{cell:.40}" is not a number') from None
    if not isfinite(number):
        raise ValueError(f'"{cell:.40}" is too large')
    return number


def usual_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most numbers among the cells, or None if no number shows one."""
    votes: Counter[str] = Counter()
    for cell in filter(NUMERIC.fullmatch, map(plain, cells)):
        marks = re.findall("[.,]", cell)
        may_be_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell)
        if marks and (len(set(marks)) == 2 or not may_be_thousands):
            votes[marks[-1]] += 1
    if not votes:
        return None
    return "," if votes[","] > votes["."] else "."
