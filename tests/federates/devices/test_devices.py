import numpy as np
import pytest

from bench import run, shipped, toy

QUARTER_TURN = "[0.5**0.5, 0, 0, 0.5**0.5]"  # about z: the body's x lies along GCRF's y


def source(name, value, shape=(3,)):
    return toy(name, "Source", value=value, port={"shape": shape})


def gyro(truth="[1, 2, 3]", duration=1, step=1, **errors):
    sensor = shipped("gyro", "gyro", {"rate": "truth/out"}, **errors)
    return run(source("truth", truth), sensor, duration=duration, step=step)["gyro/rate"].values


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ({}, [1, 2, 3]),
        ({"mounting": "[0, 0, 90] deg"}, [2, -1, 3]),
        ({"scale": "[10, 0, -10] %"}, [1.1, 2, 2.7]),
        ({"bias": 0.5}, [1.5, 2.5, 3.5]),
        ({"range": 2.5, "bias": [-9, 0, 0]}, [-2.5, 2, 2.5]),
        ({"quantisation": 0.7}, [0.7, 2.1, 2.8]),
        ({"mounting": [0, 0, np.pi / 2], "scale": [1, 0, 0], "bias": [1, 0, 0]}, [5, -1, 3]),
    ],
)
def test_each_error_does_what_it_says(errors, expected):
    assert gyro(**errors) == pytest.approx(np.array([expected] * 2))


def test_noise_is_white_with_the_given_deviation():
    noise = gyro("[0, 0, 0]", 10_000, noise=[1, 2, 3]) / [1, 2, 3]
    lagged = np.c_[noise[1:], noise[:-1]]
    assert lagged.T @ lagged / len(lagged) == pytest.approx(np.eye(6), abs=0.06)  # 4 sigma


@pytest.mark.parametrize("step", [0.25, 2])
def test_the_bias_walks_at_the_same_pace_whatever_the_step(step):
    bias = gyro("[0, 0, 0]", 4000 * step, step, walk="6 rad/s/sqrt(h)")
    assert np.diff(bias, axis=0).std() == pytest.approx(0.1 * np.sqrt(step), rel=0.03)  # 4 sigma


def test_the_magnetometer_reads_in_body_axes():
    wires = {"attitude": "attitude/out", "magnetic_field": "field/out"}
    federates = source("attitude", QUARTER_TURN, [4]), source("field", "[0, 3e-5, 0]")
    recording = run(*federates, shipped("sensor", "magnetometer", wires, bias="[0, 0, 1] uT"))
    assert recording["sensor/field"].values[0] == pytest.approx([3e-5, 0, 1e-6], abs=1e-18)


def test_the_sun_sensor_is_silent_in_eclipse_and_outside_its_fields_of_view():
    heads = {"boresights": [[2, 0, 0], [-1, 0, 0]], "half_angle": "35 deg"}
    recording = run(
        source("attitude", QUARTER_TURN, [4]),
        source("sun", "[np.cos(np.radians(t)), np.sin(np.radians(t)), 0]"),
        source("illumination", "0.3 if t == 90 else 1", []),
        shipped(
            "s", "sun_sensor", {n: f"{n}/out" for n in ("attitude", "sun", "illumination")}, **heads
        ),
        duration=360,
        step=30,
    )
    assert recording["s/sun"].t.tolist() == [60, 120, 240, 270, 300]
    assert recording["s/sun"].values[0] == pytest.approx([0.75**0.5, -0.5, 0])


def dipoles(**params):
    coils = shipped("coils", "magnetorquers", {"command": "wanted/out"}, **params)
    return run(source("wanted", "[1, -1, 0.05]"), coils, duration=5)["coils/dipole"].values


def test_coils_saturate_one_by_one_and_publish_their_mean():
    assert dipoles(limit=[0.1, 0.2, 0.1], duty_cycle="80 %")[-1] == pytest.approx(
        [0.08, -0.16, 0.04]
    )


def test_a_cycle_longer_than_the_step_is_resolved():
    assert dipoles(limit=1, duty_cycle=0.5, cycle=3)[:, 0] == pytest.approx([1, 0.5, 0, 1, 0.5, 0])


@pytest.mark.parametrize(("step", "warns"), [(1, False), (2, False), (0.25, True), (1.5, True)])
@pytest.mark.parametrize("mode", ["gauss-seidel", "jacobi"])
def test_a_sensor_that_reads_between_the_plants_steps_says_so(step, warns, mode):
    sensor = shipped("gyro", "gyro", {"rate": "truth/out"}, step)
    recording = run(source("truth", "[t, 0, 0]"), sensor, duration=9, mode=mode)
    assert len(recording.warnings) == warns
