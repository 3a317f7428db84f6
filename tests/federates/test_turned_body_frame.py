"""The body's axes are a matter of choice, so the motion in inertial axes cannot depend on them."""

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bench import run, shipped, toy

INERTIA = np.array([[8, 0.4, -0.3], [0.4, 10, 0.6], [-0.3, 0.6, 7]])
AXES = [[1, 1, 0], [1, -1, 0.2], [1, 0, 1], [0.1, 0.3, -1]]
SURROUNDINGS = {
    "position": "7e6 * np.array([np.cos(t / 900), 0, np.sin(t / 900)])",
    "velocity": "7e6 / 900 * np.array([-np.sin(t / 900), 0, np.cos(t / 900)])",
    "magnetic_field": "3e-5 * np.array([np.sin(t / 450), 0.3, np.cos(t / 450)])",
    "sun": "[0.6, 0.768, 0.224]",
    "density": "1e-11",
    "illumination": "1.0",
}

rotations = st.tuples(*[st.floats(-np.pi, np.pi)] * 3).map(
    lambda angles: Rotation.from_euler("ZYX", angles)
)
rates = st.tuples(*[st.floats(-0.1, 0.1)] * 3)
seeded = settings(
    max_examples=4, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)


class Frame:
    """Describes the one spacecraft in body axes to which `turn` takes the components."""

    def __init__(self, turn):
        self.turn = turn
        self.inertia = (turn.as_matrix() @ INERTIA @ turn.as_matrix().T).tolist()
        self.axes = self.vector(AXES)

    def vector(self, components):
        return self.turn.apply(components).tolist()

    def attitude(self, rotation):
        return (rotation * self.turn.inv()).as_quat(scalar_first=True).tolist()


def surroundings():
    for name, value in SURROUNDINGS.items():
        shape = [] if name in ("density", "illumination") else [3]
        yield toy(name, "Source", value=value, port={"shape": shape})


def body(frame, attitude, rate, wires):
    return shipped(
        "body",
        "dynamics",
        {name: f"{name}/out" for name in SURROUNDINGS} | wires,
        inertia=frame.inertia,
        wheels={"axes": frame.axes, "rotor_inertia": 0.01, "momentum": [0.3, -0.1, 0.2, 0.4]},
        attitude=frame.attitude(attitude),
        rate=frame.vector(rate),
        disturbances=["gravity_gradient", "aerodynamic", "solar_pressure", "residual_dipole"],
        centre_of_pressure=frame.vector([0.2, 0.1, -0.3]),
        drag_area=1,
        solar_area=1.5,
        residual_dipole=frame.vector([0.2, -0.1, 0.3]),
        substeps=4,
    )


def magnetometer():
    wires = {"attitude": "body/attitude", "magnetic_field": "magnetic_field/out"}
    return shipped("sensor", "magnetometer", wires)


def assert_the_same_motion(fly, turn):
    """Compare the body's axes, its rate and the wheels' momenta in two frames.

    Sunlight, the weakest torque, gives 1e-4 N m s. The rounding of a plan's acceleration, which is
    a second difference, gives up to 1e-9.
    """
    motions = []
    for frame in (Frame(Rotation.identity()), Frame(turn)):
        recording = fly(frame)
        attitude = Rotation.from_quat(recording["body/attitude"].values, scalar_first=True)
        axes = (attitude * frame.turn).as_matrix().reshape(-1, 9)
        rate = attitude.apply(np.array(recording["body/rate"].values))
        motions.append(np.hstack([axes, rate, recording["body/wheel_momentum"].values]))
    np.testing.assert_allclose(*motions, rtol=0, atol=1e-8)


@seeded
@given(turn=rotations, attitude=rotations, rate=rates)
def test_a_disturbed_tumble_under_bdot_turns_with_the_body_frame(turn, attitude, rate):
    def fly(frame):
        return run(
            *surroundings(),
            body(frame, attitude, rate, {"dipole": "bdot/dipole"}),
            magnetometer(),
            shipped("bdot", "bdot", {"field": "sensor/field"}, gain=0.01),
            duration=40,
            step=0.5,
        )

    assert_the_same_motion(fly, turn)


@seeded
@given(turn=rotations, attitude=rotations, rate=rates)
def test_slews_on_wheels_that_coils_unload_turn_with_the_body_frame(turn, attitude, rate):
    """The targets are odd ones, since at exactly half a turn rounding chooses the way round."""
    first, second = Rotation.from_rotvec([[0.3, -1.1, 0.7], [-2.0, 0.4, 0.9]])
    wheels = {"wheel_momentum": "body/wheel_momentum"}
    seen = wheels | {
        "attitude": "body/attitude",
        "rate": "body/rate",
        "planned_attitude": "plan/attitude",
        "planned_acceleration": "plan/acceleration",
        "known_torque": "unloading/torque",
    }

    def fly(frame):
        plan = {"attitude": frame.attitude(first), "max_rate": 0.2, "max_acceleration": 0.05}
        law = {"inertia": frame.inertia, "axes": frame.axes, "gain": 0.1, "lead": 5, "lag": 0.5}
        coils = wheels | {"field": "sensor/field"}
        change = {"attitude": frame.attitude(second)}
        return run(
            *surroundings(),
            body(
                frame, attitude, rate, {"dipole": "unloading/dipole", "wheel_torque": "a/command"}
            ),
            magnetometer(),
            shipped("plan", "guidance", {"attitude": "body/attitude"}, pointing="inertial", **plan),
            shipped("unloading", "momentum_law", coils, gain=0.01, axes=frame.axes),
            shipped("law", "lead_lag", seen, **law),
            shipped("a", "allocator", {"torque": "law/torque"}, axes=frame.axes, max_torque=0.5),
            duration=40,
            step=0.5,
            events=[{"at": 6, "federate": "plan", "params": change}],
        )

    assert_the_same_motion(fly, turn)
