"""The body gets the whole impulse of its actuators, at any rates and in any wiring."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import cosat
from bench import scenario, shipped, toy

STEPS = st.sampled_from(["10 ms", "30 ms", "0.1 s", "7 Hz", "0.25 s", "0.5 s"])
MODES = st.sampled_from(["gauss-seidel", "jacobi"])
QUICK = settings(max_examples=20, derandomize=True, deadline=None, database=None)
INERTIA = np.array([8.0, 9.0, 10.0])
ROTOR = 0.002
AXES = np.array([[1, 0, 0], [0, 0.6, 0.8], [0, -0.8, 0.6]])


def command(step, size):
    """Random about z, and zero at the start and for the last two seconds."""
    value = f"[0, 0, {size} * self.rng.uniform(-0.5, 1) * (0.1 < t < 2)]"
    return toy("command", "Source", step=step, value=value, port={"shape": [3]})


def impulse(series):
    return np.diff(series.t) @ series.values[:-1]


def flown(federates, order, mode):
    listed = [federates[place] for place in order]
    return cosat.run(scenario(*listed, duration=4, mode=mode), placement="single")


@QUICK
@given(st.tuples(STEPS, STEPS, STEPS), st.permutations(range(3)), MODES)
def test_the_body_gains_the_impulse_of_thrusters_and_of_a_users_own_torque(steps, order, mode):
    both = {"torque": {"sum": ["thrusters/torque", "command/out"]}}
    wanted = {"command": {"topic": "command/out", "default": 0}}
    federates = [
        shipped("dynamics", "dynamics", both, steps[0], inertia=INERTIA),
        shipped("thrusters", "thrusters", wanted, steps[1], torque=1, min_impulse=0.02),
        command(steps[2], 0.3),
    ]
    recording = flown(federates, order, mode)
    delivered = impulse(recording["thrusters/torque"]) + impulse(recording["command/out"])
    assert delivered[2] != 0
    gained = INERTIA * recording["dynamics/rate"].values[-1]
    assert gained == pytest.approx(delivered, abs=1e-12)


@QUICK
@given(st.tuples(STEPS, STEPS, STEPS), st.permutations(range(3)), MODES)
def test_a_rotor_gains_its_motors_impulse_and_the_total_momentum_stays(steps, order, mode):
    inputs = {
        "command": {"topic": "command/out", "default": 0},
        "momentum": {"topic": "dynamics/wheel_momentum", "default": 0},
    }
    wheels = {"axes": AXES, "rotor_inertia": ROTOR}
    body = {"inertia": INERTIA, "rate": [0.01, -0.02, 0.015], "wheels": wheels}
    federates = [
        shipped("dynamics", "dynamics", {"wheel_torque": "wheels/torque"}, steps[0], **body),
        shipped("wheels", "wheels", inputs, steps[1], count=3, max_torque=1, max_momentum=9),
        command(steps[2], 0.02),
    ]
    recording = flown(federates, order, mode)
    rate = recording["dynamics/rate"].values
    momenta = recording["dynamics/wheel_momentum"].values
    rotors = momenta + ROTOR * rate @ AXES.T
    assert rotors[-1] - rotors[0] == pytest.approx(impulse(recording["wheels/torque"]), abs=1e-12)
    attitude = Rotation.from_quat(recording["dynamics/attitude"].values, scalar_first=True)
    total = attitude.apply(INERTIA * rate + momenta @ AXES)
    assert np.abs(total - total[0]).max() < 1e-9


def test_a_dipole_that_is_on_for_a_fifth_of_each_step_gives_a_fifth_of_the_torque():
    pulses = toy(
        "coil",
        "Source",
        step=0.1,
        value="[5 * (round(10 * t) % 5 == 2), 0, 0]",
        port={"shape": [3]},
    )
    field = toy("field", "Source", value="[0, 3e-5, 0]", port={"shape": [3]})
    inputs = {"dipole": "coil/out", "magnetic_field": "field/out"}
    body = shipped("dynamics", "dynamics", inputs, 0.5, inertia=INERTIA)
    recording = cosat.run(scenario(field, body, pulses, duration=10), placement="single")
    assert recording["dynamics/rate"].values[-1] == pytest.approx([0, 0, 3e-5 * 10 / INERTIA[2]])


@pytest.mark.parametrize(
    ("disturbance", "area"), [("aerodynamic", "drag_area"), ("solar_pressure", "solar_area")]
)
def test_a_force_stops_when_an_event_takes_its_area_away(disturbance, area):
    surroundings = {
        "position": [7e6, 0, 0],
        "velocity": [0, 7500, 0],
        "sun": [0, 1, 0],
        "density": 1e-12,
        "illumination": 1,
    }
    sources = [
        toy(name, "Source", value=str(value), port={"shape": np.shape(value)})
        for name, value in surroundings.items()
    ]
    params = {"disturbances": [disturbance], area: 1, "centre_of_pressure": [0, 0, 0.1]}
    inputs = {name: f"{name}/out" for name in surroundings}
    body = shipped("dynamics", "dynamics", inputs, inertia=INERTIA, **params)
    event = {"at": 2, "federate": "dynamics", "params": {area: 0}}
    recording = cosat.run(scenario(*sources, body, events=[event]), placement="single")
    acting = recording[f"dynamics/{disturbance}_torque"].values.any(axis=1)
    assert acting.tolist() == [True, True, True, False, False]
