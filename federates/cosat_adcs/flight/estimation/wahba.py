"""Attitude from directions known in two frames: Wahba's problem, by TRIAD and by QUEST."""

from collections.abc import Sequence
from math import hypot, inf

import numpy as np
from numpy.typing import ArrayLike

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.geometry import (
    ZERO,
    Matrix,
    Quaternion,
    Vector,
    add,
    cross,
    dot,
    from_axes,
    norm,
    normalized,
    scale,
    transform,
    unit,
)

PARALLEL = 1e-6  # radians; directions closer than this fix no attitude

Directions = Sequence[Vector]


class NoSolution(ValueError):
    """The vectors do not fix an attitude."""


def triad(body: ArrayLike, reference: ArrayLike) -> Floats:
    """The quaternion (w, x, y, z) that turns the first body vector onto the first reference vector.

    The second pair fixes the turn about it, and any further pairs are not used. Both arguments have
    shape (n, 3). Raises NoSolution if the two vectors are parallel.
    """
    return np.array(solve_triad(*_directions(body, reference)))


def quest(body: ArrayLike, reference: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The quaternion (w, x, y, z) that turns body vectors nearest to reference vectors.

    Both have shape (n, 3). The best weights are 1 / sigma^2. Raises NoSolution if the vectors that
    have weight are all parallel, or if several attitudes fit equally well.
    """
    b, r = _directions(body, reference)
    a = np.ones(len(b)) if weights is None else np.asarray(weights, float)
    if a.shape != (len(b),) or not all(0 <= weight < inf for weight in a):
        raise ValueError(f"expected {len(b)} finite weights, none of them negative")
    used = np.flatnonzero(a).tolist()
    b, r = [b[i] for i in used], [r[i] for i in used]
    for rows in (b, r):
        if not any(norm(cross(rows[0], row)) > PARALLEL for row in rows[1:]):
            raise NoSolution("fewer than two of the directions with weight are distinct")
    return np.array(solve_quest(b, r, (a[used] / a.sum()).tolist()))


def solve_triad(body: Directions, reference: Directions) -> Quaternion:
    """For unit vectors."""
    in_body, in_reference = _triad_axes(*body[:2]), _triad_axes(*reference[:2])
    return from_axes(*(transform(in_reference, row) for row in in_body))


def solve_quest(body: Directions, reference: Directions, weights: Sequence[float]) -> Quaternion:
    """For unit vectors, and weights that add up to 1."""
    k = _davenport(body, reference, weights)
    gain = _gain_of_two(body, reference, weights) if len(body) == 2 else _largest_eigenvalue(k)
    for i in range(4):
        k[i][i] -= gain
    # Every row of this matrix's adjugate is a multiple of q. Plain QUEST takes the first, which
    # vanishes at 180 degrees. Taking the largest is Shuster's method of sequential rotations.
    diagonal = [abs(_cofactor(k, i, i)) for i in range(4)]
    if not max(diagonal) > 1e-14:
        raise NoSolution("several attitudes fit these directions equally well")
    best = diagonal.index(max(diagonal))
    return normalized([_cofactor(k, best, j) for j in range(4)])


def _davenport(body: Directions, reference: Directions, weights: Vector) -> list[list[float]]:
    """The matrix K for which q^T K q is the weighted agreement of the directions."""
    rows: list[Vector] = [ZERO, ZERO, ZERO]
    for seen, known, weight in zip(body, reference, weights, strict=True):
        rows = [add(row, scale(weight * x, known)) for row, x in zip(rows, seen, strict=True)]
    (a, b, c), (d, e, f), (g, h, i) = rows
    return [
        [a + e + i, f - h, g - c, b - d],
        [f - h, a - e - i, b + d, c + g],
        [g - c, b + d, e - a - i, f + h],
        [b - d, c + g, f + h, i - a - e],
    ]


def _gain_of_two(body: Directions, reference: Directions, weights: Vector) -> float:
    """K's largest eigenvalue in closed form, from the angle within each pair."""
    cos_b, cos_r = dot(*body), dot(*reference)
    sin_b, sin_r = norm(cross(*body)), norm(cross(*reference))
    along, across = cos_b * cos_r + sin_b * sin_r, sin_b * cos_r - cos_b * sin_r
    return hypot(weights[0] + weights[1] * along, weights[1] * across)


def _largest_eigenvalue(k: Matrix) -> float:
    """By Newton's method on det(x I - K), from above.

    The step is 1 / trace((x I - K)^-1). Written out as a quartic, the determinant would lose every
    digit where weights differ by 1e8.
    """
    x = 1 + 1e-14
    for _ in range(200):
        try:
            step = 1 / float(np.linalg.inv(x * np.eye(4) - np.array(k)).trace())
        except (np.linalg.LinAlgError, ZeroDivisionError):  # x is the eigenvalue to the last bit
            break
        x -= step
        if abs(step) < 1e-15:
            break
    return x


def _cofactor(matrix: list[list[float]], i: int, j: int) -> float:
    a, b, c = [row[:j] + row[j + 1 :] for row in matrix[:i] + matrix[i + 1 :]]
    return dot(a, cross(b, c)) * (-1 if (i + j) % 2 else 1)


def _triad_axes(first: Vector, second: Vector) -> Matrix:
    """The axes as columns."""
    normal = cross(first, second)
    if norm(normal) <= PARALLEL:
        raise NoSolution("the two directions are parallel")
    normal = unit(normal)
    return list(zip(first, normal, cross(first, normal), strict=True))


def _directions(body: ArrayLike, reference: ArrayLike) -> tuple[Directions, Directions]:
    b, r = np.asarray(body, float), np.asarray(reference, float)
    if b.shape != r.shape or b.ndim != 2 or b.shape[1] != 3:
        raise ValueError(f"expected two arrays of shape (n, 3), not {b.shape} and {r.shape}")
    if len(b) < 2:
        raise NoSolution("it takes at least two directions")
    both = np.array((b, r))
    lengths = np.hypot.reduce(both, axis=2, keepdims=True)
    if not np.all((lengths > 0) & (lengths < inf)):
        raise NoSolution("a vector is zero or not finite")
    in_body, in_reference = (both / lengths).tolist()
    return in_body, in_reference
