"""Input past a limit is refused by that limit. Here, quadratic time would outlast the deadline."""

import pytest

import cosat
from bench import problems, save, scenario, toy

SOURCE = toy("a", "Source")


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


@pytest.mark.parametrize(
    ("opener", "complaint"),
    [("/* ", "line 2, column 1: This comment is never closed"), ('\\"', "line 2, column 1")],
)
def test_what_is_opened_again_and_again_and_never_closed_is_refused(opener, complaint, tmp_path):
    (tmp_path / "s.json").write_text("{}\n" + opener * 300_000)
    assert complaint in problems(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"duration": "1 h", "step": "1 ns"}, "3.6e+12 of these steps, which is over the limit"),
        ({"federates": [SOURCE | {"step": "1e9 Hz"}], "duration": "1 d"}, "(a), step: a duration"),
        ({"description": nested(5000)}, "limit of 64"),
        ({"step": "\ud800"}, '"\\ud800" is not a number'),
        ({"record": "[" * 100_000}, "limit of 1000"),
        ({"checks": [{"topic": "a/out", "below": 10**400}]}, "limit of 1e308"),
        ({"checks": [{"topic": f"a/{k}", "below": 1} for k in range(300)]}, "limit of 200"),
        ({"iterate": [{"federates": [0] * 50_000}]}, "limit of 200"),
        ({"extends": "two-masses", "federates": [{"name": "x"}] * 5000}, "limit of 2000"),
    ],
)
def test_a_scenario_past_a_limit_is_refused_by_that_limit(keys, complaint):
    assert complaint in problems(scenario(SOURCE) | keys)


def test_a_year_at_ten_kilohertz_is_within_the_limit():
    assert cosat.check(scenario(SOURCE, duration="1 year", step="10 kHz")).federates == ["a"]


def test_a_chain_of_extends_has_a_limit(tmp_path):
    save(tmp_path / "0.json", scenario(SOURCE))
    for k in range(1, 34):
        save(tmp_path / f"{k}.json", {"extends": f"{k - 1}.json"})
    assert cosat.check(tmp_path / "32.json").federates == ["a"]
    assert "limit of 32" in problems(tmp_path / "33.json")


def test_a_target_is_nested_no_deeper_than_a_file():
    assert "limit of 64" in problems(scenario(SOURCE), params={"a" + ".b" * 3000: 1})


@pytest.mark.parametrize("path", ["a\0b", "\ud800", "x" * 5000], ids=["NUL", "surrogate", "long"])
def test_a_path_that_no_file_can_have_is_bad_input(path):
    player = {"name": "p", "model": "player", "params": {"file": path}}
    for attempt in (
        lambda: cosat.check(path),
        lambda: cosat.check({"extends": path}),
        lambda: cosat.check(scenario(player)),
        lambda: cosat.check(scenario({"name": "a", "model": f"{path}.py:A"})),
        lambda: cosat.sweep(path),
        lambda: cosat.sweep("two-masses", out=path),
        lambda: cosat.Table(path),
    ):
        with pytest.raises(cosat.ScenarioError, match="no path"):
            attempt()


def test_a_wide_table_is_read_unless_it_is_nearly_all_absent():
    header = ",".join(f"column{k}" for k in range(20_000))
    row = ",".join(["1234567"] * 20_000) + "," * 100_000
    assert cosat.Table("wide", text=f"{header}\n{row}\n").numbers(19_999).tolist() == [1234567]
    with pytest.raises(cosat.ScenarioError, match="limit of 10,000,000"):
        cosat.Table("sparse", text=header + "\n1,2" * 1000)
