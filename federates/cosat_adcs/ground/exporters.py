"""A recording's orbit and attitude as CCSDS messages, for `cosat export`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quantities import as_attitude, as_position, in_unit
from cosat_adcs.core.recorded import companion, find_topic, frame_of_orbit, models_of, stretches
from cosat_adcs.core.time_scales import utc_text
from cosat_adcs.formats.aem import aem_lines
from cosat_adcs.formats.ccsds import Segment
from cosat_adcs.formats.oem import oem_lines


def write_oem(recording: cosat.Recording, topics: list[str], file: Path) -> None:
    """Write the spacecraft's position among the `topics`, with its velocity, as an OEM."""
    topic = find_topic(recording, topics, "position", models_of(recording))
    velocity_topic = companion(recording, topic, "velocity")
    if velocity_topic is None:
        raise cosat.ScenarioError(f'An OEM needs the topic "{topic.partition("/")[0]}/velocity".')
    for name in (topic, velocity_topic):
        if not (recording[name].unit and recording[name].frame):
            raise cosat.ScenarioError(f'An OEM needs the topic "{name}" with a unit and a frame.')
    frame = frame_of_orbit(recording, topic)
    position = as_position(topic, recording[topic])
    velocity = in_unit(velocity_topic, recording[velocity_topic], "m/s")
    t, in_position, in_velocity = np.intersect1d(position.t, velocity.t, return_indices=True)
    kilometres = np.hstack([position.values[in_position], velocity.values[in_velocity]]) / 1000
    segments = _segments(recording, "OEM", t, kilometres)
    file.write_text("\n".join(oem_lines(recording.manifest["name"], segments, frame)) + "\n")


def write_aem(recording: cosat.Recording, topics: list[str], file: Path) -> None:
    """Write the spacecraft's attitude among the `topics` as an AEM."""
    topic = find_topic(recording, topics, "attitude", models_of(recording))
    attitude = as_attitude(topic, recording[topic])
    segments = _segments(recording, "AEM", attitude.t, attitude.values)
    file.write_text("\n".join(aem_lines(recording.manifest["name"], segments)) + "\n")


def _segments(recording: cosat.Recording, kind: str, t: Floats, rows: Floats) -> Iterator[Segment]:
    """Each stretch without a gap is a segment, so that no reader interpolates across a gap."""
    if recording.epoch is None or not len(t):
        raise cosat.ScenarioError(f'An {kind} needs samples, and a scenario with an "epoch".')
    for part in stretches(t):
        dates = [utc_text(recording.epoch, seconds) for seconds in t[part].tolist()]
        yield Segment(dates, rows[part])
