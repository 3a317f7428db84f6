from datetime import UTC, datetime

import pytest

import cosat


@pytest.mark.parametrize("timestamp", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "2026-03-29T04:00:07.5",
        " 2026-03-29t04:00:07.500z ",
        "2026-03-29 04:00:07,5 UTC",
        "2026-03-29T07:00:07.5+03:00",
        "2026-03-28T23:00:07.5 -0500",
        "2026-088T04:00:07.5",
        "2026/3/29 4:00:07.5",
        "29 Mar 2026 04:00:07.5",
        "29-MAR-2026_04:00:07.5",
    ],
)
def test_every_way_to_write_a_moment_gives_that_moment(text, timestamp):
    moment = datetime(2026, 3, 29, 4, 0, 7, 500_000, UTC)
    assert cosat.read_date(text, timestamp=timestamp) == moment


@pytest.mark.parametrize("text", ["2026-03-09", "2026-03-09T00:00", "9 Mar 2026", "20260309"])
def test_a_typed_date_needs_no_seconds_and_a_timestamp_does(text):
    assert cosat.read_date(text) == datetime(2026, 3, 9, tzinfo=UTC)
    with pytest.raises(ValueError, match="with seconds"):
        cosat.read_date(text, timestamp=True)


@pytest.mark.parametrize(
    "text",
    [
        "2026-366T00:00:00",
        "2026-000T00:00:00",
        "2026-02-29T00:00:00",
        "2026-03-29T04:00:61",
        "2026-03-29T04:00:00 CET",
        "0001-01-01T00:00:00+01:00",
        "",
    ],
)
@pytest.mark.parametrize("timestamp", [False, True])
def test_a_date_that_does_not_exist_is_refused_by_its_label(text, timestamp):
    with pytest.raises(ValueError, match=r"^--start should be a date like"):
        cosat.read_date(text, "--start", timestamp=timestamp)
