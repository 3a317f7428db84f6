import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cosat_adcs import Quaternion, Vector, matrix, vector
from cosat_adcs.flight.estimation.multiplicative import Filter

LEVEL = Quaternion(1.0, 0.0, 0.0, 0.0)


def correlated_filter():
    root = 0.01 * np.random.default_rng(1).normal(size=(6, 6))
    whole = root @ root.T
    estimate = Filter()
    estimate.of_attitude = matrix(whole[:3, :3])
    estimate.shared = matrix(whole[:3, 3:])
    estimate.of_bias = matrix(whole[3:, 3:])
    return estimate, whole


def covariance_of(estimate):
    whole = np.zeros((6, 6))
    estimate.write_covariance(whole)
    return whole


def test_a_prediction_by_blocks_is_that_of_the_whole_matrices():
    estimate, before = correlated_filter()
    rate = Vector(0.1, -0.2, 0.3)
    estimate.predict(rate, rate, dt=2.0, density=0.01, walk=0.003)
    turn = Rotation.from_rotvec(2.0 * rate).as_matrix().T
    transition = np.block([[turn, -turn - np.eye(3)], [np.zeros((3, 3)), np.eye(3)]])
    noise = np.kron([[2e-4 + 24e-6, -18e-6], [-18e-6, 18e-6]], np.eye(3))
    expected = transition @ before @ transition.T + noise
    assert covariance_of(estimate) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_correction_by_blocks_is_that_of_the_information_form():
    estimate, before = correlated_filter()
    reference = np.array([2, 3, 6]) / 7
    innovation = np.array([3e-3, -2e-3, 0])
    estimate.update_with_direction(vector(reference + innovation), vector(reference), 0.01)
    sensitivity = np.c_[np.cross(np.eye(3), reference), np.zeros((3, 3))]
    after = np.linalg.inv(np.linalg.inv(before) + sensitivity.T @ sensitivity / 0.01**2)
    error = after @ sensitivity.T @ innovation / 0.01**2
    turned = Rotation.from_quat(estimate.attitude, scalar_first=True).as_rotvec()
    assert covariance_of(estimate) == pytest.approx(after, rel=1e-9, abs=0)
    assert [*turned, *estimate.bias] == pytest.approx(error, rel=1e-9)


def test_fine_sensors_do_not_upset_a_rough_estimate():
    estimate = Filter()
    estimate.start(LEVEL, attitude_sigma=0.2, bias_sigma=1e-4)
    directions = np.array([[2, 3, 6], [6, -3, 2]]) / 7
    for direction in map(vector, directions):
        estimate.update_with_direction(direction, direction, 1e-6)
    information = sum(np.eye(3) - np.outer(d, d) for d in directions) / 1e-6**2
    expected = np.sqrt(np.linalg.inv(information).diagonal())
    assert list(estimate.sigma()) == pytest.approx(expected, rel=1e-4)
