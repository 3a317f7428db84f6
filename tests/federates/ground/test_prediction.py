"""The ground segment's users of an orbit, away from the circular low orbit."""

import re
from datetime import timedelta

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import EPOCH, run, shipped
from cosat_adcs.ground.passes import passes
from true_orbits import (
    SHAPES,
    START,
    farthest,
    flown,
    given,
    state_of,
    to_earth,
    with_burn,
    write_oem,
)

T = np.arange(0.0, 13 * 3600 + 1, 10)


def crossings(states, latitude, longitude):
    """When a station starts and stops seeing the states above 5 degrees, by plain geometry."""
    angles = np.radians([longitude, latitude])
    sight = np.einsum("nij,nj->ni", to_earth(T), states[:, :3]) - erfa.gd2gc(1, *angles, 0)
    clearance = sight @ erfa.s2c(*angles) / np.linalg.norm(sight, axis=1) - np.sin(np.radians(5))
    k = np.flatnonzero(np.diff(clearance > 0))
    return T[k] + 10 * clearance[k] / (clearance[k] - clearance[k + 1])


def listed(orbit, latitude, longitude):
    windows = passes(orbit, latitude, longitude, start=START, hours=13)
    ends = [(date - START).total_seconds() for w in windows for date in (w.rises, w.sets)]
    return [end for end in ends if 0 < end < T[-1]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["retrograde", "transfer", "Molniya"])
def test_passes_of_a_state_are_those_of_plain_geometry(name):
    state = state_of(*SHAPES[name])
    expected = crossings(flown(state, T, bodies=name != "retrograde"), 5, 120)
    assert len(expected) > 1
    assert listed(given(state, forces=[]), 5, 120) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("shape", "every"), [((7000, 0, 98), 6), (SHAPES["transfer"], 60)])
def test_passes_follow_an_ephemeris_through_a_burn(tmp_path, shape, every):
    segments = with_burn(state_of(*shape), T, 180, speed=30)
    expected = crossings(np.vstack([segments[0][1], segments[1][1][1:]]), 30, 120)
    assert expected.max() > 6 * 3600
    orbit = write_oem(tmp_path / "burn.oem", segments, every)
    assert listed(orbit, 30, 120) == pytest.approx(expected, abs=1)


def test_hours_past_the_end_of_an_ephemeris_are_refused(tmp_path):
    orbit = write_oem(tmp_path / "a.oem", [(T[:361], flown(state_of(7000, 0, 98), T[:361]))])
    with pytest.raises(
        cosat.ScenarioError, match="to 2026-03-29 05:00:00 UTC, and the run is 7200"
    ):
        passes(orbit, 0, 0, start=START, hours=2)


def downlink(tmp_path, t, orbit):
    """The telemetry of a slow spin at the times `t`, whose positions come from the orbit."""
    rows = ["time,w,x,y,z"]
    for seconds in t.tolist():
        date = START + timedelta(seconds=seconds)
        rows.append(f"{date:%FT%T},{np.cos(seconds / 9000)},{np.sin(seconds / 9000)},0,0")
    (tmp_path / "downlink.csv").write_text("\n".join(rows))
    entry = shipped("t", "telemetry", file=tmp_path / "downlink.csv", orbit=orbit)
    return run(entry, epoch=EPOCH, duration=t[-1], step=10)["t/position"]


def test_telemetry_follows_an_ephemeris_through_a_burn(tmp_path):
    segments = with_burn(state_of(*SHAPES["Molniya"]), T[:361], 60, speed=30)
    found = downlink(tmp_path, T[:361:6], write_oem(tmp_path / "burn.oem", segments, every=6))
    assert farthest(found.values, np.vstack([segments[0][1], segments[1][1][1:]])) < 3


def test_telemetry_takes_a_state_to_be_of_the_scenarios_epoch_in_each_stretch(tmp_path):
    state = state_of(*SHAPES["transfer"])
    found = downlink(tmp_path, np.r_[T[60:120:3], T[300:361:3]], given(state))
    truth = flown(state, np.r_[0, found.t], bodies=True)[1:]
    assert farthest(found.values, truth) < 5


@pytest.mark.parametrize("as_ephemeris", [False, True])
def test_a_scan_from_a_molniya_orbit_looks_at_its_target(tmp_path, as_ephemeris):
    """The scan is near the apogee, and the run starts at the perigee."""
    t = T[:1801]
    state = state_of(*SHAPES["Molniya"])
    truth = flown(state, t)
    longitude, latitude, _ = erfa.gc2gd(1, to_earth(t[1700]) @ truth[1700, :3])
    task = {"latitude": latitude + 0.1, "longitude": longitude, "start": 16_990, "duration": 20}
    orbit = write_oem(tmp_path / "a.oem", [(t, truth)], every=30) if as_ephemeris else given(state)
    craft = {"focal_length": 1, "inertia": [1, 1, 1], "max_torque": 1, "max_momentum": 1}
    planner = shipped("g", "imaging", orbit=orbit, tasks=[task | {"kind": "geodesic"}], **craft)
    attitude = run(planner, epoch=EPOCH, duration=t[-1], step=10)["g/attitude"].values
    boresights = Rotation.from_quat(attitude, scalar_first=True).apply([0, 0, 1])
    target = to_earth(t[1700]).T @ erfa.gd2gc(1, longitude, latitude + 0.1, 0)
    assert erfa.sepp(boresights[1700], target - truth[1700, :3]) < 5e-6
    assert erfa.sepp(boresights[:1600], -truth[:1600, :3]).max() < 5e-6


def table_of(tmp_path, t, states, names="pos_x,pos_y,pos_z"):
    """The parameters of `telemetry` for a table with these positions."""
    rows = [f"time,w,x,y,z,{names}"]
    for seconds, (x, y, z) in zip(t.tolist(), states[:, :3], strict=True):
        rows.append(f"{START + timedelta(seconds=seconds):%FT%T},0.6,0.8,0,0,{x},{y},{z}")
    (tmp_path / "downlink.csv").write_text("\n".join(rows))
    return {"file": tmp_path / "downlink.csv", "orbit_frame": "gcrf"}


@pytest.mark.parametrize("shape", [(7000, 0, 98), SHAPES["transfer"]])
def test_a_poor_curve_through_sparse_positions_is_told_with_its_size(tmp_path, shape):
    t = T[:2161]
    truth = flown(state_of(*shape, anomaly=-2.7), t)
    dense, sparse = (
        run(
            shipped("t", "telemetry", **table_of(tmp_path, t[::every], truth[::every])),
            epoch=EPOCH,
            duration=t[-1],
            step=10,
        )
        for every in (12, 60)
    )
    assert dense.warnings == []
    told = 1000 * float(re.search(r"some (\d+) km off", sparse.warnings[0])[1])
    assert 0.5 < told / farthest(sparse["t/position"].values, truth) < 3


def test_positions_whose_columns_differ_in_unit_are_refused(tmp_path):
    truth = flown(state_of(7000, 0, 98), T[:9])
    params = table_of(tmp_path, T[:9], truth, "pos_x (m),pos_y (m),pos_z (km)")
    with pytest.raises(cosat.ScenarioError, match="are in km and m"):
        run(shipped("t", "telemetry", **params), epoch=EPOCH)
