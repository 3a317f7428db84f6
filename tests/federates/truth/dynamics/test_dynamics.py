import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipk

from bench import problems, run, scenario, shipped, toy

MU = 3.986004415e14
TENSOR = np.array([[5, 0.3, -0.2], [0.3, 8, 0.5], [-0.2, 0.5, 4]])


def source(name, value):
    return toy(name, "Source", value=value, port={"shape": [3]})


def motion(recording):
    attitude, rate = recording["body/attitude"], recording["body/rate"].values
    return attitude.t, Rotation.from_quat(attitude.values, scalar_first=True), rate


def test_a_free_body_keeps_its_momentum_and_energy():
    body = shipped("body", "dynamics", inertia=TENSOR, rate="[20, -3, 30] deg/s")
    _, attitude, rate = motion(run(body, duration=1000, step=0.5))
    momentum, energy = attitude.apply(rate @ TENSOR), np.sum(rate * (rate @ TENSOR), axis=1)
    assert np.ptp(rate, axis=0).min() > 0.05  # it does tumble
    assert np.linalg.norm(momentum - momentum[0], axis=1).max() < 1e-9 * np.linalg.norm(momentum[0])
    assert np.ptp(energy) < 1e-9 * energy[0]


def test_a_symmetric_top_precesses_as_euler_says():
    t, _, rate = motion(
        run(shipped("body", "dynamics", inertia=[2, 2, 3], rate=[0.1, 0, 1]), duration=30)
    )
    assert rate == pytest.approx(np.c_[0.1 * np.cos(t / 2), 0.1 * np.sin(t / 2), t**0], abs=1e-10)


def test_a_torque_turns_the_body_the_right_way():
    body = shipped("body", "dynamics", {"torque": "motor/out"}, inertia=[2, 3, 4])
    t, attitude, _ = motion(run(source("motor", "[0, 0, 0.4]"), body))
    assert attitude.as_rotvec()[:, 2] == pytest.approx(0.1 * t**2 / 2, abs=1e-10)


def period_of(t, swing):
    rising = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    crossings = [np.interp(0, swing[k : k + 2], t[k : k + 2]) for k in rising]
    return crossings[1] - crossings[0]


def test_a_dipole_swings_about_the_field_like_a_compass():
    wires = {"dipole": "coil/out", "magnetic_field": "earth/out"}
    start = Rotation.from_rotvec([0, 0, 0.5]).as_quat(scalar_first=True)
    body = shipped("body", "dynamics", wires, inertia=[0.002] * 3, attitude=start)
    federates = source("coil", "[0.1, 0, 0]"), source("earth", "[4e-5, 0, 0]"), body
    t, attitude, _ = motion(run(*federates, duration=300, step=0.2))
    expected = 4 * ellipk(np.sin(0.25) ** 2) / np.sqrt(0.1 * 4e-5 / 0.002)
    assert period_of(t, attitude.as_rotvec()[:, 2]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
def test_pitch_libration_has_the_pendulum_period_and_no_offset(mode):
    radius, pitch = 7178e3, np.radians(10)
    n = np.sqrt(MU / radius**3)
    # The orbit lies in the x-z plane, so that the orbital frame is a turn by -n t about y.
    orbit = source("orbit", f"{radius} * np.array([np.sin({n} * t), 0, -np.cos({n} * t)])")
    start = {"attitude": [np.cos(pitch / 2), 0, np.sin(pitch / 2), 0], "rate": [0, -n, 0]}
    body = shipped("body", "dynamics", {"position": "orbit/out"}, inertia=[5, 8, 4], **start)
    body["params"]["disturbances"] = ["gravity_gradient"]
    t, attitude, _ = motion(run(orbit, body, duration=18_000, step=4, mode=mode))
    swing = (Rotation.from_rotvec(np.outer(n * t, [0, 1, 0])) * attitude).as_rotvec()[:, 1]
    expected = 4 * ellipk(np.sin(pitch) ** 2) / (n * np.sqrt(3 * (5 - 4) / 8))
    assert period_of(t, swing) == pytest.approx(expected, rel=1e-4)
    assert swing.min() == pytest.approx(-pitch, rel=1e-4)


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"inertia": [1, 1, 3]}, "none can exceed the others' sum"),
        ({"inertia": [1, 1, 0]}, "all must be positive"),
        ({"inertia": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "all must be positive"),
        ({"inertia": [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"inertia": [1] * 9}, "three principal moments, or three rows"),
        ({}, 'the parameter "inertia" is missing'),
        ({"inertia": [1, 1, 1], "attitude": [0, 0, 0, 0]}, "has norm 1"),
        ({"inertia": [1, 1, 1], "disturbances": ["gravity"]}, 'Did you mean "gravity_gradient"?'),
        ({"inertia": [1, 1, 1], "disturbances": ["gravity_gradient"]}, '"position" needs a'),
    ],
)
def test_an_impossible_body_is_refused(params, expected):
    assert expected in problems(scenario(shipped("body", "dynamics", **params)))


def test_a_dipole_without_a_field_is_an_error_and_not_zero_torque():
    body = shipped("body", "dynamics", {"dipole": "coil/out"}, inertia="[1, 1, 1] kg m^2")
    assert '"magnetic_field" needs a' in problems(scenario(source("coil", "[1, 0, 0]"), body))
