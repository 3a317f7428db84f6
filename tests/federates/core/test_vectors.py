import numpy as np
import pytest

from cosat_adcs import Vector, angle_between, cross, dot, matrix, norm, unit, vector
from cosat_adcs.core.vectors import combine, compose, saturate, transposed

A, B = np.random.default_rng(0).normal(size=(2, 3))
M, N = np.random.default_rng(1).normal(size=(2, 3, 3))


def test_vectors_and_matrices_agree_with_numpy():
    a, b, m = vector(A), vector(B), matrix(M)
    assert 2 * a - b / 4 + -a * 3 == pytest.approx(2 * A - B / 4 - 3 * A)
    assert (dot(a, b), norm(a)) == pytest.approx((A @ B, np.linalg.norm(A)))
    assert cross(a, b) == pytest.approx(np.cross(A, B))
    assert np.cos(angle_between(a, b)) == pytest.approx(dot(unit(a), unit(b)))
    assert m @ a == pytest.approx(M @ A)
    assert np.array(compose(transposed(m), matrix(N))) == pytest.approx(M.T @ N)
    assert combine(M, B) == pytest.approx(B @ M)
    assert saturate(a, Vector(0.1, 0.1, 5.0)) == pytest.approx(np.clip(A, -0.1, [0.1, 0.1, 5]))


def test_a_numpy_number_times_a_vector_is_a_vector():
    assert np.float64(2) * Vector(1.0, 2.0, 3.0) == Vector(2.0, 4.0, 6.0)
