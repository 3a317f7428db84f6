import pytest

import cosat
from bench import EPOCH, TLE, problems, run, save, scenario, shipped


def flying(orbit, model="navigator", **keys):
    return scenario(shipped("a", model, orbit=orbit), **{"epoch": EPOCH} | keys)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_beside_the_scenario_gives_the_same_orbit(tmp_path, encoding):
    text = "\r\n".join(["SATELLITE", *TLE]).replace(" ", "\xa0")
    (tmp_path / "sets.txt").write_bytes(text.encode(encoding))
    path = save(tmp_path / "s.json", flying({"file": "sets.txt", "satellite": "satellite"}))
    from_file, inline = (cosat.run(s, placement="single") for s in (path, flying({"tle": TLE})))
    assert from_file["a/position"].values.tolist() == inline["a/position"].values.tolist()
    assert from_file.warnings == []


def test_elements_more_than_30_days_old_are_a_warning():
    navigator = shipped("a", "navigator", orbit={"tle": TLE})
    assert run(navigator, epoch="2026-04-27").warnings == []
    (warning,) = run(navigator, epoch="2026-04-30").warnings
    assert "the elements of 2026-03-29 are 32 days from the scenario's epoch" in warning


DRAGGY = [TLE[0].replace("46194-3", "46196-1"), TLE[1]]


@pytest.mark.parametrize("model", ["navigator", "environment"])
@pytest.mark.parametrize(
    ("orbit", "keys", "expected"),
    [
        ({"tle": DRAGGY}, {"duration": "100 days"}, "has decayed by 2026-0"),
        ({"tle": DRAGGY}, {"epoch": "2029-01-01"}, "has decayed by 2026-0"),
        ({"tle": [TLE[0], TLE[1][:-1] + "0"]}, {}, "orbit: tle: line 2: the checksum"),
        ({"tle": TLE}, {"epoch": "2031-01-01"}, "IGRF-14 covers 1900-01-01 to 2030-01-01"),
        ({"tle": TLE}, {"epoch": "2029-12-31T23:59:58"}, "IGRF-14 covers"),
        ({"tle": TLE}, {"epoch": None}, 'needs the scenario\'s "epoch"'),
        ({"file": "absent.tle"}, {}, "absent.tle: No such file"),
        ({"tle": TLE, "file": "a.tle"}, {}, "exactly one of"),
        ({"elements": {"a": 6878}}, {}, "counts from the Earth's centre"),
        (
            {"elements": {"a": 7e6, "i": 98}},
            {},
            "at most 180 deg, not 98. A bare number is in radians",
        ),
    ],
)
def test_an_orbit_that_cannot_be_flown_is_refused_before_the_run(model, orbit, keys, expected):
    assert expected in problems(flying(orbit, model, **keys))
