import re
from datetime import datetime

import numpy as np
import pytest
from sgp4.io import compute_checksum

import cosat
from bench import EPOCH, TLE, problems, run, save, scenario, shipped
from cosat_adcs.orbit.parameter import Orbit, resolve_at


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


def element_set(revs_per_day, inclination, node=40.0):
    angles = f"{inclination:8.4f} {node:8.4f} 0010000  30.0000  60.0000"
    lines = [
        "1 99999U 26001A   26088.16666667  .00000000  00000+0  10000-3 0  999",
        f"2 99999 {angles} {revs_per_day:11.8f}    1",
    ]
    return [line + str(compute_checksum(line)) for line in lines]


def test_at_an_inclination_of_180_degrees_the_truth_is_that_of_the_sgp4_package():
    orbit = {"tle": element_set(15, 180)}
    federates = [shipped(model, model, orbit=orbit) for model in ("environment", "navigator")]
    recording = run(*federates, epoch=EPOCH, duration=6000, step=600)
    for name, tolerance in (("position", 3), ("velocity", 0.003)):
        by_package = recording[f"navigator/{name}"].values
        assert recording[f"environment/{name}"].values == pytest.approx(by_package, abs=tolerance)


def test_a_high_orbit_at_180_degrees_is_refused():
    assert "singular at an inclination of 180" in problems(flying({"tle": element_set(1, 180)}))


@pytest.mark.parametrize("elements", [(15, 179.9999), (1.0027, 0.05, 4)])
def test_jumps_of_sgp4_are_told_with_their_size(elements):
    navigator = shipped("a", "navigator", orbit={"tle": element_set(*elements)}, field_degree=1)
    recording = run(navigator, epoch=EPOCH, duration="1 day", step=30)
    position = recording["a/position"].values[::2]
    velocity = recording["a/velocity"].values
    simpson = 10 * (velocity[:-2:2] + 4 * velocity[1::2] + velocity[2::2])
    jump = np.linalg.norm(np.diff(position, axis=0) - simpson, axis=1).max()
    (warning,) = recording.warnings
    told = float(re.search(r"jumps by ([\d.]+) km", warning)[1])
    assert told == pytest.approx(jump / 1000, rel=0.1)


@pytest.mark.parametrize(("revs_per_day", "inclination"), [(1.0027, 0.02), (2, 55), (15, 180)])
def test_a_smooth_element_set_gives_no_warning(revs_per_day, inclination):
    orbit = Orbit(tle=element_set(revs_per_day, inclination))
    resolve_at(orbit, datetime.fromisoformat(EPOCH), 86_400, pytest.fail)


def test_the_node_of_an_equatorial_orbit_is_zero():
    environment = shipped("e", "environment", orbit={"elements": {"a": "42164 km"}})
    recording = run(environment, epoch=EPOCH, duration="1 day", step="3 h")
    assert not recording["e/node"].values.any()
