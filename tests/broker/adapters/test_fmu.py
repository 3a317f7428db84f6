"""Real FMUs, built by pythonfmu and pythonfmu3, against FMPy's own simulation."""

import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import cosat
from bench import MODELS, command, problems, run, scenario, shipped, topic_files, toy

FMI2 = """
from pythonfmu import Boolean, Fmi2Causality as C, Fmi2Slave, Fmi2Variability as V
from pythonfmu import Integer, Real, String

class Lag2(Fmi2Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.u, self.y, self.tau, self.gain = [0.0, 0.0], [1.0, 2.0], 2.0, 1.0
        self.n, self.word, self.odd = 0, "a", False
        for name, causality in (("u", C.input), ("y", C.output)):
            for k in range(2):
                get, put = lambda n=name, k=k: getattr(self, n)[k], (
                    lambda value, n=name, k=k: getattr(self, n).__setitem__(k, value))
                variable = Real(f"bus.{name}[{k + 1}]", causality=causality, getter=get, setter=put)
                self.register_variable(variable, nested=False)
        self.register_variable(Real("tau", causality=C.parameter, variability=V.fixed))
        self.register_variable(Real("gain", causality=C.parameter, variability=V.tunable))
        discrete = {"causality": C.output, "variability": V.discrete}
        self.register_variable(Integer("n", **discrete))
        self.register_variable(String("word", **discrete))
        self.register_variable(Boolean("odd", **discrete))

    def do_step(self, t, dt):
        self.y = [y + dt * (self.gain * u - y) / self.tau for u, y in zip(self.u, self.y)]
        self.n += 1
        self.word, self.odd = f"é{self.n}", self.n % 2 == 1
        return self.u[0] != -1
"""
FMI3 = """
import numpy as np
from pythonfmu3 import BaseUnit, Dimension, Float64, Fmi3Causality as C, Fmi3Slave
from pythonfmu3 import Fmi3Variability as V, Unit

class Lag3(Fmi3Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.time, self.tau, self.u, self.y = 0.0, 2.0, np.zeros(2), np.array([1.0, 2.0])
        self.mix = np.eye(2)
        self.register_units([Unit("s", s=1), Unit("m/s2", m=1, s=-2), Unit("zip", m=1, s=-2)])
        self.register_variable(Float64("time", causality=C.independent, variability=V.continuous))
        two, fixed = [Dimension(start="2")], {"causality": C.parameter, "variability": V.fixed}
        self.register_variable(Float64("tau", unit="s", **fixed))
        self.array("mix", dimensions=two * 2, **fixed)
        self.array("u", causality=C.input, dimensions=two, unit="m/s2")
        self.array("y", causality=C.output, dimensions=two, unit="zip")

    def array(self, name, **keys):  # pythonfmu3's own setter fails on recent NumPy
        put = lambda value: setattr(self, name, np.reshape(value, getattr(self, name).shape))
        self.register_variable(Float64(name, setter=put, **keys))

    def do_step(self, t, dt):
        self.y = self.y + dt * (self.mix @ self.u - self.y) / self.tau
        return True
"""
SIMULATE = """
import json, sys, fmpy, numpy as np
file, inputs, starts = sys.argv[1], *map(json.loads, sys.argv[2:])
if len(inputs) == 1:
    signals = np.array([(t, [t, 1]) for t in range(5)], [("time", float), (inputs[0], float, 2)])
else:
    signals = np.array([(t, t, 1) for t in range(5)], [(n, float) for n in ["time", *inputs]])
result = fmpy.simulate_fmu(
    file, stop_time=4, output_interval=0.5, input=signals, start_values=starts)
print(json.dumps({name: result[name].tolist() for name in result.dtype.names}))
"""


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    for tool, name, text in (("pythonfmu", "lag2", FMI2), ("pythonfmu3", "lag3", FMI3)):
        (folder / f"{name}.py").write_text(text)
        line = [sys.executable, "-m", tool, "build", "-f", f"{name}.py", "--handle-state"]
        subprocess.run(line, cwd=folder, check=True, timeout=100)
    return {2: folder / "Lag2.fmu", 3: folder / "Lag3.fmu"}


def by_fmpy(file, inputs, starts):
    line = [sys.executable, "-c", SIMULATE, file, json.dumps(inputs), json.dumps(starts)]
    return json.loads(subprocess.run(line, stdout=subprocess.PIPE, timeout=100).stdout)


def driven(file, port, value="[t, 1.0]", unit=None, **params):
    """FMPy holds the input from a step's start, which is what listing the source second gives."""
    source = toy("source", "Source", value=value, port={"shape": [2], "unit": unit})
    return shipped("lag", "fmu", {port: "source/out"}, file=str(file), **params), source


def altered(file, target, change):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return target


def described(pattern, replacement):
    return lambda name, data: (name, re.sub(pattern, replacement, data) if ".xml" in name else data)


def test_an_fmi_2_unit_gives_what_fmpy_gives(fmus):
    federates = driven(fmus[2], "bus_u", parameters={"tau": 3})
    recording = run(*federates, step=0.5, placement="processes")
    expected = by_fmpy(fmus[2], ["bus.u[1]", "bus.u[2]"], {"tau": 3})
    assert recording["lag/bus_y"].values.T.tolist() == [expected["bus.y[1]"], expected["bus.y[2]"]]
    assert recording["lag/n"].values.tolist() == expected["n"] == list(range(9))
    assert recording["lag/odd"].values.tolist() == expected["odd"]
    assert recording["lag/word"].values[-1] == "é8"


def test_an_fmi_3_unit_with_arrays_and_units_gives_what_fmpy_gives(fmus):
    parameters = {"tau": "3000 ms", "mix": [[1, 2], [3, 4]]}
    federates = driven(fmus[3], "u", "[t / 1000, 0.001]", "km/s^2", parameters=parameters)
    found = run(*federates, step=0.5, placement="processes")["lag/y"]
    expected = by_fmpy(fmus[3], ["u"], {"tau": 3, "mix": [1, 2, 3, 4]})["y"]
    assert (found.values, found.unit) == (pytest.approx(np.array(expected), rel=1e-14), "m^1*s^-2")


def test_an_event_changes_a_tunable_parameter(fmus):
    event = {"at": 2, "federate": "lag", "params": {"tune": {"gain": 5}}}
    federates = driven(fmus[2], "bus_u", parameters={"tau": 1})
    found = run(*federates, events=[event], placement="processes")["lag/bus_y"]
    assert found.values[:, 1].tolist() == [2, 1, 1, 5, 5]


@pytest.mark.parametrize(("version", "u", "y"), [(2, "bus_u", "bus_y"), (3, "u", "y")])
def test_an_fmu_iterates_through_its_state_functions(fmus, version, u, y, run_single, tmp_path):
    lag = shipped("lag", "fmu", {u: "back/y"}, file=str(fmus[version]))
    back = shipped("back", f"{MODELS.with_name('couplings.py')}:Negative", {"x": f"lag/{y}"})
    document = scenario(lag, back, iterate=[{"federates": ["lag", "back"], "tolerance": 1e-13}])
    found = cosat.run(document, out=tmp_path / "processes")[f"lag/{y}"].values
    # y' = y + (-y' - y) / 2, so each step leaves a third.
    assert found == pytest.approx(np.outer(3.0 ** -np.arange(5), [1, 2]), abs=1e-12)
    run_single(document, out=tmp_path / "single")
    assert topic_files(tmp_path / "single") == topic_files(tmp_path / "processes")


def test_a_step_that_fails_names_the_file_and_the_time(fmus):
    with pytest.raises(
        cosat.RunError, match=r'"lag" failed at t = 2 s: Lag2.fmu: fmi2DoStep failed'
    ):
        run(*driven(fmus[2], "bus_u", "[-(t == 2), 0.5]"), placement="processes")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            lambda name, data: (name.replace("linux", "amiga"), data),
            "no binary for this platform.*win",
        ),
        (described(b"CoSimulation", b"ModelExchange"), "is for model exchange only"),
        (described(b"</fmiModelDescription>", b""), "has a damaged modelDescription.xml"),
        (lambda name, data: (f"folder/{name}", data), "it has no modelDescription.xml"),
        (described(rb'(SetFMU[sS]tate=)"true"', rb'\1"false"'), "cannot restore its state"),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_an_unusable_fmu_is_refused_with_the_cause(fmus, version, change, complaint, tmp_path):
    file = altered(fmus[version], tmp_path / "bad.fmu", change)
    document = scenario(shipped("lag", "fmu", file=str(file)), iterate=[{"federates": ["lag"]}])
    assert re.search(complaint, problems(document))


@pytest.mark.parametrize("damage", [lambda d: d[:5000], lambda d: d[:9000] + bytes(9) + d[9009:]])
def test_a_damaged_archive_is_refused(fmus, damage, tmp_path):
    (tmp_path / "bad.fmu").write_bytes(damage(fmus[2].read_bytes()))
    assert "is damaged" in problems(scenario(shipped("a", "fmu", file=str(tmp_path / "bad.fmu"))))


@pytest.mark.parametrize(
    ("params", "complaint"),
    [
        ({"parameters": {"tua": 1}}, 'no parameter "tua". Did you mean "tau"?'),
        ({"parameters": {"tau": "1 m"}}, 'parameter "tau": m does not convert to s'),
        ({"parameters": {"mix": [1, 2]}}, "the value has shape (2,)"),
        ({"tune": {"tau": 1}}, '"tau" is not tunable'),
    ],
)
def test_a_bad_parameter_is_refused(fmus, params, complaint):
    assert complaint in problems(scenario(*driven(fmus[3], "u", **params)))


def test_cosat_models_shows_an_fmus_ports(fmus, tmp_path):
    shown = command("models", fmus[3], cwd=tmp_path).stdout
    assert re.search(r"tau +\[s; default 2.0\].*u +\[2, m/s\^2", shown, re.DOTALL)
