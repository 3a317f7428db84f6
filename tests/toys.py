"""Small federates for the tests."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import cosat


def port(fields):
    dtypes = {"float": float, "int": int, "bool": bool, "str": str, "bytes": bytes}
    return cosat.Port(**fields | {"dtype": dtypes[fields.get("dtype", "float")]})


class Source(cosat.Federate):
    """Publishes a Python expression in t as "out". Where that is None, it publishes nothing."""

    class Params(cosat.Params):
        value: str = "t"
        port: dict[str, Any] = {}

    def setup(self):
        self.outputs = {"out": port(self.params.port)}
        self.code = compile(self.params.value, "value", "eval")

    def initialize(self, inputs):
        return self.step(0.0, 0.0, inputs)

    def step(self, t, dt, inputs):
        value = eval(self.code, {"t": t + dt, "np": np, "self": self})
        return {} if value is None else {"out": value}


class Probe(cosat.Federate):
    """Publishes, as text, what its input "in" reads and that value's stamp."""

    class Params(cosat.Params):
        port: dict[str, Any] = {}
        at_start: bool = False

    outputs = {"saw": cosat.Port(dtype=str), "stamp": cosat.Port(dtype=str)}

    def setup(self):
        self.inputs = {"in": port(self.params.port)}

    def initialize(self, inputs):
        return self.step(0, 0, inputs) if self.params.at_start else None

    def step(self, t, dt, inputs):
        value = inputs["in"]
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return {"saw": repr(value), "stamp": repr(inputs.stamp("in"))}


class Mixer(cosat.Federate):
    """Stirs its inputs and some noise into its state, so that any slip in timing shows."""

    class Params(cosat.Params):
        inputs: int = 0
        pause: float = 0.0

    outputs = {"out": cosat.Port((2,))}

    def setup(self):
        self.inputs = {f"in{k}": cosat.Port((2,), default=0.5) for k in range(self.params.inputs)}

    def initialize(self, inputs):
        self.state = self.rng.random(2)
        return self.step(0, 0, inputs)

    def step(self, t, dt, inputs):
        time.sleep(self.params.pause)
        for value in inputs.values():
            self.state += value
            value[:] = np.nan  # the input is this federate's own copy
        np.sin(3 * self.state + dt + self.rng.random(2), out=self.state)
        return {"out": self.state}  # the same buffer every time


class Actor(cosat.Federate):
    """Runs a statement at a chosen moment, and leaves its process id and "finalized" in files."""

    class Params(cosat.Params):
        traces: Path | None = None
        do: str = "pass"
        when: float | str = 2.0
        pause: float = 0.0

    inputs = {"in": cosat.Port(default=0)}
    outputs = {"out": cosat.Port(), "pid": cosat.Port(dtype=int)}

    def act(self, moment):
        if self.params.when in (moment, "always"):
            names = {"os": os, "sys": sys, "time": time, "np": np, "subprocess": subprocess}
            exec(self.params.do, names | {"self": self})

    def leave(self, suffix, text=""):
        if self.params.traces:
            draft = self.params.traces / f".{self.name}"
            draft.write_text(str(text))
            draft.rename(self.params.traces / f"{self.name}.{suffix}")

    def setup(self):
        self.act("setup")

    def initialize(self, inputs):
        self.leave("pid", os.getpid())
        self.act("initialize")
        return {"out": 0.0, "pid": os.getpid()}

    def step(self, t, dt, inputs):
        self.result = {"out": t + dt}
        if self.params.pause:
            time.sleep(self.params.pause)
        self.act(t)
        return self.result

    def finalize(self):
        self.leave("finalized")
        self.act("finalize")


class Settings(cosat.Federate):
    """Publishes its parameters as JSON."""

    class Params(cosat.Params):
        class Mount(cosat.Params):
            table: Path | None = None
            angle: Annotated[float, cosat.Unit("rad")] = 0.0

        rate: Annotated[float, cosat.Unit("rad/s")] = 0.0
        offset: Annotated[tuple[float, float, float], cosat.Unit("m")] = (0, 0, 0)
        label: str = ""
        file: Path | None = None
        mounts: list[Mount] = []
        mount: Mount = Mount()

    outputs = {"json": cosat.Port(dtype=str)}

    def initialize(self, inputs):
        return {"json": self.params.model_dump_json()}

    def step(self, t, dt, inputs):
        return None
