"""The `dynamics` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.constants import ASTRONOMICAL_UNIT, SOLAR_PRESSURE
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_roll_pitch_yaw,
    orbital_frame,
    orbital_rate,
    quaternion,
    roll_pitch_yaw,
    to_body,
)
from cosat_adcs.core.recorded import state_at
from cosat_adcs.core.vectors import ZERO, Vector, vector
from cosat_adcs.truth.dynamics.integrators import Integrator
from cosat_adcs.truth.dynamics.loads import Exposure, Line, Loads, follow, torques_at, value_at
from cosat_adcs.truth.dynamics.motion import Motion, copy, rearrange
from cosat_adcs.truth.dynamics.parameters import Disturbance, DynamicsParams
from cosat_adcs.truth.dynamics.structure import Structure, assemble, fastest_mode
from cosat_adcs.truth.dynamics.substeps import enough_substeps, take_step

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
        "wheel_torque": ports.zero_by_default(ports.wheel_torques(1)),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "wheel_momentum": ports.wheel_momenta(1),
        "modes": cosat.Port((1,), "kg^0.5*m", doc="Each mode's displacement."),
        "deployed": cosat.Port((1,), dtype=bool),
        "roll_pitch_yaw": cosat.Port(
            (3,), "rad", doc="From the orbital frame.", compiled_as=Vector
        ),
    } | {f"{name}_torque": ports.TORQUE for name in get_args(Disturbance)}

    def setup(self) -> None:
        params = self.params
        structure = _structure_of(params)
        self._recorded = params.start_from and state_at(params.start_from, "attitude", self.epoch)
        starts_in_orbit = bool(params.roll_pitch_yaw or params.relative_rate)
        is_in_orbit = starts_in_orbit or self.subscribed >= {"position", "velocity"}
        used = set[str]().union(*(_INPUTS_FOR[name] for name in params.disturbances))
        if "dipole" in self.subscribed:
            used.add("magnetic_field")
        if is_in_orbit:
            used |= {"position", "velocity"}

        self.state = {
            "structure": structure,
            "loads": Loads(
                exposure=_exposure_of(params, structure),
                position=Line("position" in used),
                velocity=Line("velocity" in used),
                field=Line("magnetic_field" in used),
                sun=Line("sun" in used),
                wheel_torques=np.zeros(len(structure.axes)),
            ),
            "deployed": np.array([name not in params.stowed for name in params.appendages], bool),
            "is_in_orbit": is_in_orbit,
            "has_disturbances": bool(params.disturbances),
            "integrator": Integrator(params.integrator, structure),
            "substeps": params.substeps or 0,
            "fastest_mode": 0.0,  # too slow to work out here, with hundreds of modes
            "steps_to_audit": 0,
            "motion": Motion(structure),
            "finer": Motion(structure),
        }
        self._choose_inputs(used, len(structure.axes))
        self._choose_outputs(structure, is_in_orbit)
        for name in params.idle():
            self.warn(f'"{name}" has its parameters, but is not among the "disturbances".')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        state = self.state
        motion = state.motion
        motion.attitude[:], motion.rate[:] = self._start(inputs)
        if self.params.wheels and self.params.wheels.momentum:
            motion.wheel_momenta[:] = self.params.wheels.momentum
        state.fastest_mode = fastest_mode(state.structure)
        enough_substeps(state, 0.0)  # which refuses a rate that is out of all bounds
        if inputs.keys() == self.inputs.keys():
            return dict(self.step(0.0, 0.0, inputs))
        known = {  # without the inputs that come from later in the list
            "attitude": motion.attitude,
            "rate": motion.rate,
            "wheel_momentum": motion.wheel_momenta,
            "modes": motion.modes,
            "deployed": state.deployed,
        }
        return {name: value for name, value in known.items() if name in self.outputs}

    def params_changed(self, before: DynamicsParams) -> None:
        state = self.state
        rearrange(state.motion, _structure_of(before), state.structure)
        state.fastest_mode = fastest_mode(state.structure)
        state.steps_to_audit = 0

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        loads = state.loads
        _read(inputs, loads)
        if dt:
            take_step(state, t, dt)

        now = t + dt
        motion = state.motion
        attitude = quaternion(motion.attitude, 0)
        outputs.attitude = attitude
        outputs.rate = vector(motion.rate, 0)
        outputs.wheel_momentum = motion.wheel_momenta
        outputs.modes = motion.modes
        outputs.deployed = state.deployed
        if state.is_in_orbit:
            frame = orbital_frame(value_at(loads.position, now), value_at(loads.velocity, now))
            outputs.roll_pitch_yaw = roll_pitch_yaw(conjugate(frame) * attitude)
        if state.has_disturbances:
            torques = torques_at(now, attitude, state.structure.inertia, loads)
            outputs.gravity_gradient_torque = torques.gravity_gradient
            outputs.aerodynamic_torque = torques.aerodynamic
            outputs.solar_pressure_torque = torques.solar_pressure
            outputs.residual_dipole_torque = torques.residual_dipole
            outputs.constant_torque = torques.constant

    def _choose_inputs(self, used: set[str], wheels: int) -> None:
        inputs = {
            name: port if name in used or port.default is not ... else ports.optional(port)
            for name, port in self.inputs.items()
        }
        wheel_torque = inputs.pop("wheel_torque")
        if wheels:
            inputs["wheel_torque"] = replace(wheel_torque, shape=(wheels,))
        self.inputs = inputs

    def _choose_outputs(self, structure: Structure, is_in_orbit: bool) -> None:
        declared = dict(self.outputs)
        counts = {
            "wheel_momentum": len(structure.axes),
            "modes": len(structure.frequencies),
            "deployed": len(self.params.appendages),
        }
        outputs = {name: declared[name] for name in ("attitude", "rate")}
        for name, count in counts.items():
            if count:
                outputs[name] = replace(declared[name], shape=(count,))
        if is_in_orbit:
            outputs["roll_pitch_yaw"] = declared["roll_pitch_yaw"]
        self.outputs = outputs | {f"{n}_torque": ports.TORQUE for n in self.params.disturbances}

    def _start(self, inputs: cosat.Inputs) -> tuple[Quaternion, Vector]:
        """The attitude and the rate at t = 0."""
        if self._recorded:
            return quaternion(self._recorded[0]), vector(self._recorded[1])
        params = self.params
        attitude = quaternion(params.attitude or IDENTITY)
        if not (params.roll_pitch_yaw or params.relative_rate):
            return attitude, vector(params.rate or ZERO)
        orbit = vector(inputs["position"]), vector(inputs["velocity"])
        if params.roll_pitch_yaw:
            attitude = orbital_frame(*orbit) * from_roll_pitch_yaw(vector(params.roll_pitch_yaw))
        if params.rate:
            return attitude, vector(params.rate)
        carried = to_body(attitude, orbital_rate(*orbit))
        return attitude, carried + vector(params.relative_rate or ZERO)


def _read(inputs: StepInputs, loads: Loads) -> None:
    """Only the inputs that something uses, since the others may have no value."""
    if loads.position.is_used:
        follow(loads.position, inputs.position, inputs.stamp("position"))
    if loads.velocity.is_used:
        follow(loads.velocity, inputs.velocity, inputs.stamp("velocity"))
    if loads.field.is_used:
        follow(loads.field, inputs.magnetic_field, inputs.stamp("magnetic_field"))
    if loads.sun.is_used:
        follow(loads.sun, inputs.sun, inputs.stamp("sun"))
    loads.torque = inputs.torque
    loads.dipole = inputs.dipole
    if len(loads.wheel_torques):
        copy(inputs.wheel_torque, loads.wheel_torques)

    if loads.exposure.drag_area:
        loads.drag = 0.5 * loads.exposure.drag_area * inputs.density
    if loads.exposure.solar_area:
        nearness = ASTRONOMICAL_UNIT / inputs.sun_distance
        pressure = SOLAR_PRESSURE * (nearness * nearness)
        loads.sunlight = loads.exposure.solar_area * pressure * inputs.illumination


def _structure_of(params: DynamicsParams) -> Structure:
    return assemble(params.inertia, params.mass, params.wheels, params.appendages, params.stowed)


def _exposure_of(params: DynamicsParams, structure: Structure) -> Exposure:
    acting = params.disturbances
    return Exposure(
        has_gravity_gradient="gravity_gradient" in acting,
        drag_area=(params.drag_area or 0.0) * params.drag_coefficient * ("aerodynamic" in acting),
        solar_area=(params.solar_area or 0.0) * params.reflectivity * ("solar_pressure" in acting),
        arm=vector(params.centre_of_pressure or ZERO) - structure.centre,
        residual_dipole=vector(params.residual_dipole) if "residual_dipole" in acting else ZERO,
        constant_torque=vector(params.constant_torque) if "constant" in acting else ZERO,
    )
