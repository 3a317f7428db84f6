import numpy as np
import pytest

from bench import run, shipped, toy


@pytest.mark.parametrize("speeds", ["measured", "commanded"])
def test_the_body_turns_against_a_wheel_that_speeds_up(speeds):
    wires = {"tracker": "fix/out", "wheel_momentum": "wheel/out", "wheel_command": "motor/out"}
    recording = run(
        toy("fix", "Source", value="[1, 0, 0, 0] if t == 1 else None", port={"shape": [4]}),
        toy("wheel", "Source", value="[0.02 * t]", port={"shape": [1]}),
        toy("motor", "Source", value="[0.02]", port={"shape": [1]}),
        shipped("o", "wheel_odometry", wires, inertia=[2, 3, 4], axes=[[0, 0, 1]], speeds=speeds),
        duration=10,
    )
    rate = recording["o/rate"]
    attitude = recording["o/attitude"]
    assert rate.values[:, 2] == pytest.approx(-0.005 * rate.t)
    assert attitude.t[0] == 1
    assert 2 * np.arcsin(attitude.values[:, 3]) == pytest.approx(-0.0025 * (attitude.t**2 - 1))


def odometry(fix, wheel, **params):
    """A wheel at -0.04 N m s implies a turn about z at 0.01 rad/s."""
    return run(
        toy("fix", "Source", value=fix, port={"shape": [4]}),
        toy("wheel", "Source", value=wheel, port={"shape": [1]}),
        shipped(
            "o",
            "wheel_odometry",
            {"tracker": "fix/out", "wheel_momentum": "wheel/out"},
            inertia=[2, 3, 4],
            axes=[[0, 0, 1]],
            **params,
        ),
        duration=40,
    )


def turned(time):
    return f"[np.cos({time} / 200), 0, 0, np.sin({time} / 200)]"


def test_it_gives_no_rate_and_carries_no_attitude_while_the_tachometers_are_silent():
    recording = odometry(f"{turned('t')} if t < 20 else None", "[-0.04] if 3 <= t <= 10 else None")
    assert recording["o/rate"].t.tolist() == [0, *range(3, 16)]
    assert recording["o/attitude"].t.tolist() == list(range(20))
    assert not recording.warnings


def test_a_stuck_tracker_is_left_out():
    recording = odometry(turned("min(t, 30)"), "[-0.04]")
    assert "stuck" in recording.warnings[0]
    assert 2 * np.arcsin(recording["o/attitude"].values[-1, 3]) == pytest.approx(0.4, abs=0.021)


def test_a_rate_that_the_tracker_belies_gets_a_warning():
    assert "the rate is not to be trusted" in odometry(turned("t"), "[0]").warnings[0]


def test_the_total_momentum_is_not_put_into_body_axes_before_the_attitude_is_known():
    upside_down = "[0, 1, 0, 0] if t == 5 else None"
    rate = odometry(upside_down, "[0]", total_momentum=[0, 0, 0.04])["o/rate"]
    assert rate.t[0] == 5
    assert rate.values[:, 2] == pytest.approx(-0.01)
