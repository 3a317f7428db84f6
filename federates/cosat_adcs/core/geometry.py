"""Vectors and rotations. A quaternion is Hamilton's, scalar first, and turns body into inertial.

These take any sequences and return tuples. For three or four numbers, Python floats are several
times faster than NumPy, and the same functions compile inside numba kernels.
"""

from collections.abc import Sequence
from math import atan2, copysign, cos, sin, sqrt

Vector = Sequence[float]
Quaternion = Sequence[float]
Matrix = Sequence[Vector]

ZERO = (0.0, 0.0, 0.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)


def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(k: float, a: Vector) -> Vector:
    return k * a[0], k * a[1], k * a[2]


def per_axis(k: Vector, a: Vector) -> Vector:
    return k[0] * a[0], k[1] * a[1], k[2] * a[2]


def saturate(a: Vector, limits: Vector) -> Vector:
    """Each component held within plus or minus its limit."""
    x, y, z = limits
    return max(-x, min(a[0], x)), max(-y, min(a[1], y)), max(-z, min(a[2], z))


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    (x, y, z), (u, v, w) = a, b
    return y * w - z * v, z * u - x * w, x * v - y * u


def norm(a: Vector) -> float:
    return sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def unit(a: Vector) -> Vector:
    x, y, z = a
    length = sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length


def angle_between(a: Vector, b: Vector) -> float:
    return atan2(norm(cross(a, b)), dot(a, b))


def combine(axes: Sequence[Vector], amounts: Sequence[float]) -> Vector:
    """The sum of each axis times its amount."""
    x = y = z = 0.0
    for k, amount in enumerate(amounts):
        u, v, w = axes[k]
        x, y, z = x + amount * u, y + amount * v, z + amount * w
    return x, y, z


def transposed(matrix: Matrix) -> Matrix:
    return list(zip(*matrix, strict=True))


def transform(matrix: Matrix, a: Vector) -> Vector:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix
    x, y, z = a
    return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z


def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    a, b, c, d = p
    w, x, y, z = q
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def normalized(q: Quaternion, near: Quaternion = IDENTITY) -> Quaternion:
    """With norm 1, and the sign that is nearer to `near`: q and -q are the same attitude."""
    w, x, y, z = q
    side = w * near[0] + x * near[1] + y * near[2] + z * near[3]
    length = copysign(sqrt(w * w + x * x + y * y + z * z), side)
    return w / length, x / length, y / length, z / length


def to_body(attitude: Quaternion, inertial: Vector) -> Vector:
    """An inertial vector in the axes of a body with the given unit attitude."""
    w, x, y, z = attitude
    u, v, s = inertial
    tx, ty, tz = 2 * (v * z - s * y), 2 * (s * x - u * z), 2 * (u * y - v * x)
    return u + w * tx + ty * z - tz * y, v + w * ty + tz * x - tx * z, s + w * tz + tx * y - ty * x


def from_rotation_vector(rotation: Vector) -> Quaternion:
    angle = norm(rotation)
    x, y, z = scale(sin(angle / 2) / angle if angle else 0.5, rotation)
    return cos(angle / 2), x, y, z


def to_inertial(attitude: Quaternion, body: Vector) -> Vector:
    return to_body(conjugate(attitude), body)


def rotation_vector(q: Quaternion) -> Vector:
    """Of the shorter way round."""
    axis = (q[1], q[2], q[3])
    sine = norm(axis)
    return scale(copysign(2 * atan2(sine, abs(q[0])) / sine if sine else 2.0, q[0]), axis)


def from_roll_pitch_yaw(angles: Vector) -> Quaternion:
    """Yaw about z, then pitch about the new y, then roll about the new x."""
    roll, pitch, yaw = angles
    turned = multiply(from_rotation_vector((0, 0, yaw)), from_rotation_vector((0, pitch, 0)))
    return multiply(turned, from_rotation_vector((roll, 0, 0)))


def roll_pitch_yaw(q: Quaternion) -> Vector:
    down, ahead = to_body(q, (0.0, 0.0, 1.0)), to_inertial(q, (1.0, 0.0, 0.0))
    pitch = atan2(-down[0], sqrt(down[1] ** 2 + down[2] ** 2))
    return atan2(down[1], down[2]), pitch, atan2(ahead[1], ahead[0])


def from_axes(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """The attitude of a body whose axes point along these orthonormal inertial vectors."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = x, y, z
    # Each row of 4 q q^T is a multiple of q. Take one whose diagonal is 1 or more.
    if zz >= 0 and xx + yy >= 0:
        return normalized((1 + xx + yy + zz, yz - zy, zx - xz, xy - yx))
    if zz >= 0:
        return normalized((xy - yx, zx + xz, yz + zy, 1 - xx - yy + zz))
    if xx >= yy:
        return normalized((yz - zy, 1 + xx - yy - zz, xy + yx, zx + xz))
    return normalized((zx - xz, xy + yx, 1 - xx + yy - zz, yz + zy))


def orbital_frame(position: Vector, velocity: Vector) -> Quaternion:
    """The attitude with z to nadir, y against the orbit normal and x near the velocity."""
    y, z = unit(cross(velocity, position)), scale(-1 / norm(position), position)
    return from_axes(cross(y, z), y, z)


def orbital_rate(position: Vector, velocity: Vector) -> Vector:
    """The angular velocity of the orbital frame, in inertial axes."""
    return scale(1 / dot(position, position), cross(position, velocity))
