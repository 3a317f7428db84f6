"""Attitudes. A quaternion is Hamilton's, scalar first, and turns body vectors into inertial."""

from math import atan2, copysign, cos, sin, sqrt
from typing import Any, NamedTuple

from cosat_adcs.core.vectors import X_AXIS, Y_AXIS, Z_AXIS, Vector, cross, dot, norm, unit


class Quaternion(NamedTuple):
    """Four floats. `p * q` is Hamilton's product: the turn q, in the axes that p leads to."""

    w: float
    x: float
    y: float
    z: float

    def __mul__(self, other: "Quaternion") -> "Quaternion":  # type: ignore[override]
        a, b, c, d = self
        w, x, y, z = other
        return Quaternion(
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        )


IDENTITY = Quaternion(1.0, 0.0, 0.0, 0.0)


def quaternion(numbers: Any, first: int = 0) -> Quaternion:
    """Make a Quaternion of four numbers of an array or a sequence, from the index `first` on."""
    return Quaternion(
        float(numbers[first]),
        float(numbers[first + 1]),
        float(numbers[first + 2]),
        float(numbers[first + 3]),
    )


def from_parts(scalar: float, part: Vector) -> Quaternion:
    """Make a Quaternion of its scalar part and its vector part."""
    return Quaternion(scalar, part[0], part[1], part[2])


def vector_part(q: Quaternion) -> Vector:
    """The x, y and z of a quaternion: its axis times the sine of half its angle."""
    return Vector(q[1], q[2], q[3])


def conjugate(q: Quaternion) -> Quaternion:
    """The conjugate, which for a unit quaternion is the opposite turn."""
    return Quaternion(q[0], -q[1], -q[2], -q[3])


def normalized(q: Quaternion, near: Quaternion = IDENTITY) -> Quaternion:
    """Scale q to norm 1, with the sign that is nearer to `near`: q and -q are one attitude."""
    w, x, y, z = q
    side = w * near[0] + x * near[1] + y * near[2] + z * near[3]
    length = copysign(sqrt(w * w + x * x + y * y + z * z), side)
    return Quaternion(w / length, x / length, y / length, z / length)


def to_body(attitude: Quaternion, inertial: Vector) -> Vector:
    """Express an inertial vector in the axes of a body with the given unit attitude."""
    axis = vector_part(attitude)
    twist = 2.0 * cross(inertial, axis)
    return attitude[0] * twist + inertial + cross(twist, axis)


def to_inertial(attitude: Quaternion, body: Vector) -> Vector:
    """Express a vector of a body with the given unit attitude in inertial axes."""
    return to_body(conjugate(attitude), body)


def from_rotation_vector(rotation: Vector) -> Quaternion:
    """The quaternion that turns about a vector, by the vector's length in radians."""
    angle = norm(rotation)
    ratio = sin(angle / 2) / angle if angle else 0.5
    return Quaternion(cos(angle / 2), ratio * rotation[0], ratio * rotation[1], ratio * rotation[2])


def rotation_vector(q: Quaternion) -> Vector:
    """The axis of a quaternion's turn times its angle in radians, the shorter way round."""
    axis = vector_part(q)
    sine = norm(axis)
    ratio = 2 * atan2(sine, abs(q[0])) / sine if sine else 2.0
    return copysign(ratio, q[0]) * axis


def from_roll_pitch_yaw(angles: Vector) -> Quaternion:
    """The quaternion of yaw about z, then pitch about the new y, then roll about the new x."""
    roll, pitch, yaw = angles
    turned = from_rotation_vector(yaw * Z_AXIS) * from_rotation_vector(pitch * Y_AXIS)
    return turned * from_rotation_vector(roll * X_AXIS)


def roll_pitch_yaw(q: Quaternion) -> Vector:
    """The angles of a unit quaternion. It is the inverse of `from_roll_pitch_yaw`.

    At a pitch of 90 degrees, roll and yaw turn about one line. Yaw then takes all of that turn.
    """
    down = to_body(q, Z_AXIS)
    pitch_cosine = sqrt(down.y * down.y + down.z * down.z)
    pitch = atan2(-down.x, pitch_cosine)
    roll = atan2(down.y, down.z) if pitch_cosine > 1e-12 else 0.0
    if pitch_cosine < 1e-3:  # roll is losing its digits, so yaw must be whatever that roll leaves
        sideways = to_inertial(q, Vector(0.0, cos(roll), -sin(roll)))
        return Vector(roll, pitch, atan2(-sideways.x, sideways.y))
    ahead = to_inertial(q, X_AXIS)
    return Vector(roll, pitch, atan2(ahead.y, ahead.x))


def from_axes(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """The attitude of a body whose axes point along these orthonormal inertial vectors."""
    xx, xy, xz = x
    yx, yy, yz = y
    zx, zy, zz = z
    # Each row of 4 q q^T is a multiple of q. Take one whose diagonal is 1 or more.
    if zz >= 0 and xx + yy >= 0:
        multiple = Quaternion(1 + xx + yy + zz, yz - zy, zx - xz, xy - yx)
    elif zz >= 0:
        multiple = Quaternion(xy - yx, zx + xz, yz + zy, 1 - xx - yy + zz)
    elif xx >= yy:
        multiple = Quaternion(yz - zy, 1 + xx - yy - zz, xy + yx, zx + xz)
    else:
        multiple = Quaternion(zx - xz, xy + yx, 1 - xx + yy - zz, yz + zy)
    return normalized(multiple, IDENTITY)


def orbital_frame(position: Vector, velocity: Vector) -> Quaternion:
    """The attitude with z to nadir, y against the orbit normal and x near the velocity."""
    y = unit(cross(velocity, position))
    z = -unit(position)
    return from_axes(cross(y, z), y, z)


def orbital_rate(position: Vector, velocity: Vector) -> Vector:
    """The angular velocity of the orbital frame, in inertial axes."""
    return cross(position, velocity) / dot(position, position)
