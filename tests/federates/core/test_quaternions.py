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


def angles_of(rotation, sign=1):
    q = quaternions.quaternion(sign * rotation.as_quat(scalar_first=True))
    return np.array(quaternions.roll_pitch_yaw(q))


@pytest.mark.parametrize("sign", [1, -1])
def test_roll_pitch_and_yaw_describe_the_attitude_however_near_the_pitch_is_to_ninety(sign):
    pitches = [up * (np.pi / 2 - gap) for up in (1, -1) for gap in (0, *np.logspace(-16, 0, 17))]
    steep = [Rotation.from_euler("ZYX", [2.9, pitch, -0.6]) for pitch in pitches]
    for rotation in steep + ROTATIONS:
        described = Rotation.from_euler("ZYX", angles_of(rotation, sign)[::-1])
        assert (described.inv() * rotation).magnitude() < 1e-11


@pytest.mark.parametrize(("pitch", "yaw"), [(90, 30), (-90, 70)])
def test_at_a_pitch_of_ninety_the_yaw_takes_the_roll(pitch, yaw):
    rotation = Rotation.from_euler("ZYX", [50, pitch, 20], degrees=True)
    assert np.degrees(angles_of(rotation)) == pytest.approx([0, pitch, yaw])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("angle", [0, 1e-12, 2, np.pi - 1e-12, np.pi + 1e-12, 5])
def test_a_rotation_vector_goes_the_shorter_way_for_either_sign_of_the_quaternion(angle, sign):
    axis = np.array([2, -3, 6]) / 7
    q = quaternions.quaternion(sign * np.array([np.cos(angle / 2), *np.sin(angle / 2) * axis]))
    shorter = angle if angle < np.pi else angle - 2 * np.pi
    assert quaternions.rotation_vector(q) == pytest.approx(shorter * axis, rel=1e-14, abs=0)
