import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy

STEP = 0.25
MAX_RATE = 0.1
MAX_ACCELERATION = 0.02
X, Y, Z = np.eye(3)
MEAN_MOTION = np.sqrt(3.986004418e14 / 7e6**3)
PHASE = f"np.cos({MEAN_MOTION} * t), np.sin({MEAN_MOTION} * t)"
ORBIT = {
    "position": f"7e6 * np.array([{PHASE}, 0])",
    "velocity": f"{7e6 * MEAN_MOTION} * np.cross([0, 0, 1], [{PHASE}, 0])",
}
PORTS = {"attitude": {"shape": [4]}, "enabled": {"dtype": "bool"}}


def turned(rotation_vector):
    return {"attitude": Rotation.from_rotvec(rotation_vector).as_quat(scalar_first=True).tolist()}


def plan(events, step=STEP, duration=120, pointing="inertial", **given):
    sources = [
        toy(name, "Source", value=value, port=PORTS.get(name, {"shape": [3]}))
        for name, value in given.items()
    ]
    wires = {name: f"{name}/out" for name in given}
    limits = {"max_rate": MAX_RATE, "max_acceleration": MAX_ACCELERATION}
    recording = run(
        *sources,
        shipped("g", "guidance", wires, pointing=pointing, **limits),
        duration=duration,
        step=step,
        events=[{"at": t, "federate": "g", "params": change} for t, change in events],
    )
    attitude = Rotation.from_quat(recording["g/attitude"].values, scalar_first=True)
    return attitude, recording["g/rate"].values, recording["g/acceleration"].values


def largest(vectors):
    return np.linalg.norm(vectors, axis=1).max()


def assert_flyable(attitude, rate, acceleration, step=STEP, target_rate=0.0):
    """The rates are judged by the attitudes alone, and then the published ones by those."""
    mean_rate = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / step
    limit = (MAX_ACCELERATION + MAX_RATE * target_rate) * (1 + 1e-3)
    assert largest(mean_rate) <= (MAX_RATE + target_rate) * (1 + 1e-9)
    assert largest(np.diff(mean_rate, axis=0)) <= limit * step
    assert largest(np.diff(rate, axis=0)) <= limit * step
    assert largest(acceleration) <= limit
    trapezoid_error = limit * step / 4  # the most that this acceleration allows
    assert largest(mean_rate - (rate[1:] + rate[:-1]) / 2) <= trapezoid_error


@pytest.mark.parametrize("when", [8, 20, 33])
@pytest.mark.parametrize("second", [2.5 * X, 0 * X, 1.1 * X, 2 * Y, -2 * X])
def test_a_new_target_in_mid_slew_is_reached_within_the_limits(when, second):
    attitude, *rest = plan([(0, turned(2 * X)), (when, turned(second))])
    assert_flyable(attitude, *rest)
    assert attitude[-1].as_rotvec() == pytest.approx(second)


def test_a_new_target_keeps_the_rate_smooth_at_a_step_of_milliseconds():
    events = [(0, turned(0.1 * X)), (2, turned(0.1 * Y))]
    assert_flyable(*plan(events, step=0.005, duration=15), step=0.005)


def test_a_new_target_while_it_brakes_is_reached_too():
    attitude, *rest = plan([(0, turned(2 * X)), (20, turned(Y)), (22, turned(Z)), (23, turned(-Y))])
    assert_flyable(attitude, *rest)
    assert attitude[-1].as_rotvec() == pytest.approx(-Y)


def test_a_lower_limit_in_mid_slew_is_kept_as_soon_as_it_can_be():
    attitude, rate, acceleration = plan([(0, turned(2 * X)), (20, {"max_rate": 0.02})])
    assert_flyable(attitude, rate, acceleration)
    assert largest(rate[round(28 / STEP) :]) == pytest.approx(0.02, rel=1e-3)
    assert attitude[-1].as_rotvec() == pytest.approx(2 * X)


def test_an_event_that_changes_nothing_leaves_the_slew_alone():
    _, once, _ = plan([(0, turned(2 * X))])
    _, twice, _ = plan([(0, turned(2 * X)), (20, turned(2 * X))])
    assert twice.tolist() == once.tolist()


@pytest.mark.parametrize("target", [[0, 1, 0, 0], [0, 0, -0.6, 0.8], [-1e-17, 0, 0, 1]])
def test_a_slew_of_half_a_turn_arrives(target):
    attitude, *rest = plan([(0, {"attitude": target})])
    assert_flyable(attitude, *rest)
    assert attitude[-1].approx_equal(Rotation.from_quat(target, scalar_first=True))


def test_the_other_sign_of_the_same_attitude_needs_no_slew():
    _, rate, _ = plan([(5, {"attitude": [-1, 0, 0, 0]})], duration=10)
    assert not rate.any()


@pytest.mark.parametrize(
    "events",
    [
        [(5, {"pointing": "inertial"})],
        [(5, {"pointing": "inertial"}), (25, {"pointing": "nadir"})],
        [(5, {"roll_pitch_yaw": [1, 0, 0]}), (15, {"roll_pitch_yaw": [0, np.pi / 2, 0]})],
    ],
)
def test_the_rate_is_smooth_between_targets_that_move(events):
    assert_flyable(*plan(events, pointing="nadir", **ORBIT), target_rate=MEAN_MOTION)


def after_a_pause(angle):
    """The plan from when it is enabled again, half way through a slew of 2 rad about x."""
    attitude = f"[np.cos(({angle}) / 2), np.sin(({angle}) / 2), 0, 0]"
    results = plan([(0, turned(2 * X))], attitude=attitude, enabled="not 19 < t < 20.1")
    return [values[81:] for values in results]


@pytest.mark.parametrize(
    ("angle", "first_rate"),
    [("t / 20 - np.sin(np.pi * t / 20) / np.pi", MAX_RATE), ("t / 25", 0.04), ("0", 0)],
    ids=["on the plan", "slower", "at rest"],
)
def test_enabled_again_in_mid_slew_it_starts_at_the_rate_that_the_craft_has(angle, first_rate):
    attitude, rate, acceleration = after_a_pause(angle)
    assert rate[0] == pytest.approx(first_rate * X, abs=1e-4)
    assert_flyable(attitude, rate, acceleration)
    assert attitude[-1].as_rotvec() == pytest.approx(2 * X)


def test_a_slew_does_not_start_from_an_attitude_that_is_stale():
    measured = "[1, 0, 0, 0] if t < 1 else None if t < 20 else [np.cos(0.5), 0, np.sin(0.5), 0]"
    attitude, *_ = plan([], duration=20, attitude=measured, enabled="t > 10")
    assert attitude[-1].as_rotvec() == pytest.approx(Y)
