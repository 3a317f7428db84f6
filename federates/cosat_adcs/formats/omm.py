"""CCSDS orbit mean-elements messages (OMM) as JSON, XML, KVN or CSV."""

import csv
import json
import re
from collections.abc import Iterator
from math import isfinite
from xml.etree import ElementTree

import cosat
from cosat_adcs.formats.element_set import ElementSet, Record, catalogue_number

Fields = dict[str, str]
Placed = Iterator[tuple[str, Fields]]

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_ACCEPTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "3", "SGP4"),
}
_KEY = re.compile(r"MEAN[_ ]ANOMALY", re.IGNORECASE)


def is_omm(text: str) -> bool:
    return bool(_KEY.search(text)) or "CCSDS_OMM_VERS" in text


def read_omms(text: str) -> Iterator[Record]:
    if text.lstrip().startswith("<"):
        reader = _from_xml
    elif re.search(r'"MEAN_ANOMALY"\s*:', text, re.IGNORECASE):
        reader = _from_json
    elif re.search(r"^ *(MEAN_ANOMALY|CCSDS_OMM_VERS) *=", text.expandtabs(), re.MULTILINE | re.I):
        reader = _from_kvn
    else:
        reader = _from_csv
    for place, raw in reader(text):
        fields = {key.strip().upper().replace(" ", "_"): text.strip() for key, text in raw.items()}
        content: ElementSet | ValueError
        try:
            content = _elements(fields)
        except ValueError as error:
            content = ValueError(f"{place}: {error}")
        number = catalogue_number(fields.get("NORAD_CAT_ID", ""))
        yield Record(number, fields.get("OBJECT_NAME", ""), content)


def _from_json(text: str) -> Placed:
    def as_fields(pairs: list[tuple[str, object]]) -> Fields:
        fields = {key: "" if value is None else str(value) for key, value in pairs}
        if any(map(_KEY.fullmatch, fields)):
            found.append(fields)
        return fields

    found: list[Fields] = []  # wherever they lie: some services wrap the list in an object
    text = re.sub(r",(?=\s*[\]}])", "", text)
    decoder, rest = json.JSONDecoder(object_pairs_hook=as_fields), 0
    try:
        for start in re.finditer(r"^\s*([\[{])", text, re.MULTILINE):  # files may be joined
            if start.start(1) >= rest:
                _, rest = decoder.raw_decode(text, start.start(1))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is damaged: {error}") from None
    return ((f"record {index}", fields) for index, fields in enumerate(found, 1))


def xml_segments(text: str) -> list[ElementTree.Element]:
    if "<!ENTITY" in text:
        raise ValueError("XML with entity declarations is not read")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is damaged: {error}") from None
    return [element for element in root.iter() if element.tag.rpartition("}")[2] == "segment"]


def _from_xml(text: str) -> Placed:
    for index, segment in enumerate(xml_segments(text), 1):
        yield f"record {index}", {e.tag.rpartition("}")[2]: e.text or "" for e in segment.iter()}


def _from_kvn(text: str) -> Placed:
    first = 1
    fields: Fields = {}
    for place, line in enumerate(text.splitlines(), 1):
        if pair := re.fullmatch(r"\s*(\w+)\s*=(.*)", line):
            key = pair[1].upper()
            if key in fields:  # the next message has begun
                yield f"the message at line {first}", fields
                first, fields = place, {}
            fields[key] = pair[2] if key == "OBJECT_NAME" else pair[2].partition("[")[0]
    yield f"the message at line {first}", fields


def _from_csv(text: str) -> Placed:
    lines = text.splitlines()
    top = next((index for index, line in enumerate(lines) if _KEY.search(line)), 0)
    separator = max(",;\t|", key=lines[top].count)
    rows = csv.reader(lines[top:], delimiter=separator, skipinitialspace=True)
    try:
        header = next(rows)
        for row in rows:
            if not _holds_elements(row):
                continue
            place = f"line {top + rows.line_num}"
            if any(map(str.strip, row[len(header) :])):
                raise ValueError(f"{place} has {len(row)} cells, and the header {len(header)}")
            yield place, dict(zip(header, row, strict=False))
    except csv.Error as error:
        raise ValueError(f"the CSV is damaged: {error}") from None


def _holds_elements(row: list[str]) -> bool:
    """Unlike a note, a row of units or totals, or the header again where files were joined."""
    if len(row) < 3 or re.match(r"\s*(#|totals?\s*$)", row[0], re.IGNORECASE):
        return False
    return sum(bool(re.match(r"\s*[-+.,]*\d", cell)) for cell in row) >= 3


def _elements(fields: Fields) -> ElementSet:
    for key, accepted in _ACCEPTED.items():
        if fields.get(key) and fields[key].upper() not in accepted:
            raise ValueError(f"{key} is {fields[key]}, and only {accepted[0]} is supported")
    return ElementSet.from_catalogue_units(
        cosat.read_date(_given(fields, "EPOCH"), "EPOCH", timestamp=True),
        _number(fields, "MEAN_MOTION"),
        _number(fields, "ECCENTRICITY"),
        [_number(fields, angle) for angle in _ANGLES],
        _number(fields, "BSTAR"),
    )


def _given(fields: Fields, key: str) -> str:
    if not fields.get(key):
        raise ValueError(f"{key} is missing")
    return fields[key]


def _number(fields: Fields, key: str) -> float:
    text = _given(fields, key)
    try:
        # No element reaches a thousand, so a comma can only be a decimal comma.
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").lstrip("'"))
        if isfinite(number):
            return number
    except ValueError:
        pass
    raise ValueError(f'{key} is "{text}", which is not a number')
