"""The multiplicative extended Kalman filter for attitude and gyro bias.

Its six errors are the small turn from the estimate to the truth, in body axes, and the bias's.
"""

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.geometry import (
    ZERO,
    Quaternion,
    Vector,
    add,
    conjugate,
    from_rotation_vector,
    multiply,
    normalized,
    rotation_vector,
    scale,
    subtract,
    to_body,
)
from cosat_adcs.flight.estimation.estimator import propagate

_EYE = np.eye(6)


def _cross_matrix(vector: Vector) -> Floats:
    x, y, z = vector
    return np.array(((0, -z, y), (z, 0, -x), (-y, x, 0)))


class Filter:
    def __init__(self, attitude: Quaternion, attitude_sigma: float, bias_sigma: float) -> None:
        self.attitude, self.bias = attitude, add(ZERO, ZERO)
        self.covariance = np.diag([attitude_sigma**2] * 3 + [bias_sigma**2] * 3)

    def predict(
        self, before: Vector, after: Vector, dt: float, density: float, walk: float
    ) -> None:
        """With the gyro's readings at both ends of the step, and its noises per root second."""
        before, after = subtract(before, self.bias), subtract(after, self.bias)
        self.attitude = propagate(self.attitude, before, after, dt)
        turn = from_rotation_vector(scale(dt / 2, add(before, after)))
        transition = _EYE.copy()
        transition[:3, :3] = np.array([to_body(turn, axis) for axis in _EYE[:3, :3].tolist()]).T
        transition[:3, 3:] = -dt / 2 * (transition[:3, :3] + _EYE[:3, :3])
        shared = -(walk**2) * dt**2 / 2
        noise = ((density**2 * dt + walk**2 * dt**3 / 3, shared), (shared, walk**2 * dt))
        self.covariance = transition @ self.covariance @ transition.T + np.kron(noise, _EYE[:3, :3])

    def miss(self, measured: Quaternion) -> Vector:
        return rotation_vector(multiply(conjugate(self.attitude), measured))

    def see_attitude(self, measured: Quaternion, sigmas: Vector) -> None:
        self._correct(self.miss(measured), _EYE[:3], np.diag(np.square(sigmas)))

    def see_direction(self, measured: Vector, reference: Vector, sigma: float) -> None:
        """Both are unit vectors."""
        expected = to_body(self.attitude, reference)
        sensitivity = _cross_matrix(expected) @ _EYE[:3]
        self._correct(subtract(measured, expected), sensitivity, sigma**2 * _EYE[:3, :3])

    def _correct(self, innovation: Vector, sensitivity: Floats, noise: Floats) -> None:
        seen = sensitivity @ self.covariance
        gain = np.linalg.solve(seen @ sensitivity.T + noise, seen).T
        kept = _EYE - gain @ sensitivity
        self.covariance = kept @ self.covariance @ kept.T + gain @ noise @ gain.T  # Joseph's form
        error = (gain @ np.array(innovation)).tolist()
        turned = multiply(self.attitude, from_rotation_vector(error[:3]))
        self.attitude, self.bias = normalized(turned, near=self.attitude), add(self.bias, error[3:])
