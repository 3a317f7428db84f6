import pytest

from bench import problems, save, scenario, toy
from cosat.scenario.dry_run import dry_run
from cosat.scenario.record_rules import recording_only_checked
from cosat.scenario.sources import Overrides
from cosat.scenario.wiring import wire

SECOND = 10**9
FEDERATES = (
    toy("gyro", "Source"),
    toy("wheels", "Source", port={"dtype": "int"}),
    toy("mode", "Source", port={"dtype": "str"}),
    toy("valid", "Source", port={"dtype": "bool"}),
)


def plan_of(*others, **keys):
    return dry_run(scenario(*FEDERATES, *others, **keys), Overrides()).plan


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (None, {"gyro": 0, "wheels": 0, "mode": 0, "valid": 0}),
        ([], {}),
        ("gyro", {"gyro": 0}),
        (["mode/out", "w*"], {"wheels": 0, "mode": 0}),
        ({"every": "2 s"}, {"gyro": 2, "wheels": 2, "mode": 0, "valid": 0}),
        ({"topics": "gyro", "every": "0.1 Hz"}, {"gyro": 10}),
        ({"topics": ["gyro"], "every": 1}, {"gyro": 0}),
        ([{"topics": ["gyro", "wheels"], "every": 5}, "gyro"], {"gyro": 0, "wheels": 5}),
        (["gyro", {"topics": ["g*/out"], "every": 3}], {"gyro": 3}),
    ],
)
def test_the_last_rule_that_matches_counts_and_only_numbers_are_thinned(record, expected):
    in_full = {f"{name}/out": seconds * SECOND for name, seconds in expected.items()}
    assert plan_of(record=record).recorded == in_full


@pytest.mark.parametrize(
    ("record", "complaint"),
    [
        (["gyro", "weels"], 'record[1]: no topic matches "weels". Did you mean "wheels"?'),
        ({"topics": ["gyro/ot"]}, 'topics[0]: no topic matches "gyro/ot". Did you mean "gyro/out"'),
        ({"evry": 2}, 'unknown key. Did you mean "every"?'),
        ({"every": 0}, "record.every: should be between 1 ns"),
        ({"every": "2 m"}, "record.every"),
        ({"topics": [3]}, "record.topics[0]"),
        ([["gyro"]], "record[0]: should be a pattern, or a rule"),
        (False, "record: should be a pattern, or a rule"),
    ],
)
def test_a_bad_rule_is_refused_with_its_place(record, complaint):
    refusal = problems(scenario(*FEDERATES, record=record))
    assert "has 1 problem" in refusal
    assert complaint in refusal


@pytest.mark.parametrize("pattern", ["pilot", "pilot/stick", "p*", "*/stick"])
def test_a_pattern_waits_for_the_ports_of_a_federate_that_joins_later(pattern):
    plan = plan_of({"name": "pilot"}, record=[pattern])
    ports = {wired.name: wired for wired in plan.federates}
    stick = ports["gyro"].outputs["out"]
    joined = type(ports["gyro"])("pilot", "", 1, {}, {"stick": stick}, {})
    assert wire(plan.scenario, ports | {"pilot": joined}).recorded == {"pilot/stick": 0}


@pytest.mark.parametrize("pattern", ["pil", "gyro/stick", "x*"])
def test_a_pattern_that_no_later_federate_can_match_is_refused_at_once(pattern):
    assert "no topic matches" in problems(scenario(*FEDERATES, {"name": "pilot"}, record=pattern))


def test_extending_replaces_the_inherited_rules(tmp_path):
    parent = str(save(tmp_path / "p.json", scenario(*FEDERATES, record={"topics": "gyro"})))

    def recorded(**keys):
        return dry_run({"extends": parent, **keys}, Overrides()).plan.recorded

    assert recorded() == {"gyro/out": 0}
    assert recorded(record={"every": 2})["wheels/out"] == 2 * SECOND
    assert len(recorded(record=None)) == 4


def test_the_fingerprint_changes_only_if_the_key_is_given():
    plain = plan_of().scenario.fingerprint
    assert '"record"' not in plain
    assert plan_of(record=[]).scenario.fingerprint.keys() - plain.keys() == {'"record"'}


def test_a_campaign_case_records_just_what_its_checks_read():
    check = {"topic": "gyro/out", "below": 1, "while": {"topic": "mode/out", "equals": "on"}}
    whole = plan_of(checks=[check], record={"every": 2})
    plan = recording_only_checked(whole)
    rewired = wire(plan.scenario, {wired.name: wired for wired in plan.federates})
    assert plan.recorded == rewired.recorded == {"gyro/out": 0, "mode/out": 0}
    assert plan.scenario.fingerprint == whole.scenario.fingerprint
