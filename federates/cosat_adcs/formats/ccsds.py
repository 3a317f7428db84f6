"""What all CCSDS messages share: their two syntaxes, KVN and XML, and their common metadata.

The messages are read here and not by Orekit, so that a bad file is found before the run, with no
JVM. Problems raise ValueError.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from math import isfinite
from typing import NamedTuple
from xml.etree import ElementTree

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.time_scales import AHEAD_OF_TAI

Fields = dict[str, str]
"""Keywords and their values."""

_KEYWORD = re.compile(r"\s*(\w+)\s*=(.*)")
_FRAMES = {
    "GCRF": r"GCRF|ICRF\d?",
    "EME2000": "EME2000|J2000",
    "TEME": "TEME",
    "ITRF": r"ITRF[-\d]*",
}


class Message(NamedTuple):
    """A message that is all keywords, such as an OMM, and its place in the file."""

    place: str
    fields: Fields


class Row(NamedTuple):
    """One state of an ephemeris message, and its place in the file."""

    place: str
    metadata: Fields
    """In capitals. The rows of a segment share one dictionary."""
    date: str
    cells: list[str]


class Segment(NamedTuple):
    """A part of an ephemeris to write: dates in UTC, and a row of numbers for each."""

    dates: list[str]
    rows: Floats


def is_xml(text: str) -> bool:
    """Whether a message is in XML, and not in KVN."""
    return text.lstrip().startswith("<")


def read_messages(text: str) -> Iterator[Message]:
    """Each message in a text of keyword messages, with no units after the values."""
    if is_xml(text):
        for number, segment in enumerate(_xml_segments(text), 1):
            yield Message(f"record {number}", _xml_fields(segment))
        return
    message = Message("the message at line 1", {})
    for number, line in enumerate(text.splitlines(), 1):
        if match := _KEYWORD.fullmatch(line):
            key = match[1].upper()
            if key in message.fields:  # the next message has begun
                yield message
                message = Message(f"the message at line {number}", {})
            message.fields[key] = match[2] if key == "OBJECT_NAME" else match[2].partition("[")[0]
    yield message


def read_rows(text: str, state_tag: str, *layouts: tuple[str, ...]) -> Iterator[Row]:
    """Each state of an ephemeris message.

    In XML, a state is an element `state_tag`. Its cells are the tags of the first of the `layouts`
    that it has.
    """
    if not is_xml(text):
        yield from _kvn_rows(text)
        return
    for segment in _xml_segments(text):
        metadata = {key: value.upper() for key, value in _xml_fields(segment).items()}
        for number, state in enumerate(segment.iter(state_tag), 1):
            fields = _xml_fields(state)
            layout = next((tags for tags in layouts if tags[0] in fields), ())
            cells = [fields.get(tag, "") for tag in layout]
            yield Row(f"state {number}", metadata, fields.get("EPOCH", ""), cells)


def read_numbers(cells: list[str]) -> list[float]:
    """The numbers in the cells, or an empty list if any cell is not a finite number."""
    try:
        numbers = [float(cell.replace("\N{MINUS SIGN}", "-")) for cell in cells]
    except ValueError:
        return []
    return numbers if all(map(isfinite, numbers)) else []


def earth_frame(name: str) -> str | None:
    """Which of GCRF, EME2000, TEME and ITRF a message means by `name`, if any."""
    return next((frame for frame, names in _FRAMES.items() if re.fullmatch(names, name)), None)


def time_system(metadata: Fields) -> str:
    """The segment's TIME_SYSTEM, which must be a supported one."""
    system = metadata.get("TIME_SYSTEM", "missing")
    if system != "UTC" and system not in AHEAD_OF_TAI:
        raise ValueError(f"TIME_SYSTEM is {system}. Supported are UTC, {', '.join(AHEAD_OF_TAI)}")
    return system


def is_useable(metadata: Fields, date: datetime) -> bool:
    """Whether a date, in the segment's time system, lies within its useable span."""

    def limit(key: str) -> datetime:
        return cosat.read_date(metadata[key], key, timestamp=True) if key in metadata else date

    return limit("USEABLE_START_TIME") <= date <= limit("USEABLE_STOP_TIME")


def ephemeris_lines(
    kind: str, version: str, name: str, frames: Fields, form: Fields, segments: Iterable[Segment]
) -> Iterator[str]:
    """The lines in KVN of an "OEM" or an "AEM" of the object `name`.

    In each segment's metadata, the keywords `frames` come before the times, and `form` after them.
    """
    printable = re.sub(r"[^!-~]+", " ", name).strip()[:200] or "UNKNOWN"
    identity = {"OBJECT_NAME": printable, "OBJECT_ID": "UNKNOWN", "CENTER_NAME": "EARTH"}
    yield f"CCSDS_{kind}_VERS = {version}"
    yield f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    yield "ORIGINATOR = COSAT"
    for dates, rows in segments:
        times = {"TIME_SYSTEM": "UTC", "START_TIME": dates[0], "STOP_TIME": dates[-1]}
        metadata = [f"{key} = {value}" for key, value in (identity | frames | times | form).items()]
        yield from ["", "META_START", *metadata, "META_STOP", ""]
        if kind == "AEM":
            yield "DATA_START"
        for date, row in zip(dates, rows.tolist(), strict=True):
            numbers = " ".join(f"{number:.15e}" for number in row)
            yield f"{date} {numbers}"
        if kind == "AEM":
            yield "DATA_STOP"


def _kvn_rows(text: str) -> Iterator[Row]:
    metadata: Fields = {}
    in_covariance = False
    for number, line in enumerate(text.splitlines(), 1):
        capitals = line.strip().upper()
        if capitals.startswith("COVARIANCE_ST"):
            in_covariance = capitals.endswith("START")
        elif capitals == "META_START":
            metadata = {}
        elif in_covariance:
            continue
        elif match := _KEYWORD.fullmatch(capitals):
            metadata[match[1]] = match[2].strip()
        elif capitals[:1].isdigit():
            date, *cells = line.split()
            yield Row(f"line {number}", metadata, date, cells)


def _xml_segments(text: str) -> Iterator[ElementTree.Element]:
    """The segments, with no namespace in any tag."""
    if "<!ENTITY" in text:
        raise ValueError("XML with entity declarations is not read")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root.iter("segment")


def _xml_fields(parent: ElementTree.Element) -> Fields:
    """The text of the first element with each tag, at any depth."""
    fields: Fields = {}
    for element in parent.iter():
        fields.setdefault(element.tag, (element.text or "").strip())
    return fields
