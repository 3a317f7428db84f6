"""CCSDS attitude ephemeris messages (AEM): versions 1 and 2 are read, as KVN or XML.

CCSDS's quaternion from frame A to frame B has the numbers of the one that turns B's vectors into A.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import cosat
from cosat import elapsed
from cosat_adcs.core.quaternions import Quaternion, conjugate
from cosat_adcs.formats import ccsds
from cosat_adcs.formats.downlink import Downlink
from cosat_adcs.formats.time_systems import in_utc

_XML_LAYOUTS = (
    ("QC", "Q1", "Q2", "Q3"),
    ("rotation1", "rotation2", "rotation3"),
    ("ANGLE_1", "ANGLE_2", "ANGLE_3"),
)


class _Attitude(NamedTuple):
    date: datetime
    quaternion: Quaternion
    frame: str
    metadata: ccsds.Fields


def is_aem(text: str) -> bool:
    """Whether the text says, near its start, that it is an AEM."""
    return "CCSDS_AEM_VERS" in text[:5000].upper()


def read_aem(text: str) -> Downlink:
    """The attitudes of an AEM of one object in one frame. Raises ValueError."""
    is_cut = text.upper().count("DATA_START") > text.upper().count("DATA_STOP")
    if is_cut:
        text = text.rstrip().rpartition("\n")[0]
    attitudes, left_out = _useable_attitudes(text)
    if not attitudes:
        raise ValueError("it has no attitudes")
    if len({(each.frame, each.metadata.get("OBJECT_ID")) for each in attitudes}) > 1:
        raise ValueError("it has several objects or frames")

    _, _, frame, metadata = attitudes[-1]
    notes = [f"An AEM in {metadata['TIME_SYSTEM']}, from {frame} to the body, as its metadata say."]
    centre = metadata.get("CENTER_NAME", "EARTH")
    if centre != "EARTH":
        notes.append(f"Its centre is {centre}, but the craft is taken to orbit the Earth.")
    if is_cut:
        notes.append("It is cut short, so its last line is left out.")

    origin = attitudes[0].date
    t = np.array([elapsed(origin, each.date) for each in attitudes])
    quaternions = np.array([each.quaternion for each in attitudes])
    breaks = [
        elapsed(origin, b.date) for a, b in pairwise(attitudes) if b.metadata is not a.metadata
    ]
    return Downlink(origin, t, quaternions, frame, notes, breaks, left_out=left_out)


def aem_lines(name: str, segments: Iterable[ccsds.Segment]) -> Iterator[str]:
    """The lines of an AEM in KVN, from quaternions with the scalar first, from body to GCRF."""
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}
    form = {"ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "FIRST"}
    return ccsds.ephemeris_lines("AEM", "1.0", name, frames, form, segments)


def _useable_attitudes(text: str) -> tuple[list[_Attitude], Counter[str]]:
    """The attitudes, from the body to their frame and in UTC, and a count of those left out."""
    attitudes = []
    left_out: Counter[str] = Counter()
    is_xml = ccsds.is_xml(text)
    for place, metadata, written, cells in ccsds.read_rows(text, "attitudeState", *_XML_LAYOUTS):
        if is_xml:
            metadata["QUATERNION_TYPE"] = "FIRST"  # as in _XML_LAYOUTS, whatever the file's order
        try:
            frame, is_inverse = _convention(metadata)
            system = ccsds.time_system(metadata)
            date = cosat.read_date(written, "the time", timestamp=True)
            if not ccsds.is_useable(metadata, date):
                left_out["outside their segment's useable span"] += 1
                continue
            quaternion = _quaternion(metadata, cells)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        if is_inverse:
            quaternion = conjugate(quaternion)
        attitudes.append(_Attitude(in_utc(date, system), quaternion, frame, metadata))
    return attitudes, left_out


def _convention(metadata: ccsds.Fields) -> tuple[str, bool]:
    """The frame that is not the body's, and whether the quaternions turn it into the body."""
    names = [metadata.get(key, "missing") for key in ("REF_FRAME_A", "REF_FRAME_B")]
    frame_a, frame_b = map(_reference_frame, names)
    frame = frame_a or frame_b
    if not frame or (frame_a and frame_b):
        raise ValueError(
            f"the frames are {' and '.join(names)}. One should be the body's, and the other "
            "GCRF, ICRF, EME2000, TEME, ITRF or LVLH"
        )
    direction = metadata.get("ATTITUDE_DIR", "A2B")
    if direction not in ("A2B", "B2A"):
        raise ValueError(f"ATTITUDE_DIR is {direction}, and should be A2B or B2A")
    body_to_frame = "A2B" if frame_a else "B2A"
    return frame, direction != body_to_frame


def _reference_frame(name: str) -> str | None:
    return "ORBITAL" if name in ("LVLH", "LVLH_ROTATING") else ccsds.earth_frame(name)


def _quaternion(metadata: ccsds.Fields, cells: list[str]) -> Quaternion:
    """Any rates that follow the attitude are not read: they come from the curve."""
    kind = metadata.get("ATTITUDE_TYPE", "missing")
    count = {"QUATERNION": 4, "EULER_ANGLE": 3}.get(kind.partition("/")[0])
    if count is None:
        raise ValueError(f"ATTITUDE_TYPE is {kind}. Supported are quaternions and Euler angles")
    numbers = ccsds.read_numbers(cells[:count])
    if len(numbers) < count:
        raise ValueError(f"an attitude is a date and {count} numbers")
    if count == 3:
        return _from_euler_angles(metadata.get("EULER_ROT_SEQ", ""), numbers)
    # Version 2 has neither QUATERNION_TYPE nor ATTITUDE_DIR, and its scalar is last.
    default = "missing" if "ATTITUDE_DIR" in metadata else "LAST"
    order = metadata.get("QUATERNION_TYPE", default)
    if order not in ("FIRST", "LAST"):
        raise ValueError(f"QUATERNION_TYPE is {order}, and should be FIRST or LAST")
    return Quaternion(*numbers) if order == "FIRST" else Quaternion(numbers[3], *numbers[:3])


def _from_euler_angles(sequence: str, degrees: list[float]) -> Quaternion:
    axes = sequence.translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch(r"(?!.*(.)\1)[XYZ]{3}", axes):  # no axis may follow itself
        raise ValueError("EULER_ROT_SEQ should be like 321 or ZYX")
    return Quaternion(*Rotation.from_euler(axes, degrees, degrees=True).as_quat(scalar_first=True))
