"""Finding the separator, the header and the data in the text of a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cosat import units
from cosat.errors import ScenarioError
from cosat.table.cells import is_datum, plain

_COMMENT = re.compile(r"[ \t]*(#(?!N/A)|%|//|```)")
TITLE = re.compile(r"(.*?) *(?:\((.*)\)|\[([^\d\]][^\]]*|(?<= \[)1|1/[^\]]*)\])")
_WORD = re.compile(
    r'"[^"]*"|(?:\d{4}[-/][\d/-]+|\d\d? \w{3} \d{4}) \d\d?:\S+|\S+(?: (?:\(\S*\)|\[\S*\]))?'
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def lay_out(text: str) -> tuple[list[list[str]], list[Row]]:
    """The rows above the data, and the data."""
    told = re.match(r'\s*"?sep=(.)"?\n', text, re.IGNORECASE)
    lines = [line for line in text.split("\n") if line.strip() and not _COMMENT.match(line)]
    sample = "\n".join(lines[-200:])
    separator = told[1] if told else max("\t;|, ", key=lambda s: _fitness(sample, s))
    rows = [row for row in _split(text, separator) if trimmed(row.cells)]
    data = [row for row in rows if not _COMMENT.match(row.cells[0])]
    start = _start_of_data([trimmed(row.cells) for row in data[:2000]])
    if start is None:
        return [], []
    above = [row.cells for row in data[:start]] or [
        _uncommented(row.cells, separator) for row in rows if row.line < data[0].line
    ]
    # Files that were joined repeat their header.
    return above, [row for row in data[start:] if row.cells not in above[-2:]]


def _start_of_data(rows: list[list[str]]) -> int | None:
    """Data follow the header, a full row with no value in it. Whatever lies above is a title."""
    valued = [k for k, cells in enumerate(rows) if any(map(is_datum, cells))]
    if not valued:
        return None
    widths = Counter(len(rows[k]) for k in valued)
    width = max(widths, key=lambda width: (widths[width], width))
    first = next((k for k in valued if is_datum(rows[k][0]) and len(rows[k]) > 1), None)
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
    good = sum(len(cell) + 1 for row in cells if len(row) > 1 for cell in row if is_datum(cell))
    return good > 0, round(good / max(1, len(sample)) * (0.6 if separator in ", " else 1), 2)


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield Row(number, [word.strip('"') for word in _WORD.findall(line)])
        return
    # A quote in a comment opens nothing.
    lines = (line.replace('"', "") if _COMMENT.match(line) else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num} is not part of a table: {error}.") from None


def read_header(above: list[list[str]], width: int) -> tuple[list[str], list[str | None]]:
    """Names, and units from their brackets or from a row below them."""
    rows = [trimmed([plain(cell) for cell in cells]) for cells in above[-2:]]
    below: list[str] = []
    if len(rows) == 2 and len(rows[0]) >= max(len(rows[1]), width - 1):
        symbols = [cell.strip("()[]") for cell in rows[1]]
        spelt = [symbol for symbol in symbols if symbol not in ("", "-", "UTC")]
        names_time = {"t", "time"} & {symbol.casefold() for symbol in symbols if symbol != "T"}
        if 2 * sum(map(units.is_known, spelt)) >= len(spelt) and not names_time:
            below, rows = [symbol * (symbol in spelt) for symbol in symbols], rows[:1]
    if not rows or any(map(is_datum, rows[-1])) or len(rows[-1]) < min(width, max(2, width - 1)):
        return [], []
    names, found = [], []
    for cell, symbol in zip(rows[-1], below + [""] * len(rows[-1]), strict=False):
        name, round_, square = t.groups() if (t := TITLE.fullmatch(cell)) else (cell, None, None)
        names.append(name)
        found.append(round_ or square or symbol or None)
    return names, found
