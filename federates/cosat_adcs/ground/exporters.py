"""A recording's orbit and attitude as CCSDS messages, in KVN, for `cosat export`."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import utc_text
from cosat_adcs.core.recorded import find_topic, models_of, stretches


def write_oem(recording: cosat.Recording, topics: list[str], file: Path) -> None:
    topic = find_topic(recording, topics, "position", models_of(recording))
    position = _in_gcrf(recording, topic, "m")
    velocity = _in_gcrf(recording, f"{topic.partition('/')[0]}/velocity", "m/s")
    t, first, second = np.intersect1d(position.t, velocity.t, return_indices=True)
    kilometres = np.hstack([position.values[first], velocity.values[second]]) / 1000
    lines = _message(recording, "OEM", "2.0", {"REF_FRAME": "GCRF"}, {}, t, kilometres)
    file.write_text("".join(f"{line}\n" for line in lines))


def write_aem(recording: cosat.Recording, topics: list[str], file: Path) -> None:
    """CCSDS's quaternion from frame A to frame B has the numbers of the one that turns B into A."""
    attitude = recording[find_topic(recording, topics, "attitude", models_of(recording))]
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}
    form = {"ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "FIRST"}
    lines = _message(recording, "AEM", "1.0", frames, form, attitude.t, attitude.values)
    file.write_text("".join(f"{line}\n" for line in lines))


def _in_gcrf(recording: cosat.Recording, topic: str, unit: str) -> cosat.Series:
    series = recording.get(topic)
    if series is None or (series.unit, (series.frame or "").lower()) != (unit, "gcrf"):
        raise cosat.ScenarioError(f'An OEM needs the topic "{topic}", in {unit} and in GCRF.')
    return series


def _message(
    recording: cosat.Recording,
    kind: str,
    version: str,
    frames: dict[str, str],
    form: dict[str, str],
    t: Floats,
    rows: Floats,
) -> Iterator[str]:
    """Each stretch without a gap is a segment, so that no reader interpolates across one."""
    if (epoch := recording.epoch) is None or not len(t):
        raise cosat.ScenarioError(f'An {kind} needs samples, and a scenario with an "epoch".')
    name = " ".join(re.sub(r"[^!-~]", " ", recording.manifest["name"]).split())[:200] or "UNKNOWN"
    yield f"CCSDS_{kind}_VERS = {version}"
    yield f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    yield "ORIGINATOR = COSAT"
    for part in stretches(t):
        dates = [utc_text(epoch, seconds) for seconds in t[part].tolist()]
        keys = {"OBJECT_NAME": name, "OBJECT_ID": "UNKNOWN", "CENTER_NAME": "EARTH", **frames}
        keys |= {"TIME_SYSTEM": "UTC", "START_TIME": dates[0], "STOP_TIME": dates[-1], **form}
        yield from ["", "META_START", *(f"{key} = {keys[key]}" for key in keys), "META_STOP", ""]
        yield from ["DATA_START"] * (kind == "AEM")
        for date, row in zip(dates, rows[part].tolist(), strict=True):
            yield " ".join([date, *(f"{number:.15e}" for number in row)])
        yield from ["DATA_STOP"] * (kind == "AEM")
