"""Every sensor takes its noise as a density, and gives samples of deviation N / sqrt(step)."""

from math import radians

import numpy as np
import pytest

import cosat
from bench import problems, run, scenario, shipped, toy
from cosat.scenario.models import find_model

TRUTH = {
    "attitude": [1, 0, 0, 0],
    "rate": [0, 0, 0],
    "magnetic_field": [1e-5, 0, 0],
    "sun": [1, 0, 0],
    "moon": [1, 0, 0],
    "illumination": 1,
    "position": [0, 0, -7e6],
    "velocity": [0, 0, 0],
    "command": [0] * 4,
    "momentum": [0] * 4,
}


def reading(model, params):
    limits = {"max_torque": 1, "max_momentum": 1} if model == "wheels" else {}
    sensor = find_model(model).create(params | limits, period=0.25)
    inputs = cosat.Inputs({name: TRUTH[name] for name in sensor.inputs})
    return np.concatenate(list(sensor.step(0, 0.25, inputs).values()))


@pytest.mark.parametrize(
    ("model", "name", "density", "deviation"),
    [
        ("gyro", "noise", "0.1 deg/sqrt(h)", radians(0.1 / 30)),
        ("gyro", "noise", "0.01 deg/s/sqrt(Hz)", radians(0.02)),
        ("gyro", "noise", "[1, 2, 3] rad/s/√Hz", [2, 4, 6]),
        ("gyro", "noise", ["60 rad/sqrt(h)", 0, "2 rad/s/sqrt(Hz)"], [2, 0, 4]),
        ("magnetometer", "noise", "10 nT/sqrt(Hz)", 2e-8),
        ("sun_sensor", "noise", "0.1 deg/sqrt(Hz)", radians(0.2)),
        ("earth_sensor", "noise", "0.1 deg/sqrt(Hz)", radians(0.2)),
        ("star_tracker", "noise", "18 arcsec/sqrt(Hz)", radians(0.01)),
        ("star_tracker", "roll_noise", "18 arcsec/sqrt(Hz)", radians(0.01)),
        ("gnss", "position_noise", "3 m/sqrt(Hz)", 6),
        ("gnss", "velocity_noise", "1 cm/s/sqrt(Hz)", 0.02),
        ("wheels", "tachometer_noise", "1 mN*m*s/sqrt(Hz)", 2e-3),
    ],
)
def test_a_density_is_divided_by_the_root_of_the_step(model, name, density, deviation):
    perfect = reading(model, {})
    expected = reading(model, {name: deviation}) - perfect
    assert expected.any()
    assert reading(model, {name: density}) - perfect == pytest.approx(expected, rel=1e-6)


def gyro_scenario(**params):
    truth = toy("truth", "Source", value="[0, 0, 0]", port={"shape": [3]})
    return truth, shipped("gyro", "gyro", {"rate": "truth/out"}, **params)


def test_an_event_can_turn_a_deviation_into_a_density():
    event = {"at": 4, "federate": "gyro", "params": {"noise": "1 rad/s/sqrt(Hz)"}}
    changed = run(*gyro_scenario(noise=1), step=4, duration=12, events=[event])["gyro/rate"].values
    plain = run(*gyro_scenario(noise=1), step=4, duration=12)["gyro/rate"].values
    assert (changed / plain)[:, 0] == pytest.approx([1, 1, 0.5, 0.5])


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        (["1 deg/sqrt(h)", 0.1, 0.1], "give the others a density too"),
        ("-1 deg/sqrt(h)", "0"),
        ("1 nT/sqrt(Hz)", "does not convert to rad/s"),
    ],
)
def test_a_bad_density_is_refused(noise, cause):
    message = problems(scenario(*gyro_scenario(noise=noise)))
    assert "noise" in message
    assert cause in message
