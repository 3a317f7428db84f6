"""Two cases of the verification of NASA's JEOD: the gravity gradient, and drag.

The figures are from the logs of verif/SIM_dyncomp in github.com/nasa/jeod, at commit 6550cf4edb
(NASA Open Source Agreement 1.3). Its quaternions are conjugated here, to turn body into inertial.
"""

import numpy as np
from scipy.spatial.transform import Rotation

import cosat

HOUR = 3600
START = {
    "position": [-4315967.74, 960356.20, 5167269.53],
    "velocity": [129.091037, -7491.513855, 1452.515654],
}
# RUN_10C, by the hour.
FIRST_RATE = [-1.958561461497211e-05, -0.001122059109806593, 0]
ATTITUDES = {
    0: [0.2949554836647295, 0.3013397570548775, -0.5879739299692612, 0.6902769524985716],
    4: [-0.5553465509361767, 0.6654741985840131, -0.07775554394267883, -0.4926341185590337],
    8: [-0.08332889083259998, -0.6498039126072214, 0.7304531874169157, -0.1930008085615794],
}
POSITIONS = {
    4: [3277360.613320319, 3404769.27882511, -4814040.855680657],
    8: [-1051395.223245429, -6116653.272961161, 2626343.274205685],
}
# RUN_6A, by the hour.
POSITIONS_WITH_DRAG = {
    4: [3277256.571479891, 3404959.136338505, -4813951.836851059],
    8: [-1050804.04499561, -6116991.169519112, 2625679.545008392],
}


def fly(step, *federates):
    """The recording of eight hours, with a sample for each hour."""
    scenario = {
        "epoch": "2007-11-20T00:00:00Z",
        "duration": 8 * HOUR,
        "step": step,
        "federates": list(federates),
        "record": {"every": HOUR},
    }
    return cosat.run(scenario, placement="single")


def environment(forces=(), **params):
    """The entry for the orbit, on which both cases start."""
    orbit = {"state": START, "forces": list(forces)}
    return {"name": "environment", "model": "environment", "params": {"orbit": orbit, **params}}


def largest_distance(recording, expected):
    """From JEOD's positions, in metres."""
    positions = recording["environment/position"].values[list(expected)]
    return np.linalg.norm(positions - list(expected.values()), axis=1).max()


def largest_angle(recording, expected):
    """From JEOD's attitudes, in radians."""
    attitudes = recording["dynamics/attitude"].values[list(expected)]
    ours = Rotation.from_quat(attitudes, scalar_first=True)
    theirs = Rotation.from_quat(list(expected.values()), scalar_first=True)
    return (ours.inv() * theirs).magnitude().max()


def is_within(what, difference, limit, unit):
    """Print a difference, and say whether it is within its limit."""
    print(f"{what}: {difference:.1e} {unit} (limit {limit:g})", flush=True)
    return difference <= limit


def gravity_gradient_agrees():
    """RUN_10C: a cylinder swings about the vertical, in pitch and in yaw."""
    cylinder = {
        "name": "dynamics",
        "model": "dynamics",
        "params": {
            "inertia": [500, 12250, 12250],
            "attitude": ATTITUDES[0],
            "rate": FIRST_RATE,
            "disturbances": ["gravity_gradient"],
        },
        "subscriptions": {"position": "environment/position"},
    }
    recording = fly(0.5, environment(), cylinder)
    outcomes = [
        is_within("RUN_10C, position", largest_distance(recording, POSITIONS), 1e-3, "m"),
        is_within("RUN_10C, attitude", largest_angle(recording, ATTITUDES), 1e-6, "rad"),
    ]
    return all(outcomes)


def drag_agrees():
    """RUN_6A: a sphere in air of one density, which moves it by 951 m."""
    sphere = environment(
        ["drag"],
        mass=1,
        area=1,
        drag_coefficient=0.02,
        atmosphere="exponential",
        base_density=1.4e-12,
        scale_height=1e15,
    )
    distance = largest_distance(fly(60, sphere), POSITIONS_WITH_DRAG)
    return is_within("RUN_6A, position", distance, 0.2, "m")


def main():
    """Fly both cases, and say whether they agree with JEOD."""
    print("Against JEOD, the largest difference at 4 h and 8 h")
    return all([gravity_gradient_agrees(), drag_agrees()])
