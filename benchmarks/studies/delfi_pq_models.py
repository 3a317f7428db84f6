"""The satellite and the control law of the Delfi-PQ study, and a watch on its rate."""

from math import copysign, radians
from typing import Any

from pydantic import model_validator

import cosat
from cosat_adcs import Vector, norm, ports, unit, vector
from cosat_adcs.truth.dynamics.dynamics import Dynamics

GAIN_PER_KILOGRAM = 1.2074e-6 / 0.6  # N m s / kg: the gain follows the satellite's mass
DUTY = 0.6
RISE_TIME = 0.01  # seconds, lost from each pulse
DETUMBLED = radians(5)  # a second, about each axis

MASS = cosat.Port(unit="kg")
COIL_LIMITS = ports.vector_port("A*m^2", "body")


class Satellite(Dynamics):
    """`dynamics`, which also tells the control law of its mass and its coils.

    Two grids would give every pair of their values, so all that differs is in one parameter.
    """

    class Params(Dynamics.Params):
        case: dict[str, Any]
        """The "mass", "inertia", "residual_dipole" and "coil_limits"."""

        @model_validator(mode="before")
        @classmethod
        def _from_case(cls, given):
            case = given["case"]
            return given | {name: case[name] for name in ("mass", "inertia", "residual_dipole")}

    def setup(self):
        super().setup()
        self.outputs |= {"mass": MASS, "coil_limits": COIL_LIMITS}

    def initialize(self, inputs):
        design = {"mass": self.params.mass, "coil_limits": self.params.case["coil_limits"]}
        return super().initialize(inputs) | design


def mean_dipole(wanted, limit, dt):
    """A coil's pulse at its limit, spread over the sample."""
    if wanted == 0:
        return 0.0
    on_time = DUTY * dt * min(1.0, abs(wanted) / limit)
    return copysign(limit, wanted) * (on_time - RISE_TIME) / dt


class PulsedBDot(cosat.Federate):
    """The classical B-dot law on the mean of two magnetometers, with coils that are on or off."""

    inputs = {
        "first": ports.MEASURED_FIELD,
        "second": ports.MEASURED_FIELD,
        "mass": MASS,
        "coil_limits": COIL_LIMITS,
    }
    outputs = {"dipole": ports.DIPOLE}

    def setup(self):
        self.state = {"direction": Vector(0.0, 0.0, 0.0)}

    def initialize(self, inputs):
        self.state.direction = unit(vector(inputs["first"] + inputs["second"]))
        return {"dipole": (0.0, 0.0, 0.0)}

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        field = (inputs.first + inputs.second) / 2
        turning = (unit(field) - state.direction) / dt
        state.direction = unit(field)
        wanted = -GAIN_PER_KILOGRAM * inputs.mass / norm(field) * turning
        limits = inputs.coil_limits
        outputs.dipole = Vector(
            mean_dipole(wanted.x, limits.x, dt),
            mean_dipole(wanted.y, limits.y, dt),
            mean_dipole(wanted.z, limits.z, dt),
        )


class Stopwatch(cosat.Federate):
    """Publishes the first time at which the body is detumbled, and its rate once an hour."""

    inputs = {"rate": ports.RATE}
    outputs = {"detumbled": cosat.Port(unit="s"), "rate": ports.RATE}

    def setup(self):
        self.state = {"is_running": True}

    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        rate = inputs.rate
        if state.is_running and max(abs(rate.x), abs(rate.y), abs(rate.z)) <= DETUMBLED:
            outputs.detumbled = t + dt
            state.is_running = False
        if (t + dt) % 3600 == 0:
            outputs.rate = rate
