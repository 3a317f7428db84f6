import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import run, shipped
from cosat_adcs.flight.control.lead_lag import LeadLag
from cosat_adcs.flight.control.magnetic_pd import MagneticPD

AXIS = np.array([2, -3, 6]) / 7
PLAN = Rotation.from_rotvec([0.3, 1.9, -1.2])
LAW = {"gain": 0.15, "lead": 4, "lag": 0.4}


def held_off_by(degrees, sign=1):
    attitude = PLAN * Rotation.from_rotvec(degrees * AXIS, degrees=True)
    given = {
        "attitude": sign * attitude.as_quat(scalar_first=True),
        "planned_attitude": PLAN.as_quat(scalar_first=True),
    }
    law = LeadLag.create(LAW | {"inertia": [1, 1, 1]}, subscribed=given)
    outputs = law.step(0, 1, cosat.Inputs(given).for_model(law))
    return np.array(outputs["error"]), np.array(outputs["torque"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("degrees", "back"), [(30, -30), (120, -120), (179, -179), (200, 160)])
def test_the_error_is_the_shorter_turn_to_the_plan(degrees, back, sign):
    error, _ = held_off_by(degrees, sign)
    assert error == pytest.approx(np.radians(back) * AXIS)


def test_the_torque_is_the_sine_up_to_a_right_angle_and_goes_on_growing_without_a_jump():
    degrees = np.arange(180)
    pull = np.array([-held_off_by(angle)[1] @ AXIS for angle in degrees]) / LAW["gain"]
    assert pull[:91] == pytest.approx(np.sin(np.radians(degrees[:91])))
    assert np.diff(pull[90:]) == pytest.approx(np.radians(1))


@pytest.mark.parametrize(
    "start",
    [
        {"attitude": [0, 0, 1, 0]},
        {"attitude": [0, *-AXIS]},
        {"attitude": [1, 0, 0, 0], "rate": list(6 * AXIS)},
    ],
    ids=["half a turn about y", "half a turn about no body axis", "tumbling"],
)
def test_the_craft_comes_to_its_plan_from_anywhere(start):
    inertia = [8, 9, 10]
    wires = {"attitude": "body/attitude", "rate": "body/rate", "planned_attitude": "plan/attitude"}
    recording = run(
        shipped("body", "dynamics", {"torque": "law/torque"}, inertia=inertia, **start),
        shipped("plan", "guidance", pointing="inertial"),
        shipped("law", "lead_lag", wires, inertia=inertia, **LAW),
        duration=60,
        step=0.05,
    )
    assert np.abs(recording["body/attitude"].values[-1, 1:]).max() < 1e-5


@pytest.mark.parametrize("scalar", [0.0, -0.0, 1e-9, -1e-9])
def test_the_magnetic_law_pulls_hardest_at_half_a_turn(scalar):
    given = {  # the orbital frame is GCRF, and the body turns with it
        "position": [0, 0, -7e6],
        "velocity": [7e3, 0, 0],
        "attitude": [scalar, 0, 1, 0],
        "rate": [0, -1e-3, 0],
        "field": [0, 0, 3e-5],
    }
    law = MagneticPD.create({"proportional": 3, "derivative": 1}, subscribed=given)
    dipole = law.step(0, 1, cosat.Inputs(given).for_model(law))["dipole"]
    assert np.abs(np.cross(dipole, given["field"])) == pytest.approx([0, 6, 0])
