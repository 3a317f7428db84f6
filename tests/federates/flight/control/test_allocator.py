from itertools import product

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.spatial.transform import Rotation

import cosat
from cosat_adcs.flight.control.allocator import Allocator

TORQUE = np.array([0.1, -0.2, 0.3])


def commands(axes, working, **params):
    given = {"torque": TORQUE, "working": list(working)}
    allocator = Allocator.create({"axes": axes.tolist(), **params}, subscribed=given)
    return allocator.step(0, 1, cosat.Inputs(given).for_model(allocator))["command"]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_any_wheels_that_work_give_the_part_of_the_torque_that_they_can_within_the_limit(count):
    axes = Rotation.random(count, random_state=count).apply([0, 0, 1])
    for working in map(np.array, product([True, False], repeat=count)):
        reach = orth(axes.T * working)
        free = commands(axes, working)
        assert -free @ axes == pytest.approx(reach @ reach.T @ TORQUE)
        assert free[~working] == pytest.approx(0)
        limited = commands(axes, working, max_torque=0.01)
        assert limited == pytest.approx(free * 0.01 / max(0.01, *np.abs(free)))


@pytest.mark.parametrize("digits", [3, 6, 12])
def test_wheels_left_in_one_plane_but_for_rounding_still_give_the_torque_in_it(digits):
    tilt = Rotation.from_rotvec([0.3, 0.7, -0.4])
    axes = tilt.apply([[1, 0, 0], [0, 1, 0], [0.6, 0.8, 0], [0, 0, 1]]).round(digits)
    normal = tilt.apply([0, 0, 1])
    delivered = -commands(axes, [True, True, True, False], max_torque=1) @ axes
    assert delivered == pytest.approx(TORQUE - (TORQUE @ normal) * normal, abs=10.0**-digits)
