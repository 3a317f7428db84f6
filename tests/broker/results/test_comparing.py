import pytest

import cosat
from bench import command, run, toy


def recorded(a="[t, 2 * t]", b="t", out=None, unit="m", **keys):
    first = toy("a", "Source", value=a, port={"shape": [2], "unit": unit, "allow_nan": True})
    return run(first, toy("b", "Source", value=b), out=out, **keys)


def test_the_earliest_divergence_comes_first_whatever_the_order_of_topics():
    found = cosat.diff(recorded(), recorded("[t, 2 * t + (t > 2)]", "t + 1e-12 * (t > 1)"))
    assert [(difference.topic, difference.time) for difference in found] == [
        ("b/out", 2),
        ("a/out", 3),
    ]
    assert str(found[1]) == "a/out at t = 3 s: component 1 is 6.0 and 7.0, 1 m apart"


@pytest.mark.parametrize(
    ("tolerances", "time"),
    [
        ({"atol": 0.05}, 3),
        ({"rtol": 0.01}, None),
        ({"rtol": 0.009}, 1),
        ({"atol": {"*": 9, "a": "7 cm"}}, 4),
    ],
)
def test_tolerances(tolerances, time):
    found = cosat.diff(recorded(), recorded("[1.01 * t, 2.02 * t]"), **tolerances)
    assert [difference.time for difference in found] == [time] * (time is not None)


@pytest.mark.parametrize(
    ("changes", "account"),
    [
        ({"b": "None if t == 2 else t"}, "b/out at t = 2 s: only the first has a sample"),
        ({"duration": 5}, "a/out at t = 5 s: only the second has a sample"),
        ({"unit": "km"}, "a/out: the units are m and km"),
        ({"a": "[t, np.nan if t else 0]"}, "a/out at t = 1 s: component 1 is 2.0 and nan"),
    ],
)
def test_no_tolerance_hides_a_missing_sample_a_unit_or_a_nan(changes, account):
    assert str(cosat.diff(recorded(), recorded(**changes), atol=1e9)[0]).startswith(account)


def test_the_command_exits_1_on_a_difference_and_2_on_a_pattern_that_matches_nothing(tmp_path):
    recorded(out=tmp_path / "x")
    recorded(b="-t", out=tmp_path / "y")
    flags = [[], ["--topic", "a"], ["--atol", "b/out=8"], ["--topic", "c"]]
    results = [command("diff", "x", "y", *own, cwd=tmp_path) for own in flags]
    assert [result.returncode for result in results] == [1, 0, 0, 2]
    assert "b/out at t = 1 s: 1.0 and -1.0, 2 apart" in results[0].stdout


def test_a_tolerance_in_celsius_is_a_difference():
    warmer = recorded("[t + 1, 2 * t]", unit="K")
    assert len(cosat.diff(recorded(unit="K"), warmer, "a", atol={"a": "0.9 degC"})) == 1
