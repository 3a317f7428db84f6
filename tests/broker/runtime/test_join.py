import pytest

import cosat
from bench import ending, problems, save, scenario, toy

PORTS = {"inputs": {"in0": {"shape": [2], "default": 0.5}}, "outputs": {"out": {"shape": [2]}}}
MIXER = """
import cosat, time, numpy as np
with cosat.join({}) as me:
    print("gain", me.params["gain"])
    state = np.sin(3 * (me.rng.random(2) + me.initial_inputs["in0"]) + me.rng.random(2))
    me.publish({{"out": state}})
    for t, dt, inputs in me:
        state = np.sin(3 * (state + inputs["in0"]) + dt + me.rng.random(2))
        me.publish({{"out": state}})
time.sleep(0.3)
print("saved")
"""
OWN_PORTS = "inputs={'in0': cosat.Port(2, default=0.5)}, outputs={'out': cosat.Port(2)}"


def with_script(tmp_path, script, **entry):
    (tmp_path / "pilot.py").write_text(script)
    b = {"name": "b", "command": "python pilot.py", "subscriptions": {"in0": "a/out"}}
    b |= {"params": {"gain": 3}, **entry}
    return save(tmp_path / "s.json", scenario(toy("a", "Mixer", {"in0": "b/out"}, inputs=1), b))


@pytest.mark.parametrize(("arguments", "entry"), [("", PORTS), (OWN_PORTS, {}), (OWN_PORTS, PORTS)])
def test_a_launched_script_gives_the_same_bits_as_a_class(hosts, tmp_path, arguments, entry):
    hosts.write("Mixer", duration=4)
    cosat.run(with_script(tmp_path, MIXER.format(arguments), **entry), out=tmp_path / "out")
    hosts.assert_same_as_a_local_run()
    assert (tmp_path / "out" / "logs" / "b.log").read_text() == "gain 3\nsaved\n"


def test_a_run_waits_for_a_script_that_is_started_by_hand(tmp_path, start):
    pilot = {"name": "pilot", "subscriptions": {"x": "a/out"}}
    source = toy("a", "Source", port={"unit": "km"})
    save(tmp_path / "s.json", scenario(source, pilot, checks=[{"topic": "pilot/y", "below": 9}]))
    launcher = start("run", "s.json", "--out", "out")
    address = launcher.stderr.readline().split()[2]
    with pytest.raises(cosat.ScenarioError, match="has no ports"), cosat.join("pilot", address):
        pass
    ports = {"inputs": {"x": cosat.Port(unit="m")}, "outputs": {"y": cosat.Port()}}
    with cosat.join("pilot", address, **ports) as me:
        for t, dt, inputs in me:
            assert inputs["x"] == 1000 * (t + dt)
            me.publish({"y": 2 * (t + dt)})
    assert ending(launcher)[0] == 0
    assert cosat.load(tmp_path / "out")["pilot/y"].values.tolist() == [2, 4, 6, 8]


LOOP = (
    "import cosat\nwith cosat.join({}) as me:\n    for t, dt, inputs in me:\n        if t == 2: {}"
)


@pytest.mark.parametrize(
    ("script", "time", "expected"),
    [
        (LOOP.format("", "1 / 0"), 2, "ZeroDivisionError"),
        (LOOP.format("", "break"), 2, "left its loop before the end"),
        (LOOP.format("", "me.publish({'out': 1})"), 2, '"b/out" for t = 3 s has shape ()'),
        (LOOP.format("outputs={'out': cosat.Port(3)}", "0"), 0, 'at input "in0", output "out"'),
        ("print('I forgot to join')", 0, "exited with code 0. Its log ends:\nI forgot"),
    ],
    ids=["exception", "break", "bad value", "other ports", "never joins"],
)
def test_a_scripts_faults_are_reported(tmp_path, script, time, expected):
    with pytest.raises(cosat.RunError) as failure:
        cosat.run(with_script(tmp_path, script, **PORTS))
    assert (failure.value.federate, failure.value.time) == ("b", time)
    assert expected in str(failure.value)


def test_a_commands_words_reach_it_with_no_shell_between(tmp_path):
    script = "import sys; print(sys.argv[1:])\n" + LOOP.format("", "pass")
    cosat.run(
        with_script(tmp_path, script, command="python pilot.py '$HOME; a' *", **PORTS),
        out=tmp_path / "out",
    )
    assert (tmp_path / "out" / "logs" / "b.log").read_text() == "['$HOME; a', '*']\n"


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"command": "./absent"}, 'no program "./absent"'),
        ({"command": []}, "should be like"),
        ({"model": "gyro"}, 'does not go with a "model"'),
        ({"outputs": {"out": {"shape": [3]}}}, "has shape (3,), but this input needs (2,)"),
        ({"outputs": {"out": {"shap": [2]}}}, 'Did you mean "shape"?'),
        (PORTS, "cannot run in placement single"),
    ],
)
def test_a_bad_foreign_entry_is_refused_before_the_run(tmp_path, entry, expected):
    assert expected in problems(with_script(tmp_path, "", **entry))
