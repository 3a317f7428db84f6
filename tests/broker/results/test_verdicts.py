import pytest

from bench import run, toy
from cosat.results import store


@pytest.fixture(autouse=True, params=[40, store.BLOCK_BYTES])
def blocks(request, monkeypatch):
    monkeypatch.setattr(store, "BLOCK_BYTES", request.param)


def judge(check, *federates):
    (verdict,) = run(*federates, checks=[{"topic": "a/out"} | check], duration=10).checks
    return verdict.passed, verdict.value, verdict.time


def vector(name, value, size=3, step=None, **port):
    return toy(name, "Source", step=step, value=value, port={"shape": [size], **port})


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        ({"below": 51}, (True, 50, 10)),
        ({"below": 50}, (False, 50, 10)),
        ({"below": "1 km"}, (True, 0.05, 10)),
        ({"above": 1}, (False, 0, 0)),
        ({"above": 1, "after": "2 s"}, (True, 10, 2)),
        ({"below": 21, "before": 4}, (True, 20, 4)),
        ({"above": 4, "below": 60, "after": 1}, (True, 5, 1)),
        ({"above": 40, "when": "finally"}, (True, 50, 10)),
        ({"below": 99, "after": 11}, (False, None, None)),
    ],
)
def test_a_check_reports_the_worst_norm_and_its_time(check, expected):
    assert judge(check, vector("a", "[3 * t, -4 * t, 0]", unit="m")) == pytest.approx(expected)


def test_a_condition_holds_from_each_of_its_samples_to_the_next():
    flag = toy("b", "Source", step=3, value="t == 3", port={"dtype": "bool"})
    assert judge({"below": 6, "while": "b/out"}, toy("a", "Source"), flag) == (True, 5, 5)
    assert judge({"above": 2, "while": "b/out"}, toy("a", "Source"), flag) == (True, 3, 3)
    unless = {"below": 6, "while": {"topic": "b/out", "below": 0.5}}
    assert judge(unless, toy("a", "Source"), flag) == (False, 10, 10)


@pytest.mark.parametrize("degrees", [1e-7, 30, 179.9999])
def test_the_angle_between_vectors_keeps_its_digits(degrees):
    turned = f"7 * np.array([np.cos(a := np.radians({degrees})), np.sin(a), 0])"
    check = {"angle_to": "b/out", "below": "180 deg"}
    _, value, _ = judge(check, vector("a", turned), vector("b", "[2, 0, 0]", step=4))
    assert value == pytest.approx(degrees, rel=1e-12)


def test_the_angle_between_quaternions_is_the_rotation_whatever_their_signs():
    turning = vector("a", "(-1) ** t * np.array([np.cos(t / 20), 0, np.sin(t / 20), 0])", 4)
    result = judge({"angle_to": "b/out", "below": 0.95}, turning, vector("b", "[1, 0, 0, 0]", 4))
    assert result == pytest.approx((False, 1.0, 10))


def test_what_is_not_a_number_fails():
    source = toy("a", "Source", value="np.nan if t == 7 else 0", port={"allow_nan": True})
    assert judge({"below": 1}, source) == (False, None, 7)
    angle = {"angle_to": "a/out", "below": 1}
    assert judge(angle, vector("a", "[t - 3, 0, 0]")) == (False, None, 3)
