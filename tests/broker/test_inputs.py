"""Inputs that are made by hand, to test a model alone."""

import copy
import pickle

import numpy as np
import pytest

import cosat
from bench import run, toy
from cosat import Inputs, Port

PORTS = {
    "rate": Port((3,), "rad/s"),
    "bias": Port((3,), default=1),
    "limit": Port(unit="m", default="50 cm"),
    "counts": Port((2,), dtype=int, default=[1, 2]),
    "mode": Port(dtype=str, default="idle"),
    "packet": Port(dtype=bytes, default="ab"),
    "optional": Port(default=None),
    "pulses": Port((2,), every_sample=True, default=None),
}


class InPython(cosat.Federate):
    inputs = PORTS
    outputs = {"sum": Port((3,)), "age": Port()}

    def initialize(self, inputs):
        return self.step(0.5, 0, inputs)

    def step(self, t, dt, inputs):
        return {"sum": inputs["rate"] + inputs["bias"], "age": t - inputs.stamp("rate")}


class Compiled(InPython):
    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        outputs.sum = inputs.rate + inputs.bias
        if inputs.stamp("optional") is None and inputs.optional is None:
            outputs.age = t - inputs.stamp("rate")


@pytest.mark.parametrize("model", [InPython, Compiled])
def test_a_model_alone_sees_the_values_and_stamps_that_it_is_given(model):
    inputs = Inputs({"rate": [0, 0, 1], "bias": (1, 2, 3)}, stamps={"rate": 0.5})
    outputs = model.create().step(2, 1, inputs)
    assert (outputs["sum"].tolist(), outputs["age"]) == ([1, 2, 4], 1.5)
    assert model.create().initialize(inputs)["age"] == 0


@pytest.mark.parametrize("model", [InPython, Compiled])
def test_a_default_is_read_only_after_for_model_as_the_error_says(model):
    alone = model.create()
    inputs = Inputs({"rate": [0, 0, 1]}, stamps={"rate": 0})
    with pytest.raises(KeyError, match=r'"bias" was not given.*for_model'):
        alone.step(0, 1, inputs)
    assert alone.step(0, 1, inputs.for_model(alone))["sum"].tolist() == [1, 1, 2]
    assert list(inputs) == ["rate"]


def test_for_model_gives_what_a_run_gives(monkeypatch):
    seen = []
    monkeypatch.setattr(InPython, "initialize", lambda self, inputs: None)
    monkeypatch.setattr(InPython, "step", lambda self, t, dt, inputs: seen.append(inputs))
    source = toy("a", "Source", value="[0, 0, 1]", port={"shape": [3]})
    reader = {"name": "b", "model": f"{__name__}:InPython", "subscriptions": {"rate": "a/out"}}
    run(source, reader, duration=1)
    (in_run,) = seen
    by_hand = Inputs({"rate": [0, 0, 1]}, stamps={"rate": in_run.stamp("rate")})
    by_hand = by_hand.for_model(InPython.create())
    assert isinstance(in_run, Inputs)
    assert repr(dict(by_hand)) == repr(in_run)
    assert [*map(by_hand.stamp, PORTS)] == [*map(in_run.stamp, PORTS)]
    assert in_run.for_model(InPython.create()) == by_hand


def test_for_model_gives_each_value_its_ports_type():
    inputs = Inputs(limit=2, counts=[3, 4], pulses=[(1, [5, 6])]).for_model(InPython.create())
    assert (repr(inputs["limit"]), inputs["counts"].dtype) == ("2.0", int)
    assert repr(inputs["pulses"]) == "[(1.0, array([5., 6.]))]"
    assert "rate" not in inputs


@pytest.mark.parametrize(
    "given", [{"rat": 1}, {"rate": [1, 2]}, {"counts": [0.5, 1]}, {"mode": 1}, {"limit": "1"}]
)
def test_for_model_refuses_what_fits_no_port(given):
    with pytest.raises(ValueError, match=f'input "{next(iter(given))}"'):
        Inputs(given).for_model(InPython.create())


def test_lists_become_arrays_and_arrays_are_copied():
    counts = np.arange(2)
    inputs = Inputs(v=[0, 1], m=[[1, 0], [0, 1]], b=[True], n=counts, s=[(0.5, [1])], none=[])
    assert [inputs[name].dtype for name in "vmbn"] == [float, float, bool, int]
    assert inputs["n"] is not counts
    assert (repr(inputs["s"]), inputs["none"]) == ("[(0.5, array([1.]))]", [])


def test_it_takes_all_that_a_dictionary_takes():
    assert Inputs() == {}
    assert Inputs([("a", 1)], values="x", self=None) == {"a": 1, "values": "x", "self": None}
    assert Inputs({"stamps": 1, "ragged": [[1], [2, 3]]}) == {"stamps": 1, "ragged": [[1], [2, 3]]}
    assert Inputs.fromkeys("a").stamp("a") is None


def test_a_misspelt_name_is_an_error_that_suggests_the_right_one():
    inputs = Inputs(rate=1)
    for read in (inputs.__getitem__, inputs.stamp):
        with pytest.raises(KeyError, match='Did you mean "rate"'):
            read("rat")
    with pytest.raises(ValueError, match=r'stamp for "rat".*Did you mean "rate"'):
        Inputs(rate=1, stamps={"rat": 0})
    with pytest.raises(TypeError, match="stamps is like"):
        Inputs(rate=1, stamps=0.5)


@pytest.mark.parametrize(
    "duplicate",
    [
        Inputs.copy,
        copy.copy,
        copy.deepcopy,
        lambda inputs: pickle.loads(pickle.dumps(inputs)),
        lambda inputs: eval(repr(inputs), {"Inputs": Inputs, "array": np.array}),
    ],
)
def test_a_copy_is_equal_and_keeps_the_stamps(duplicate):
    inputs = Inputs(rate=[0, 0, 1], pulses=[(0.5, [1, 2])], stamps={"rate": 0.5})
    twin = duplicate(inputs)
    assert twin == inputs
    assert (twin.stamp("rate"), twin.stamp("pulses")) == (0.5, None)


def test_values_and_stamps_both_count_in_a_comparison():
    inputs = Inputs(rate=[0, 1], stamps={"rate": 0.5})
    assert inputs != Inputs(rate=[0, 2], stamps={"rate": 0.5})
    assert inputs != Inputs(rate=[0, 1])
    assert inputs != 1
    assert inputs == {"rate": [0, 1]}
