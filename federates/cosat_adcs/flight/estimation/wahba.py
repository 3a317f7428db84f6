"""Attitude from directions known in two frames: Wahba's problem, by TRIAD and by QUEST.

`triad` and `quest` check what a user gives them. Compiled steps call the solvers beneath them.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import IDENTITY, Quaternion, from_axes, normalized
from cosat_adcs.core.vectors import Matrix, Vector, cross, dot, matrix, norm, outer, unit, vector

PARALLEL = 1e-6  # radians; directions closer than this fix no attitude

Row = tuple[float, float, float, float]


class NoSolution(ValueError):
    """The vectors do not fix an attitude."""


class Pair(NamedTuple):
    """Two unit vectors in the same frame."""

    first: Vector
    second: Vector


def triad(body: ArrayLike, reference: ArrayLike) -> Floats:
    """The quaternion (w, x, y, z) that turns the first body vector onto the first reference vector.

    The second pair fixes the turn about it, and any further pairs are not used. Both arguments have
    shape (n, 3). Raises NoSolution if the two vectors are parallel.
    """
    seen, known = _directions(body, reference)
    return np.array(solve_triad(_first_two(seen), _first_two(known)))


def quest(body: ArrayLike, reference: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The quaternion (w, x, y, z) that turns body vectors nearest to reference vectors.

    Both have shape (n, 3). The best weights are 1 / sigma^2. Raises NoSolution if the vectors that
    have weight are all parallel, or if several attitudes fit equally well.
    """
    seen, known = _directions(body, reference)
    given = np.ones(len(seen)) if weights is None else np.asarray(weights, float)
    if given.shape != (len(seen),) or not all(0 <= weight < inf for weight in given):
        raise ValueError(f"expected {len(seen)} finite weights, none of them negative")
    is_used = given > 0
    seen = seen[is_used]
    known = known[is_used]
    for rows in (seen, known):
        if not any(norm(cross(rows[0], row)) > PARALLEL for row in rows[1:]):
            raise NoSolution("fewer than two of the directions with weight are distinct")
    shares = given[is_used] / given.sum()
    if len(shares) == 2:
        return np.array(solve_quest(_first_two(seen), _first_two(known), *shares.tolist()))
    profile = matrix(np.einsum("n,ni,nj->ij", shares, seen, known))
    return np.array(_best_attitude(profile, _largest_eigenvalue(profile)))


def solve_triad(body: Pair, reference: Pair) -> Quaternion:
    """The attitude that matches the first direction exactly."""
    seen = _triad_axes(body)
    known = _triad_axes(reference)
    axes = outer(seen.x, known.x) + outer(seen.y, known.y) + outer(seen.z, known.z)
    return from_axes(axes.x, axes.y, axes.z)


def solve_quest(
    body: Pair, reference: Pair, first_weight: float, second_weight: float
) -> Quaternion:
    """The attitude that fits two directions best, for weights that add up to 1."""
    first = outer(first_weight * body.first, reference.first)
    second = outer(second_weight * body.second, reference.second)

    # The largest eigenvalue has a closed form, in the difference between the pairs' angles.
    cos_body = dot(body.first, body.second)
    sin_body = norm(cross(body.first, body.second))
    cos_reference = dot(reference.first, reference.second)
    sin_reference = norm(cross(reference.first, reference.second))
    along = first_weight + second_weight * (cos_body * cos_reference + sin_body * sin_reference)
    across = second_weight * (sin_body * cos_reference - cos_body * sin_reference)
    return _best_attitude(first + second, sqrt(along * along + across * across))


def _davenport(profile: Matrix, shift: float) -> tuple[Row, Row, Row, Row]:
    """K - shift I, where q^T K q is the weighted agreement of the directions.

    `profile` is the sum of each weight times the outer product of its body and reference vectors.
    """
    xx, xy, xz = profile.x
    yx, yy, yz = profile.y
    zx, zy, zz = profile.z
    return (
        (xx + yy + zz - shift, yz - zy, zx - xz, xy - yx),
        (yz - zy, xx - yy - zz - shift, xy + yx, xz + zx),
        (zx - xz, xy + yx, yy - xx - zz - shift, yz + zy),
        (xy - yx, xz + zx, yz + zy, zz - xx - yy - shift),
    )


def _best_attitude(profile: Matrix, eigenvalue: float) -> Quaternion:
    """The eigenvector of K's largest eigenvalue."""
    w, x, y, z = _davenport(profile, eigenvalue)
    # Every row of this matrix's adjugate is a multiple of q. Plain QUEST takes the first, which
    # vanishes at 180 degrees. Taking the largest is Shuster's method of sequential rotations.
    adjugate = (_normal_to(x, y, z), _normal_to(w, y, z), _normal_to(w, x, z), _normal_to(w, x, y))
    best = adjugate[0]
    largest = 0.0
    for index in range(4):
        size = abs(adjugate[index][index])
        if size > largest:
            best = adjugate[index]
            largest = size
    if largest <= 1e-14:
        raise NoSolution("several attitudes fit these directions equally well")
    return normalized(best, IDENTITY)


def _normal_to(a: Row, b: Row, c: Row) -> Quaternion:
    """The cross product in four dimensions: the cofactors of a fourth row."""
    w = Vector(a[0], b[0], c[0])
    x = Vector(a[1], b[1], c[1])
    y = Vector(a[2], b[2], c[2])
    z = Vector(a[3], b[3], c[3])
    return Quaternion(
        dot(x, cross(y, z)), -dot(w, cross(y, z)), dot(w, cross(x, z)), -dot(w, cross(x, y))
    )


def _largest_eigenvalue(profile: Matrix) -> float:
    """K's largest eigenvalue, by Newton's method on det(K - x I), from above.

    The step is 1 / trace((K - x I)^-1). Written out as a quartic, the determinant would lose
    every digit where weights differ by 1e8.
    """
    x = 1 + 1e-14
    for _ in range(200):
        try:
            step = 1 / float(np.linalg.inv(_davenport(profile, x)).trace())
        except (np.linalg.LinAlgError, ZeroDivisionError):  # x is the eigenvalue to the last bit
            break
        x += step
        if abs(step) < 1e-15:
            break
    return x


def _triad_axes(pair: Pair) -> Matrix:
    """The rows are the first direction, the normal to both, and their cross product."""
    normal = cross(pair.first, pair.second)
    if norm(normal) <= PARALLEL:
        raise NoSolution("the two directions are parallel")
    normal = unit(normal)
    return Matrix(pair.first, normal, cross(pair.first, normal))


def _first_two(directions: Floats) -> Pair:
    return Pair(vector(directions[0]), vector(directions[1]))


def _directions(body: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    """Check the body and the reference vectors, and return both as rows of unit vectors."""
    seen = np.asarray(body, float)
    known = np.asarray(reference, float)
    if seen.shape != known.shape or seen.ndim != 2 or seen.shape[1] != 3:
        raise ValueError(f"expected two arrays of shape (n, 3), not {seen.shape} and {known.shape}")
    if len(seen) < 2:
        raise NoSolution("it takes at least two directions")
    both = np.array((seen, known))
    lengths = np.hypot.reduce(both, axis=2, keepdims=True)
    if not np.all((lengths > 0) & (lengths < inf)):
        raise NoSolution("a vector is zero or not finite")
    in_body, in_reference = both / lengths
    return in_body, in_reference
