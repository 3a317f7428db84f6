"""CCSDS orbit mean-elements messages (OMM) as JSON, XML, KVN or CSV."""

import json
import re
from collections.abc import Iterator

import cosat
from cosat_adcs.formats import ccsds
from cosat_adcs.formats.ccsds import Fields, Message
from cosat_adcs.formats.element_set import ElementSet, Record, catalogue_number

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_ACCEPTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "3", "SGP4"),
}
_MEAN_ANOMALY = re.compile(r"MEAN[_ ]ANOMALY", re.IGNORECASE)
_JSON_KEY = re.compile(r'"MEAN_ANOMALY"\s*:', re.IGNORECASE)
_KVN_KEY = re.compile(r"^[ \t]*(MEAN_ANOMALY|CCSDS_OMM_VERS)[ \t]*=", re.MULTILINE | re.IGNORECASE)


def is_omm(text: str) -> bool:
    """Whether the text has a keyword by which an OMM is known, in any of its forms."""
    return bool(_MEAN_ANOMALY.search(text)) or "CCSDS_OMM_VERS" in text


def read_omms(text: str) -> Iterator[Record]:
    """A record for each message in the text. Raises ValueError if the whole text is damaged."""
    for place, written in _messages(text):
        fields = {key.strip().upper().replace(" ", "_"): written[key].strip() for key in written}
        content: ElementSet | ValueError
        try:
            content = _elements(fields)
        except ValueError as error:
            content = ValueError(f"{place}: {error}")
        number = catalogue_number(fields.get("NORAD_CAT_ID", ""))
        yield Record(number, fields.get("OBJECT_NAME", ""), content)


def _messages(text: str) -> Iterator[Message]:
    if ccsds.is_xml(text):
        return ccsds.read_messages(text)
    if _JSON_KEY.search(text):
        return _from_json(text)
    if _KVN_KEY.search(text):
        return ccsds.read_messages(text)
    return _from_csv(text)


def _from_json(text: str) -> Iterator[Message]:
    """The messages at any depth, since some services wrap their list in an object."""
    messages: list[Message] = []

    def collect(pairs: list[tuple[str, object]]) -> Fields:
        fields = {key: "" if value is None else str(value) for key, value in pairs}
        if any(map(_MEAN_ANOMALY.fullmatch, fields)):
            messages.append(Message(f"record {len(messages) + 1}", fields))
        return fields

    text = re.sub(r",(?=\s*[\]}])", "", text)  # trailing commas
    decoder = json.JSONDecoder(object_pairs_hook=collect)
    end = 0
    try:
        for opening in re.finditer(r"^\s*([\[{])", text, re.MULTILINE):  # files may be joined
            if opening.start(1) >= end:
                _, end = decoder.raw_decode(text, opening.start(1))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is damaged: {error}") from None
    return iter(messages)


def _from_csv(text: str) -> Iterator[Message]:
    # A name from another code page must not keep the elements from being read.
    lines = text.replace("\N{REPLACEMENT CHARACTER}", "?").splitlines()
    top = next((index for index, line in enumerate(lines) if _MEAN_ANOMALY.search(line)), 0)
    header = lines[top]
    separator = max(",;\t|", key=header.count)
    keys = _cells(header, separator)  # not the table's names, which move if the header is short
    # The other lines are emptied, not removed, so that the table has the file's line numbers.
    rows = [line if _holds_elements(line, separator) else "" for line in lines[top + 1 :]]
    if not any(rows):
        return
    tidy = "\n" * top + "\n".join([header, *rows])
    table = cosat.Table("the CSV", text=tidy, separator=separator)
    if table.width > len(keys):
        line = table.lines[0]
        raise ValueError(f"line {line} has {table.width} cells, and the header {len(keys)}")
    columns = [table.texts(column) for column in range(len(keys))]
    for line, *cells in zip(table.lines, *columns, strict=True):
        fields = {key: cell or "" for key, cell in zip(keys, cells, strict=True)}
        yield Message(f"line {line}", fields)


def _holds_elements(line: str, separator: str) -> bool:
    """False for a note, a row of units or totals, or the header again where files were joined."""
    cells = _cells(line, separator)
    if re.match(r"#|totals?$", cells[0], re.IGNORECASE):
        return False
    numbers = [cell for cell in cells if re.match(r"[-+.,]*\d", cell)]
    return len(numbers) >= 3


def _cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes or any separator within those."""
    unquoted = re.sub(r'"([^"]*)"', lambda quoted: quoted[1].replace(separator, ""), line)
    return [cell.strip() for cell in unquoted.split(separator)]


def _elements(fields: Fields) -> ElementSet:
    for key, accepted in _ACCEPTED.items():
        if fields.get(key) and fields[key].upper() not in accepted:
            raise ValueError(f"{key} is {fields[key]}, and only {accepted[0]} is supported")
    return ElementSet.from_catalogue_units(
        cosat.read_date(_required(fields, "EPOCH"), "EPOCH", timestamp=True),
        _number(fields, "MEAN_MOTION"),
        _number(fields, "ECCENTRICITY"),
        [_number(fields, angle) for angle in _ANGLES],
        _number(fields, "BSTAR"),
    )


def _required(fields: Fields, key: str) -> str:
    if not fields.get(key):
        raise ValueError(f"{key} is missing")
    return fields[key]


def _number(fields: Fields, key: str) -> float:
    text = _required(fields, key)
    # No element reaches a thousand, so a comma can only be a decimal comma.
    numbers = ccsds.read_numbers([text.replace(",", ".").lstrip("'")])
    if not numbers:
        raise ValueError(f'{key} is "{text}", which is not a number')
    return numbers[0]
