import re
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.propagation import gstime

import cosat
from bench import TLE, command, run, shipped
from cosat_adcs.ground.passes import Window, passes

KIRUNA = (67.86, 20.96)
START = datetime(2026, 3, 29, tzinfo=UTC)


def test_windows_are_those_of_a_search_by_the_second(tmp_path):
    """The reference turns TEME by sidereal time alone."""
    latitude, longitude = np.radians(KIRUNA)
    days = np.arange(86_400) / 86_400
    _, positions, _ = Satrec.twoline2rv(*TLE).sgp4_array(np.full(86_400, 2461128.5), days)
    angle = gstime(2461128.5) + 7.29211586e-5 * 86_400 * days + longitude
    out = np.cos(latitude)
    up = np.c_[out * np.cos(angle), out * np.sin(angle), np.full(86_400, np.sin(latitude))]
    normal = 6378.137 / np.sqrt(1 - 0.00669438 * np.sin(latitude) ** 2)
    sight = positions - normal * up * [1, 1, 1 - 0.00669438]
    sines = np.sum(sight * up, axis=1) / np.linalg.norm(sight, axis=1)
    seen = sines > np.sin(np.radians(5))
    expected = np.flatnonzero(np.diff(np.r_[False, seen, False])).reshape(-1, 2) - 0.5

    windows = passes({"tle": TLE}, *KIRUNA, start=START, hours=86_399 / 3600)
    found = [[(date - START).total_seconds() for date in (w.rises, w.sets)] for w in windows]
    assert np.array(found) == pytest.approx(expected, abs=0.7)
    assert [w.duration for w in windows] == pytest.approx(np.diff(expected).ravel(), abs=1.4)
    highest = [np.degrees(np.arcsin(sines[int(a + 1) : int(b + 1)].max())) for a, b in expected]
    assert [w.max_elevation for w in windows] == pytest.approx(highest, abs=0.05)
    (tmp_path / "my.tle").write_text("\n".join(TLE))
    where = ["--latitude", 67.86, "--longitude", 20.96, "--start", "2026-03-29"]
    listed = command("passes", "my.tle", *where, cwd=tmp_path).stdout
    assert len(re.findall(r"UTC, +\d+ s, up to", listed)) == len(expected) > 5


def test_a_window_prints_as_a_line():
    window = Window(START, START + timedelta(seconds=61.2), 61.23, 7.06)
    assert (
        str(window) == "2026-03-29T00:00:00.0 to 2026-03-29T00:01:01.2 UTC,   61 s, up to  7.1 deg"
    )


def test_the_function_warns_and_is_silent_where_the_command_prints(tmp_path, capsys):
    file = tmp_path / "my.tle"
    file.write_text("\n".join(TLE))
    keys = {"altitude": 400, "min_elevation": 10, "start": "2026-05-29", "hours": 12}
    with pytest.warns(UserWarning, match="61 days") as caught:
        windows = passes(file, *KIRUNA, satellite=57168, **keys)
    assert capsys.readouterr() == ("", "")
    assert caught[0].filename == __file__

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keys.items()]
    listed = command("passes", file, "--latitude=67.86", "--longitude=20.96", *flags, cwd=tmp_path)
    assert windows
    assert listed.stdout.splitlines() == [f"Warning: {caught[0].message}", *map(str, windows)]


def test_the_start_is_text_or_a_date_in_any_zone():
    summer_time = timezone(timedelta(hours=2))
    starts = [START, "2026-03-29", datetime(2026, 3, 29), START.astimezone(summer_time)]
    first, *others = (passes({"tle": TLE}, *KIRUNA, start=start, hours=12) for start in starts)
    assert first
    assert others == [first] * 3


def test_the_model_publishes_the_same_windows():
    place = {"latitude": "67.86 deg", "longitude": "20.96 deg"}
    station = shipped("station", "ground_station", orbit={"tle": TLE}, **place)
    recording = run(station, epoch="2026-03-29", duration="12 h", step=10)
    windows = passes({"tle": TLE}, *KIRUNA, start=START, hours=12)
    assert recording["station/windows"].values[0].splitlines() == [*map(str, windows)]
    dates = [START + timedelta(seconds=t) for t in recording["station/visible"].t]
    within = [any(w.rises <= date <= w.sets for w in windows) for date in dates]
    assert recording["station/visible"].values.tolist() == within


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"latitude": 91}, "latitude should be a number from -90 to 90, not 91"),
        ({"longitude": "east"}, "longitude should be a number"),
        ({"hours": float("nan")}, "hours should be a number"),
        ({"start": "soon"}, "start should be a date like"),
        ({"orbit": "missing.tle"}, "missing.tle"),
        ({"orbit": {}}, "^orbit: give exactly one of"),
        ({"satellite": 5}, "57168"),
    ],
)
def test_bad_input_is_refused(change, complaint):
    good = {"orbit": {"tle": TLE}, "latitude": 0, "longitude": 0, "start": START}
    with pytest.raises(cosat.ScenarioError, match=complaint):
        passes(**good | change)
