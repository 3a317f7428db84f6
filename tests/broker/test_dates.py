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


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-09",
        "2026-03-09T00:00",
        "2026-03-09T03+03",
        "9 Mar 2026",
        "2026-068",
        "2026/3/9",
        "20260309",
        "20260309T000000.0Z",
        "2026-W11-1",
    ],
)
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
        "2026-03-29+03:00",
        "2026-03-29T04.5",
        "2026-03-29T04:30.5",
        "2026-03-29T04:00:00+03:99",
        "2026-12-31T23:59:60",
        "2016-12-31T23:59:60+01:00",
        "2016-12-31T23:59:61",
    ],
)
@pytest.mark.parametrize("timestamp", [False, True])
def test_a_date_that_does_not_exist_is_refused_by_its_label(text, timestamp):
    with pytest.raises(ValueError, match=r"^--start should be a date like"):
        cosat.read_date(text, "--start", timestamp=timestamp)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2016-12-31T23:59:59.5", 9.5),
        ("2016-12-31T23:59:59.9999999", 10),
        ("2016-12-31T23:59:60", 10),
        ("2017-01-01T00:59:60.5+01:00", 10.5),
        ("2016-366T23:59:60.9999999", 11),
        ("2017-01-01T00:00:00", 11),
        ("2017-01-01T00:00:00.5", 11.5),
    ],
)
def test_the_leap_second_of_2016_is_counted_and_can_be_stamped(text, seconds):
    start = cosat.read_date("2016-12-31T23:59:50")
    date = cosat.read_date(text, timestamp=True)
    assert cosat.elapsed(start, date) == pytest.approx(seconds, abs=2e-6)


def test_an_epoch_is_not_in_a_leap_second():
    with pytest.raises(ValueError, match="in a leap second"):
        cosat.read_date("2016-12-31T23:59:60")
