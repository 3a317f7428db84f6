"""Every device can fail, stick, drift, drop out or lag, and recover."""

import numpy as np
import pytest

from bench import PLACEMENTS, run, shipped, topic_files, toy

TRUTH = {
    "attitude": ("[np.cos(t / 900), np.sin(t / 900), 0, 0]", 4),
    "rate": ("[t / 9000, 0, 0]", 3),
    "position": ("[7e6, 1e3 * t, 0]", 3),
    "velocity": ("[0, 1e3, 0]", 3),
    "magnetic_field": ("[1e-5, 2e-5, 0]", 3),
    "sun": ("[0, np.cos(t / 200), np.sin(t / 200)]", 3),
    "moon": ("[1, 0, 0]", 3),
    "illumination": ("1", 0),
    "command": ("[t / 1000] * 3", 3),
    "momentum": ("[0, 0, 0]", 3),
}
SENSORS = {
    "gyro": ("rate", ["rate"], {}),
    "magnetometer": ("field", ["attitude", "magnetic_field"], {}),
    "sun_sensor": ("sun", ["attitude", "sun", "illumination"], {}),
    "earth_sensor": ("nadir", ["attitude", "position"], {}),
    "star_tracker": (
        "attitude",
        ["attitude", "rate", "sun", "moon", "position"],
        {"earth_exclusion": 0},
    ),
    "gnss": ("position", ["position", "velocity"], {}),
}
ACTUATORS = {
    "magnetorquers": ("dipole", ["command"], {}),
    "thrusters": ("torque", ["command"], {"torque": 1}),
    "wheels": ("torque", ["command", "momentum"], {"count": 3, "max_torque": 1, "max_momentum": 9}),
}
FAULTS = {"fault": "none", "drift": 0, "dropout": 0, "lag": 0}


def pair(model, change, table=SENSORS | ACTUATORS, duration=10, **options):
    """A healthy device's output by time, and that of one which has a fault from 3 s to 7 s."""
    output, inputs, params = table[model]
    truth = [
        toy(n, "Source", value=TRUTH[n][0], port={"shape": [TRUTH[n][1]] if TRUTH[n][1] else []})
        for n in inputs
    ]
    devices = [
        shipped(name, model, {n: f"{n}/out" for n in inputs}, **params) for name in ("well", "ill")
    ]
    events = [
        {"at": t, "federate": "ill", "params": p} for t, p in ((3, change), (duration - 3, FAULTS))
    ]
    recording = run(*truth, *devices, events=events, duration=duration, **options)
    well, ill = (
        dict(zip(s.t, s.values.tolist(), strict=True))
        for s in (recording[f"{n}/{output}"] for n in ("well", "ill"))
    )
    assert len(set(map(str, well.values()))) == duration + 1
    for t in (0, 3, duration - 2, duration):
        assert ill[t] == pytest.approx(well[t], rel=1e-12)
    return well, ill


@pytest.mark.parametrize("model", SENSORS)
def test_a_sensor_fails_sticks_lags_and_drops_out(model):
    for silence in ({"fault": "failed"}, {"dropout": "100 %"}):
        assert list(pair(model, silence)[1]) == [0, 1, 2, 3, 8, 9, 10]
    well, ill = pair(model, {"fault": "stuck"})
    assert [ill[t] for t in (4, 7)] == [well[3]] * 2
    well, ill = pair(model, {"lag": "1500 ms"})
    assert [ill.get(t) for t in (4, 5, 6, 7)] == [None, None, well[4], well[5]]


@pytest.mark.parametrize("model", SENSORS)
def test_a_sensor_drifts_at_the_given_rate(model):
    well, ill = pair(model, {"drift": [0, 0, 1e-7] if model != "sun_sensor" else [1e-7, 0, 0]})
    half = 0.5 if model == "star_tracker" else 1  # a quaternion moves by half the angle
    gaps = [np.linalg.norm(np.subtract(ill[t], well[t])) for t in (4, 7)]
    assert gaps == pytest.approx([1e-7 * half, 4e-7 * half], rel=1e-2)


@pytest.mark.parametrize("model", ACTUATORS)
def test_an_actuators_channels_fail_stick_drift_and_drop_out_one_by_one(model):
    _, ill = pair(model, {"fault": ["failed", "stuck", "none"], "drift": [0, 0, 0.01]})
    assert ill[7] == pytest.approx([0, 0.003, 0.007 + 0.04])
    assert pair(model, {"dropout": [0, 1, 0]})[1][5] == pytest.approx([0.005, 0, 0.005])


@pytest.mark.parametrize("model", ACTUATORS)
def test_a_lagging_actuator_follows_as_a_first_order_system(model):
    _, ill = pair(model, {"lag": 2})
    moments = (np.arange(10_000) + 0.5) / 10_000  # the mean over the step, from 0.003 toward 0.004
    assert ill[4] == pytest.approx([np.mean(0.004 - 0.001 * np.exp(-moments / 2))] * 3)


def test_a_panel_drive_that_fails_stands_still_and_then_catches_up():
    table = {
        "panel_drive": (
            "angles",
            ["attitude", "sun"],
            {"angles": [0, 1.55], "normal": [0, 0, 1], "max_rate": 1},
        )
    }
    well, ill = pair("panel_drive", {"fault": "failed"}, table)
    assert ill[7] == well[3]


def test_dropouts_come_at_their_chance_and_are_the_same_in_every_placement(tmp_path):
    for placement in PLACEMENTS:
        _, ill = pair(
            "gyro", {"dropout": 0.25}, duration=2006, placement=placement, out=tmp_path / placement
        )
        assert 2007 - len(ill) == pytest.approx(500, abs=80)  # four sigma
    assert topic_files(tmp_path / "single") == topic_files(tmp_path / "processes")


def test_readings_under_way_keep_their_order_when_the_lag_changes():
    truth = toy("truth", "Source", value="[t, 0, 0]", port={"shape": [3]})
    gyro = shipped("gyro", "gyro", {"rate": "truth/out"}, lag=2)
    events = [{"at": t, "federate": "gyro", "params": {"lag": lag}} for t, lag in ((5, 9), (15, 1))]
    rate = run(truth, gyro, events=events, duration=17)["gyro/rate"]
    assert rate.t.tolist() == [2, 3, 4, 5, 13, 14, 15, 16, 17]
    assert rate.values[:, 0].tolist() == [0, 1, 2, 3, 4, 5, 6, 15, 16]


def test_a_reading_that_was_blind_stays_so_when_it_comes_late():
    truth = [
        toy("attitude", "Source", value="[1, 0, 0, 0]", port={"shape": [4]}),
        toy("sun", "Source", value="[1, 0, 0]", port={"shape": [3]}),
        toy("illumination", "Source", value="0 if t == 1 else 1", port={"shape": []}),
    ]
    wires = {entry["name"]: f"{entry['name']}/out" for entry in truth}
    recording = run(*truth, shipped("s", "sun_sensor", wires, lag=2), duration=5)
    assert recording["s/sun"].t.tolist() == [2, 4, 5]


def test_a_sensor_that_is_stuck_from_the_start_repeats_its_first_reading():
    truth = toy("truth", "Source", value="[t + 1, 0, 0]", port={"shape": [3]})
    rate = run(truth, shipped("gyro", "gyro", {"rate": "truth/out"}, fault="stuck"))["gyro/rate"]
    assert rate.values[:, 0].tolist() == [1] * 5
