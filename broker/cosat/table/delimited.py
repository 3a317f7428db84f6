"""Splitting text into rows of cells, at a separator or at runs of spaces."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from cosat.errors import ScenarioError
from cosat.table.cells import is_datum
from cosat.table.layout import COMMENT, Row

# In aligned text, a cell is a quotation, a date with its time, or a word with any unit after it.
_WORD = re.compile(
    r'"[^"]*"|(?:\d{4}[-/][\d/-]+|\d\d? \w{3} \d{4}) \d\d?:\S+|\S+(?: (?:\(\S*\)|\[\S*\]))?'
)


def split_rows(text: str, separator: str | None = None) -> Iterator[Row]:
    """Every row of the text. Without a `separator`, the one that fits the text best is used."""
    separator = separator or _find_separator(text)
    if separator == " ":
        return _split_at_spaces(text)
    return _split_as_csv(text, separator)


def _find_separator(text: str) -> str:
    if declared := re.match(r'\s*"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    lines = [line for line in text.split("\n") if line.strip() and not COMMENT.match(line)]
    sample = "\n".join(lines[-200:])
    return max("\t;|, ", key=partial(_fitness, sample))


def _fitness(sample: str, separator: str) -> tuple[bool, float]:
    """Whether the separator sets off any value, and what share of the sample those values are."""
    try:
        rows = [cells for _, cells in split_rows(sample, separator) if len(cells) > 1]
    except ScenarioError:  # with the wrong separator, a wide row is one cell that is too long
        return False, 0.0
    characters = sum(len(cell) + 1 for cells in rows for cell in cells if is_datum(cell))
    share = characters / max(1, len(sample))
    if separator in ", ":  # these also occur within numbers
        share *= 0.6
    return characters > 0, round(share, 2)


def _split_at_spaces(text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), 1):
        words = [word.strip('"') for word in _WORD.findall(line)]
        if words and COMMENT.match(words[0]) and not words[0].strip("#%/"):
            words[:2] = [" ".join(words[:2])]  # the mark of a comment is no column of its own
        yield Row(number, words)


def _split_as_csv(text: str, separator: str) -> Iterator[Row]:
    # A quote in a comment opens nothing.
    lines = (line.replace('"', "") if COMMENT.match(line) else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num} is not part of a table: {error}.") from None
