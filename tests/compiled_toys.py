"""Federates with compiled steps, for the tests. Each takes a second or more to compile."""

from math import exp, sin, sqrt
from typing import Annotated, NamedTuple

import numpy as np

import cosat


class LowPass(cosat.Federate):
    class Params(cosat.Params):
        time_constant: Annotated[float, cosat.Unit("s")] = 1.0

    inputs = {"signal": cosat.Port(unit="m", default=1.0)}
    outputs = {"smooth": cosat.Port(unit="m")}

    def setup(self):
        self.state = {"time_constant": self.params.time_constant, "value": 0.0}

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        state.value += (1 - exp(-dt / state.time_constant)) * (inputs.signal - state.value)
        outputs.smooth = state.value


class Mixer(cosat.Federate):
    """The Mixer of toys.py, with up to three inputs."""

    class Params(cosat.Params):
        inputs: int = 0
        size: int = 2

    inputs = {f"in{k}": cosat.Port((2,), default=0.5) for k in range(3)}
    outputs = {"out": cosat.Port((2,))}

    def setup(self):
        size = (self.params.size,)
        self.inputs = {f"in{k}": cosat.Port(size, default=0.5) for k in range(self.params.inputs)}
        self.outputs = {"out": cosat.Port(size)}
        self.state = {"values": self.rng.random(size)}

    def initialize(self, inputs):
        return self.step(0, 0, inputs)

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        for k in range(len(state.values)):
            total = state.values[k]
            total += inputs.in0[k] if inputs.has("in0") else 0.0
            total += inputs.in1[k] if inputs.has("in1") else 0.0
            total += inputs.in2[k] if inputs.has("in2") else 0.0
            state.values[k] = sin(3 * total + dt + state.rng.random())
        outputs.out = state.values


class Pair(NamedTuple):
    a: float
    b: float

    def __add__(self, other):
        return Pair(self.a + other.a, self.b + other.b)

    def __rmul__(self, factor):
        return Pair(factor * self.a, factor * self.b)


class Total:
    def __init__(self):
        self.pair = Pair(0.0, 0.0)
        self._only_for_python = None

    def add(self, pair):
        self.pair += 2.0 * pair
        return self.pair


class Ports(cosat.Federate):
    """Tells what it sees through every kind of port."""

    inputs = {
        "maybe": cosat.Port(default=None),
        "pair": cosat.Port((2,), "m", default=None, compiled_as=Pair),
        "all": cosat.Port((2,), every_sample=True, default=None),
        "text": cosat.Port(dtype=str, default="nothing"),
        "count": cosat.Port(dtype=int, default=0),
        "grid": cosat.Port((2, 3), default=0.0),
    }
    outputs = {
        "maybe": cosat.Port(),
        "stamp": cosat.Port(),
        "total": cosat.Port((2,), "m", compiled_as=Pair),
        "all": cosat.Port((3,)),
        "echo": cosat.Port(dtype=str),
        "word": cosat.Port(dtype=str),
        "count": cosat.Port(dtype=int),
        "flags": cosat.Port((2,), dtype=bool),
        "grid": cosat.Port((2, 3)),
        "noise": cosat.Port(),
    }

    def setup(self):
        self.state = {"parts": {"total": Total()}, "last": "nothing"}

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        if inputs.maybe is not None:
            outputs.maybe = inputs.maybe
        stamp = inputs.stamp("maybe")
        outputs.stamp = -1.0 if stamp is None else stamp
        if inputs.has("pair"):
            outputs.total = state.parts.total.add(inputs.pair)
        for when, value in inputs.all:
            outputs.all[0] += 1
            outputs.all[1] += when
            outputs.all[2] += value[1]
        if inputs.text != state.last:
            outputs.echo = state.last = inputs.text
        outputs.word = "go" if inputs.text == "green" else "wait"
        if inputs.text == "join":
            outputs.word = chr(inputs.count)
        outputs.count = inputs.count + 1
        outputs.flags = (t > 1, inputs.has("maybe"))
        outputs.grid = inputs.grid
        outputs.noise = state.rng.normal(1.0, 2.0)


class Trouble(cosat.Federate):
    """Does something out of the ordinary in its step from `at`."""

    class Params(cosat.Params):
        what: str = "nothing"
        at: float = 2.0

    inputs = {"in": cosat.Port(default=0), "needed": cosat.Port(default=0)}
    outputs = {"out": cosat.Port(), "three": cosat.Port((3,))}

    def setup(self):
        self.state = {
            "what": self.params.what,
            "at": self.params.at,
            "table": np.zeros(2),
            "calls": 0,
            "refill": self.refill,
        }

    def refill(self, t, label):
        if label == "badly":
            raise OSError("no more data")
        self.state.table = np.full(5, t + self.state.calls)
        self.state.calls += 10
        return 0.5

    def finalize(self):
        print("calls:", self.state.calls)

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        outputs.out = t + dt
        state.calls += 1
        if t < state.at:
            return
        if state.what == "warn":
            state.warn("the battery is low")
            state.warn("{} is {:.1f} after {} steps", state.what, state.at, 2)
        elif state.what == "fail":
            state.fail("the gap is {:g} m.", t / 4)
        elif state.what == "raise":
            raise ValueError("too hot")
        elif state.what == "divide":
            outputs.out = 1 / (t - state.at)
        elif state.what == "index":
            outputs.out = state.table[int(t)]
        elif state.what == "nan":
            outputs.out = np.nan
        elif state.what == "shape":
            outputs.three = state.table
        elif state.what == "unset":
            outputs.out = inputs.needed
        elif state.what == "refill":
            outputs.out = state.refill(t, "well") + state.table[4] + state.calls
        elif state.what == "refill badly":
            state.refill(t, "badly")


class Root(cosat.Federate):
    """Publishes y = sqrt(x + its count of steps), with a draw of noise beside it."""

    inputs = {"x": cosat.Port(default=0.0)}
    outputs = {"y": cosat.Port(), "noise": cosat.Port()}

    def initialize(self, inputs):
        self.state.steps = np.zeros(1)  # an entry that `setup` did not make
        return self.step(0, 0, inputs)

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        state.steps[0] += 1
        outputs.y = sqrt(inputs.x + state.steps[0])
        outputs.noise = state.rng.random()
