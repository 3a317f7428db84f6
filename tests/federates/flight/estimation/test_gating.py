"""While `kalman_filter` is valid its error is under `valid_sigma`, and it recovers from any fault.

One run holds a filter for each case, with sensors of its own. The body is kicked to 4 deg/s from
100 s to 104 s, which blinds each tracker that is not `agile`.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy

DURATION = 300
WORLD = {
    "sun": [0, 1, 0],
    "moon": [1, 0, 0],
    "position": [0, 0, -7e9],
    "magnetic_field": [2e-5, 0, 1e-5],
}
TRUTH = {name: f"{name}/out" for name in [*WORLD, "illumination"]}
TRUTH |= {"attitude": "body/attitude", "rate": "body/rate"}
CLEAR = {"sun_exclusion": 0, "moon_exclusion": 0, "earth_exclusion": 0}
AGILE = {"max_rate": 9}
SENSORS = {
    "gyro": ("gyro", "rate", {"noise": "2 deg/h", "bias": "3 deg/h"}),
    "tracker": ("star_tracker", "attitude rate sun moon position", {"noise": "20 arcsec", **CLEAR}),
    "sun": ("sun_sensor", "attitude sun illumination", {"noise": "0.1 deg"}),
    "field": ("magnetometer", "attitude magnetic_field", {"noise": "40 nT"}),
}
TUNING = {"gyro_noise": "2 deg/h", "sun_sigma": "0.1 deg", "field_sigma": "0.1 deg"}
DIRECTIONS = ("sun", "field")
ALL = ("tracker", *DIRECTIONS)


class Case(NamedTuple):
    aids: tuple = ("tracker",)
    params: dict = {}
    """By sensor, or for the filter."""
    fault: tuple = ()
    """A sensor, its parameter, and that parameter's value at each time."""
    recovers: bool = True
    dies_at: float = 0
    """When the tracker fails for good."""


def during(sensor, name, value, healthy, start=60, end=140):
    return sensor, name, {start: value, end: healthy}


CLIPS = {"gyro": {"range": "1 deg/s"}}
CLIPS_QUIETLY = {"gyro": {"range": "1 deg/s", "noise": 0}}
CASES = {
    "healthy": Case(ALL),
    "clipped": Case(params=CLIPS | {"tracker": AGILE}),
    "clipped_while_blind": Case(params=CLIPS),
    "clipped_with_directions": Case(DIRECTIONS, CLIPS),
    "clipped_with_no_noise": Case(params=CLIPS_QUIETLY | {"tracker": AGILE}),
    "clipped_with_no_noise_and_directions": Case(DIRECTIONS, CLIPS_QUIETLY),
    "clipped_with_a_known_range": Case(
        params=CLIPS_QUIETLY | {"filter": {"gyro_range": "1 deg/s"}}
    ),
    "stuck_gyro": Case(fault=during("gyro", "fault", "stuck", "none")),
    "stuck_gyro_from_the_start": Case(
        params={"gyro": {"fault": "stuck"}, "tracker": AGILE},
        fault=("gyro", "fault", {140: "none"}),
    ),
    "dead_gyro": Case(fault=during("gyro", "fault", "failed", "none")),
    "dead_gyro_from_the_start": Case(
        params={"gyro": {"fault": "failed"}}, fault=("gyro", "fault", {140: "none"})
    ),
    "drifting_gyro": Case(fault=during("gyro", "drift", "0.01 deg/s^2", 0)),
    "slowly_drifting_gyro": Case(DIRECTIONS, fault=during("gyro", "drift", "0.001 deg/s^2", 0)),
    "gyro_far_off": Case(DIRECTIONS, fault=during("gyro", "bias", "30 deg/s", 0, end=62)),
    "gyro_spike": Case(fault=during("gyro", "bias", "20 deg/s", 0, end=60.25)),
    "stuck_tracker": Case(fault=during("tracker", "fault", "stuck", "none")),
    "stuck_sun": Case(DIRECTIONS, fault=during("sun", "fault", "stuck", "none")),
    "offset_tracker": Case(fault=during("tracker", "mounting", "[5, 0, 0] deg", [0, 0, 0])),
    "tracker_offset_throughout": Case(ALL, {"tracker": {"mounting": "[3, 0, 3] deg"}}, (), False),
    "drifting_tracker": Case(ALL, fault=during("tracker", "drift", "0.03 deg/s", 0)),
    "tracker_drifts_and_dies": Case(
        params={"tracker": {"drift": "0.5 deg/s", **AGILE}},
        dies_at=101,
        recovers=False,
    ),
    "tracker_misleads_and_dies": Case(
        params={"filter": {"bias_sigma": "10 deg/h"}},
        fault=("tracker", "drift", {60: "0.01 deg/s"}),
        dies_at=80,
        recovers=False,
    ),
    "offset_sun": Case(DIRECTIONS, fault=during("sun", "mounting", "[8, 0, 0] deg", [0, 0, 0])),
    "one_outlier": Case(
        fault=during("tracker", "mounting", "[40, 0, 0] deg", [0, 0, 0], 60, 60.25)
    ),
    "gyro_tuned_too_tight": Case(params={"gyro": {"noise": "0.1 deg/s"}, "tracker": AGILE}),
    "tracker_tuned_too_tight": Case(params={"tracker": {"noise": "0.05 deg"}}),
    "tracker_of_no_use": Case(fault=during("tracker", "noise", "3 deg", "20 arcsec")),
    "densities": Case(
        ALL,
        {
            "filter": {
                "gyro_noise": "1 deg/h/sqrt(Hz)",
                "sun_sigma": "0.05 deg/sqrt(Hz)",
                "field_sigma": "0.05 deg/sqrt(Hz)",
                "tracker_sigma": "5e-5 rad/sqrt(Hz)",
            }
        },
    ),
}


def federates_of(name, case):
    for sensor in ("gyro", *case.aids):
        model, inputs, params = SENSORS[sensor]
        wires = {port: TRUTH[port] for port in inputs.split()}
        yield shipped(f"{name}-{sensor}", model, wires, **params | case.params.get(sensor, {}))
    wires = {aid: f"{name}-{aid}/{'attitude' if aid == 'tracker' else aid}" for aid in case.aids}
    wires |= {"sun_reference": "sun/out", "field_reference": "magnetic_field/out"}
    wires |= {"rate": f"{name}-gyro/rate"}
    yield shipped(name, "kalman_filter", wires, **TUNING | case.params.get("filter", {}))


@pytest.fixture(scope="module")
def recording():
    federates = [
        toy(name, "Source", step=DURATION, value=str(value), port={"shape": np.shape(value)})
        for name, value in (WORLD | {"illumination": 1}).items()
    ]
    kick = "[0, 0, 0.7 * ((t == 100) - (t == 103))]"
    federates.append(toy("kick", "Source", step=1, value=kick, port={"shape": [3]}))
    motion = {"inertia": [8, 9, 10], "rate": "[0.03, 0.05, 0.02] deg/s"}
    federates.append(shipped("body", "dynamics", {"torque": "kick/out"}, **motion))
    events = []
    for name, case in CASES.items():
        federates += federates_of(name, case)
        if case.dies_at:
            death = {"federate": f"{name}-tracker", "params": {"fault": "failed"}}
            events.append({"at": case.dies_at, **death})
        if case.fault:
            sensor, key, values = case.fault
            events += [
                {"at": t, "federate": f"{name}-{sensor}", "params": {key: value}}
                for t, value in values.items()
            ]
    return run(*federates, events=events, duration=DURATION, step=0.25)


def history(recording, name):
    """The times of the estimates, their errors in degrees, and whether each is valid."""
    found, truth = recording[f"{name}/attitude"], recording["body/attitude"]
    pair = found.values, truth.values[np.isin(truth.t, found.t)]
    estimate, attitude = (Rotation.from_quat(q, scalar_first=True) for q in pair)
    valid = recording[f"{name}/valid"]
    errors = np.degrees((estimate.inv() * attitude).magnitude())
    return found.t, errors, valid.values[np.isin(valid.t, found.t)]


@pytest.mark.parametrize("name", CASES)
def test_it_is_valid_only_when_it_is_right_and_is_so_again_after_the_fault(recording, name):
    t, errors, valid = history(recording, name)
    assert errors[valid & (t > 5)].max(initial=0) < 2
    if CASES[name].recovers:
        assert valid[t > 240].all()
        assert errors[t > 240].max() < 0.3


@pytest.mark.parametrize("name", ["healthy", "tracker_tuned_too_tight", "densities"])
def test_an_estimate_that_is_right_stays_valid(recording, name):
    t, _, valid = history(recording, name)
    assert valid[t > 10].all()


@pytest.mark.parametrize("name", ["one_outlier", "offset_tracker"])
def test_a_tracker_that_jumps_does_not_move_the_estimate(recording, name):
    _, errors, valid = history(recording, name)
    assert errors.max() < 0.05
    assert name != "one_outlier" or np.count_nonzero(~valid) == 1


def test_tuning_by_densities_is_tuning_by_the_deviations_that_they_give(recording):
    sigmas = [recording[f"{name}/sigma"].values for name in ("densities", "healthy")]
    assert sigmas[0] == pytest.approx(sigmas[1], rel=0.02)


def test_only_the_filters_with_a_fault_warn(recording):
    said = {warning.split()[0].strip(':"') for warning in recording.warnings}
    assert {"stuck_gyro", "stuck_tracker", "offset_tracker", "tracker_of_no_use"} <= said
    assert not {"healthy", "one_outlier", "densities"} & said
