import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy


def source(name, value):
    return toy(name, "Source", value=str(value), port={"shape": [len(value)]})


@pytest.mark.parametrize("sensor_step", [0.1, 0.4])
def test_in_a_constant_field_bdot_damps_the_rate_across_it_and_leaves_the_rest(sensor_step):
    field = {"magnetic_field": "earth/out"}
    recording = run(
        source("earth", [0, 0, 3e-5]),
        shipped(
            "body",
            "dynamics",
            field | {"dipole": "bdot/dipole"},
            inertia=[0.002] * 3,
            rate=[0.02, 0, 0.01],
        ),
        shipped("sensor", "magnetometer", field | {"attitude": "body/attitude"}, sensor_step),
        shipped("bdot", "bdot", {"field": "sensor/field"}, orbital_period=2000 * np.pi),
        duration=250,
        step=0.1,
    )
    attitude = Rotation.from_quat(recording["body/attitude"].values[-1], scalar_first=True)
    x, y, z = attitude.apply(recording["body/rate"].values[-1])
    # The gain over the inertia is 2 n (1 + sin 90 deg) = 0.004 a second, so this is one e-fold.
    assert np.hypot(x, y) == pytest.approx(0.02 / np.e, rel=2e-3)
    assert z == pytest.approx(0.01, rel=1e-9)


def torque(error=(0, 0, 0), rate=(0, 0, 0), sign=1, blind=False):
    """With the field along the body's z, on an orbit whose frame is GCRF itself at this moment."""
    attitude = sign * Rotation.from_rotvec(error).as_quat(scalar_first=True)
    given = {
        "position": [0, 0, -7e6],
        "velocity": [7e3, 0, 0],
        "field": [0, 0, 3e-5],
        "rate": list(rate),
    }
    given |= {} if blind else {"attitude": attitude.tolist()}
    wires = {name: f"{name}/out" for name in given}
    controller = shipped("pd", "magnetic_pd", wires, proportional=2e-9, derivative=5e-6)
    recording = run(*(source(*item) for item in given.items()), controller, duration=1)
    return np.cross(recording["pd/dipole"].values[-1], given["field"])


def test_pd_rests_when_it_turns_with_the_orbital_frame():
    assert torque(rate=(0, -1e-3, 0)) == pytest.approx([0, 0, 0], abs=1e-20)


@pytest.mark.parametrize("sign", [1, -1])
def test_pd_turns_back_the_short_way_whatever_the_quaternions_sign(sign):
    expected = [0, -2e-9 * 2 * np.sin(1), 0]
    assert torque((0, 2, 0), (0, -1e-3, 0), sign) == pytest.approx(expected, abs=1e-20)


def test_without_an_attitude_pd_damps_what_the_field_allows():
    assert torque(rate=(1e-3, 0, 1e-3), blind=True) == pytest.approx([-5e-9, 0, 0], abs=1e-20)
