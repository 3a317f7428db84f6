import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from bench import problems, run, scenario, shipped, toy

SEEDS = 60
GYRO = {"noise": 1e-4, "walk": 1e-5}
WORLD = {
    "sun": [0, 1, 0],
    "moon": [1, 0, 0],
    "position": [0, 0, -7e9],
    "magnetic_field": [2e-5, 0, 1e-5],
}
SEEN = {"attitude": "body/attitude", **{name: f"{name}/out" for name in WORLD}}
CLEAR = {"sun_exclusion": 0, "moon_exclusion": 0, "earth_exclusion": 0, "max_rate": 9}


def wires(*names):
    return {
        name: (SEEN | {"rate": "body/rate", "illumination": "light/out"})[name] for name in names
    }


def with_tracker(k):
    """At a quarter of the gyro's rate, so that using a sample twice would show."""
    inputs = wires("attitude", "rate", "sun", "moon", "position")
    tracker = shipped(
        f"tracker{k}", "star_tracker", inputs, 2, noise=1e-4, roll_noise=5e-4, **CLEAR
    )
    return [tracker], {"tracker": f"tracker{k}/attitude"}, {"tracker_sigma": [1e-4, 1e-4, 5e-4]}


def with_directions(k):
    sensors = [
        shipped(f"sun{k}", "sun_sensor", wires("attitude", "sun", "illumination"), 2, noise=2e-3),
        shipped(f"field{k}", "magnetometer", wires("attitude", "magnetic_field"), 2, noise=1e-7),
        shipped(f"nadir{k}", "earth_sensor", wires("attitude", "position"), 2, noise=3e-3),
    ]
    inputs = {name: f"{name}{k}/{name}" for name in ("sun", "field", "nadir")}
    inputs |= {
        "sun_reference": "sun/out",
        "field_reference": "magnetic_field/out",
        "position": "position/out",
    }
    return (
        sensors,
        inputs,
        {"sun_sigma": 2e-3, "field_sigma": 1e-7 / np.hypot(2e-5, 1e-5), "nadir_sigma": 3e-3},
    )


def bench(sensors, count, duration=40, **keys):
    """One tumbling body, and many filters that each have sensors and a bias of their own."""
    federates = [
        toy(n, "Source", step=duration, value=str(v), port={"shape": [3]}) for n, v in WORLD.items()
    ]
    federates += [toy("light", "Source", step=duration, value="1")]
    federates += [shipped("body", "dynamics", inertia=[2, 3, 4], rate=[0.02, -0.01, 0.015])]
    for k in range(count):
        bias = np.random.default_rng(k).normal(0, 3e-4, 3)
        own, inputs, sigmas = sensors(k)
        federates += [shipped(f"gyro{k}", "gyro", wires("rate"), bias=bias, **GYRO), *own]
        tuning = {"gyro_noise": GYRO["noise"], "gyro_walk": GYRO["walk"], "bias_sigma": 3e-4}
        federates += [
            shipped(
                f"f{k}", "kalman_filter", inputs | {"rate": f"gyro{k}/rate"}, **tuning, **sigmas
            )
        ]
    return run(*federates, duration=duration, step=0.5, **keys)


def error_of(recording, k):
    found, truth = recording[f"f{k}/attitude"], recording["body/attitude"]
    pair = found.values, truth.values[np.isin(truth.t, found.t)]
    estimate, attitude = (Rotation.from_quat(q, scalar_first=True) for q in pair)
    return (estimate.inv() * attitude).as_rotvec()


@pytest.mark.parametrize("sensors", [with_tracker, with_directions])
def test_the_errors_are_consistent_with_the_covariance_over_many_seeds(sensors):
    recording, squares = bench(sensors, SEEDS), []
    # The same names and seed give the same walk, so gyros with no white noise show the true bias.
    quiet = [
        shipped(
            f"gyro{k}",
            "gyro",
            {"rate": {"topic": "gyro0/rate", "delay": 99, "default": 0}},
            bias=np.random.default_rng(k).normal(0, 3e-4, 3),
            walk=GYRO["walk"],
        )
        for k in range(SEEDS)
    ]
    biases = run(*quiet, duration=40, step=0.5)
    for k in range(SEEDS):
        errors = np.c_[
            error_of(recording, k), biases[f"gyro{k}/rate"].values - recording[f"f{k}/bias"].values
        ]
        scaled = np.linalg.solve(recording[f"f{k}/covariance"].values, errors[..., None])[..., 0]
        squares.append(np.sum(errors * scaled, axis=1))
    low, high = chi2.interval(0.999, 6 * SEEDS)
    totals = np.sum(squares, axis=0)
    assert all(low < total < high for total in totals[[20, 43, 80]])
    assert np.sqrt(recording["f0/covariance"].values[-1, 3, 3]) < 3e-4 / 2  # it did learn the bias


def test_it_coasts_on_the_gyro_and_says_when_that_is_dead():
    events = [
        {"at": t, "federate": n, "params": {"fault": "failed"}}
        for t, n in ((10, "tracker0"), (30, "gyro0"))
    ]
    recording = bench(with_tracker, 1, events=events)
    sigma, valid = recording["f0/sigma"].values, recording["f0/valid"]
    assert sigma[60, 0] > 5 * sigma[20, 0]
    assert np.abs(error_of(recording, 0)[60]).max() < 4 * sigma[60].max()
    assert valid.t[~valid.values][0] == 33
    assert recording["f0/rate"].t[-1] == recording["f0/attitude"].t[-1] == 32.5


def faults(*changes):
    return [{"at": t, "federate": name, "params": {"fault": fault}} for t, name, fault in changes]


def test_after_a_gyro_outage_it_is_not_valid_until_the_next_fix():
    outages = [(5, "tracker0", "failed"), (5, "gyro0", "failed"), (20, "gyro0", "none")]
    valid = bench(with_tracker, 1, events=faults(*outages, (30, "tracker0", "none")))["f0/valid"]
    assert valid.t[~valid.values][[0, -1]].tolist() == [8, 31.5]


def test_a_stuck_tracker_shows_as_an_impossible_bias():
    recording = bench(with_tracker, 1, duration=20, events=faults((10, "tracker0", "stuck")))
    assert "Is a sensor stuck?" in recording.warnings[0]
    assert not recording["f0/valid"].values[32]


def test_a_direction_with_no_reference_is_refused():
    filter_ = shipped("f", "kalman_filter", {"rate": "f/rate", "sun": "f/rate"}, gyro_noise=0)
    assert 'of no use without "sun_reference"' in problems(scenario(filter_))
