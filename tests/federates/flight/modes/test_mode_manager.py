"""The mode manager trusts no input that has died."""

import pytest

from bench import problems, run, scenario, shipped, toy

STILL = toy("truth", "Source", value="[0, 0, 0]", port={"shape": [3]})


def modes(*federates, wires, events=(), **params):
    manager = shipped("m", "mode_manager", wires, dwell=30, patience=2, **params)
    mode = run(STILL, *federates, manager, duration=100, events=list(events))["m/mode"]
    return list(zip(mode.t[1:], mode.values[1:], strict=True))


def gyro(**params):
    return shipped("gyro", "gyro", {"rate": "truth/out"}, noise="1 deg/h", **params)


def at(time, fault):
    return [{"at": time, "federate": "gyro", "params": {"fault": fault}}]


@pytest.mark.parametrize(
    "rate", ["gyro/rate", {"topic": "gyro/rate", "default": 0}, "filter/rate"], ids=str
)
@pytest.mark.parametrize(("time", "fault"), [(0, "failed"), (2, "failed"), (20, "stuck")])
def test_it_never_points_on_the_rate_of_a_dead_gyro(rate, time, fault):
    sensor = gyro() if time else gyro(fault=fault)
    estimator = shipped("filter", "kalman_filter", {"rate": "gyro/rate"}, gyro_noise="1 deg/h")
    assert modes(sensor, estimator, wires={"rate": rate}, events=at(time, fault)) == []


def test_it_does_not_begin_to_point_on_a_rate_that_is_overdue():
    assert modes(gyro(), wires={"rate": "gyro/rate"}) == [(31, "point")]
    assert modes(gyro(), wires={"rate": "gyro/rate"}, events=at(28, "failed")) == []


def test_it_goes_safe_once_the_rate_has_been_absent_for_its_patience():
    changes = modes(gyro(), wires={"rate": "gyro/rate"}, events=at(50, "failed"))
    assert changes == [(31, "point"), (50 + 6 + 2, "safe")]


@pytest.mark.parametrize(
    ("name", "healthy", "shape"),
    [("valid", "True", []), ("fault", "False", []), ("working", "[True] * 4", [4])],
)
def test_a_flag_that_was_set_once_holds_and_one_that_stops_repeating_does_not(name, healthy, shape):
    def changes(until):
        value = f"{healthy} if t <= {until} else None"
        flag = toy("flag", "Source", value=value, port={"shape": shape, "dtype": "bool"})
        return modes(flag, wires={"rate": "truth/out", name: "flag/out"})

    assert changes(until=0) == [(31, "point")]
    assert changes(until=50) == [(31, "point"), (50 + 6 + 2, "safe")]


def test_an_estimator_that_has_never_spoken_knows_no_attitude():
    flag = toy("flag", "Source", value="None", port={"shape": [], "dtype": "bool"})
    assert modes(flag, wires={"rate": "truth/out", "valid": "flag/out"}) == []


def test_the_rate_must_still_be_connected():
    assert '"rate"' in problems(scenario(shipped("m", "mode_manager")))
