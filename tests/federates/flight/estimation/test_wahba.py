import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cosat_adcs import NoSolution, quest, triad

# Markley's test cases ("Attitude determination using vector observations: a fast optimal matrix
# algorithm", 1993): reference vectors, and the noise on each in radians.
X, Y, Z = np.eye(3)
NEAR, WIDE = [X, (1, 0.01, 0), (1, 0, 0.01)], [X, (0.96, 0.28, 0), (0.96, 0, 0.28)]
FINE, COARSE = 1e-6, 0.01
CASES = [
    ([X, Y, Z], [FINE] * 3),
    ([X, Y], [FINE] * 2),
    ([X, Y, Z], [COARSE] * 3),
    ([X, Y], [COARSE] * 2),
    ([(0.6, 0.8, 0), (0.8, -0.6, 0)], [FINE, COARSE]),
    (NEAR, [FINE] * 3),
    (NEAR[:2], [FINE] * 2),
    (NEAR, [COARSE] * 3),
    (NEAR[:2], [COARSE] * 2),
    (WIDE, [FINE, COARSE, COARSE]),
    (WIDE[:2], [FINE, COARSE]),
    (WIDE[:2], [COARSE, FINE]),
]
MARKLEY = Rotation.from_matrix(
    [[0.352, 0.864, 0.36], [-0.864, 0.152, 0.48], [0.36, -0.48, 0.8]]
).inv()
HALF_TURNS = [Rotation.from_rotvec(np.pi * np.array(a)) for a in (X, Y, Z, (2 / 7, 3 / 7, -6 / 7))]


def normalized(rows):
    return np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)


def miss(quaternion, rotation):
    return (Rotation.from_quat(quaternion, scalar_first=True).inv() * rotation).magnitude()


@pytest.mark.filterwarnings("ignore:Optimal rotation is not uniquely")
@pytest.mark.parametrize("case", range(12))
def test_quest_agrees_with_the_svd_solution_under_noise_and_at_180_degrees(case):
    reference, sigmas = normalized(CASES[case][0]), np.array(CASES[case][1])
    rng = np.random.default_rng(case)
    # Rounding moves either solution by about 1e-16 times the problem's condition number.
    information = sum(
        (np.eye(3) - np.outer(r, r)) / s**2 for r, s in zip(reference, sigmas, strict=True)
    )
    tolerance = (
        2e-13 * np.linalg.cond(information)
        if case in (7, 8)
        else 1e-14 * np.linalg.cond(information)
    )
    for truth in [MARKLEY] * 100 + HALF_TURNS * 25:
        noise = sigmas[:, None] * rng.standard_normal(reference.shape)
        body = normalized(truth.inv().apply(reference) + noise)
        best, _ = Rotation.align_vectors(reference, body, sigmas**-2)
        assert miss(quest(body, reference, sigmas**-2), best) < tolerance


@pytest.mark.parametrize("solve", [triad, quest])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("truth", [MARKLEY, Rotation.identity(), *HALF_TURNS])
def test_without_noise_the_attitude_is_exact_whatever_the_lengths(solve, count, truth):
    reference = np.array([(3e-5, 1e-5, -2e-5), (0, 1.5e11, 4e10), (1, 0, 0)])[:count]
    assert miss(solve(truth.inv().apply(reference), reference), truth) < 1e-14


def test_triad_trusts_its_first_vector_entirely():
    body, reference = normalized([(1, 2, 3), (0, 1, 0)]), [X, (1, 1, 0)]
    best, _ = Rotation.align_vectors(reference, body, [np.inf, 1])
    assert miss(triad(body, reference), best) < 1e-14


@pytest.mark.parametrize("solve", [triad, quest])
@pytest.mark.parametrize(
    "body", [[X, 2 * X], [X, -X], [X, (1, 1e-9, 0)], [X, 0 * X], [X, (np.nan, 1, 0)], [X]]
)
def test_there_is_no_made_up_solution(solve, body):
    good = [X, Y][: len(body)]
    for arguments in ((body, good), (good, body)):
        with pytest.raises(NoSolution):
            solve(*arguments)


def test_quest_refuses_what_several_attitudes_fit_and_bad_weights():
    with pytest.raises(NoSolution):
        quest([X, Y], [X, Y], [1, 0])
    with pytest.raises(NoSolution):
        quest([X, Y, Z], [-X, -Y, -Z])
    with pytest.raises(ValueError, match="negative"):
        quest([X, Y], [X, Y], [1, -1])
