"""The `dynamics` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import Annotated, Any, Literal

import numpy as np

import cosat
from cosat_adcs import ports
from cosat_adcs.dynamics.inertia import Inertia
from cosat_adcs.dynamics.track import Track
from cosat_adcs.geometry import ZERO, norm, transform
from cosat_adcs.parameters import Triple, UnitQuaternion

STILL = (ZERO, ZERO)
MAX_TURN = 0.01  # radians in one sub-step
MAX_RATE = 1000.0  # rad/s; only a loop that has diverged gets there


class Dynamics(cosat.Federate):
    """A rigid body under magnetic, gravity-gradient and applied torques."""

    class Params(cosat.Params):
        inertia: Inertia
        """About the centre of mass, in body axes: three principal moments, or the 3x3 tensor."""
        attitude: UnitQuaternion = (1.0, 0.0, 0.0, 0.0)
        """At t = 0: [w, x, y, z], turning body vectors into GCRF."""
        rate: Annotated[Triple, cosat.Unit("rad/s")] = (0.0, 0.0, 0.0)
        """At t = 0, in body axes."""
        disturbances: list[Literal["gravity_gradient"]] = []

    params: Params
    inputs = {
        "position": replace(ports.POSITION, default=None, doc="For the gravity gradient."),
        "velocity": replace(ports.VELOCITY, default=None, doc="No torque uses it."),
        "magnetic_field": replace(ports.FIELD, default=None, doc="Needed with a dipole."),
        "dipole": ports.zero_by_default(ports.DIPOLE),
        "torque": ports.zero_by_default(ports.TORQUE),
    }
    outputs = {"attitude": ports.ATTITUDE, "rate": ports.RATE}

    def setup(self) -> None:
        self._gravity_gradient = "gravity_gradient" in self.params.disturbances
        if self._gravity_gradient:
            self.inputs = {**self.inputs, "position": ports.POSITION}
        if "dipole" in self.subscribed:
            self.inputs = {**self.inputs, "magnetic_field": ports.FIELD}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        from cosat_adcs.dynamics.rigid_body import advance

        self._advance, self._inertia = advance, self.params.inertia
        self._inverse = tuple(map(tuple, np.linalg.inv(self._inertia).tolist()))
        self._state = np.array((*self.params.attitude, *self.params.rate))
        self._position, self._field = Track("position"), Track("magnetic_field")
        self._position.follow(inputs, 0.0)
        self._field.follow(inputs, 0.0)
        # Compiles now, so that the first step is as quick as the rest.
        advance(self._state, 0.0, 1, self._inertia, self._inverse, (ZERO, ZERO, STILL, STILL))
        return {"attitude": self._state[:4], "rate": self._state[4:]}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        torque, dipole = tuple(inputs["torque"].tolist()), tuple(inputs["dipole"].tolist())
        position = self._position.follow(inputs, t) if self._gravity_gradient else STILL
        loads = (torque, dipole, self._field.follow(inputs, t), position)

        rate = norm(self._state[4:].tolist()) + dt * norm(transform(self._inverse, torque))
        if not rate < MAX_RATE:
            raise ValueError(f"the body is turning at {rate:.3g} rad/s: the loop has diverged")
        substeps = max(1, ceil(rate * dt / MAX_TURN))
        self._state = self._advance(self._state, dt, substeps, self._inertia, self._inverse, loads)
        return {"attitude": self._state[:4], "rate": self._state[4:]}
