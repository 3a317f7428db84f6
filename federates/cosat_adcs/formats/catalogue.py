"""Choosing one element set from a text that may hold many satellites and many epochs."""

import re
from datetime import datetime
from difflib import get_close_matches

from cosat_adcs.formats.element_set import ElementSet, Record, catalogue_number
from cosat_adcs.formats.omm import is_omm, read_omms
from cosat_adcs.formats.tle import read_tles


def choose(text: str, satellite: int | str | None, epoch: datetime) -> ElementSet:
    """Of the TLEs or OMMs in a text, the satellite's set that is nearest to `epoch`.

    `satellite` is a catalogue number or a name, or None if the text has only one satellite. Raises
    ValueError, with the place and the cause.
    """
    text = re.sub(r"[^\S\n\t]", " ", text).replace("\N{ZERO WIDTH SPACE}", "")
    records = list(read_omms(text) if is_omm(text) else read_tles(text))
    if not records:
        raise ValueError("there is no element set in it, as two lines or as an OMM")
    sets = []
    for record in _of_satellite(records, satellite):
        if isinstance(record.content, ValueError):
            raise record.content
        sets.append(record.content)
    # Of two sets with one epoch, the later in the file is the correction.
    return min(reversed(sets), key=lambda elements: abs(elements.epoch - epoch))


def _of_satellite(records: list[Record], satellite: int | str | None) -> list[Record]:
    matches = records if satellite is None else _matching(records, str(satellite))
    identities = set(map(_identity, matches))
    if len(identities) == 1:  # take in its sets under other names too: catalogues rename objects
        return [record for record in records if _identity(record) in identities]
    if satellite is None and all(isinstance(record.content, ValueError) for record in records):
        return records  # their damage says more than the list would
    subject = "it holds" if satellite is None else f'"{satellite}" names'
    advice = f'Give "satellite" the number of one: {_listed(matches)}'
    raise ValueError(f"{subject} {len(identities)} satellites. {advice}")


def _matching(records: list[Record], satellite: str) -> list[Record]:
    """The records that have this number, or else this name."""
    number = catalogue_number(satellite)
    name = _plain(satellite)
    matches = [record for record in records if number is not None and record.number == number]
    if not matches:
        matches = [record for record in records if _plain(record.name) == name]
    if not matches:
        near = get_close_matches(name, {_plain(record.name) for record in records})
        likely = [record for record in records if _plain(record.name) in near]
        raise ValueError(f'it has no satellite "{satellite}". It has {_listed(likely or records)}')
    return matches


def _identity(record: Record) -> int | str:
    return _plain(record.name) if record.number is None else record.number


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).strip().casefold()


def _listed(records: list[Record]) -> str:
    labels = {_identity(each): f"{each.number or ''} {each.name:.30}".strip() for each in records}
    shown = ", ".join(list(labels.values())[:5])
    return shown if len(labels) <= 5 else f"{shown} and {len(labels) - 5} more"
