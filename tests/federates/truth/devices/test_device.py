"""A user's own sensor and actuator, as docs/devices.md gives them, get the errors and faults."""

import json
import re

import numpy as np
import pytest

import cosat
import cosat_adcs
from bench import ROOT, run, save, shipped, toy

PAGE = (ROOT / "docs" / "devices.md").read_text()
ACCELEROMETERS = ["Accelerometer", "CompiledAccelerometer"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the page's Python files."""
    folder = tmp_path_factory.mktemp("devices")
    for name, text in re.findall(r"as `(\w+\.py)`:\n\n```python\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).write_text(text)
    return folder


def events_of(changes):
    return [{"at": t, "federate": "own", "params": params} for t, params in changes.items()]


def readings(folder, model, duration, changes=None, **params):
    """At 2 rad/s about z and 0.5 m along x, the truth is 2 m/s^2 toward the axis."""
    rate = toy("rate", "Source", value="[0, 0, 2]", port={"shape": [3]})
    model = f"{folder}/sensors.py:{model}"
    sensor = shipped("own", model, {"rate": "rate/out"}, arm="[50, 0, 0] cm", **params)
    return run(rate, sensor, duration=duration, events=events_of(changes or {}))["own/acceleration"]


@pytest.mark.parametrize("model", ACCELEROMETERS)
def test_a_users_sensor_has_the_given_bias_and_noise(folder, model):
    values = readings(folder, model, 2000, bias="[0, 500, 0] mm/s^2", noise=0.1).values
    assert values.mean(axis=0) == pytest.approx([-2, 0.5, 0], abs=0.009)  # four sigma
    assert values.std(axis=0) == pytest.approx([0.1] * 3, rel=0.065)


@pytest.mark.parametrize("model", ACCELEROMETERS)
def test_events_change_a_users_sensors_faults_errors_and_own_parameters(folder, model):
    changes = {1: {"fault": "failed"}, 3: {"fault": "none", "bias": 1}, 4: {"arm": [0, 1, 0]}}
    series = readings(folder, model, 5, changes)
    assert series.t.tolist() == [0, 1, 4, 5]
    assert series.values.tolist() == [[-2, 0, 0], [-2, 0, 0], [-1, 1, 1], [1, -3, 1]]


def test_a_python_step_and_a_compiled_one_draw_the_same_errors_across_events(folder):
    errors = {"noise": 0.1, "walk": 0.01, "drift": 0.001, "dropout": 0.2, "lag": 2}
    changes = {20: {"noise": 0.3, "lag": 5}, 40: {"fault": "stuck"}, 50: {"fault": "none"}}
    python, compiled = (readings(folder, model, 80, changes, **errors) for model in ACCELEROMETERS)
    assert python.t.tolist() == compiled.t.tolist()
    assert python.values == pytest.approx(compiled.values, rel=1e-12)


@pytest.mark.parametrize("model", ["Jet", "CompiledJet"])
def test_events_make_a_users_actuator_stick_fail_and_lag(folder, model):
    command = toy("command", "Source", value="t + 1", port={"shape": []})
    jet = shipped("own", f"{folder}/actuators.py:{model}", {"command": "command/out"})
    jet["params"] = {"lever": [0, 0.5, 0]}
    changes = {1: {"fault": "stuck"}, 2: {"fault": "failed"}, 3: {"fault": "none", "lag": 1}}
    torque = run(command, jet, duration=4, events=events_of(changes))["own/torque"].values
    mean_of_rise = np.exp(-1)  # of 1 - exp(-t) over one second
    assert torque[:, 1] == pytest.approx([0.5, 1, 1, 0, 2.5 * mean_of_rise])


def test_the_pages_scenario_silences_the_accelerometer_after_a_minute(folder):
    document = json.loads(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1])
    path = save(folder / "mine.json", document | {"duration": "2 min"})
    recording = cosat.run(path, placement="processes")
    assert recording["accelerometer/acceleration"].t[-1] == 60


@pytest.mark.parametrize(
    ("base", "advice"), [("Sensor", "sensor_params"), ("Actuator", "actuator_params")]
)
def test_a_device_without_the_shared_parameters_is_told_where_they_are(base, advice):
    with pytest.raises(ValueError, match=f"should derive from cosat_adcs.{advice}"):
        getattr(cosat_adcs, base).create()


def test_the_page_lists_every_public_port():
    public = {name for name in vars(cosat_adcs.ports) if not name.startswith("_")}
    table = PAGE.partition("| Names | Frame |")[2]
    assert set(re.findall(r"`(\w+)", table)) == public
