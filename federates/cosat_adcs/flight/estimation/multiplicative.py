"""The multiplicative extended Kalman filter for attitude and gyro bias.

Its six errors are the small turn from the estimate to the truth, in body axes, and the bias's.
Their covariance is kept as 3x3 blocks:

    | of_attitude   shared  |
    | shared^T      of_bias |
"""

from math import sqrt

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_rotation_vector,
    normalized,
    rotation_vector,
    to_body,
)
from cosat_adcs.core.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Matrix,
    Vector,
    compose,
    diagonal,
    dot,
    per_axis,
    transposed,
)
from cosat_adcs.flight.estimation.propagation import propagate

_EYE = Matrix(X_AXIS, Y_AXIS, Z_AXIS)
_ZEROS = Matrix(ZERO, ZERO, ZERO)


class Filter:
    """The estimate and its covariance. They mean nothing unless it `is_running`."""

    def __init__(self) -> None:
        self.is_running = False
        self.attitude = IDENTITY
        self.bias = ZERO
        self.of_attitude = _ZEROS
        self.shared = _ZEROS
        self.of_bias = _ZEROS

    def start(self, attitude: Quaternion, attitude_sigma: float, bias_sigma: float) -> None:
        """Begin afresh from an attitude, with no bias."""
        self.is_running = True
        self.attitude = attitude
        self.bias = ZERO
        self.of_attitude = attitude_sigma * attitude_sigma * _EYE
        self.shared = _ZEROS
        self.of_bias = bias_sigma * bias_sigma * _EYE

    def predict(
        self, before: Vector, after: Vector, dt: float, density: float, walk: float
    ) -> None:
        """Carry the estimate and its covariance over a step of dt.

        `before` and `after` are the gyro's readings at its ends. `density` is the gyro's noise
        and `walk` that of its bias, both per root second.
        """
        rate_before = before - self.bias
        rate_after = after - self.bias
        self.attitude = propagate(self.attitude, rate_before, rate_after, dt)

        # The transition matrix is [[turn, drift], [0, I]].
        step = from_rotation_vector(dt / 2 * (rate_before + rate_after))
        turned_axes = Matrix(to_body(step, X_AXIS), to_body(step, Y_AXIS), to_body(step, Z_AXIS))
        turn = transposed(turned_axes)
        drift = -dt / 2 * (turn + _EYE)
        left = compose(turn, self.of_attitude) + compose(drift, transposed(self.shared))
        right = compose(turn, self.shared) + compose(drift, self.of_bias)
        carried = compose(left, transposed(turn)) + compose(right, transposed(drift))

        walked = walk * walk * dt
        self.of_attitude = carried + (density * density * dt + walked * dt * dt / 3) * _EYE
        self.shared = right - walked * dt / 2 * _EYE
        self.of_bias = self.of_bias + walked * _EYE

    def widen(self, attitude_sigma: float, bias_sigma: float) -> None:
        """Allow for further errors of these sizes, about every axis."""
        self.of_attitude = self.of_attitude + attitude_sigma * attitude_sigma * _EYE
        self.of_bias = self.of_bias + bias_sigma * bias_sigma * _EYE

    def variance_across(self, axis: Vector) -> float:
        """The attitude's variance, summed over the axes across a unit vector, or all for zero."""
        variances = self.of_attitude
        return variances.x.x + variances.y.y + variances.z.z - dot(axis, variances @ axis)

    def residual(self, measured: Quaternion) -> Vector:
        """The turn from the estimate to a measured attitude."""
        return rotation_vector(conjugate(self.attitude) * measured)

    def update_with_attitude(self, measured: Quaternion, sigmas: Vector) -> None:
        """Correct by an attitude, with its sigma about each body axis."""
        self._correct(self.residual(measured), _EYE, diagonal(per_axis(sigmas, sigmas)))

    def update_with_direction(self, measured: Vector, reference: Vector, sigma: float) -> None:
        """Correct by a unit vector, as measured in body axes and as known in GCRF."""
        expected = to_body(self.attitude, reference)
        x, y, z = expected
        cross_matrix = Matrix(Vector(0.0, -z, y), Vector(z, 0.0, -x), Vector(-y, x, 0.0))
        self._correct(measured - expected, cross_matrix, sigma * sigma * _EYE)

    def sigma(self) -> Vector:
        """The standard deviation of the attitude about each body axis."""
        variances = self.of_attitude
        return Vector(sqrt(variances.x.x), sqrt(variances.y.y), sqrt(variances.z.z))

    def bias_spread(self) -> float:
        """The expected length of the bias's error."""
        return sqrt(self.of_bias.x.x + self.of_bias.y.y + self.of_bias.z.z)

    def write_covariance(self, whole: Floats) -> None:
        """Write the whole covariance into an array of shape (6, 6)."""
        for row in range(3):
            for column in range(3):
                whole[row, column] = self.of_attitude[row][column]
                whole[row, 3 + column] = self.shared[row][column]
                whole[3 + column, row] = self.shared[row][column]
                whole[3 + row, 3 + column] = self.of_bias[row][column]

    def _correct(self, innovation: Vector, sensitivity: Matrix, noise: Matrix) -> None:
        """Update with a measurement. `sensitivity` is to the attitude: none depends on the bias."""
        seen = compose(sensitivity, self.of_attitude)
        spread = compose(seen, transposed(sensitivity)) + noise
        attitude_gain = transposed(_solve(spread, seen))
        bias_gain = transposed(_solve(spread, compose(sensitivity, self.shared)))

        # Joseph's form is J P J^T + K R K^T, where J = I - K H is [[kept, 0], [-taken, I]].
        kept = _EYE - compose(attitude_gain, sensitivity)
        taken = compose(bias_gain, sensitivity)
        upper = self.shared - compose(self.of_attitude, transposed(taken))  # P J^T, right column
        lower = self.of_bias - transposed(compose(taken, self.shared))
        bias_noise = compose(noise, transposed(bias_gain))
        self.of_attitude = _congruent(kept, self.of_attitude) + _congruent(attitude_gain, noise)
        self.shared = compose(kept, upper) + compose(attitude_gain, bias_noise)
        of_bias = lower - compose(taken, upper) + compose(bias_gain, bias_noise)
        self.of_bias = 0.5 * (of_bias + transposed(of_bias))  # or rounding would leave it lopsided

        turned = self.attitude * from_rotation_vector(attitude_gain @ innovation)
        self.attitude = normalized(turned, self.attitude)
        self.bias += bias_gain @ innovation


def _congruent(a: Matrix, b: Matrix) -> Matrix:
    """The product a b a^T."""
    return compose(compose(a, b), transposed(a))


def _solve(a: Matrix, b: Matrix) -> Matrix:
    """The product a^-1 b for a positive definite a, by Gauss's elimination.

    An inverse by cofactors would lose every digit where a fine sensor meets a rough estimate.
    """
    yx = a.y.x / a.x.x
    zx = a.z.x / a.x.x
    second = a.y - yx * a.x
    third = a.z - zx * a.x
    zy = third.y / second.y
    third = third - zy * second

    second_right = b.y - yx * b.x
    z = (b.z - zx * b.x - zy * second_right) / third.z
    y = (second_right - second.z * z) / second.y
    x = (b.x - a.x.y * y - a.x.z * z) / a.x.x
    return Matrix(x, y, z)
