import numpy as np
import pytest
from scipy.spatial.transform import Rotation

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
        ({"quantisation": 1e-30}, [1, 2, 3]),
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


def wheels(command, momentum, **params):
    wires = {"command": "command/out", "momentum": "momentum/out"}
    device = shipped(
        "w", "wheels", wires, count=len(command), max_torque=0.02, max_momentum=1, **params
    )
    given = (source(n, str(v), [len(v)]) for n, v in (("command", command), ("momentum", momentum)))
    recording = run(*given, device, step=0.5, duration=0.5)
    return recording["w/torque"].values[-1], recording["w/momentum"].values[-1]


def test_a_wheel_keeps_to_its_torque_and_momentum():
    torque, _ = wheels([1, -1, 1, 1, -1], [0, 0, 0.995, 1.1, 1.1])
    assert torque == pytest.approx([0.02, -0.02, 0.01, 0, -0.02])


def test_a_wheels_command_and_tachometer_are_quantised():
    torque, reading = wheels([0.0126], [0.26], quantisation=0.005, tachometer_quantisation=0.1)
    assert (torque[0], reading[0]) == pytest.approx((0.015, 0.3))


def test_friction_slows_a_wheel_holds_it_at_rest_and_never_turns_it_back():
    friction = {"coulomb_friction": 0.001, "viscous_friction": 0.002}
    torque, _ = wheels([0, 0, 0.0005, 0.003, 0], [0.5, -1, 0, 0, 0.0001], **friction)
    assert torque == pytest.approx([-0.002, 0.003, 0, 0.002, -0.0002])


@pytest.mark.parametrize(
    ("least", "first"), [(0.9, [0, 0, 0, 1, 0, 0, 0, 1]), (2.5, [0] * 9 + [2, 0.5])]
)
def test_thrusters_fire_no_pulse_below_the_minimum_and_deliver_the_impulse_asked(least, first):
    jets = shipped("j", "thrusters", {"command": "wanted/out"}, torque=2, min_impulse=least)
    recording = run(source("wanted", "[0.25, -9, 0]"), jets, duration=200)
    torque = recording["j/torque"].values
    assert torque[: len(first), 0].tolist() == first
    assert torque.sum(axis=0) == pytest.approx([0.25 * 201, -2 * 201, 0], abs=least + 2)
    assert recording["j/on_time"].values == pytest.approx(np.abs(torque) / 2)


def tracked(duration=180, step=1, **changes):
    """The boresight looks along GCRF's y. A direction of "sweep" passes t degrees from it."""
    sweep = "np.array([np.sin(np.radians(t)), np.cos(np.radians(t)), 0])"
    truth = {
        "rate": "[0, 0, 0]",
        "sun": "[0, -1, 0]",
        "moon": "[0, -1, 0]",
        "position": "[0, 7e6, 0]",
    }
    truth |= {
        name: changes.pop(name).replace("sweep", sweep) for name in list(changes) if name in truth
    }
    wires = {name: f"{name}/out" for name in [*truth, "attitude"]}
    tracker = shipped("s", "star_tracker", wires, boresight=[1, 0, 0], **changes)
    sources = [source(name, value) for name, value in truth.items()]
    return run(
        *sources, source("attitude", QUARTER_TURN, [4]), tracker, duration=duration, step=step
    )["s/attitude"]


def test_the_star_tracker_is_blind_near_the_sun_moon_and_earth_and_when_turning_fast():
    assert tracked(sun="sweep", sun_exclusion="30.5 deg").t[0] == 31
    assert tracked(moon="sweep", moon_exclusion="10.5 deg").t[0] == 11
    assert tracked(position="-2 * 6378137 * sweep", earth_exclusion="20.5 deg").t[0] == 51
    assert tracked(rate="[0, t / 100, 0]", max_rate=0.405).t[-1] == 40


def test_the_star_tracker_is_noisier_about_its_boresight():
    readings = Rotation.from_quat(
        tracked(2000, noise=1e-4, roll_noise=1e-3).values, scalar_first=True
    )
    errors = (Rotation.from_rotvec([0, 0, -np.pi / 2]) * readings).as_rotvec()
    assert errors.std(axis=0) == pytest.approx([1e-3, 1e-4, 1e-4], rel=0.065)  # four sigma


def test_the_earth_sensor_sees_nadir_in_body_axes():
    wires = {"attitude": "attitude/out", "position": "position/out"}
    sensor = shipped("e", "earth_sensor", wires, boresights=[[1, 0, 0]], half_angle="30 deg")
    orbit = source("position", "7e6 * np.array([np.sin(t), -np.cos(t), 0])")
    nadir = run(source("attitude", QUARTER_TURN, [4]), orbit, sensor, step=0.5)["e/nadir"]
    assert nadir.values == pytest.approx(np.array([[1, 0, 0], [np.cos(0.5), np.sin(0.5), 0]]))


def test_the_receiver_has_the_given_noise():
    receiver = shipped(
        "g",
        "gnss",
        {"position": "x/out", "velocity": "x/out"},
        position_noise=5,
        velocity_noise=0.1,
    )
    recording = run(source("x", "[1, 2, 3]"), receiver, duration=2000)
    for output, sigma in (("position", 5), ("velocity", 0.1)):
        assert np.sqrt(
            np.mean((recording[f"g/{output}"].values - [1, 2, 3]) ** 2)
        ) == pytest.approx(sigma, rel=0.04)


def test_the_panel_turns_to_the_sun_at_its_rate_and_within_its_stops():
    wires = {"attitude": "attitude/out", "sun": "sun/out"}
    drives = [
        shipped("free", "panel_drive", wires),
        shipped("held", "panel_drive", wires, max_turn="45 deg", max_tilt="10 deg"),
    ]
    sun = source("sun", "[-0.5, 0.75**0.5, 0]")  # in body axes, 30 degrees from x toward y
    recording = run(source("attitude", QUARTER_TURN, [4]), sun, *drives, duration=100)
    assert np.degrees(recording["free/angles"].values[[20, 100]]) == pytest.approx(
        np.array([[-20, 20], [-90, 30]])
    )
    assert recording["free/normal"].values[-1] == pytest.approx([0.75**0.5, 0.5, 0])
    assert recording["free/incidence"].values[-1] == pytest.approx(1)
    assert np.degrees(recording["held/angles"].values[-1]) == pytest.approx([-45, 10])


def test_a_panel_with_no_stop_turns_the_shorter_way_round():
    wires = {"attitude": "attitude/out", "sun": "sun/out"}
    drive = shipped("p", "panel_drive", wires, normal=[0, 0, 1], angles="[170, 0] deg")
    sun = source("sun", "[np.sin(np.radians(-170)), 0, np.cos(np.radians(-170))]")
    recording = run(source("attitude", "[1, 0, 0, 0]", [4]), sun, drive, duration=30)
    assert np.degrees(recording["p/angles"].values[-1]) == pytest.approx([190, 0])
