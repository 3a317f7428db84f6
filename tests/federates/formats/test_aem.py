from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cosat_adcs.formats.aem import aem_lines, read_aem
from cosat_adcs.formats.ccsds import Segment

METADATA = {
    "REF_FRAME_A": "J2000",
    "REF_FRAME_B": "SC_BODY_1",
    "ATTITUDE_DIR": "A2B",
    "TIME_SYSTEM": "UTC",
}


def tags(fields):
    return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())


def as_xml(state, **metadata):
    data = f"<attitudeState><EPOCH>2026-088T04:00:00.25</EPOCH>{state}</attitudeState>"
    segment = f"<metadata>{tags(METADATA | metadata)}</metadata><data>{data}</data>"
    return f'<aem xmlns="urn:x" id="CCSDS_AEM_VERS"><body><segment>{segment}</segment></body></aem>'


def as_kvn(**metadata):
    keys = METADATA | {"ATTITUDE_TYPE": "QUATERNION/DERIVATIVE", "QUATERNION_TYPE": "FIRST"}
    head = "".join(f"{key:20} = {value}\n" for key, value in (keys | metadata).items())
    rows = "".join(f"2026-03-29T04:00:0{k}.000  0.6 0 0.8 0  1e-4 0 0 0\n" for k in range(5))
    return f"CCSDS_AEM_VERS = 1.0\nMETA_START\n{head}META_STOP\nDATA_START\n{rows}DATA_STOP\n"


def test_euler_angles_in_xml_are_told_from_the_rates_that_have_the_same_tags():
    angles = tags({"rotation1": 30, "rotation2": -2, "rotation3": 75})
    rates = tags({"rotation1": 1, "rotation2": 1, "rotation3": 1})
    state = tags({"rotationAngles": angles, "rotationRates": rates})
    found = read_aem(as_xml(state, ATTITUDE_TYPE="EULER_ANGLE/RATE", EULER_ROT_SEQ="123"))
    x, y, z = Rotation.from_rotvec(np.diag([30, -2, 75]), degrees=True)
    assert found.quaternions[0] == pytest.approx((x * y * z).as_quat(scalar_first=True))
    assert found.origin == datetime(2026, 3, 29, 4, 0, 0, 250_000, UTC)
    assert found.frame == "EME2000"


def test_a_quaternion_in_xml_is_read_by_its_tags_whatever_their_order():
    state = tags({"Q1": 0, "Q2": 0.8, "Q3": 0, "QC": 0.6})
    found = read_aem(as_xml(state, ATTITUDE_TYPE="QUATERNION", QUATERNION_TYPE="LAST"))
    assert found.quaternions.tolist() == [[0.6, 0, 0.8, 0]]


def test_attitudes_outside_the_useable_span_are_left_out_and_counted():
    span = {"USEABLE_START_TIME": "2026-088T04:00:01", "USEABLE_STOP_TIME": "2026-088T04:00:03"}
    found = read_aem(as_kvn(**span))
    assert found.quaternions.tolist() == [[0.6, 0, 0.8, 0]] * 3
    assert found.left_out == {"outside their segment's useable span": 2}


def test_a_message_that_is_cut_short_loses_its_last_line():
    found = read_aem(as_kvn()[:-30])
    assert found.t.tolist() == [0, 1, 2, 3]
    assert "cut short" in found.notes[-1]


def test_a_written_message_is_read_back_with_its_segments():
    dates = [f"2026-03-29T04:00:0{second}" for second in (0, 1, 7, 8)]
    rows = Rotation.random(4, 0).as_quat(scalar_first=True)
    segments = [Segment(dates[:2], rows[:2]), Segment(dates[2:], rows[2:])]
    found = read_aem("\n".join(aem_lines("craft", segments)))
    assert found.quaternions == pytest.approx(rows, abs=1e-15)
    assert (found.t.tolist(), found.breaks, found.frame) == ([0, 1, 7, 8], [7], "GCRF")
