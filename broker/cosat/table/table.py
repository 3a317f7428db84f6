"""Tables as spreadsheets and ground systems save them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cached_property, partial
from itertools import pairwise
from math import nan
from os import PathLike
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cosat.dates import read_date
from cosat.errors import ScenarioError, suggest
from cosat.table.cells import DATE, GUARD, LOOKS_ACTIVE, NUMERIC, plain, read_flag
from cosat.table.layout import TITLE, lay_out, read_header, trimmed
from cosat.text import UNREADABLE, read_text

Value = TypeVar("Value")

MISSING = frozenset(["", "-", "--", "?", "x", "na", "n/a", "#n/a", "nan", "null", "none"])

_TIME_NAME = re.compile(r"(?i)time|elapsed|^(utc|date|epoch|seconds|unix|mjd)|^t_(s|ms)$")


class Table:
    """Columns count from 0. Whatever cannot be read raises ScenarioError, with its line."""

    def __init__(self, path: str | PathLike[str], missing: Sequence[str] = ()) -> None:
        """`missing` adds to the usual markers of a missing value."""
        self.path, self._missing = path, MISSING | {marker.casefold() for marker in missing}
        if (text := read_text(path)).startswith(("PK\x03\x04", UNREADABLE * 2 + "\x11")):
            raise ScenarioError(f"{path} is a workbook or an archive. Save the table as CSV.")
        above, self._rows = lay_out(text)
        if not self._rows:
            raise ScenarioError(f"{path} has no rows of data.")
        lengths = Counter(len(row.cells) for row in self._rows)
        usual = max(lengths, key=lambda length: (lengths[length], length))
        self.width = max(len(trimmed(row.cells[:usual])) for row in self._rows)
        self.names, self.units = read_header(above, self.width)
        self.is_header_short = 0 < len(self.names) == self.width - 1
        """As R and pandas do, the first column is then taken to be the one without a name."""
        if self.is_header_short:
            self.names, self.units = ["", *self.names], [None, *self.units]
        self.width = max(self.width, len(self.names))
        for line, cells in self._rows:
            if len(trimmed(cells)) > self.width:
                raise self.error(line, self.width, f"the other rows end at column {self.width}")
        self._join_dates_and_times()
        self.lines = [row.line for row in self._rows]
        """Of each row of data in the file."""

    def find(self, name: str | int) -> int:
        """A column by its name, in any case, or by its number: 1 is the first, and -1 the last."""
        wanted = plain(str(name)).casefold()
        for form in (wanted, (TITLE.fullmatch(wanted) or [wanted, wanted])[1]):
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
        if any(DATE.fullmatch(cell.upper()) for cell in cells):
            return datetime
        return float if not cells or any(map(NUMERIC.fullmatch, cells)) else str

    def numbers(self, column: int) -> NDArray[np.float64]:
        """NaN where a value is missing."""
        found = self._each(column, self._number)
        return np.array([nan if number is None else number for number in found])

    def flags(self, column: int) -> list[bool | None]:
        return self._each(column, read_flag)

    def dates(self, column: int) -> list[datetime | None]:
        """In UTC, which is also what a date without a zone is taken for."""
        return self._each(column, partial(read_date, label="this", timestamp=True))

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
            if re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d? \d\d?:\d\d:\S+", " ".join(map(plain, pair))):
                for _, cells in self._rows:
                    cells[k : k + 2] = [" ".join(map(plain, cells[k : k + 2])).strip()] * 2

    def _cells(self, column: int) -> Iterator[str]:
        return (plain(row.cells[column]) if column < len(row.cells) else "" for row in self._rows)

    def _each(self, column: int, read: Callable[[str], Value]) -> list[Value | None]:
        found: list[Value | None] = []
        for row, cell in zip(self._rows, self._cells(column), strict=True):
            try:
                found.append(None if cell.casefold() in self._missing else read(cell))
            except (ValueError, OverflowError) as error:
                raise self.error(row.line, column, error) from None
        return found

    def _number(self, cell: str) -> float:
        if not NUMERIC.fullmatch(cell):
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
            for cell in filter(NUMERIC.fullmatch, map(plain, row.cells)):
                marks = re.findall("[.,]", cell)
                is_doubtful = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell)
                if marks and (len(set(marks)) == 2 or not is_doubtful):
                    votes[marks[-1]] += 1
        return votes[","] > votes["."] if votes else None
