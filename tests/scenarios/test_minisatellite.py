import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat


@pytest.fixture
def fly(shipped_run):
    return lambda name: cosat.load(shipped_run(name))


def degrees_between(recording, one, other):
    first, second = (
        Rotation.from_quat(recording[n].values, scalar_first=True) for n in (one, other)
    )
    return np.degrees((first.inv() * second).magnitude())


def test_libration_has_its_period(fly):
    angles = fly("libration")["dynamics/roll_pitch_yaw"]
    (k,) = np.flatnonzero((angles.values[:-1, 1] < 0) & (angles.values[1:, 1] >= 0))
    three_quarters = np.interp(0, angles.values[k : k + 2, 1], angles.t[k : k + 2])
    assert three_quarters / 0.75 == pytest.approx(9959.06, rel=1e-4)


def test_the_perturbed_orbits_node_drifts_at_the_j2_rate(fly):
    recording = fly("perturbed-orbit")
    node, a = recording["environment/node"], 7178e3
    rate = (
        -1.5
        * np.sqrt(3.986004415e14 / a**3)
        * 1.08262668e-3
        * (6378137 / a) ** 2
        * np.cos(np.radians(98.57))
    )
    assert np.polyfit(node.t, node.values, 1)[0] == pytest.approx(rate, rel=0.01)
    torques = [series for topic, series in recording.items() if topic.endswith("_torque")]
    assert [series.values.any() for series in torques] == [True] * 5


def test_wheel_pointing_slews_holds_unloads_and_outlives_a_wheel(fly):
    recording = fly("wheel-pointing")
    assert not recording["wheels/working"].values[-1, 1]
    assert abs(recording["allocator/command"].values[-1000:, 1]).max() < 1e-15
    axes = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]) / np.sqrt(2)
    stored = np.linalg.norm(recording["dynamics/wheel_momentum"].values @ axes, axis=1)
    assert stored[-1] < stored[0] / 2


def test_the_drift_needs_both_wheel_lag_and_commanded_speeds(fly, run_single):
    def worst(recording):
        return degrees_between(recording, "dynamics/attitude", "guidance/attitude").max()

    # A lag of 0.8 s leaves the body behind by 0.8 s of the rate gained since the dropout.
    assert worst(fly("tracker-dropout")) == pytest.approx(0.8 * (1.5 - 0.3), rel=0.05)
    assert worst(fly("tracker-dropout-fixed")) < 0.2
    assert worst(run_single("tracker-dropout", params={"wheels.lag": 0})) < 0.05


def test_the_mission_deploys_detumbles_acquires_and_points(fly):
    recording = fly("mission")
    assert recording["modes/mode"].values.tolist() == ["detumble", "point"]
    assert recording["modes/mode"].t[1] > 60
    assert np.abs(recording["dynamics/modes"].values[120:]).max() > 0
    error = degrees_between(recording, "dynamics/attitude", "environment/orbital_frame")
    assert (error[0] > 30, error[-200:].max() < 0.02) == (True, True)
