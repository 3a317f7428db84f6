"""Federates that can repeat a step."""

import numpy as np

import cosat


class Restorable(cosat.Federate):
    state = 0.0

    def save(self):
        return self.state

    def restore(self, state):
        self.state = state


class Formula(Restorable):
    """y is an expression in the inputs x and u, the time, some noise, and the sum of earlier y."""

    class Params(cosat.Params):
        y: str

    inputs = {"x": cosat.Port(default=0), "u": cosat.Port(default=0)}
    outputs = {"y": cosat.Port(), "noise": cosat.Port()}

    def initialize(self, inputs):
        self.state = 0.0
        return self.step(0, 0, inputs)

    def step(self, t, dt, inputs):
        names = {"t": t + dt, "np": np, "noise": self.rng.random(), "total": self.state, **inputs}
        y = eval(self.params.y, names)
        self.state = self.state + (y or 0)
        return {"noise": names["noise"]} | ({} if y is None else {"y": y})


class Damper(Restorable):
    inputs = {"rate": cosat.Port((3,))}
    outputs = {"torque": cosat.Port((3,))}

    def step(self, t, dt, inputs):
        return {"torque": -inputs["rate"]}


class Weight(Restorable):
    """1 kg that starts at x = 1 under a force, by the trapezoidal rule."""

    inputs = {"force": cosat.Port(default=0)}
    outputs = {"x": cosat.Port()}

    def initialize(self, inputs):
        self.state = np.array([1.0, 0.0, inputs["force"]])
        return {"x": 1.0}

    def step(self, t, dt, inputs):
        x, v, force = self.state
        later = v + dt * (force + inputs["force"]) / 2
        self.state[:] = np.array([x + dt * (v + later) / 2, later, inputs["force"]])
        return {"x": self.state[0]}


class Negative(Restorable):
    inputs = {"x": cosat.Port((2,))}
    outputs = {"y": cosat.Port((2,))}

    def step(self, t, dt, inputs):
        return {"y": -inputs["x"]}
