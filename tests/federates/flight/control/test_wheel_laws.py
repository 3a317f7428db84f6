import numpy as np
import pytest
from scipy import signal

from bench import run, shipped, toy
from cosat_adcs.flight.control.four_wheel import tuning

A = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]) / np.sqrt(2)


def source(name, value, size=3, **port):
    return toy(name, "Source", value=str(value), port={"shape": [size] if size else [], **port})


def wired(name, model, *sources, duration=4, step=1, events=(), **params):
    federate = shipped(name, model, {s["name"]: f"{s['name']}/out" for s in sources}, **params)
    return run(*sources, federate, duration=duration, step=step, events=list(events))


def lead_lag(*more, **params):
    """The body is 0.02 rad off about y from 1 s on."""
    attitude = source(
        "attitude", "[np.cos(0.01), 0, np.sin(0.01), 0] if t >= 1 else [1, 0, 0, 0]", 4
    )
    sources = attitude, source("planned_attitude", [-1, 0, 0, 0], 4), *more
    law = {"inertia": [2, 3, 4], "gain": 0.5, "lead": 4, "lag": 0.7}
    return wired("c", "lead_lag", *sources, duration=8, step=0.25, **law, **params)["c/torque"]


@pytest.mark.parametrize("period", [0.25, 1])
def test_the_attitude_law_is_tustins_form_of_the_lead_lag(period):
    torque = lead_lag(command_period=period)
    assert torque.t.tolist() == np.arange(0, 8.1, period).tolist()
    expected = signal.lfilter(
        *signal.bilinear([4, 1], [0.7, 1], 1 / period), -np.sin(0.02) * (torque.t >= 1)
    )
    assert torque.values == pytest.approx(np.outer(3 * 0.5 * expected, [0, 1, 0]))


def test_the_error_is_smoothed_at_the_sensors_rate():
    torque = lead_lag(command_period=1, smoothing=2)
    error = -np.sin(0.02) * (1 - np.exp(-(torque.t - 0.75) / 2)) * (torque.t >= 1)
    assert torque.values[:, 1] == pytest.approx(
        1.5 * signal.lfilter(*signal.bilinear([4, 1], [0.7, 1], 1), error)
    )


def test_the_plan_the_gyroscopic_torque_and_a_known_torque_are_fed_forward():
    rate, h = np.array([0.1, 0.2, 0.3]), np.array([1.0, 2, 3, 4])
    more = [source("rate", rate.tolist()), source("wheel_momentum", h.tolist(), 4)]
    more += [source("planned_acceleration", [1, 1, 1]), source("known_torque", [0, 0, 9])]
    expected = np.array([2, 3, 4 - 9]) + np.cross(rate, [2, 3, 4] * rate + h @ A)
    assert lead_lag(*more).values[0] == pytest.approx(expected)


@pytest.mark.parametrize("method", ["pseudo_inverse", "four_wheel"])
@pytest.mark.parametrize("working", [[True] * 4, [True, False, True, True]])
def test_the_wheels_that_work_give_the_body_the_torque_wanted(method, working):
    sources = source("torque", [0.1, -0.2, 0.3]), source("wheel_momentum", [0.2, 0.1, 0, -0.4], 4)
    flags = source("working", working, 4, dtype="bool")
    command = wired("a", "allocator", *sources, flags, method=method, max_momentum=1)[
        "a/command"
    ].values[-1]
    assert -(command * working) @ A == pytest.approx([0.1, -0.2, 0.3])


def test_the_torque_is_shared_anew_when_a_wheel_goes_out_and_when_it_comes_back():
    flags = source("working", "[True, not 2 <= t < 4, True, True]", 4, dtype="bool")
    limit = {"at": 2, "federate": "a", "params": {"max_torque": 9}}  # the wheel stays out
    recording = wired("a", "allocator", source("torque", [1, 2, 3]), flags, events=[limit])
    commands = recording["a/command"].values
    assert -commands @ A == pytest.approx(np.array([[1, 2, 3]] * 5))
    assert commands[2:4, 1] == pytest.approx([0, 0])
    assert commands[4] == pytest.approx(commands[0])


def test_past_the_limit_the_direction_is_kept():
    command = wired("a", "allocator", source("torque", [1, -2, 3]), max_torque=0.02)[
        "a/command"
    ].values[-1]
    assert np.abs(command).max() == pytest.approx(0.02)
    assert np.cross(command @ A, [1, -2, 3]) == pytest.approx([0, 0, 0], abs=1e-15)


def test_the_tuning_functions_gradient_is_its_derivative():
    h = np.array([0.5, -0.2, 0.3, -0.7])
    slopes = [
        (tuning(h + step, 1.0, 0.65)[0] - tuning(h - step, 1.0, 0.65)[0]) / 2e-6
        for step in 1e-6 * np.eye(4)
    ]
    assert tuning(h, 1.0, 0.65)[1] == pytest.approx(slopes, rel=1e-8)


def test_the_four_wheel_law_parks_the_wheels_at_the_published_momenta_and_the_body_feels_nothing():
    body = shipped(
        "body",
        "dynamics",
        {"wheel_torque": "a/command"},
        inertia=[8, 9, 7],
        wheels={"axes": A, "rotor_inertia": 0.01},
    )
    wires = {"torque": "torque/out", "wheel_momentum": "body/wheel_momentum"}
    law = shipped("a", "allocator", wires, method="four_wheel", max_momentum=2)
    recording = run(source("torque", [0, 0, 0]), body, law, duration=500)
    assert recording["body/wheel_momentum"].values[-1] / 2 == pytest.approx(
        0.36933199 * np.array([1, 1, -1, -1]), abs=1e-8
    )
    assert np.abs(recording["body/rate"].values).max() < 1e-15


def test_coils_take_away_the_momentum_across_the_field():
    sources = (
        source("rate", [0.1, 0, 0.1]),
        source("wheel_momentum", [0, 0, 0, 0], 4),
        source("field", [0, 0, 3e-5]),
    )
    recording = wired("m", "momentum_law", *sources, gain=0.01, inertia=[2, 3, 4])
    assert np.cross(recording["m/dipole"].values[-1], [0, 0, 3e-5]) == pytest.approx([-0.002, 0, 0])
    limited = wired("m", "momentum_law", *sources, gain=0.01, inertia=[2, 3, 4], max_dipole=10)
    assert limited["m/torque"].values[-1] == pytest.approx([-3e-4, 0, 0])


def test_thrusters_unload_the_wheels_between_two_thresholds_while_the_attitude_is_held():
    inertia = [8, 9, 7]
    wheels = {"axes": A, "rotor_inertia": 0.01, "momentum": [0.5, 0.2, 0.4, -0.1]}
    h = {"wheel_momentum": "body/wheel_momentum"}
    seen = h | {
        "attitude": "body/attitude",
        "rate": "body/rate",
        "planned_attitude": "plan/attitude",
    }
    recording = run(
        shipped(
            "body",
            "dynamics",
            {"wheel_torque": "a/command", "torque": "jets/torque"},
            inertia=inertia,
            wheels=wheels,
        ),
        shipped("plan", "guidance", pointing="inertial"),
        shipped(
            "m", "momentum_law", h, gain=0.02, actuator="thrusters", start_above=0.5, stop_below=0.1
        ),
        shipped("jets", "thrusters", {"command": "m/torque"}, torque=0.1, min_impulse=0.005),
        shipped(
            "c",
            "lead_lag",
            seen | {"known_torque": "jets/torque"},
            inertia=inertia,
            gain=0.1,
            lead=5,
            lag=0.5,
        ),
        shipped("a", "allocator", {"torque": "c/torque"}),
        duration=200,
        step=0.5,
    )
    stored = np.linalg.norm(recording["body/wheel_momentum"].values @ A, axis=1)
    assert stored[100] == pytest.approx(stored[0] / np.e, rel=0.03)
    assert stored[-1] == pytest.approx(0.1, abs=0.006)
    assert np.abs(recording["body/attitude"].values[:, 1:]).max() < 1e-4


def modes(*sources, **options):
    rate = source("rate", "[0.1 if t < 10 else 0.001, 0, 0]")
    mode = wired("m", "mode_manager", rate, *sources, duration=100, dwell=5, patience=2, **options)[
        "m/mode"
    ]
    return list(zip(mode.t, mode.values, strict=True))


@pytest.mark.parametrize(
    "fault",
    [
        source("valid", "not 30 <= t < 40 and t != 20", 0, dtype="bool"),
        source("fault", "30 <= t < 40", 0, dtype="bool"),
        source("working", "[t < 20, not 30 <= t < 40, True, True]", 4, dtype="bool"),
    ],
    ids=lambda entry: entry["name"],
)
def test_the_modes_go_from_detumble_to_point_to_safe_and_back_when_allowed(fault):
    assert modes(fault) == [(0, "detumble"), (15, "point"), (32, "safe")]
    allowed = {"at": 60, "federate": "m", "params": {"recover": True}}
    assert modes(fault, events=[allowed])[3:] == [(66, "point")]


def test_bdot_switches_its_coils_off_when_the_magnetometer_dies():
    field = source("field", "[3e-5 * np.cos(t / 9), 3e-5 * np.sin(t / 9), 0] if t < 4 else None")
    dipole = wired("b", "bdot", field, duration=10)["b/dipole"]
    assert dipole.t.tolist() == [0, 1, 2, 3, 9, 10]
    assert dipole.values[3].any()
    assert not dipole.values[4:].any()


@pytest.mark.parametrize("dead", ["rate", "field"])
@pytest.mark.parametrize("model", ["momentum_law", "magnetic_pd"])
def test_no_magnetic_law_goes_on_acting_on_a_sensor_that_has_died(model, dead):
    given = {"rate": [0.1, 0, 0], "field": [0, 0, 3e-5]}
    params = {"gain": 1, "inertia": [1, 1, 1]}
    if model == "magnetic_pd":
        given |= {"position": [7e6, 0, 0], "velocity": [0, 7e3, 0]}
        params = {"proportional": 1, "derivative": 1}
    given[dead] = f"{given[dead]} if t < 3 else None"
    dipole = wired("m", model, *(source(*item) for item in given.items()), duration=10, **params)
    assert dipole["m/dipole"].values.any(axis=1).tolist() == [False] + [True] * 7 + [False] * 3
