"""Scenarios that are valid, but can hardly mean what they say."""

import re

import numpy as np
import pytest
from sgp4.api import Satrec, jday

import cosat
from bench import EPOCH, TLE, scenario, shipped, toy

CIRCLE = {"a": "7000 km", "i": "51.6 deg"}
PYRAMID = [[1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]]


def warnings_of(parent, *changes):
    return cosat.check({"extends": parent, "federates": list(changes)}).warnings


def two_orbits(true, believed, duration=6000, model="navigator", **params):
    environment = shipped("environment", "environment", orbit=true)
    copy = shipped("copy", model, orbit=believed, **params)
    warnings = cosat.check(scenario(environment, copy, epoch=EPOCH, duration=duration)).warnings
    return [warning for warning in warnings if '"harmonics"' not in warning]


def kilometres(warning):
    return float(re.search(r"(\d+) km", warning)[1])


def test_an_orbit_ahead_of_the_true_one_is_named_with_the_chord():
    (warning,) = two_orbits({"elements": CIRCLE}, {"elements": CIRCLE | {"argp": "10 deg"}})
    assert warning.startswith("copy: its orbit")
    assert kilometres(warning) == pytest.approx(2 * 7000 * np.sin(np.radians(5)), abs=1)


def test_an_orbit_that_starts_at_the_same_place_in_another_plane_is_named():
    station = {"model": "ground_station", "latitude": 0, "longitude": 0}
    tilted = {"elements": CIRCLE | {"i": "61.6 deg"}}
    warnings = two_orbits({"elements": CIRCLE}, tilted, **station)
    assert kilometres(warnings[-1]) == pytest.approx(2 * 7000 * np.sin(np.radians(5)), abs=2)


def test_a_slightly_higher_orbit_is_named_only_if_the_run_is_long_enough_to_drift():
    orbits = {"elements": CIRCLE}, {"elements": CIRCLE | {"a": "7005 km"}}
    assert two_orbits(*orbits, duration=6000) == []
    (warning,) = two_orbits(*orbits, duration="1 d")
    drift = 1.5 * 5 * np.sqrt(398600.44 / 7000**3) * 86_400
    assert kilometres(warning) == pytest.approx(drift, rel=0.01)


def test_one_orbit_given_in_two_ways_is_not_named():
    _, position, velocity = Satrec.twoline2rv(*TLE).sgp4(*jday(2026, 3, 29, 4, 0, 0))
    state = {"position": 1000 * np.array(position), "velocity": 1000 * np.array(velocity)}
    assert two_orbits({"state": state}, {"tle": TLE}, duration="1 d") == []


def test_with_two_spacecraft_a_copy_need_only_agree_with_one():
    orbits = [{"elements": CIRCLE}, {"elements": CIRCLE | {"raan": "90 deg"}}]
    truths = [shipped(f"truth{k}", "environment", orbit=orbit) for k, orbit in enumerate(orbits)]
    navigator = shipped("navigator", "navigator", orbit=orbits[1])
    assert cosat.check(scenario(*truths, navigator, epoch=EPOCH)).warnings == []


def test_each_forgotten_copy_of_the_wheel_axes_is_named():
    body = {"name": "dynamics", "params": {"wheels": {"axes": PYRAMID, "rotor_inertia": 0.002}}}
    controller = {"name": "controller", "params": {"axes": PYRAMID}}
    warnings = warnings_of("wheel-pointing", body, controller)
    assert sorted(warning.partition(":")[0] for warning in warnings) == ["allocator", "unloading"]
    assert "up to 120 deg" in warnings[0]  # between (1, -1, 0) and (0, 1, 1)


def test_a_misaligned_wheel_is_not_named():
    axes = [[1, 1, 0.05], [1, -1, 0], [1, 0, 1], [1, 0, -1]]
    body = {"name": "dynamics", "params": {"wheels": {"axes": axes, "rotor_inertia": 0.002}}}
    assert warnings_of("wheel-pointing", body) == []


@pytest.mark.parametrize(("inertia", "factor"), [([9, 9, 9], None), ([8, 9, 2.5], "4")])
def test_an_inertia_is_named_if_it_is_off_by_over_a_factor_of_two(inertia, factor):
    body = shipped("dynamics", "dynamics", inertia=[8, 9, 10])
    rate = {"rate": "dynamics/rate"}
    law = shipped("law", "momentum_law", rate, gain=1, actuator="thrusters", inertia=inertia)
    warnings = cosat.check(scenario(body, law)).warnings
    assert re.findall(r"factor of (\d+)", "".join(warnings)) == ([factor] if factor else [])


@pytest.mark.parametrize(
    ("parent", "unplugged", "topic"),
    [
        ("detumble", "dipole", "magnetorquers/dipole"),
        ("wheel-pointing", "wheel_torque", "wheels/torque"),
    ],
)
def test_an_actuator_that_nothing_listens_to_is_named_unless_that_is_intended(
    parent, unplugged, topic
):
    body = {"name": "dynamics", "subscriptions": {unplugged: None}}
    (warning,) = warnings_of(parent, body)
    actuator, output = topic.split("/")
    assert f'nothing subscribes to "{topic}"' in warning
    assert warnings_of(parent, body, {"name": actuator, "intended": [output]}) == []


def test_bdot_is_named_if_its_gain_comes_from_another_spacecrafts_inertia():
    body = {"name": "dynamics", "params": {"inertia": [0.018, 0.02, 0.03]}}
    (warning,) = warnings_of("detumble", body)
    assert "least_inertia differs from the true one by a factor of 10" in warning
    assert warnings_of("detumble", body, {"name": "controller", "params": {"gain": 1e-5}}) == []


def test_a_slip_under_intended_is_refused():
    with pytest.raises(cosat.ScenarioError, match='Did you mean "value"'):
        cosat.check(scenario(toy("a", "Source") | {"intended": ["valeu"]}))
