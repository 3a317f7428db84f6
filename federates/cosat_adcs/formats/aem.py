"""CCSDS attitude ephemeris messages (AEM), versions 1 and 2, as KVN or XML.

CCSDS's quaternion from frame A to frame B has the numbers of the one that turns B's vectors into A.
"""

import re
from collections import Counter
from datetime import datetime
from math import isfinite

import numpy as np
from scipy.spatial.transform import Rotation

import cosat
from cosat_adcs.core.coefficients import AHEAD_OF_TAI, elapsed
from cosat_adcs.core.quaternions import Quaternion, conjugate
from cosat_adcs.formats.oem import Rows, kvn_rows
from cosat_adcs.formats.omm import xml_segments
from cosat_adcs.ground.telemetry.parameters import Downlink, in_utc

_FRAMES = {
    "GCRF|ICRF\\d?": "GCRF",
    "EME2000|J2000": "EME2000",
    "TEME": "TEME",
    "ITRF[-\\d]*": "ITRF",
    "LVLH(_ROTATING)?": "ORBITAL",
}
_XML_KEYS = (
    ("QC", "Q1", "Q2", "Q3"),
    ("rotation1", "rotation2", "rotation3"),
    ("ANGLE_1", "ANGLE_2", "ANGLE_3"),
)


def is_aem(text: str) -> bool:
    return "CCSDS_AEM_VERS" in text[:5000].upper()


def read_aem(text: str) -> Downlink:
    """Raises ValueError."""
    if is_cut := text.upper().count("DATA_START") > text.upper().count("DATA_STOP"):
        text = text.rstrip().rpartition("\n")[0]
    dates: list[datetime] = []
    quaternions, starts, kinds, counts, segment = [], [], {}, Counter[str](), None
    for place, metadata, row in _from_xml(text) if text.lstrip()[0] == "<" else kvn_rows(text):
        try:
            frame, is_inverse, system = _convention(metadata)
            date = cosat.read_date(row[0], "the time", timestamp=True)
            if not _is_useable(metadata, date):
                counts["outside their segment's useable span"] += 1
                continue
            quaternion = _quaternion(metadata, row[1:])
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        starts += [len(dates)] * (metadata is not segment)
        segment = metadata
        dates.append(in_utc(date, system))
        quaternions.append(conjugate(quaternion) if is_inverse else quaternion)
        kinds[frame, metadata.get("OBJECT_ID")] = system
    if len(kinds) != 1:
        raise ValueError("it has several objects or frames" if kinds else "it has no attitudes")
    (frame, _), system = kinds.popitem()
    t = np.array([elapsed(dates[0], date) for date in dates])
    told = [f"An AEM in {system}, from {frame} to the body, as its metadata say."]
    if (centre := (segment or {}).get("CENTER_NAME", "EARTH")) != "EARTH":
        told.append(f"Its centre is {centre}, but the craft is taken to orbit the Earth.")
    if is_cut:
        told.append("It is cut short, so its last line is left out.")
    return Downlink(
        dates[0], t, np.array(quaternions), frame, told, [*t[starts[1:]]], counts=counts
    )


def _from_xml(text: str) -> Rows:
    for segment in xml_segments(text):
        metadata = {_tag(e.tag): (e.text or "").strip().upper() for e in segment[0].iter()}
        metadata["QUATERNION_TYPE"] = "FIRST"
        for number, state in enumerate(
            (e for e in segment.iter() if _tag(e.tag) == "attitudeState"), 1
        ):
            fields = {_tag(e.tag): (e.text or "").strip() for e in reversed([*state.iter()])}
            keys = next((own for own in _XML_KEYS if own[0] in fields), ())
            yield f"state {number}", metadata, [fields.get(key, "") for key in ("EPOCH", *keys)]


def _tag(name: str) -> str:
    return name.rpartition("}")[2]


def _convention(metadata: dict[str, str]) -> tuple[str, bool, str]:
    """The frame, whether the attitudes are from the body to it, and the time system."""
    a, b = (_frame(metadata.get(f"REF_FRAME_{side}", "missing")) for side in "AB")
    if bool(a) == bool(b):
        given = " and ".join(metadata.get(f"REF_FRAME_{side}", "missing") for side in "AB")
        known = "GCRF, ICRF, EME2000, TEME, ITRF or LVLH"
        raise ValueError(f"the frames are {given}. One should be the body's, and the other {known}")
    direction, system = metadata.get("ATTITUDE_DIR", "A2B"), metadata.get("TIME_SYSTEM", "missing")
    if direction not in ("A2B", "B2A"):
        raise ValueError(f"ATTITUDE_DIR is {direction}, and should be A2B or B2A")
    if system != "UTC" and system not in AHEAD_OF_TAI:
        raise ValueError(f"TIME_SYSTEM is {system}. Supported are UTC, {', '.join(AHEAD_OF_TAI)}")
    return a or b, bool(a) != (direction == "A2B"), system


def _frame(name: str) -> str:
    return next((own for pattern, own in _FRAMES.items() if re.fullmatch(pattern, name)), "")


def _is_useable(metadata: dict[str, str], date: datetime) -> bool:
    first, last = (
        cosat.read_date(metadata[key], key, timestamp=True) if key in metadata else date
        for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME")
    )
    return first <= date <= last


def _quaternion(metadata: dict[str, str], cells: list[str]) -> Quaternion:
    """Rates are not read: they come from the curve."""
    kind = metadata.get("ATTITUDE_TYPE", "missing")
    if not (count := {"QUATERNION": 4, "EULER_ANGLE": 3}.get(kind.partition("/")[0])):
        raise ValueError(f"ATTITUDE_TYPE is {kind}. Supported are quaternions and Euler angles")
    try:
        numbers = [float(cell.replace("\N{MINUS SIGN}", "-")) for cell in cells[:count]]
    except ValueError:
        numbers = []
    if len(numbers) < count or not all(map(isfinite, numbers)):
        raise ValueError(f"an attitude is a date and {count} numbers")
    if count == 3:
        axes = metadata.get("EULER_ROT_SEQ", "").translate(str.maketrans("123", "XYZ"))
        if not re.fullmatch(r"(?!.*(.)\1)[XYZ]{3}", axes):
            raise ValueError("EULER_ROT_SEQ should be like 321 or ZYX")
        turn = Rotation.from_euler(axes, numbers, degrees=True)
        return Quaternion(*turn.as_quat(scalar_first=True))
    # Version 2 has neither this key nor ATTITUDE_DIR, and its scalar is last.
    order = metadata.get("QUATERNION_TYPE", "missing" if "ATTITUDE_DIR" in metadata else "LAST")
    if order not in ("FIRST", "LAST"):
        raise ValueError(f"QUATERNION_TYPE is {order}, and should be FIRST or LAST")
    return Quaternion(*numbers) if order == "FIRST" else Quaternion(numbers[3], *numbers[:3])
