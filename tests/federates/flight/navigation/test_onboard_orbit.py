"""The navigator away from the circular low orbit."""

import re

import numpy as np
import pytest

from bench import EPOCH, TLE, run, shipped
from true_orbits import SHAPES, farthest, flown, given, state_of, with_burn, write_oem

T = np.arange(0.0, 12 * 3600 + 1, 120)


def navigate(orbit, t=T, events=(), **params):
    navigator = shipped("n", "navigator", orbit=orbit, field_degree=1, **params)
    return run(navigator, epoch=EPOCH, duration=t[-1], step=t[1], events=list(events))


@pytest.mark.parametrize("anomaly", [0, 2])
@pytest.mark.parametrize("name", SHAPES)
def test_any_orbit_is_flown_as_an_independent_integration_flies_it(name, anomaly):
    state = state_of(*SHAPES[name], anomaly)
    recording = navigate(given(state))
    truth = flown(state, T)
    assert farthest(recording["n/position"].values, truth) < 5
    assert recording["n/velocity"].values == pytest.approx(truth[:, 3:], abs=0.01)
    assert recording.warnings == []


def test_the_sun_and_the_moon_pull_when_the_forces_name_them():
    state = state_of(*SHAPES["geostationary"])
    found = navigate(given(state, ["harmonics", "sun", "moon"]))["n/position"].values
    assert farthest(found, flown(state, T, bodies=True)) < 0.03 * farthest(found, flown(state, T))


@pytest.mark.parametrize("shape", [(7000, 0.001, 98), SHAPES["transfer"]])
def test_the_drift_from_a_two_body_orbit_is_told_with_its_size(shape):
    state = state_of(*shape, anomaly=0.3)
    recording = navigate(given(state, forces=[]))
    (warning,) = recording.warnings
    drift = farthest(recording["n/position"].values, flown(state, T, j2=0))
    assert float(re.search(r"some (\d+) km", warning)[1]) == pytest.approx(drift / 1000, rel=0.02)


@pytest.mark.parametrize("shape", [(7000, 0.001, 98), SHAPES["Molniya"]])
def test_an_ephemeris_is_followed_through_a_burn(tmp_path, shape):
    t = T[:121]
    segments = with_burn(state_of(*shape), t, 20, speed=20)
    recording = navigate(write_oem(tmp_path / "burn.oem", segments, every=5), t)
    truth = np.vstack([segments[0][1], segments[1][1][1:]])
    assert farthest(recording["n/position"].values, truth) < 1
    assert recording.warnings == []


def test_a_burn_between_distant_states_is_told_with_its_size(tmp_path):
    t = T[:61]
    (_, before), (_, after) = with_burn(state_of(7000, 0, 50), t, 40, speed=20)
    truth = np.vstack([before, after[1:]])
    (warning,) = navigate(write_oem(tmp_path / "a.oem", [(t, truth)], every=30), t).warnings
    miss = farthest(truth[-1:, :3], flown(truth[30], t[30:])[-1:])
    told = re.search(r"by ([\d.]+) km between its states at t = 3600 and 7200 s", warning)
    assert float(told[1]) == pytest.approx(miss / 1000, abs=0.1)


def test_extrapolation_holds_through_the_perigee_of_a_transfer_orbit():
    state = state_of(*SHAPES["transfer"], anomaly=-1.5)
    found = navigate(given(state), T[:31], sgp4_period="20 min")["n/position"].values
    assert 0.1 < farthest(found, flown(state, T[:31])) < 100


def test_an_event_changes_between_an_integrated_orbit_and_an_element_set():
    t = T[:7]
    state = state_of(*SHAPES["Molniya"])
    events = [
        {"at": at, "federate": "n", "params": {"orbit": orbit}}
        for at, orbit in ((240, {"tle": TLE}), (480, given(state)))
    ]
    found = navigate(given(state), t, events)["n/position"].values
    by_sgp4 = navigate({"tle": TLE}, t)["n/position"].values
    assert found[3:5].tolist() == by_sgp4[3:5].tolist()
    assert farthest(found[5:], flown(state, t)[5:]) < 1


def test_the_truth_and_a_receivers_fixes_agree_through_a_burn_near_the_perigee(tmp_path):
    t = T[:31]
    segments = with_burn(state_of(*SHAPES["transfer"], anomaly=-1.5), t, 10, speed=20)
    orbit = write_oem(tmp_path / "burn.oem", segments)
    fixes = {"gnss_position": "gnss/position", "gnss_velocity": "gnss/velocity"}
    federates = [
        shipped("e", "environment", orbit=orbit),
        shipped("gnss", "gnss", {"position": "e/position", "velocity": "e/velocity"}, 600),
        shipped("n", "navigator", fixes, orbit={"tle": TLE}, field_degree=1),
    ]
    recording = run(*federates, epoch=EPOCH, duration=t[-1], step=t[1])
    truth = np.vstack([segments[0][1], segments[1][1][1:]])
    assert farthest(recording["e/position"].values, truth) < 0.01
    assert farthest(recording["n/position"].values[16:], truth[16:]) < 100
