import numpy as np
import pytest

from bench import problems, run, scenario, toy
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


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        ({"component": "y", "above": -41, "below": 1}, (True, 0, 0)),
        ({"component": 1, "above": "-0.03 km"}, (False, -0.04, 10)),
        ({"minus": "b/out", "below": 99}, (True, 40, 10)),
        ({"minus": "b/out", "component": 0, "below": -1}, (False, 0, 0)),
        ({"statistic": "rms", "below": 29}, (False, 5 * np.sqrt(35), 10)),
        ({"statistic": "mean", "component": "y", "below": -19}, (True, -20, 0)),
        ({"percentile": 95, "below": 48}, (True, 47.5, 10)),
        ({"percentile": 0, "above": 1, "after": 2}, (True, 10, 2)),
        ({"statistic": "rms", "below": 1, "after": 11}, (False, None, None)),
    ],
)
def test_components_differences_and_statistics(check, expected):
    a = vector("a", "[3 * t, -4 * t, 0]", unit="m")
    b = vector("b", "[300 * t, 0, 0]", unit="cm")
    assert judge(check, a, b) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "by", "expected"),
    [
        ("9 if t in (0, 1, 4) else 0.5 / (t + 1)", 6, (True, 5, 6)),
        ("9 if t in (0, 1, 4) else 0.5", 5, (True, 5, 5)),
        ("9 if t in (0, 1, 4) else 0.5", 3, (False, 5, 4)),
        ("9 if t == 10 else 0.5", 3, (False, None, 10)),
        ("0.5", 3, (True, 0, 3)),
        ("0.5", 11, (True, 0, 10)),
    ],
)
def test_settling_is_the_time_after_the_last_sample_outside(values, by, expected):
    assert judge({"below": 1, "settles_by": by}, toy("a", "Source", value=values)) == expected


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        ({"settles_by": 90}, (True, 7, 10)),
        ({"settles_by": 9.5, "before": 8}, (True, 7, 8)),
        ({"settles_by": 8.5, "before": 8.5}, (True, 7, 8)),
        ({"settles_by": 90, "before": 5}, (False, None, 5)),
    ],
)
def test_a_deadline_that_is_never_reached_fails_only_what_has_not_settled(check, expected):
    assert judge(check | {"below": 4}, toy("a", "Source", value="10 - t")) == expected


def test_four_wheel_speeds_are_not_taken_for_a_quaternion():
    speeds = vector("a", "[1, 2, 3, 4]", 4, unit="rad/s")
    check = {"topic": "a/out", "angle_to": "a/out", "below": 1}
    assert "are in rad/s" in problems(scenario(speeds, checks=[check]))


def test_a_deadline_past_the_end_gets_a_warning():
    check = {"topic": "a/out", "below": 9, "settles_by": 90}
    (warning,) = run(toy("a", "Source"), checks=[check]).warnings
    assert "up to its end at t = 4 s" in warning


def test_a_mode_holds_from_one_change_to_the_next():
    changes = "{0: 'detumble', 3: 'point', 7: 'safe'}.get(t)"
    both = toy("a", "Source"), toy("m", "Source", value=changes, port={"dtype": "str"})
    in_mode = {"below": 99, "while": {"topic": "m/out", "equals": "point"}}
    assert judge(in_mode, *both) == (True, 6, 6)
    mode = {"topic": "m/out", "equals": "point"}
    assert judge(mode | {"after": 4, "before": 6}, *both) == (True, 1, 4)
    assert judge(mode | {"after": 4}, *both) == (False, 0, 7)
    assert judge(mode | {"equals": ["point", "safe"], "settles_by": 9}, *both)[:2] == (True, 3)
    assert judge(in_mode | {"while": mode | {"equals": "pointing"}}, *both) == (False, None, None)


def test_a_failed_statistic_gives_the_worst_sample_and_its_time_too():
    check = {"topic": "a/out", "percentile": 50, "below": "1 m"}
    (verdict,) = run(toy("a", "Source", port={"unit": "m"}), checks=[check]).checks
    assert verdict.measured == "percentile 50 2 m; worst 4 m at t = 4 s"


@pytest.mark.parametrize(
    ("check", "complaint"),
    [
        ({"component": 3, "below": 1}, "has shape (3,), and components count from 0"),
        ({"below": -1}, 'give a "component"'),
        ({"minus": "b/out", "below": 1}, '"b/out" is in s, but the check needs m'),
        ({"component": 0, "equals": 1}, "carries numbers, which are never exactly 1"),
        ({"below": 1, "settles_by": 1, "percentile": 5}, '"settles_by" does not go with'),
    ],
)
def test_a_check_that_cannot_be_judged_is_refused(check, complaint):
    both = vector("a", "[0, 0, 0]", unit="m"), vector("b", "[0, 0, 0]", unit="s")
    assert complaint in problems(scenario(*both, checks=[{"topic": "a/out"} | check]))


@pytest.mark.parametrize(("dtype", "good"), [("str", "'1'"), ("int", "1"), ("bool", "True")])
def test_a_state_that_is_published_on_change_is_judged_wherever_samples_count(dtype, good):
    bad = {"str": "'0'", "int": "0", "bool": "False"}[dtype]
    state = toy("a", "Source", value=f"{{0: {bad}, 8: {good}}}.get(t)", port={"dtype": dtype})
    sun, check = toy("b", "Source", value="-1.0 * (t >= 3)"), {"equals": eval(good)}
    assert judge(check | {"after": 5}, state) == (False, 0, 5)
    assert judge(check | {"while": {"topic": "b/out", "component": 0}}, state, sun) == (False, 0, 3)
    assert judge(check | {"after": "1 h"}, state) == (False, None, None)


def test_a_verdict_on_the_end_warns_if_its_topic_stopped_early():
    check = {"topic": "a/out", "below": 9, "when": "finally"}
    recording = run(toy("a", "Source", value="t if t < 2 else None"), checks=[check])
    assert recording.warnings[0].startswith("a/out is silent from t = 1 s")
