"""Two-line element sets, in text as people copy it.

The fields are read here and not by the sgp4 package, which ignores checksums and reads a line whose
spaces were collapsed as another orbit.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from cosat_adcs.formats.element_set import ElementSet, Record, catalogue_number

_MAX_WIDTH = 200  # of a line of 69 characters, with room for added spaces
_NUMBER = r"(?P<number>[A-Z]\d{4}|\d{1,5})"
# Enough of a line to tell it from stray text, after any quoting marks, tags or labels.
_STARTS = re.compile(
    rf"(?:^|(?<=[^\w.]))(?P<kind>[12]) +{_NUMBER}"
    r"(?=[UCS]\b| +\d{1,3}\.\d{4}\b| .{0,20}\d\.\d{8}\b)",
    re.ASCII,
)
# Every field but the last is set off by spaces, so a line reads the same with them collapsed.
_EXPONENTIAL = r"[-+]?(?:\d{1,5}[-+]|\d{5} )\d"
_FIELDS = {
    "1": re.compile(
        rf"1 +{_NUMBER}[A-Z]? (?:[\w ]*? )??(?P<year>\d\d)(?P<day>(?:\d{{3}}| +\d\d?)\.\d{{8}}) +"
        rf"[-+0]?\.\d{{8}} +(?:{_EXPONENTIAL} +)?(?P<bstar>{_EXPONENTIAL}) +"
        r"(?:(?P<theory>\d) +)?\d{2,5}(?!\w)",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 +{_NUMBER} +(?P<i>\d+\.\d{{4}}) +(?P<raan>\d+\.\d{{4}}) +(?P<e>\d{{1,7}}) +"
        r"(?P<argp>\d+\.\d{4}) +(?P<anomaly>\d+\.\d{4}) +(?P<n>\d*\.\d{8}) *\d{1,6}(?!\w)",
        re.ASCII,
    ),
}


class _Line(NamedTuple):
    place: int
    kind: str
    number: int | None
    name: str
    """The last other text above it, since the line of a set before."""
    text: str


def read_tles(text: str) -> Iterator[Record]:
    """A record for each pair of lines in the text, and a damaged one for each line on its own."""
    name = ""
    first = None  # a line 1 that waits for its line 2
    for place, written in enumerate(text.replace("\t", " ").splitlines(), 1):
        row = re.sub("[\u2010-\u2015\u2212]", "-", written).lstrip()
        starts = list(_STARTS.finditer(row))
        if row and not starts and not row.startswith("#"):
            name = row.strip().removeprefix("0 ").strip()
        for start in starts:
            number = catalogue_number(start["number"])
            rest = row[start.start() : start.start() + _MAX_WIDTH]
            line = _Line(place, start["kind"], number, name, rest)
            name = ""
            if first and (line.kind == "1" or line.number != first.number):
                yield _alone(first)
                first = None
            if line.kind == "1":
                first = line
            else:
                yield _pair(first, line) if first else _alone(line)
                first = None
    if first:
        yield _alone(first)


def _alone(line: _Line) -> Record:
    missing = "a line 2 after it" if line.kind == "1" else "a line 1 before it"
    cause = f"line {line.place}: there is not {missing} for satellite {line.number}"
    return Record(line.number, line.name, ValueError(cause))


def _pair(first: _Line, second: _Line) -> Record:
    try:
        one = _fields(first)
        two = _fields(second)
    except ValueError as error:
        return Record(first.number, first.name, error)
    try:
        _check_widths(one.group(), two.group())
        return Record(first.number, first.name, _elements(one, two))
    except ValueError as error:
        cause = f"lines {first.place} and {second.place}: {error}"
        return Record(first.number, first.name, ValueError(cause))


def _fields(line: _Line) -> re.Match[str]:
    fields = _FIELDS[line.kind].match(line.text)
    if fields is None:
        cause = f"this is not a whole line {line.kind} of an element set"
    else:
        body = fields.group()[:-1]
        written = fields.group()[-1]
        digits = [int(mark) for mark in body if mark.isdigit()]
        checksum = (sum(digits) + body.count("-")) % 10
        if checksum == int(written):
            return fields
        cause = f"the checksum is {written}, but the line adds up to {checksum}"
    raise ValueError(f"line {line.place}: {cause}. Copy it again from its source:\n{line.text:.80}")


def _check_widths(*lines: str) -> None:
    """A lost zero leaves the checksum as it was, so uneven spacing cannot be trusted."""
    if any(len(line) != 69 for line in lines) and any("  " in line for line in lines):
        widths = " and ".join(str(len(line)) for line in lines)
        raise ValueError(
            f"they are {widths} characters wide, not 69: spaces were collapsed or added in places, "
            "or a character was lost. Copy them again from their source"
        )


def _elements(one: re.Match[str], two: re.Match[str]) -> ElementSet:
    if one["theory"] == "4":
        raise ValueError("these elements are for SGP4-XP, and only SGP4 is supported")
    day = float(one["day"])
    if not 0 <= day < 367:
        raise ValueError(f"a year has no day {day}")
    year = int(one["year"])
    century = 1900 if year >= 57 else 2000
    new_year = datetime(century + year, 1, 1, tzinfo=UTC)
    digits = one["bstar"][:-2]
    exponent = int(one["bstar"][-2:])
    return ElementSet.from_catalogue_units(
        new_year + timedelta(days=day - 1),
        float(two["n"]),
        float(f"{two['e']}e-7"),
        [float(two[angle]) for angle in ("i", "raan", "argp", "anomaly")],
        float(f"{digits}e{exponent - 5}"),
    )
