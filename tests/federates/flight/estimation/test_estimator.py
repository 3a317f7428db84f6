import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy
from cosat import Inputs
from cosat_adcs.flight.estimation.estimator import Estimator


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


def step_by_step(measured_field, has_rate):
    """`valid` and the error in degrees, while the body turns about the Sun at 1 deg/s."""
    estimator = Estimator.create({"sun_sigma": 1e-3, "field_sigma": 1e-3}, on_warning=print)
    field = np.array([1e-5, 2e-5, 0])
    for t in range(100):
        truth = Rotation.from_rotvec([t, 0, 0], degrees=True)
        inputs = {"sun": [1, 0, 0], "sun_reference": [1, 0, 0], "field_reference": field}
        inputs["field"] = measured_field(t, field)
        inputs["rate"] = np.radians([1, 0, 0]) if has_rate else None
        outputs = estimator.step(t - 1, 1, Inputs(inputs))
        found = Rotation.from_quat(outputs.get("attitude", [1, 0, 0, 0]), scalar_first=True)
        yield outputs["valid"], np.degrees((found.inv() * truth).magnitude())


def in_body(t, field):
    return Rotation.from_rotvec([-t, 0, 0], degrees=True).apply(field)


@pytest.mark.parametrize(("has_rate", "last_valid"), [(True, 50), (False, 55)])
def test_a_stuck_magnetometer_is_noticed_although_it_keeps_its_angle_to_the_sun(
    has_rate, last_valid
):
    steps = step_by_step(lambda t, field: in_body(50 if 50 < t < 80 else t, field), has_rate)
    valid, errors = map(np.array, zip(*steps, strict=True))
    assert np.flatnonzero(~valid).tolist() == list(range(last_valid + 1, 80))
    assert not has_rate or errors.max() < 1e-6


def test_a_magnetometer_that_is_stuck_from_the_start_is_belied_by_the_gyro():
    steps = step_by_step(lambda t, field: field, True)
    assert [valid for valid, _ in steps] == [True] + [False] * 99


def test_directions_must_be_at_the_right_angle_for_as_long_as_they_were_not():
    steps = step_by_step(lambda t, field: in_body(t, field) + 1e-6 * (50 <= t < 60), True)
    assert [valid for valid, _ in steps] == [True] * 50 + [False] * 19 + [True] * 31
