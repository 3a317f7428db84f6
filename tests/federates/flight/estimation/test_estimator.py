import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy


def constant(name, value):
    return toy(name, "Source", value=str(value), port={"shape": [3]})


def estimate(gyro, sun=(1, 0, 0), **params):
    """A tumbling body, with perfect sensors, whose Sun sensor is dark from 10 s to 80 s."""
    wires = {"sun": "eye/sun", "field": "compass/field"}
    wires |= {"sun_reference": "sun/out", "field_reference": "field/out"}
    seen = {"attitude": "body/attitude"}
    recording = run(
        constant("sun", list(sun)),
        constant("field", [0, 2e-5, 1e-5]),
        toy("light", "Source", value="float(not 10 <= t <= 80)"),
        shipped("body", "dynamics", inertia=[2, 3, 4], rate="[6, -5, 6] deg/s"),
        shipped("eye", "sun_sensor", seen | {"sun": "sun/out", "illumination": "light/out"}),
        shipped("compass", "magnetometer", seen | {"magnetic_field": "field/out"}),
        shipped("e", "estimator", wires | ({"rate": "body/rate"} if gyro else {}), **params),
        duration=100,
        step=0.25,
    )
    found, truth = recording["e/attitude"], recording["body/attitude"]
    pair = found.values, truth.values[np.isin(truth.t, found.t)]
    one, other = (Rotation.from_quat(q, scalar_first=True) for q in pair)
    return recording["e/valid"], found, (one.inv() * other).magnitude()


@pytest.mark.parametrize("method", ["quest", "triad"])
def test_without_a_gyro_there_is_no_estimate_in_eclipse(method):
    valid, found, error = estimate(False, method=method)
    assert valid.values.tolist() == ((valid.t < 10) | (valid.t > 80)).tolist()
    assert found.t.tolist() == valid.t[valid.values].tolist()
    assert error.max() < 1e-12


def test_a_gyro_carries_the_estimate_through_eclipse_with_no_jump_in_sign():
    valid, found, error = estimate(True)
    assert found.t.tolist() == valid.t.tolist()
    assert not valid.values[(valid.t >= 10) & (valid.t <= 80)].any()
    assert np.degrees(error.max()) < 0.02  # after two whole turns in the dark
    assert np.sum(found.values[1:] * found.values[:-1], axis=1).min() > 0.99


def test_directions_too_close_together_give_no_solution():
    valid, found, _ = estimate(True, sun=(0.1, -2, -1))
    assert (valid.values.any(), len(found.t)) == (False, 0)
