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
