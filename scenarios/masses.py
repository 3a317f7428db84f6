"""Two masses between walls, joined by a spring: the oscillator benchmark of the preCICE project."""

from collections.abc import Mapping
from math import cos, pi, sin, sqrt
from typing import Annotated

from pydantic import Field

import cosat


class Mass(cosat.Federate):
    """A mass on a spring to the wall, pulled by a second spring to its neighbour."""

    class Params(cosat.Params):
        mass: Annotated[float, cosat.Unit("kg"), Field(gt=0)] = 1.0
        wall_spring: Annotated[float, cosat.Unit("N/m"), Field(gt=0)] = 4 * pi**2
        middle_spring: Annotated[float, cosat.Unit("N/m"), Field(ge=0)] = 16 * pi**2
        position: Annotated[float, cosat.Unit("m")] = 0.0

    params: Params
    inputs = {"other": cosat.Port(unit="m")}
    outputs = {"position": cosat.Port(unit="m"), "velocity": cosat.Port(unit="m/s")}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, float]:
        self.position, self.velocity = self.params.position, 0.0
        return {"position": self.position, "velocity": self.velocity}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, float]:
        # With the neighbour held still for the step, the mass swings about a fixed rest point.
        # That has an exact solution, so all the error in a run comes from the coupling.
        stiffness = self.params.wall_spring + self.params.middle_spring
        rest = self.params.middle_spring * inputs["other"] / stiffness
        omega = sqrt(stiffness / self.params.mass)
        offset, angle = self.position - rest, omega * dt
        self.position = rest + offset * cos(angle) + self.velocity / omega * sin(angle)
        self.velocity = self.velocity * cos(angle) - offset * omega * sin(angle)
        return {"position": self.position, "velocity": self.velocity}
