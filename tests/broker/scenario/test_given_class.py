import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import cosat
from bench import command, problems, save, scenario, shipped, topic_files, toy
from cosat.runtime import spec_pickle
from cosat.scenario.dry_run import dry_run
from cosat.scenario.models import find_model
from cosat.scenario.sources import Overrides

MODELS = """
from functools import cache
from typing import Annotated
import cosat

GAIN = 2.0

@cache
def power(n):
    return GAIN * power(n - 1) if n else 1.0

class Ramp(cosat.Federate):
    class Params(cosat.Params):
        speed: Annotated[float, cosat.Unit("m/s")] = 1.0
        "How fast it goes."
    outputs = {"y": cosat.Port(), "noise": cosat.Port()}
    def step(self, t, dt, inputs):
        return {"y": power(1) * self.params.speed * (t + dt), "noise": self.rng.random()}
"""

SCRIPT = f"""
{MODELS}
print("started")

class Sum(cosat.Federate):
    inputs = {{"x": cosat.Port(default=0.0)}}
    outputs = {{"y": cosat.Port()}}
    def setup(self):
        self.state = {{"total": 0.0}}
    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        state.total += GAIN * inputs.x
        outputs.y = state.total

def run(out, placement="auto"):
    federates = [
        {{"name": "a", "model": Ramp}},
        {{"name": "b", "model": Sum, "subscriptions": {{"x": "a/y"}}}},
    ]
    events = [{{"at": 2, "federate": "a", "params": {{"speed": "10 m/s"}}}}]
    document = {{"duration": 3, "step": 1, "federates": federates, "events": events}}
    print(cosat.run(document, out=out, placement=placement)["b/y"].values[-1])

run("single", "single")
run("auto")

class Ramp(Ramp):
    def step(self, t, dt, inputs):
        return {{"y": 1.0}}

run("redefined")
"""


def model_in(recording):
    return recording.manifest["scenario"]["federates"][0]["model"]


@pytest.fixture
def import_text(tmp_path, monkeypatch):
    """Write a module under tmp_path, and import it for the length of the test."""
    monkeypatch.syspath_prepend(tmp_path)

    def load(name, text):
        file = tmp_path.joinpath(*name.split(".")).with_suffix(".py")
        file.parent.mkdir(exist_ok=True)
        file.write_text(text)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield load
    for name in ("own_models", "own_package", "own_package.models"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "arguments",
    [["script.py"], ["-c", SCRIPT], ["-c", "import script"]],
    ids=["file", "no file", "imported"],
)
def test_classes_of_a_script_without_a_guard_run_and_the_script_runs_once(tmp_path, arguments):
    (tmp_path / "script.py").write_text(SCRIPT)
    line = [sys.executable, *arguments]
    result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert result.stdout.split() == ["started", "132.0", "132.0", "6.0"], result.stderr
    assert topic_files(tmp_path / "auto") == topic_files(tmp_path / "single")
    assert not any("started" in log.read_text() for log in tmp_path.glob("*/logs/*"))
    module = "script" if "import script" in arguments else "__main__"
    assert model_in(cosat.load(tmp_path / "auto")) == f"<class {module}.Ramp>"


def constant(level):
    class Constant(cosat.Federate):
        outputs = {"y": cosat.Port()}

        def step(self, t, dt, inputs):
            return {"y": level}

    return Constant


@pytest.mark.parametrize("placement", ["single", "auto"])
def test_two_classes_of_one_name_stay_apart_even_in_one_process(placement):
    entries = [shipped(name, constant(k)) | {"process": "p"} for k, name in enumerate("ab")]
    recording = cosat.run(scenario(*entries), placement=placement)
    assert [recording[f"{name}/y"].values[-1] for name in "ab"] == [0, 1]


def test_a_local_variable_that_the_class_does_not_use_is_not_sent():
    unused = [threading.Lock()]  # noqa: F841

    class Inner(cosat.Params):
        length: Annotated[float, cosat.Unit("m")] = 1.0

    class Rod(cosat.Federate):
        class Params(cosat.Params):
            inner: Inner

        outputs = {"y": cosat.Port()}

        def step(self, t, dt, inputs):
            return {"y": self.params.inner.length}

    recording = cosat.run(scenario(shipped("a", Rod, inner={"length": "2 km"})))
    assert recording["a/y"].values[-1] == 2000


def test_a_class_replaces_an_inherited_model_and_the_dictionary_is_left_alone(tmp_path):
    base = save(tmp_path / "base.json", scenario(toy("a", "Mixer"), toy("b", "Mixer")))
    model = constant(7.0)
    document = {"extends": base, "federates": ({"name": "a", "model": model},)}
    assert cosat.run(document)["a/y"].values[-1] == 7
    assert document == {"extends": base, "federates": ({"name": "a", "model": model},)}


def test_a_failure_in_a_worker_shows_the_line():
    class Broken(cosat.Federate):
        def step(self, t, dt, inputs):
            raise KeyError("lost")

    with pytest.raises(cosat.RunError, match=r'(?s)test_given_class\.py.*raise KeyError\("lost"\)'):
        cosat.run(scenario(shipped("a", Broken)))


def test_a_class_that_cannot_be_sent_is_refused_with_advice_and_runs_in_this_process():
    lock = threading.Lock()

    class Locked(cosat.Federate):
        def step(self, t, dt, inputs):
            lock.locked()

    with pytest.raises(cosat.RunError, match=r'"a" failed: .*lock.*placement="single"'):
        cosat.run(scenario(shipped("a", Locked)))
    assert cosat.run(scenario(shipped("a", Locked)), placement="single").passed


def test_a_run_of_a_class_that_cannot_be_imported_says_why_it_cannot_be_repeated(tmp_path):
    cosat.run(scenario(shipped("a", constant(1.0))), out=tmp_path / "first", placement="single")
    name = f"<class {__name__}.constant.<locals>.Constant>"
    text = problems(tmp_path / "first")
    assert f"federates[0] (a), model: {name} was defined in a notebook" in text
    assert "Move the class to the top level of a file" in text
    assert name not in (tmp_path / "first" / "report.html").read_text()  # or it would be a tag


def test_a_class_from_an_imported_file_is_repeated_from_anywhere(tmp_path, import_text):
    module = import_text("own_models", MODELS)
    recording = cosat.run(scenario(shipped("a", module.Ramp)), out=tmp_path / "first")
    assert model_in(recording) == f"{tmp_path}/own_models.py:Ramp"
    assert list(recording.manifest["files"]) == [f"{tmp_path}/own_models.py"]
    (tmp_path / "elsewhere").mkdir()
    result = command("run", "../first", cwd=tmp_path / "elsewhere")
    assert result.stdout.splitlines()[-1] == "It is identical to ../first."


def test_the_class_runs_as_it_is_in_memory_and_not_as_its_file_now_is(tmp_path, import_text):
    module = import_text("own_models", MODELS)
    module.GAIN = 3.0
    (tmp_path / "own_models.py").write_text("raise SystemExit")
    assert cosat.run(scenario(shipped("a", module.Ramp)))["a/y"].values[-1] == 12


def test_a_worker_loads_the_file_of_a_class_that_cannot_be_sent(import_text):
    text = MODELS + "    import threading\n    lock = threading.Lock()\n"
    module = import_text("own_models", text)
    assert cosat.run(scenario(shipped("a", module.Ramp)))["a/y"].values[-1] == 8


def test_a_class_of_a_package_goes_by_its_module_and_name(tmp_path, import_text):
    module = import_text("own_package.models", MODELS)
    recording = cosat.run(scenario(shipped("a", module.Ramp)), out=tmp_path / "first")
    assert model_in(recording) == "own_package.models:Ramp"
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    result = command("run", "first", cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert result.stdout.splitlines()[-1] == "It is identical to first."


def test_a_shipped_class_goes_by_its_registered_name():
    document = {"extends": "detumble", "federates": [{"name": "gyro", "model": find_model("gyro")}]}
    given, plain = (dry_run(source, Overrides()) for source in (document, "detumble"))
    assert given.specs == plain.specs


def test_a_worker_finds_the_machine_code_that_the_launcher_compiled():
    class Counter(cosat.Federate):
        outputs = {"y": cosat.Port()}

        @cosat.compiled
        def step(state, t, dt, inputs, outputs):
            outputs.y = t

    ready = dry_run(scenario(shipped("a", Counter)), Overrides())
    program = (
        "import pickle, sys; from cosat.compiler.jobs import step_job;"
        "spec = pickle.load(sys.stdin.buffer);"
        "print(step_job(spec.create(spec.model.model, print)).key)"
    )
    pickled = spec_pickle.dumps(ready.specs[0])
    key = subprocess.check_output([sys.executable, "-c", program], input=pickled, timeout=200)
    assert key.decode().strip() == ready.jobs["a"].key


class Stepless(cosat.Federate):
    pass


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (constant(1.0)(), "give the class Constant itself, not an instance"),
        (dict, "should be a class that derives from cosat.Federate, not <class 'dict'>"),
        (cosat.Port, "should be a class that derives from cosat.Federate"),
        (cosat.Federate, "should be a class that derives from cosat.Federate"),
        (constant, "should be a class that derives from cosat.Federate, not <function constant"),
        (Stepless, "Stepless has no method step"),
        (5, "should be a valid string, not 5"),
    ],
)
def test_what_is_no_model_is_refused_at_its_place(model, message):
    text = problems(scenario(toy("a", "Mixer"), shipped("b", model)))
    assert f"federates[1] (b), model: {message}" in text


def test_tuples_arrays_and_paths_are_values_like_any_other(tmp_path, monkeypatch):
    class Scaled(cosat.Federate):
        class Params(cosat.Params):
            axis: tuple[float, float]
            matrix: list[list[float]]
            file: Path

        outputs = {"y": cosat.Port((2,))}

        def step(self, t, dt, inputs):
            scale = float(self.params.file.read_text())
            return {"y": scale * np.dot(self.params.matrix, self.params.axis)}

    monkeypatch.chdir(tmp_path)
    Path("scale.txt").write_text("10")
    entry = shipped("a", Scaled, axis=(1, np.float32(2)), matrix=np.eye(2), file=Path("scale.txt"))
    recording = cosat.run(scenario(entry, duration=np.int64(2), step=np.float64(0.5)))
    assert recording["a/y"].values[-1].tolist() == [10, 20]
