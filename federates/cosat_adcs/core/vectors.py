"""Vectors and 3x3 matrices, for compiled steps and for plain Python alike.

They are named tuples, so compiled code keeps them in registers and never allocates one.
"""

from math import atan2, copysign, sqrt
from typing import Any, NamedTuple

from cosat_adcs.core.arrays import Floats


class Vector(NamedTuple):
    """Three floats, which add, subtract, and scale by a number."""

    x: float
    y: float
    z: float

    def __add__(self, other: "Vector") -> "Vector":  # type: ignore[override]
        return Vector(self.x + other[0], self.y + other[1], self.z + other[2])

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.x - other[0], self.y - other[1], self.z - other[2])

    def __neg__(self) -> "Vector":
        return Vector(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> "Vector":  # type: ignore[override]
        return Vector(factor * self.x, factor * self.y, factor * self.z)

    def __rmul__(self, factor: float) -> "Vector":  # type: ignore[override]
        return Vector(factor * self.x, factor * self.y, factor * self.z)

    def __truediv__(self, divisor: float) -> "Vector":
        return Vector(self.x / divisor, self.y / divisor, self.z / divisor)


# Without this, a NumPy number times a vector would be an array.
Vector.__array_ufunc__ = None  # type: ignore[attr-defined]


class Matrix(NamedTuple):
    """Three rows. `matrix @ vector` is a vector, and `compose` multiplies two matrices."""

    x: Vector
    y: Vector
    z: Vector

    def __matmul__(self, other: Vector) -> Vector:
        return Vector(dot(self.x, other), dot(self.y, other), dot(self.z, other))

    def __add__(self, other: "Matrix") -> "Matrix":  # type: ignore[override]
        return Matrix(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> "Matrix":  # type: ignore[override]
        return Matrix(self.x * factor, self.y * factor, self.z * factor)

    def __rmul__(self, factor: float) -> "Matrix":  # type: ignore[override]
        return Matrix(factor * self.x, factor * self.y, factor * self.z)


Matrix.__array_ufunc__ = None  # type: ignore[attr-defined]


ZERO = Vector(0.0, 0.0, 0.0)
X_AXIS = Vector(1.0, 0.0, 0.0)
Y_AXIS = Vector(0.0, 1.0, 0.0)
Z_AXIS = Vector(0.0, 0.0, 1.0)


def vector(numbers: Any, first: int = 0) -> Vector:
    """Make a Vector of three numbers of an array or a sequence, from the index `first` on."""
    return Vector(float(numbers[first]), float(numbers[first + 1]), float(numbers[first + 2]))


def row(table: Floats, index: int) -> Vector:
    """Make a Vector of one row of an array of shape (n, 3)."""
    return Vector(float(table[index, 0]), float(table[index, 1]), float(table[index, 2]))


def matrix(rows: Any) -> Matrix:
    """Make a Matrix of three rows of three numbers."""
    return Matrix(vector(rows[0]), vector(rows[1]), vector(rows[2]))


def put(numbers: Floats, first: int, values: tuple[float, ...]) -> None:
    """Write a vector or a quaternion into an array, from the index `first` on."""
    for index in range(len(values)):
        numbers[first + index] = values[index]


def dot(a: Vector, b: Vector) -> float:
    """The scalar product of two vectors."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product a x b."""
    return Vector(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(a: Vector) -> float:
    """The length of a vector."""
    return sqrt(dot(a, a))


def unit(a: Vector) -> Vector:
    """A vector scaled to a length of 1. A zero vector raises ZeroDivisionError."""
    length = norm(a)
    return Vector(a[0] / length, a[1] / length, a[2] / length)


def angle_between(a: Vector, b: Vector) -> float:
    """The angle between two vectors, from 0 to pi. It is accurate near both ends."""
    return atan2(norm(cross(a, b)), dot(a, b))


def per_axis(factors: Vector, a: Vector) -> Vector:
    """Multiply each component of a vector by its own factor."""
    return Vector(factors[0] * a[0], factors[1] * a[1], factors[2] * a[2])


def clip(value: float, limit: float) -> float:
    """Hold a number within plus or minus a limit."""
    return copysign(limit, value) if abs(value) > limit else value


def saturate(a: Vector, limits: Vector) -> Vector:
    """Hold each component of a vector within plus or minus its own limit."""
    return Vector(clip(a[0], limits[0]), clip(a[1], limits[1]), clip(a[2], limits[2]))


def combine(axes: Floats, amounts: Floats) -> Vector:
    """The sum of each axis times its amount, for axes of shape (n, 3)."""
    total = ZERO
    for index in range(len(axes)):
        total += amounts[index] * row(axes, index)
    return total


def diagonal(a: Vector) -> Matrix:
    """The matrix with these numbers on its diagonal, and zeros elsewhere."""
    return Matrix(Vector(a.x, 0.0, 0.0), Vector(0.0, a.y, 0.0), Vector(0.0, 0.0, a.z))


def outer(a: Vector, b: Vector) -> Matrix:
    """The outer product a b^T of two vectors."""
    return Matrix(a.x * b, a.y * b, a.z * b)


def transposed(m: Matrix) -> Matrix:
    """The transpose of a matrix, which for a rotation is its inverse."""
    return Matrix(
        Vector(m.x.x, m.y.x, m.z.x), Vector(m.x.y, m.y.y, m.z.y), Vector(m.x.z, m.y.z, m.z.z)
    )


def compose(a: Matrix, b: Matrix) -> Matrix:
    """The matrix product a b, which applies b first."""
    columns = transposed(b)
    return Matrix(columns @ a.x, columns @ a.y, columns @ a.z)
