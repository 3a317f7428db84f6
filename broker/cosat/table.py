"""Tables as spreadsheets and ground systems save them."""

import csv
import io
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from math import nan
from os import PathLike
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cosat import units
from cosat.errors import ScenarioError, suggest
from cosat.text import UNREADABLE, read_text

Value = TypeVar("Value")

MISSING = frozenset(["", "-", "--", "?", "x", "na", "n/a", "#n/a", "nan", "null", "none"])

# A spreadsheet runs such text as a formula, or makes a number of it, unless the guard comes first.
LOOKS_ACTIVE, GUARD = (
    re.compile(r"\s*[-+=@'\uff0b\uff0d\uff1d\uff20]|[\t\r\n]|[\d .,/:eE%-]+$"),
    "'",
)

_COMMENT = re.compile(r"[ \t]*(#(?!N/A)|%|//|```)")
_NUMERIC = re.compile(r"[-+]?[.,]?\d+([.,' ]\d+)*\.?([eEdD][-+]?\d+)?")
_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,3}([-/.]\d{1,4})?|\d\d?[ -]\w{3}[ -]\d{4})[T _]+\d\d?:\d\d.*"
)
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_WORDY_DAY = re.compile(rf"^(\d\d?)[ -]({'|'.join(textwrap.wrap(_MONTHS, 3))})[ -](\d{{4}})")
_ISO = re.compile(r"(\d{4})[-/](?:(\d{3})|(\d\d?)[-/](\d\d?))[T _]+(\d\d?):(\d\d):([\d.,]+) ?(.*)")
_TIME_NAME = re.compile(r"(?i)time|elapsed|^(utc|date|epoch|seconds|unix|mjd)|^t_(s|ms)$")
_TITLE = re.compile(r"(.*?) *(?:\((.*)\)|\[([^\d\]][^\]]*|(?<= \[)1|1/[^\]]*)\])")
_WORD = re.compile(
    r'"[^"]*"|(?:\d{4}[-/][\d/-]+|\d\d? \w{3} \d{4}) \d\d?:\S+|\S+(?: (?:\(\S*\)|\[\S*\]))?'
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """Columns count from 0. Whatever cannot be read raises ScenarioError, with its line."""

    def __init__(self, path: str | PathLike[str], missing: Sequence[str] = ()) -> None:
        """`missing` adds to the usual markers of a missing value."""
        self.path, self._missing = path, MISSING | {marker.casefold() for marker in missing}
        if (text := read_text(path)).startswith(("PK\x03\x04", UNREADABLE * 2 + "\x11")):
            raise ScenarioError(f"{path} is a workbook or an archive. Save the table as CSV.")
        self.separator, above, self._rows = _layout(text)
        if not self._rows:
            raise ScenarioError(f"{path} has no rows of data.")
        lengths = Counter(len(row.cells) for row in self._rows)
        usual = max(lengths, key=lambda length: (lengths[length], length))
        self.width = max(len(_trimmed(row.cells[:usual])) for row in self._rows)
        self.names, self.units = _header(above, self.width)
        self.is_header_short = 0 < len(self.names) == self.width - 1
        """As R and pandas do, the first column is then taken to be the one without a name."""
        if self.is_header_short:
            self.names, self.units = ["", *self.names], [None, *self.units]
        self.width = max(self.width, len(self.names))
        for line, cells in self._rows:
            if len(_trimmed(cells)) > self.width:
                raise self.error(line, self.width, f"the other rows end at column {self.width}")
        self._join_dates_and_times()
        self.lines = [row.line for row in self._rows]
        """Of each row of data in the file."""

    def find(self, name: str | int) -> int:
        """A column by its name, in any case, or by its number: 1 is the first, and -1 the last."""
        wanted = _plain(str(name)).casefold()
        for form in (wanted, (_TITLE.fullmatch(wanted) or [wanted, wanted])[1]):
            found = [k for k, own in enumerate(self.names) if own.casefold() == form]
            exact = [k for k in found if self.names[k] == name]
            if len(exact or found) == 1:
                return (exact or found)[0]
            if found:
                raise ScenarioError(f'{self.path} has several columns "{name}". Give a number.')
        if re.fullmatch(r"-?\d+", wanted) and 0 < abs(int(wanted)) <= self.width:
            return int(wanted) - 1 if int(wanted) > 0 else self.width + int(wanted)
        hint = suggest(str(name), filter(None, self.names)) if self.names else ""
        raise ScenarioError(f'{self.path} has no column "{name}" among its {self.width}.{hint}')

    def clock(self) -> int | None:
        """The column of times, if there is no doubt."""
        names = dict(enumerate(self.names))
        exact = [
            k for k in names if names[k] == "t" or names[k].casefold() in ("time", "timestamp")
        ]
        likely = [k for k in names if _TIME_NAME.search(names[k])]
        dated = [k for k in range(min(self.width, 3)) if self.kind(k) is datetime]
        if len(dated) == 2 and [*self._cells(dated[0])] == [*self._cells(dated[1])]:
            dated.pop()
        unnamed = [0] * (not names or self.is_header_short)
        return found[0] if len(found := exact or dated or likely or unnamed) == 1 else None

    def time_unit(self, column: int) -> str | None:
        """From brackets, or from a name such as time_ms."""
        suffix = re.search(r"[_ ](s|sec|ms|us|ns|min|h)$", "".join(self.names[column:][:1]).lower())
        unit = self.unit(column) or (suffix[1] if suffix else None)
        return unit.lower() if unit in ("S", "MS") else unit  # a header in capitals

    def label(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f'column {column + 1} ("{name}")' if name else f"column {column + 1}"

    def unit(self, column: int) -> str | None:
        return self.units[column] if column < len(self.units) else None

    def kind(self, column: int) -> type:
        """bool, datetime or float if any cell is one, and otherwise str."""
        cells = {cell.casefold() for cell in self._cells(column)} - self._missing
        if cells & {"true", "false"}:
            return bool
        if any(_DATE.fullmatch(cell.upper()) for cell in cells):
            return datetime
        return float if not cells or any(map(_NUMERIC.fullmatch, cells)) else str

    def numbers(self, column: int) -> NDArray[np.float64]:
        """NaN where a value is missing."""
        found = self._each(column, self._number)
        return np.array([nan if number is None else number for number in found])

    def flags(self, column: int) -> list[bool | None]:
        return self._each(column, _flag)

    def dates(self, column: int) -> list[datetime | None]:
        """In UTC, which is also what a date without a zone is taken for."""
        return self._each(column, _date)

    def texts(self, column: int) -> list[str | None]:
        for row in self._rows:
            if UNREADABLE in "".join(row.cells[column : column + 1]):
                raise self.error(row.line, column, "it is not UTF-8. Save the file as that")
        cells = ("".join(row.cells[column : column + 1]).strip() for row in self._rows)
        bare = (c[1:] if c[:1] == GUARD and LOOKS_ACTIVE.match(c[1:]) else c for c in cells)
        return [unicodedata.normalize("NFC", cell) or None for cell in bare]

    def error(self, line: int, column: int, cause: object) -> ScenarioError:
        return ScenarioError(f"{self.path}, line {line}, {self.label(column)}: {cause}.")

    def _join_dates_and_times(self) -> None:
        """Where they have a column each, both columns get the whole."""
        for k, pair in enumerate(pairwise(self._rows[0].cells)):
            if re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d? \d\d?:\d\d:\S+", " ".join(map(_plain, pair))):
                for _, cells in self._rows:
                    cells[k : k + 2] = [" ".join(map(_plain, cells[k : k + 2])).strip()] * 2

    def _cells(self, column: int) -> Iterator[str]:
        return (_plain(row.cells[column]) if column < len(row.cells) else "" for row in self._rows)

    def _each(self, column: int, read: Callable[[str], Value]) -> list[Value | None]:
        found: list[Value | None] = []
        for row, cell in zip(self._rows, self._cells(column), strict=True):
            try:
                found.append(None if cell.casefold() in self._missing else read(cell))
            except (ValueError, OverflowError) as error:
                raise self.error(row.line, column, error) from None
        return found

    def _number(self, cell: str) -> float:
        if not _NUMERIC.fullmatch(cell):
            raise ValueError(f'"{cell:.40}" is not a number')
        point, groups = (",", "[. ']") if self._has_decimal_commas else (".", "[, ']")
        whole, _, fraction = cell.partition(point)
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({groups}\d{{3}})+", whole):
            if self._has_decimal_commas is None and "," in whole:
                raise ValueError(f'in "{cell}", the comma may mark decimals or thousands')
            whole = re.sub(groups, "", whole)
        elif point == "," and "." in whole:
            raise ValueError(f'"{cell}" has a decimal point, and other numbers a decimal comma')
        try:
            number = float(
                f"{whole}{'.' if point in cell else ''}{fraction}".lower().replace("d", "e")
            )
        except ValueError:
            raise ValueError(f'"{cell:.40}" is not a number') from None
        if not np.isfinite(number):
            raise ValueError(f'"{cell:.40}" is too large')
        return number

    @cached_property
    def _has_decimal_commas(self) -> bool | None:
        """None if no number in the file tells."""
        votes: Counter[str] = Counter()
        for row in self._rows[:5000]:
            for cell in filter(_NUMERIC.fullmatch, map(_plain, row.cells)):
                marks = re.findall("[.,]", cell)
                is_doubtful = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell)
                if marks and (len(set(marks)) == 2 or not is_doubtful):
                    votes[marks[-1]] += 1
        return votes[","] > votes["."] if votes else None


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip()


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def _is_datum(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell := _plain(cell)) or _DATE.fullmatch(cell))


def _layout(text: str) -> tuple[str, list[list[str]], list[_Row]]:
    """The separator, the rows above the data, and the data."""
    told = re.match(r'\s*"?sep=(.)"?\n', text, re.IGNORECASE)
    lines = [line for line in text.split("\n") if line.strip() and not _COMMENT.match(line)]
    sample = "\n".join(lines[-200:])
    separator = told[1] if told else max("\t;|, ", key=lambda s: _fitness(sample, s))
    rows = [row for row in _split(text, separator) if _trimmed(row.cells)]
    data = [row for row in rows if not _COMMENT.match(row.cells[0])]
    start = _start_of_data([_trimmed(row.cells) for row in data[:2000]])
    if start is None:
        return separator, [], []
    above = [row.cells for row in data[:start]] or [
        _uncommented(row.cells, separator) for row in rows if row.line < data[0].line
    ]
    # Files that were joined repeat their header.
    return separator, above, [row for row in data[start:] if row.cells not in above[-2:]]


def _start_of_data(rows: list[list[str]]) -> int | None:
    """Data follow the header, a full row with no value in it. Whatever lies above is a title."""
    valued = [k for k, cells in enumerate(rows) if any(map(_is_datum, cells))]
    if not valued:
        return None
    widths = Counter(len(rows[k]) for k in valued)
    width = max(widths, key=lambda width: (widths[width], width))
    first = next((k for k in valued if _is_datum(rows[k][0]) and len(rows[k]) > 1), None)
    if first is None:  # the first column is of text
        first = next(k for k in valued if len(rows[k]) >= width)
    headers = [k for k in range(first) if k not in valued and len(rows[k]) >= max(2, width - 1)]
    return headers[-1] + 1 if headers and headers[-1] + 1 in valued else first


def _uncommented(cells: list[str], separator: str) -> list[str]:
    first = cells[0].strip().lstrip("#%/ ")
    return [first, *cells[1:]] if first or separator != " " else cells[1:]


def _fitness(sample: str, separator: str) -> tuple[bool, float]:
    """Whether it splits the rows at all, and what share of their characters it makes values of."""
    cells = [row.cells for row in _split(sample, separator)]
    good = sum(len(cell) + 1 for row in cells if len(row) > 1 for cell in row if _is_datum(cell))
    return good > 0, round(good / max(1, len(sample)) * (0.6 if separator in ", " else 1), 2)


def _split(text: str, separator: str) -> Iterator[_Row]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield _Row(number, [word.strip('"') for word in _WORD.findall(line)])
        return
    # A quote in a comment opens nothing.
    lines = (line.replace('"', "") if _COMMENT.match(line) else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num} is not part of a table: {error}.") from None


def _header(above: list[list[str]], width: int) -> tuple[list[str], list[str | None]]:
    """Names, and units from their brackets or from a row below them."""
    rows = [_trimmed([_plain(cell) for cell in cells]) for cells in above[-2:]]
    below: list[str] = []
    if len(rows) == 2 and len(rows[0]) >= max(len(rows[1]), width - 1):
        symbols = [cell.strip("()[]") for cell in rows[1]]
        spelt = [symbol for symbol in symbols if symbol not in ("", "-", "UTC")]
        names_time = {"t", "time"} & {symbol.casefold() for symbol in symbols if symbol != "T"}
        if 2 * sum(map(units.is_known, spelt)) >= len(spelt) and not names_time:
            below, rows = [symbol * (symbol in spelt) for symbol in symbols], rows[:1]
    if not rows or any(map(_is_datum, rows[-1])) or len(rows[-1]) < min(width, max(2, width - 1)):
        return [], []
    names, found = [], []
    for cell, symbol in zip(rows[-1], below + [""] * len(rows[-1]), strict=False):
        name, round_, square = t.groups() if (t := _TITLE.fullmatch(cell)) else (cell, None, None)
        names.append(name)
        found.append(round_ or square or symbol or None)
    return names, found


def _flag(cell: str) -> bool:
    if cell.casefold() not in ("true", "false", "1", "0"):
        raise ValueError(f'"{cell:.40}" is neither true nor false')
    return cell.casefold() in ("true", "1")


def _date(cell: str) -> datetime:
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
