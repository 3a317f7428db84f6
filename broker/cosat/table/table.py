"""`cosat.Table`: the columns of a table, as numbers, dates, flags or text."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cached_property, partial
from itertools import pairwise
from os import PathLike
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cosat.dates import read_date
from cosat.errors import ScenarioError, suggest
from cosat.table.cells import (
    DATE,
    NUMERIC,
    plain,
    read_flag,
    read_number,
    read_words,
    usual_decimal_mark,
)
from cosat.table.delimited import split_rows
from cosat.table.layout import Title, find_data, read_header, read_title, trimmed, usual_length
from cosat.text import UNREADABLE, read_text

_Value = TypeVar("_Value")

MAX_ABSENT_CELLS = 10**7

_MISSING = frozenset(["", "-", "--", "?", "x", "na", "n/a", "#n/a", "nan", "null", "none"])
_TIME_NAME = re.compile(r"(?i)time|elapsed|^(utc|date|epoch|seconds|unix|mjd)|^t_(s|ms)$")
_DATE_AND_TIME = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d? \d\d?:\d\d:\S+")
_WORKBOOK_STARTS = ("PK\x03\x04", UNREADABLE * 2 + "\x11")  # of a zip file, and of an .xls


class Table:
    """A table of text, as a spreadsheet or a ground system saved it.

    `missing` adds to the usual markers of a missing value. If `text` is given, it is read in place
    of the file, and `path` only names it in messages. The `separator` is found unless it is given.
    Columns count from 0. Whatever cannot be read raises ScenarioError, with its line.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        missing: Sequence[str] = (),
        *,
        text: str | None = None,
        separator: str | None = None,
    ) -> None:
        self.path = path
        self._missing = _MISSING | {marker.casefold() for marker in missing}
        if text is None:
            text = read_text(path)
        if text.startswith(_WORKBOOK_STARTS):
            raise ScenarioError(f"{path} is a workbook or an archive. Save the table as CSV.")
        try:
            above, self._rows = find_data(split_rows(text, separator))
        except ScenarioError as error:
            raise ScenarioError(f"{path}, {error}") from None
        if not self._rows:
            raise ScenarioError(f"{path} has no rows of data.")
        self.lines = [row.line for row in self._rows]
        """The number in the file of each row of data."""

        usual = usual_length(row.cells for row in self._rows)
        width = max(len(trimmed(row.cells[:usual])) for row in self._rows)
        titles = read_header(above, width)
        self.is_header_short = 0 < len(titles) == width - 1
        """As R and pandas do, the first column is then taken to be the one without a name."""
        if self.is_header_short:
            titles.insert(0, Title(""))
        self.names = [title.name for title in titles]
        self.units = [title.unit for title in titles]
        self.width = max(width, len(titles))
        if self.width * len(self._rows) > len(text) + MAX_ABSENT_CELLS:
            raise ScenarioError(
                f"{path} has {self.width} columns, and its rows leave out more than the limit of "
                f"{MAX_ABSENT_CELLS:,} cells at their ends."
            )
        for line, cells in self._rows:
            if len(trimmed(cells)) > self.width:
                raise self.error(line, self.width, f"the other rows end at column {self.width}")
        self._join_dates_and_times()

    def find(self, name: str | int) -> int:
        """A column by its name, in any case, or by its number: 1 is the first, and -1 the last."""
        wanted = plain(str(name)).casefold()
        for form in (wanted, read_title(wanted).name):
            alike = [k for k, own in enumerate(self.names) if own.casefold() == form]
            exact = [k for k in alike if self.names[k] == name]
            found = exact or alike
            if len(found) == 1:
                return found[0]
            if found:
                raise ScenarioError(f'{self.path} has several columns "{name}". Give a number.')
        number = int(wanted) if re.fullmatch(r"-?\d{1,9}", wanted) else 0
        if 0 < abs(number) <= self.width:
            return number - 1 if number > 0 else self.width + number
        hint = suggest(str(name), filter(None, self.names)) if self.names else ""
        raise ScenarioError(f'{self.path} has no column "{name}" among its {self.width}.{hint}')

    def clock(self) -> int | None:
        """The column of times, or None if there is any doubt which it is."""
        named = list(enumerate(self.names))
        exact = [k for k, name in named if re.fullmatch("t|(?i:time|timestamp)", name)]
        likely = [k for k, name in named if _TIME_NAME.search(name)]
        dated = [k for k in range(min(self.width, 3)) if self.kind(k) is datetime]
        if len(dated) == 2 and list(self._cells(dated[0])) == list(self._cells(dated[1])):
            dated.pop()
        found = exact or dated or likely
        if not found and (not self.names or self.is_header_short):
            return 0
        return found[0] if len(found) == 1 else None

    def time_unit(self, column: int) -> str | None:
        """The unit of a column of times, from the header's brackets or a name such as time_ms."""
        unit = self.unit(column)
        suffix = re.search(r"[_ ](s|sec|ms|us|ns|min|h)$", self._name(column).lower())
        if suffix and not unit:
            return suffix[1]
        return unit.lower() if unit in ("S", "MS") else unit  # a header in capitals

    def label(self, column: int) -> str:
        """How a message names the column, as in: column 2 ("x")."""
        name = self._name(column)
        return f'column {column + 1} ("{name}")' if name else f"column {column + 1}"

    def unit(self, column: int) -> str | None:
        """The unit that the header gives the column, as it is written there."""
        return self.units[column] if column < len(self.units) else None

    def kind(self, column: int) -> type:
        """bool, datetime or float if any cell of the column is one, and otherwise str."""
        cells = {cell.casefold() for cell in self._cells(column)} - self._missing
        if cells & {"true", "false"}:
            return bool
        if any(DATE.fullmatch(cell.upper()) for cell in cells):
            return datetime
        if not cells or any(map(NUMERIC.fullmatch, cells)):
            return float
        return str

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The column's numbers, with NaN where one is missing."""
        read = partial(read_number, decimal_mark=self._decimal_mark)
        return np.array(self._read_cells(column, read), float)

    def flags(self, column: int) -> list[bool | None]:
        """The column's true, false, 1 or 0 as booleans, with None where one is missing."""
        return self._read_cells(column, read_flag)

    def dates(self, column: int) -> list[datetime | None]:
        """The column's dates in UTC, or None where missing. A date without a zone is in UTC."""
        return self._read_cells(column, partial(read_date, label="this", timestamp=True))

    def texts(self, column: int) -> list[str | None]:
        """The column's cells as they are written, with None for an empty one."""
        cells = list(self._raw_cells(column))
        for line, cell in zip(self.lines, cells, strict=True):
            if UNREADABLE in cell:
                raise self.error(line, column, "it is not UTF-8. Save the file as that")
        return list(map(read_words, cells))

    def error(self, line: int, column: int, cause: object) -> ScenarioError:
        """An error to raise, which names the file, the line and the column before the `cause`."""
        return ScenarioError(f"{self.path}, line {line}, {self.label(column)}: {cause}.")

    def _join_dates_and_times(self) -> None:
        """Where the date and the time have a column each, both columns get the whole."""
        for k, pair in enumerate(pairwise(self._rows[0].cells)):
            if _DATE_AND_TIME.fullmatch(" ".join(map(plain, pair))):
                for _, cells in self._rows:
                    whole = " ".join(map(plain, cells[k : k + 2])).strip()
                    cells[k : k + 2] = [whole, whole]

    def _name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def _raw_cells(self, column: int) -> Iterator[str]:
        return (cells[column] if column < len(cells) else "" for _, cells in self._rows)

    def _cells(self, column: int) -> Iterator[str]:
        return map(plain, self._raw_cells(column))

    def _read_cells(self, column: int, read: Callable[[str], _Value]) -> list[_Value | None]:
        values: list[_Value | None] = []
        for line, cell in zip(self.lines, self._cells(column), strict=True):
            try:
                values.append(None if cell.casefold() in self._missing else read(cell))
            except (ValueError, OverflowError) as error:
                raise self.error(line, column, error) from None
        return values

    @cached_property
    def _decimal_mark(self) -> str | None:
        return usual_decimal_mark(cell for row in self._rows[:5000] for cell in row.cells)
