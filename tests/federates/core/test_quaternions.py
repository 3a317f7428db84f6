import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cosat_adcs.core import quaternions
from cosat_adcs.core.vectors import Vector, vector

HALF_TURNS = Rotation.from_rotvec(
    np.pi * np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0.6, 0.8]])
)
ROTATIONS = [*Rotation.random(12, random_state=1), *HALF_TURNS, Rotation.identity()]


def same(quaternion, rotation):
    return abs(np.dot(quaternion, rotation.as_quat(scalar_first=True))) == pytest.approx(1, 1e-14)


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_rotations_agree_with_scipy(rotation):
    q, other = quaternions.quaternion(rotation.as_quat(scalar_first=True)), ROTATIONS[0]
    assert quaternions.to_body(q, Vector(1, 2, 3)) == pytest.approx(rotation.inv().apply((1, 2, 3)))
    assert same(quaternions.from_axes(*map(vector, rotation.as_matrix().T)), rotation)
    assert same(quaternions.from_rotation_vector(rotation.as_rotvec()), rotation)
    assert same(q * quaternions.quaternion(other.as_quat(scalar_first=True)), rotation * other)


def test_the_orbital_frame_has_z_to_nadir_and_y_against_the_orbit_normal():
    frame = quaternions.orbital_frame((7e6, 0, 0), (100, 7e3, 0))
    x, y, z = Rotation.from_quat(frame, scalar_first=True).as_matrix().T
    assert np.array([x, y, z]) == pytest.approx(np.array([(0, 1, 0), (0, 0, -1), (-1, 0, 0)]))
