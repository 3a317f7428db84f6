"""No timing and no fault takes an actuator past its limits."""

import numpy as np
import pytest

import cosat
from bench import run, shipped, toy
from cosat_adcs.truth.devices.magnetorquers import Magnetorquers
from cosat_adcs.truth.devices.panel_drive import PanelDrive
from cosat_adcs.truth.devices.thrusters import Thrusters

LIMIT = 0.1
TIMINGS = {
    "in step": (0.5, 0.5, {}),
    "quick wheels": (1, 0.125, {}),
    "slow wheels": (0.25, 1, {}),
    "no common step": (0.3, 0.7, {}),
    "a delay": (0.5, 0.5, {"delay": 1.7}),
    "a delay with a default": (0.5, 0.25, {"delay": 6, "default": 0}),
}


def wheel_momenta(command, timing, order, mode, **params):
    body_step, wheel_step, subscription = TIMINGS[timing]
    rotors = {"axes": np.eye(3).tolist(), "rotor_inertia": 1e-6}
    torque = {"wheel_torque": "wheels/torque"}
    body = shipped("body", "dynamics", torque, body_step, inertia=[8, 9, 10], wheels=rotors)
    wires = {"command": "command/out", "momentum": {"topic": "body/wheel_momentum", **subscription}}
    limits = {"count": 3, "max_torque": 0.02, "max_momentum": LIMIT}
    wheels = shipped("wheels", "wheels", wires, wheel_step, **limits, **params)
    source = toy("command", "Source", value=command, port={"shape": [3]})
    recording = run(source, *[body, wheels][::order], duration=42, mode=mode)
    return recording["body/wheel_momentum"].values


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize(
    ("order", "mode"), [(1, "gauss-seidel"), (-1, "gauss-seidel"), (1, "jacobi")]
)
def test_a_wheel_reaches_its_limit_and_never_passes_it(timing, order, mode):
    """The first wheel is driven from end to end, and the second shaken against its limit."""
    command = "[0.02 if t < 15 else -0.02, -0.02 if t % 5 == 4 else 0.02, -0.013]"
    momenta = wheel_momenta(command, timing, order, mode, lag=[0, 0, 2])
    assert np.abs(momenta).max(axis=0) == pytest.approx([LIMIT] * 3, rel=1e-4)
    assert momenta[-1, [0, 2]] == pytest.approx([-LIMIT] * 2, rel=1e-4)


@pytest.mark.parametrize("timing", ["in step", "a delay"])
def test_friction_stops_a_wheel_that_sees_its_momentum_late_and_does_not_turn_it_back(timing):
    command = "[0.02 if t < 5 else 0, 0, 0]"
    momentum = wheel_momenta(command, timing, 1, "jacobi", coulomb_friction=0.003)[:, 0]
    assert momentum.max() > 0.04
    assert momentum.min() > -1e-7
    assert momentum[-1] == pytest.approx(0, abs=1e-7)


def outputs_of(model, params, inputs, name, change):
    """An actuator's output in ten steps, of which the last eight have the change."""
    device = model.create(params)
    values = []
    for t in range(10):
        if t == 2:
            device.params = model.Params(**params, **change)
            device.params_changed(None)
        values.append(device.step(t, 1, cosat.Inputs(inputs))[name])
    return np.array(values)


FAULTS = [{"drift": 5}, {"drift": -5, "lag": 2}, {"fault": "stuck"}, {"dropout": 0.5, "drift": 5}]


@pytest.mark.parametrize("fault", FAULTS, ids=str)
def test_coils_thrusters_and_panel_drives_keep_to_their_limits_under_faults(fault):
    command = {"command": [9, -9, 9]}
    dipoles = outputs_of(Magnetorquers, {"limit": 2, "duty_cycle": 0.5}, command, "dipole", fault)
    assert np.abs(dipoles).max() == 1
    assert np.abs(outputs_of(Thrusters, {"torque": 2}, command, "torque", fault)).max() == 2
    sun = {"attitude": [1, 0, 0, 0], "sun": [0.6, 0.8, 0]}
    angles = outputs_of(PanelDrive, {"max_rate": 0.01}, sun, "angles", fault)
    assert np.abs(np.diff(angles, axis=0)).max() == pytest.approx(0.01)


def test_a_stuck_coil_is_no_longer_switched():
    params = {"limit": 1, "duty_cycle": 0.5, "cycle": 2}
    stuck = {"fault": ["stuck", "none", "none"]}
    dipoles = outputs_of(Magnetorquers, params, {"command": [1, 1, 0]}, "dipole", stuck)
    assert dipoles[1:, 0].tolist() == [1] * 9
    assert dipoles[1:5, 1].tolist() == [1, 0, 1, 0]
