from datetime import UTC, datetime

import numpy as np
import pytest

from cosat_adcs.formats.ccsds import Segment
from cosat_adcs.formats.oem import oem_lines, read_oem

START = datetime(2026, 3, 29, 4, tzinfo=UTC)
SEGMENT = Segment(
    ["2026-03-29T04:00:00", "2026-03-29T04:01:00"],
    np.array([[7000, 0, 0, 0, 7.5, 0], [6985, 450, 0, -0.5, 7.5, 0]]),
)
TEXT = "\n".join(oem_lines("craft", [SEGMENT]))


def test_a_written_message_is_read_back_in_metres():
    assert read_oem(TEXT, START, 60) == [
        (0, "GCRF", (7e6, 0, 0), (0, 7500, 0)),
        (60, "GCRF", (6.985e6, 4.5e5, 0), (-500, 7500, 0)),
    ]


def test_comments_are_neither_keywords_nor_states():
    comments = "META_STOP\nCOMMENT REF_FRAME = TOD\nCOMMENT MASS=12.5\nCOMMENT 1 2 3\nCOMMENT\n"
    assert read_oem(TEXT.replace("META_STOP", comments), START, 60) == read_oem(TEXT, START, 60)


@pytest.mark.parametrize(
    ("name", "frame"),
    [("ICRF", "GCRF"), ("ICRF3", "GCRF"), ("j2000", "EME2000"), ("ITRF-97", "ITRF")],
)
def test_a_frame_is_known_by_any_of_its_names(name, frame):
    assert read_oem(TEXT.replace("GCRF", name), START, 60)[0].frame == frame


def test_a_margin_gives_way_to_the_useable_states_of_the_next_segment():
    dates = [f"2026-03-29T04:0{minute}:00" for minute in range(5)]
    before, after = (
        "\n".join(oem_lines("craft", [Segment(own, np.tile([7000, 0, 0, 0, speed, 0], (4, 1)))]))
        for own, speed in ((dates[:4], 7.5), (dates[1:], 7.6))
    )
    before = before.replace("META_STOP", f"USEABLE_STOP_TIME = {dates[2]}\nMETA_STOP")
    span = f"USEABLE_START_TIME = {dates[2]}\nUSEABLE_STOP_TIME = {dates[3]}"
    after = after[after.index("META_START") :].replace("META_STOP", f"{span}\nMETA_STOP")
    points = read_oem(f"{before}\n{after}", START, 240)
    assert [point.t for point in points] == [0, 60, 120, 120, 180, 240]
    assert [point.velocity.y for point in points] == [7500] * 3 + [7600] * 3
