"""The `dynamics` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

import cosat
from cosat_adcs.core import geometry, ports
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import ASTRONOMICAL_UNIT, SOLAR_PRESSURE
from cosat_adcs.recorded import state_at
from cosat_adcs.truth.dynamics import loads as row
from cosat_adcs.truth.dynamics.integrators import TABLEAUS
from cosat_adcs.truth.dynamics.parameters import DynamicsParams
from cosat_adcs.truth.dynamics.structure import Structure, assemble, rearranged, split

# In one sub-step, by default: how far the body may turn, and the fastest mode's phase, in radians.
MAX_TURN, MAX_PHASE = 0.01, 0.7
TOLERANCE = 1e-6  # radians of error in one step, above which the user is warned
STEPS_BETWEEN_AUDITS = 200
MAX_RATE = 1000.0  # rad/s; only a loop that has diverged gets there

_SMOOTH = {
    "position": row.POSITION,
    "velocity": row.VELOCITY,
    "magnetic_field": row.FIELD,
    "sun": row.SUN,
}
_INPUTS_FOR = {
    "gravity_gradient": {"position"},
    "aerodynamic": {"position", "velocity", "density"},
    "solar_pressure": {"sun", "illumination"},
    "residual_dipole": {"magnetic_field"},
    "constant": set[str](),
}


class Dynamics(cosat.Federate):
    """The turning of a body with wheels and flexible appendages, under applied torques.

    Each input is needed only when something uses it. With wheels, it takes `wheel_torque` and
    gives `wheel_momentum`. With appendages it gives `deployed`, with modes `modes`, and with an
    orbit `roll_pitch_yaw`.
    """

    Params = DynamicsParams
    params: DynamicsParams
    inputs = {
        "torque": replace(ports.TORQUE, default=0.0, doc="Thrusters, or any source of your own."),
        "dipole": ports.zero_by_default(ports.DIPOLE),
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "magnetic_field": ports.FIELD,
        "density": ports.DENSITY,
        "sun": ports.SUN,
        "illumination": ports.ILLUMINATION,
        "sun_distance": replace(ports.SUN_DISTANCE, default=ASTRONOMICAL_UNIT),
    }
    outputs = {"attitude": ports.ATTITUDE, "rate": ports.RATE}

    def setup(self) -> None:
        params = self.params
        self._structure = self._assemble()
        self._recorded = params.start_from and state_at(params.start_from, "attitude", self.epoch)
        used = set[str]().union(*(_INPUTS_FOR[name] for name in params.disturbances))
        used |= {"magnetic_field"} if "dipole" in self.subscribed else set()
        starts_in_orbit = bool(params.roll_pitch_yaw or params.relative_rate)
        self._in_orbit = starts_in_orbit or self.subscribed >= {"position", "velocity"}
        used |= {"position", "velocity"} if self._in_orbit else set()
        self._smooth = [(name, index) for name, index in _SMOOTH.items() if name in used]
        inputs = {
            name: port if name in used or port.default is not ... else ports.optional(port)
            for name, port in self.inputs.items()
        }
        outputs = dict(self.outputs)
        if params.wheels:
            inputs["wheel_torque"] = ports.zero_by_default(
                ports.wheel_torques(len(params.wheels.axes))
            )
            outputs["wheel_momentum"] = ports.wheel_momenta(len(params.wheels.axes))
        if count := len(self._structure.modes):
            outputs["modes"] = cosat.Port((count,), "kg^0.5*m", doc="Each mode's displacement.")
        if params.appendages:
            outputs["deployed"] = cosat.Port((len(params.appendages),), dtype=bool)
        if self._in_orbit:
            outputs["roll_pitch_yaw"] = cosat.Port((3,), "rad", doc="From the orbital frame.")
        self._published = [(f"{n}_torque", row.DISTURBANCES.index(n)) for n in params.disturbances]
        self.inputs = inputs
        self.outputs = outputs | {name: ports.TORQUE for name, _ in self._published}
        for name in params.idle():
            self.warn(f'"{name}" has its parameters, but is not among the "disturbances".')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        from cosat_adcs.truth.dynamics import motion

        self._motion, structure = motion, self._structure
        self._loads = np.zeros((row.ROWS, 3))
        self._state = np.zeros(7 + len(structure.axes) + 2 * len(structure.modes))
        self._attitude, self._rate, self._wheel_momenta, self._modes, _ = split(
            structure, self._state
        )
        self._attitude[:], self._rate[:] = self._start(inputs)
        if self.params.wheels and self.params.wheels.momentum:
            self._wheel_momenta[:] = self.params.wheels.momentum
        self._configure()
        self._advance(self._state.copy(), 0.0, 0.0, 1)  # compiles now, so that no step has to
        self._enough_substeps(0.0)
        if inputs.keys() != self.inputs.keys():  # some come from later in the list
            known = ("attitude", "rate", "wheel_momentum", "modes", "deployed")
            return {name: value for name, value in self._outputs(0.0).items() if name in known}
        self._read(inputs)
        return self._outputs(0.0)

    def params_changed(self, before: DynamicsParams) -> None:
        old, self._structure = self._structure, self._assemble()
        self._state[:] = rearranged(old, self._structure, self._state)
        self._configure()

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._read(inputs)
        substeps = self.params.substeps or self._enough_substeps(dt)
        self._audit_in -= 1
        if self._audit_in < 0:
            self._audit(t, dt, substeps)
        self._advance(self._state, t, dt, substeps)
        return self._outputs(t + dt)

    def save(self) -> tuple[Floats, Floats, int]:
        return self._state, self._loads, self._audit_in

    def restore(self, state: tuple[Floats, Floats, int]) -> None:
        self._state[:], self._loads[:], self._audit_in = state

    def _assemble(self) -> Structure:
        p = self.params
        return assemble(p.inertia, p.mass, p.wheels, p.appendages, p.stowed)

    def _start(self, inputs: cosat.Inputs) -> tuple[geometry.Quaternion, geometry.Vector]:
        if self._recorded:
            return self._recorded[0].tolist(), self._recorded[1].tolist()
        params = self.params
        attitude: geometry.Quaternion = params.attitude or geometry.IDENTITY
        if not (params.roll_pitch_yaw or params.relative_rate):
            return attitude, params.rate or geometry.ZERO
        orbit = inputs["position"].tolist(), inputs["velocity"].tolist()
        if params.roll_pitch_yaw:
            offset = geometry.from_roll_pitch_yaw(params.roll_pitch_yaw)
            attitude = geometry.multiply(geometry.orbital_frame(*orbit), offset)
        carried = geometry.to_body(attitude, geometry.orbital_rate(*orbit))
        return attitude, params.rate or geometry.add(carried, params.relative_rate or geometry.ZERO)

    def _configure(self) -> None:
        """Lay the structure and the parameters out as the compiled equations take them."""
        params = self.params
        structure = self._structure
        loads = self._loads
        on = self.params.disturbances
        self._tableau = TABLEAUS[params.integrator]
        self._work = np.zeros((len(self._tableau), len(self._state)))
        self._inertias = np.vstack([structure.inertia, structure.inverse])
        self._wheels = np.zeros((len(structure.axes), 5))
        self._wheels[:, :3], self._wheels[:, 3] = structure.axes, structure.rotor_inertia
        self._motor_torques = self._wheels[:, 4]
        loads[row.ARM] = (params.centre_of_pressure or geometry.ZERO) - structure.centre
        loads[row.CONSTANT_TORQUE] = params.constant_torque if "constant" in on else 0
        loads[row.RESIDUAL_DIPOLE] = params.residual_dipole if "residual_dipole" in on else 0
        loads[row.STRENGTHS, 2] = "gravity_gradient" in on
        self._drag = (params.drag_area or 0) * params.drag_coefficient / 2 * ("aerodynamic" in on)
        self._sail = (params.solar_area or 0) * params.reflectivity * ("solar_pressure" in on)
        self._deployed = [name not in params.stowed for name in params.appendages]
        self._fastest = _fastest_mode(structure)
        self._audit_in = 0

    def _read(self, inputs: cosat.Inputs) -> None:
        loads = self._loads
        for name, index in self._smooth:
            self._motion.follow(loads, index, inputs.stamp(name) or 0.0, inputs[name])
        loads[row.TORQUE], loads[row.DIPOLE] = inputs["torque"], inputs["dipole"]
        if len(self._wheels):
            self._motor_torques[:] = inputs["wheel_torque"]
        if self._drag:
            loads[row.STRENGTHS, 0] = self._drag * inputs["density"]
        if self._sail:
            pressure = SOLAR_PRESSURE * (ASTRONOMICAL_UNIT / inputs["sun_distance"]) ** 2
            loads[row.STRENGTHS, 1] = self._sail * pressure * inputs["illumination"]

    def _advance(self, state: Floats, t: float, dt: float, substeps: int) -> None:
        body = (self._inertias, self._wheels, self._structure.modes, self._loads)
        self._motion.advance(state, t, dt, substeps, self._tableau, self._work, *body)

    def _enough_substeps(self, dt: float) -> int:
        rate = self._motion.pace(self._state, dt, self._inertias, self._wheels, self._loads)
        if not rate < MAX_RATE:
            raise ValueError(f"the body is turning at {rate:.3g} rad/s: the loop has diverged")
        return max(1, ceil(dt * max(rate / MAX_TURN, self._fastest / MAX_PHASE)))

    def _audit(self, t: float, dt: float, substeps: int) -> None:
        """Estimate this step's error by taking it again in twice as many parts."""
        self._audit_in = STEPS_BETWEEN_AUDITS
        coarse, fine = self._state.copy(), self._state.copy()
        self._advance(coarse, t, dt, substeps)
        self._advance(fine, t, dt, 2 * substeps)
        difference = np.abs(coarse - fine)
        error = 2 * difference[:4].max() + dt * difference[4:7].max()
        advice = 'Raise "substeps", or shorten the step.'
        if dt / substeps * self._fastest > 1:
            self.warn(f"the step is too coarse: it damps the fastest modes, or diverges. {advice}")
        elif not error < TOLERANCE:
            self.warn(f"the step is too coarse: it errs by over {TOLERANCE:g} rad. {advice}")

    def _outputs(self, now: float) -> Mapping[str, Any]:
        attitude = tuple(self._attitude.tolist())
        outputs: dict[str, Any] = {"attitude": self._attitude, "rate": self._rate}
        if len(self._wheels):
            outputs["wheel_momentum"] = self._wheel_momenta
        if len(self._modes):
            outputs["modes"] = self._modes
        if self._deployed:
            outputs["deployed"] = self._deployed
        if self._in_orbit:
            outputs["roll_pitch_yaw"] = self._motion.orbital_angles(now, attitude, self._loads)
        if self._published:
            torques = self._motion.disturbances(now, attitude, self._inertias, self._loads)
            for name, index in self._published:
                outputs[name] = torques[index]
        return outputs


def _fastest_mode(structure: Structure) -> float:
    """In rad/s. A free hub raises the modes above their own frequencies."""
    modes = structure.modes[structure.modes[:, :3].any(axis=1)]
    scaled = modes[:, :3] * modes[:, 3:4]
    stiffness = np.diag(modes[:, 3] ** 2) + scaled @ structure.inverse @ scaled.T
    overdamping = max(1.0, 2 * modes[:, 4].max(initial=0))
    return float(np.sqrt(np.linalg.eigvalsh(stiffness).max(initial=0)) * overdamping)
