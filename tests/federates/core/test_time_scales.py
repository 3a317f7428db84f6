from datetime import UTC, datetime

import erfa
import pytest

import cosat
from cosat_adcs.core.time_scales import date_after, leap_seconds, utc_text


def test_the_leap_seconds_are_those_of_erfa():
    ours = [(start.year, start.month, offset) for start, offset in leap_seconds()]
    assert ours == [row for row in erfa.leap_seconds.get().tolist() if row[0] >= 1972]


@pytest.mark.parametrize("year", [1999, 2016, 2020])
@pytest.mark.parametrize("past", [-3.5, -1.5, -0.5, 0.5, 3.5])
def test_a_date_near_a_leap_second_is_found_from_any_start(year, past):
    start = datetime(year, 6, 1, tzinfo=UTC)
    seconds = cosat.elapsed(start, datetime(2017, 1, 1, tzinfo=UTC)) + past
    minute = "2016-12-31T23:59" if past < 0 else "2017-01-01T00:00"
    assert utc_text(start, seconds) == f"{minute}:{past % 61:012.9f}"
    assert cosat.elapsed(start, date_after(start, seconds)) == seconds
