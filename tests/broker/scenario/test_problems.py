import copy
import random
from contextlib import suppress

import pytest

import cosat
from bench import MODELS, problems, save, scenario, toy
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides


def test_problems_of_every_stage_are_listed_at_once_with_their_lines(tmp_path):
    (tmp_path / "s.json").write_text(f"""{{
      "duration": "4 kg", "step": 1,
      "sead": 1,
      "federates": [
        {{"name": "a", "model": "{MODELS}:Settings", "params": {{"rate": "1 Hz"}}}},
        {{"name": "b", "model": "dynamic"}},
        {{"name": "c", "model": "{MODELS}:Actor",
         "subscriptions": {{"in": "c/oot", "inn": "b/rate"}}}}
      ],
      "checks": [{{"topic": "c/out"}}]
    }}""")
    assert problems(tmp_path / "s.json").splitlines() == [
        f"{tmp_path / 's.json'} has 7 problems:",
        "  line 2, duration: kg does not convert to s.",
        '  line 3, sead: unknown key. Did you mean "seed"?',
        '  line 5, federates[0] (a), parameter "rate": Hz does not convert to rad/s: '
        "say which angle unit is meant.",
        '  line 6, federates[1] (b), model: no model "dynamic". Did you mean "dynamics"? '
        'Your own is written "file.py:Class".',
        '  line 8, federates[2] (c), subscription "inn": the model has no such input. '
        'Did you mean "in"?',
        '  line 8, federates[2] (c), subscription "in": no topic "c/oot". Did you mean "c/out"?',
        '  line 10, checks[0]: a check needs "below" or "above", or else "equals".',
    ]


@pytest.mark.parametrize(
    ("output", "input_", "subscription", "expected"),
    [
        ({"shape": [3]}, {"shape": [4]}, "a/out", "has shape (3,), but this input needs (4,)"),
        ({"unit": "T"}, {"unit": "m"}, "a/out", "is in T, but this input needs m"),
        ({"unit": "Hz"}, {"unit": "rad/s"}, "a/out", "which angle unit"),
        ({"frame": "body"}, {"frame": "gcrf"}, "a/out", "in frame body, but this input needs gcrf"),
        ({}, {"dtype": "int"}, "a/out", "carries numbers, but this input needs integers"),
        ({"dtype": "int", "unit": "s"}, {"dtype": "int", "unit": "ms"}, "a/out", "not converted"),
        ({}, {}, None, 'input "in" needs a subscription'),
        ({}, {}, {"topic": "a/out", "default": [1, 2]}, "the default has shape (2,)"),
        ({}, {"unit": "m"}, {"topic": "a/out", "default": "1 s"}, "s does not convert to m"),
        ({}, {}, {"topic": "a/out", "delay": 1.5}, "leaves the first step no value"),
        ({}, {}, {"topic": "a/out", "delay": -1}, "should be between 0 and"),
        ({}, {}, {"topic": "a/out", "sum": ["a/out"]}, 'either "topic" or "sum"'),
        ({}, {}, ["a/out", "a/out"], '{"sum": [...]}'),
        ({"dtype": "str"}, {"dtype": "str"}, {"sum": ["a/out", "a/out"]}, "can be a sum"),
    ],
)
def test_wiring_mistakes_are_refused(output, input_, subscription, expected):
    pair = toy("a", "Source", port=output), toy("b", "Probe", {"in": subscription}, port=input_)
    text = problems(scenario(*pair))
    assert "1 problem:" in text
    assert expected in text


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        ({"topic": "a/out", "below": "1 s"}, "below: s does not convert to m"),
        ({"topic": "a/out", "below": -1}, "0 or more"),
        ({"topic": "a/out", "below": 1, "above": 2}, "nothing can be above 2 and below 1"),
        ({"topic": "a/out", "below": 1, "after": 2, "before": 1}, "no time to check"),
        ({"topic": "a/out", "below": 1, "while": "a/on"}, 'while: no topic "a/on"'),
        ({"topic": "a/out", "below": 1, "while": {"topic": "a/out", "abov": 1}}, 'mean "above"?'),
        ({"topic": "a/out", "below": 1, "angle_to": "a/out"}, "two 3-vectors or two quaternions"),
        ({"topic": "b/json", "below": 1}, "limits need numbers"),
    ],
)
def test_a_check_that_cannot_be_judged_is_refused(check, expected):
    federates = toy("a", "Source", port={"unit": "m"}), toy("b", "Settings")
    text = problems(scenario(*federates, checks=[check]))
    assert "1 problem:" in text
    assert expected in text


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("def broken(:", "SyntaxError"),
        ("import cosat\nimport nothing_like_it", "'nothing_like_it' (model.py, line 2)"),
        ("import sys; sys.exit()", "SystemExit"),
        ("class Model: pass", 'no cosat.Federate called "Model"'),
        ("import cosat\nclass Model(cosat.Federate): pass", "has no method step"),
        ("import cosat\nclass Model(cosat.Federate): step = id; inputs = ['x']", "cosat.Port("),
        (
            "import cosat\nclass Model(cosat.Federate): step = id; outputs = {'/': cosat.Port()}",
            "is not a name",
        ),
    ],
)
def test_a_model_file_that_cannot_be_used_is_bad_input(tmp_path, source, expected):
    (tmp_path / "model.py").write_text(source)
    path = save(tmp_path / "s.json", scenario({"name": "a", "model": "model.py:Model"}))
    assert expected in problems(path)


@pytest.mark.parametrize(
    ("federates", "expected"),
    [
        ([toy("a", "Source"), toy("A", "Source")], "an earlier federate has this name"),
        ([toy("../a", "Source")], "is not a name"),
        ([toy("a", "Source", step="0 Hz")], "between 1 ns and"),
        ([toy("a", "Source") | {"before": "b"}], 'only to federates inherited by "extends"'),
        ([toy("a", "Settings", mounts=[{"angel": 1}])], '"mounts[0].angel": unknown key. Did you'),
        ([toy("a", "Settings", offset=[1, 2])], "too few items"),
        ([toy("a", "Settings", rate=float("inf"))], "finite"),
        ([toy("a", "Actor", when="setup", do="raise ValueError('too hot')")], "(a): too hot."),
        ([], "at least one federate"),
    ],
)
def test_a_bad_entry_is_refused(federates, expected):
    assert expected in problems(scenario(*federates))


def places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


JUNK = [None, True, -1, 0, 1e308, 10**400, "", "x", "1e999 s", "\0", "a/out", [], [[]], {}, {"": 1}]


@pytest.mark.parametrize("extends", [False, True])
def test_no_mangled_scenario_gets_a_traceback(tmp_path, extends):
    subscription = {"topic": "a/out", "default": 0, "delay": 1, "max_age": 1}
    check = {"topic": "a/out", "below": 9, "after": 1, "while": {"topic": "a/out", "above": 0}}
    good = scenario(
        toy("a", "Actor", {"in": {"sum": ["a/out"]}}, step=1, process="p"),
        toy("b", "Actor", {"in": subscription}),
        toy("c", "Settings", file="f", mounts=[{"angle": "1 deg"}], offset=[1, 2, 3]),
        name="n",
        epoch="2026-01-01",
        mode="jacobi",
        seed=1,
        checks=[check],
    )
    if extends:
        good["extends"] = str(save(tmp_path / "base.json", good))
        good["federates"][1]["after"] = "c"
    rng, accepted = random.Random(1), 0
    for _ in range(100):
        document = copy.deepcopy(good)
        for parent, key in rng.sample(list(places(document)), rng.randint(1, 2)):
            parent[key] = copy.deepcopy(rng.choice(JUNK))
        with suppress(cosat.ScenarioError):
            accepted += bool(dry_run(document, Overrides()))
    assert 0 < accepted < 50
