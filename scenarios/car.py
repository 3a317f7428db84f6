"""The quarter car of the Open Simulation Platform, cut in two at its suspension."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.linalg import expm

import cosat


class Body(cosat.Federate):
    """The chassis or the wheel. Within a step, the other is taken to move in a straight line."""

    class Params(cosat.Params):
        mass: Annotated[float, cosat.Unit("kg"), Field(gt=0)]
        spring: Annotated[float, cosat.Unit("N/m")] = 15_000.0
        damper: Annotated[float, cosat.Unit("N*s/m")] = 1000.0
        tyre: Annotated[float, cosat.Unit("N/m")] = 0.0
        road: Annotated[float, cosat.Unit("m")] = 0.0

    params: Params
    inputs = {"position": cosat.Port(unit="m"), "velocity": cosat.Port(unit="m/s")}
    outputs = inputs

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, float]:
        self.state = np.zeros(4)  # its own position and velocity, then the other's
        return {"position": 0.0, "velocity": 0.0}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, float]:
        other = np.array([inputs["position"], inputs["velocity"]])
        slopes = (other - self.state[2:]) / dt
        self.state = transition(self.params, dt) @ np.concatenate([self.state, slopes, [1]])
        return {"position": self.state[0], "velocity": self.state[1]}

    def save(self) -> Any:
        return self.state

    def restore(self, state: Any) -> None:
        self.state = state


@cache
def transition(p: Body.Params, dt: float) -> Any:
    """Exactly, from the state, the slopes of the other's motion and a constant 1."""
    system = np.zeros((7, 7))
    system[0, 1] = system[2, 4] = system[3, 5] = 1
    system[1] = -p.spring - p.tyre, -p.damper, p.spring, p.damper, 0, 0, p.tyre * p.road
    system[1] /= p.mass
    return expm(system * dt)[:4]
