import json
from math import pi

import pytest

import cosat
from bench import MODELS, problems, save, scenario, toy
from cosat.scenario.sources import Overrides, assemble


def settings(recording, name="a"):
    return json.loads(recording[f"{name}/json"].values[0])


@pytest.fixture
def extend(tmp_path):
    base = scenario(
        toy("a", "Settings", label="base", rate=1, file="table.csv", mount={"angle": 1}),
        toy("b", "Source"),
        toy("c", "Probe", {"in": "b/out"}, port={"default": -1}),
        checks=[{"topic": "b/out", "below": 1}],
    )
    save(tmp_path / "library" / "base.json", base)

    def extend(*federates, **keys):
        child = {"extends": "library/base.json", "federates": list(federates), **keys}
        return save(tmp_path / "child.json", child)

    return extend


def run(path, **options):
    return cosat.run(path, placement="single", **options)


def order(recording):
    return "".join(entry["name"] for entry in recording.manifest["scenario"]["federates"])


def test_parameters_merge_by_name_and_each_is_replaced_whole(extend):
    found = settings(run(extend({"name": "a", "params": {"rate": 2, "mount": {"table": "/t"}}})))
    assert (found["label"], found["rate"]) == ("base", 2)
    assert found["mount"] == {"table": "/t", "angle": 0}


def test_a_path_is_relative_to_the_file_that_gives_it(extend, tmp_path):
    found = settings(run(extend({"name": "a", "params": {"mounts": [{"table": "data\\m.csv"}]}})))
    assert found["file"] == str(tmp_path / "library" / "table.csv")
    assert found["mounts"][0]["table"] == str(tmp_path / "data" / "m.csv")
    assert found["label"] == "base"


def test_federates_are_placed_moved_and_removed(extend):
    assert order(run(extend(toy("d", "Source")))) == "abcd"
    assert order(run(extend(toy("d", "Source") | {"before": "b"}))) == "adbc"
    assert order(run(extend(toy("d", "Source") | {"after": "a"}))) == "adbc"
    assert order(run(extend({"name": "a", "after": "c"}))) == "bca"
    assert order(run(extend({"name": "a", "remove": True}))) == "bc"


def test_a_changed_model_starts_from_empty_parameters(extend):
    recording = run(extend({"name": "a", "model": f"{MODELS}:Source"}))
    assert recording["a/out"].values.tolist() == [0, 1, 2, 3, 4]


def test_null_drops_a_subscription(extend):
    recording = run(extend({"name": "c", "subscriptions": {"in": None}}))
    assert set(recording["c/saw"].values) == {"-1.0"}


def test_checks_are_inherited_unless_given(extend):
    assert not run(extend()).passed
    assert run(extend(checks=[])).checks == []
    assert run(extend()).manifest["name"] == "child"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"name": "aa", "params": {}}, 'needs a "model". Did you mean "a"?'),
        ({"name": "x", "remove": True}, "nothing to remove"),
        ({"name": "a", "before": "z"}, 'before: no other federate is called "z"'),
        ({"name": "b", "remove": True}, "base.json, line 39, checks[0].topic: no topic"),
        ({"name": "c", "params": {"prot": {}}}, 'line 7, federates[0] (c), parameter "prot"'),
    ],
)
def test_a_bad_change_is_placed_in_the_right_file(extend, change, expected):
    assert expected in problems(extend(change))


def test_a_circle_of_extends_is_refused(tmp_path):
    save(tmp_path / "a.json", {"extends": "b.json"})
    save(tmp_path / "b.json", {"extends": "a.json"})
    assert "circle" in problems(tmp_path / "a.json")


def test_a_local_file_can_extend_the_shipped_scenario_of_its_own_name(tmp_path):
    path = save(tmp_path / "two-masses.json", {"extends": "two-masses", "duration": "2 ms"})
    assert run(path)["left/position"].t.tolist() == [0, 0.001, 0.002]


def test_overrides_come_last_and_their_paths_start_from_the_working_directory(
    extend, tmp_path, monkeypatch
):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    params = {"a.rate": "180 deg/s", "a.mount.table": "t.csv"}
    recording = run(extend(), duration="2 s", params=params)
    assert recording["b/out"].t[-1] == 2
    assert settings(recording)["rate"] == pytest.approx(pi)
    assert settings(recording)["mount"] == {"table": str(tmp_path / "here" / "t.csv"), "angle": 1}


def test_an_override_reaches_a_key_that_has_dots():
    params = {"gains": {"roll.p": 1, "yaw.pid": {"i": 2}}}
    document = scenario({"name": "script", "params": params})
    changes = {"script.gains.roll.p": 3, "script.gains.yaw.pid.i": 4}
    (entry,) = assemble(document, Overrides(params=changes)).value["federates"]
    assert entry["params"] == {"gains": {"roll.p": 3, "yaw.pid": {"i": 4}}}


def test_bad_overrides_are_named(extend):
    text = problems(extend(), mode="jacoby", params={"z.rate": 1, "a.rat": 1, "a.rate.x": 1})
    assert '--mode: "jacoby" is not a choice here. Did you mean "jacobi"?' in text
    assert '--set z.rate: no federate "z"' in text
    assert '--set a.rat: unknown parameter. Did you mean "rate"?' in text
    assert '--set a.rate.x: "rate" has no named parts' in text


def test_an_unknown_scenario_gets_the_nearest_name():
    assert 'Did you mean "detumble"?' in problems("detumbel")
