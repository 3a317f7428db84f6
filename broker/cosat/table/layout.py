"""Finding the header and the data among the rows of a table, whatever file they came from."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import NamedTuple

from cosat import units
from cosat.table.cells import is_datum, plain

COMMENT = re.compile(r"[ \t]*(#(?!N/A)|%|//|```)")
# A name and its unit, as in "x (m)" or "x [m]". In "q[0]", the bracket holds an index.
_TITLE = re.compile(r"(.*?) *(?:\((.*)\)|\[([^\d\]][^\]]*|(?<= \[)1|1/[^\]]*)\])")
_UNIT_WITHIN = 200  # characters of a title's end. The search takes the square of that


class Row(NamedTuple):
    """The cells of a row, and the number of its line in the file."""

    line: int
    cells: list[str]


class Title(NamedTuple):
    """What the header says of one column."""

    name: str
    unit: str | None = None


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty ones at their end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return cells[:length]


def usual_length(rows: Iterable[list[str]]) -> int:
    """The commonest number of cells in a row. Of two that are as common, the larger."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda length: (counts[length], length))


def find_data(every_row: Iterable[Row]) -> tuple[list[list[str]], list[Row]]:
    """The last two rows above the data, which may be its header, and the rows of data."""
    rows = [row for row in every_row if trimmed(row.cells)]
    uncommented = [row for row in rows if not COMMENT.match(row.cells[0])]
    start = _start_of_data([trimmed(row.cells) for row in uncommented[:2000]])
    if start is None:
        return [], []
    above = [row.cells for row in uncommented[:start]]
    if not above:  # the header may be a comment, as NumPy writes it
        comments = [row.cells for row in rows if row.line < uncommented[0].line]
        above = [[first.strip().lstrip("#%/ "), *rest] for first, *rest in comments]
    header = above[-2:]
    # Files that were joined repeat their header.
    return header, [row for row in uncommented[start:] if row.cells not in header]


def _start_of_data(rows: list[list[str]]) -> int | None:
    """Data follow the header, a full row with no value in it. Whatever lies above is a title."""
    valued = [k for k, cells in enumerate(rows) if any(map(is_datum, cells))]
    if not valued:
        return None
    width = usual_length(rows[k] for k in valued)
    first = next((k for k in valued if is_datum(rows[k][0]) and len(rows[k]) > 1), None)
    if first is None:  # the first column is of text
        first = next(k for k in valued if len(rows[k]) >= width)
    headers = [k for k in range(first) if k not in valued and len(rows[k]) >= max(2, width - 1)]
    if headers and headers[-1] + 1 in valued:
        return headers[-1] + 1
    return first


def read_header(above: list[list[str]], width: int) -> list[Title]:
    """The titles in the rows above `width` columns of data, or none if those rows are no header.

    A unit is in brackets after its name, or in a row below the names.
    """
    rows = [trimmed([plain(cell) for cell in cells]) for cells in above]
    units_below: list[str] = []
    if len(rows) == 2 and len(rows[0]) >= max(len(rows[1]), width - 1):
        symbols = [cell.strip("()[]") for cell in rows[1]]
        symbols = ["" if symbol in ("-", "UTC") else symbol for symbol in symbols]
        if _are_units(symbols):
            units_below = symbols
            rows.pop()
    if not rows or any(map(is_datum, rows[-1])) or len(rows[-1]) < min(width, max(2, width - 1)):
        return []
    return [read_title(cell, unit) for cell, unit in zip_longest(rows[-1], units_below)]


def read_title(cell: str, unit_below: str | None = None) -> Title:
    """The name in a cell of the header, with the unit from its brackets or else `unit_below`."""
    if match := _TITLE.fullmatch(cell, pos=max(0, len(cell) - _UNIT_WITHIN)):
        name = cell[: match.end(1)]
        _, in_round, in_square = match.groups()
        return Title(name, in_round or in_square or unit_below or None)
    return Title(cell, unit_below or None)


def _are_units(symbols: list[str]) -> bool:
    """Names such as t, m and g are units too, but "t" is likelier a time than a tonne."""
    if any(symbol == "t" or symbol.casefold() == "time" for symbol in symbols):
        return False
    known = [units.is_known(symbol) for symbol in symbols if symbol]
    return 2 * sum(known) >= len(known)
