"""The `dynamics` model."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from cosat import Federate, Inputs, Port, State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.arrays import copy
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
from cosat_adcs.truth.copies import Doubt, other_axes, other_inertias
from cosat_adcs.truth.dynamics.integrators import Integrator
from cosat_adcs.truth.dynamics.loads import Disturbances, Loads, SmoothInput, torques_at
from cosat_adcs.truth.dynamics.motion import Motion, conserve_momentum
from cosat_adcs.truth.dynamics.parameters import Disturbance, DynamicsParams
from cosat_adcs.truth.dynamics.structure import Structure, assemble, fastest_mode
from cosat_adcs.truth.dynamics.substeps import enough_substeps, take_step

_INPUTS_FOR = {
    "gravity_gradient": ("position",),
    "aerodynamic": ("position", "velocity", "density"),
    "solar_pressure": ("sun", "illumination"),
    "residual_dipole": ("magnetic_field",),
    "constant": (),
}


def _applied(port: Port) -> Port:
    """An input whose impulse the body must get in full, whatever its publisher's step."""
    return replace(port, default=0.0, averaged=True)


class Dynamics(Federate):
    """The turning of a body with wheels and flexible appendages, under applied torques.

    Each input is needed only when something uses it. With wheels, it takes `wheel_torque` and
    gives `wheel_momentum`. With appendages it gives `deployed`, with modes `modes`, and with an
    orbit `roll_pitch_yaw`.
    """

    Params = DynamicsParams
    params: DynamicsParams
    inputs = {
        "torque": _applied(replace(ports.TORQUE, doc="Thrusters, or any source of your own.")),
        "dipole": _applied(ports.DIPOLE),
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "magnetic_field": ports.FIELD,
        "density": ports.DENSITY,
        "sun": ports.SUN,
        "illumination": ports.ILLUMINATION,
        "sun_distance": replace(ports.SUN_DISTANCE, default=ASTRONOMICAL_UNIT),
        "wheel_torque": _applied(ports.wheel_torques(1)),
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "wheel_momentum": ports.wheel_momenta(1),
        "modes": Port((1,), "kg^0.5*m", doc="Each mode's displacement."),
        "deployed": Port((1,), dtype=bool),
        "roll_pitch_yaw": Port((3,), "rad", doc="From the orbital frame.", compiled_as=Vector),
    } | {f"{name}_torque": ports.TORQUE for name in get_args(Disturbance)}

    def setup(self) -> None:
        """Assemble the spacecraft, and choose the ports that its parts and disturbances need."""
        params = self.params
        structure = _structure_of(params)
        self._recorded = None
        if params.start_from:
            self._recorded = state_at(params.start_from, "attitude", self.epoch, self.warn)
        is_in_orbit = params.starts_in_orbit or self.subscribed >= {"position", "velocity"}
        used = self._used_inputs(is_in_orbit)
        self.state = {
            "structure": structure,
            "loads": Loads(
                disturbances=_disturbances_of(params, structure),
                position=SmoothInput("position" in used),
                velocity=SmoothInput("velocity" in used),
                field=SmoothInput("magnetic_field" in used),
                sun=SmoothInput("sun" in used),
                wheel_torques=np.zeros(len(structure.axes)),
            ),
            "deployed": np.array([name not in params.stowed for name in params.appendages], bool),
            "is_in_orbit": is_in_orbit,
            "has_disturbances": bool(params.disturbances),
            "integrator": Integrator(params.integrator, structure),
            "substeps": params.substeps or 0,
            "fastest_mode": 0.0,  # too slow to work out here, with hundreds of modes
            "steps_to_check": 0,
            "motion": Motion(structure),
            "finer": Motion(structure),
        }
        self._choose_inputs(used, len(structure.axes))
        self._choose_outputs(structure, is_in_orbit)
        for name in params.unused_disturbances():
            self.warn(f'"{name}" has its parameters, but is not among the "disturbances".')

    def cross_check(self, federates: Sequence[Federate], _: Collection[str]) -> Iterator[Doubt]:
        """Name the federates that are given wheel axes or an inertia far from the true ones."""
        bodies = [each for each in federates if isinstance(each, Dynamics)]
        axes = {body.name: body.state.structure.axes for body in bodies if body.params.wheels}
        if axes:
            yield from other_axes(federates, axes)
        at_start = [body.params for body in bodies]
        deployed = [params.model_copy(update={"stowed": []}) for params in at_start]
        inertias = [np.array(_structure_of(params).inertia) for params in at_start + deployed]
        yield from other_inertias(federates, bodies, inertias)

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Set the motion at t = 0, and publish as much as the visible inputs allow."""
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
        """Carry the momentum over into the new structure, as when an appendage deploys."""
        state = self.state
        conserve_momentum(state.motion, _structure_of(before), state.structure)
        state.fastest_mode = fastest_mode(state.structure)
        state.steps_to_check = 0

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Integrate the motion over the step, and publish it with the torques at its end."""
        loads = state.loads
        _read_inputs(inputs, loads)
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
            frame = orbital_frame(loads.position.at(now), loads.velocity.at(now))
            outputs.roll_pitch_yaw = roll_pitch_yaw(conjugate(frame) * attitude)
        if state.has_disturbances:
            torques = torques_at(now, attitude, state.structure.inertia, loads)
            outputs.gravity_gradient_torque = torques.gravity_gradient
            outputs.aerodynamic_torque = torques.aerodynamic
            outputs.solar_pressure_torque = torques.solar_pressure
            outputs.residual_dipole_torque = torques.residual_dipole
            outputs.constant_torque = torques.constant

    def _used_inputs(self, is_in_orbit: bool) -> set[str]:
        """The names of the inputs from the environment that something needs."""
        used = {name for acting in self.params.disturbances for name in _INPUTS_FOR[acting]}
        if "dipole" in self.subscribed:
            used.add("magnetic_field")
        if is_in_orbit:
            used |= {"position", "velocity"}
        return used

    def _choose_inputs(self, used: set[str], wheels: int) -> None:
        """Make the inputs that nothing uses optional, and size `wheel_torque` or drop it."""
        inputs = dict(self.inputs)
        for name, port in inputs.items():
            if name not in used and port.default is ...:
                inputs[name] = ports.optional(port)
        wheel_torque = inputs.pop("wheel_torque")
        if wheels:
            inputs["wheel_torque"] = replace(wheel_torque, shape=(wheels,))
        self.inputs = inputs

    def _choose_outputs(self, structure: Structure, is_in_orbit: bool) -> None:
        """Keep the outputs that this spacecraft has, each with its size."""
        declared = self.outputs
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
        for name in self.params.disturbances:
            outputs[f"{name}_torque"] = ports.TORQUE
        self.outputs = outputs

    def _start(self, inputs: Inputs) -> tuple[Quaternion, Vector]:
        """The attitude and the rate at t = 0."""
        if self._recorded:
            recorded_attitude, recorded_rate = self._recorded
            return quaternion(recorded_attitude), vector(recorded_rate)
        params = self.params
        attitude = quaternion(params.attitude or IDENTITY)
        if not params.starts_in_orbit:
            return attitude, vector(params.rate or ZERO)
        position = vector(inputs["position"])
        velocity = vector(inputs["velocity"])
        if params.roll_pitch_yaw:
            offset = from_roll_pitch_yaw(vector(params.roll_pitch_yaw))
            attitude = orbital_frame(position, velocity) * offset
        if params.rate:
            return attitude, vector(params.rate)
        frame_rate = to_body(attitude, orbital_rate(position, velocity))
        return attitude, frame_rate + vector(params.relative_rate or ZERO)


def _read_inputs(inputs: StepInputs, loads: Loads) -> None:
    """Take only the inputs that something uses, since the others may have no value."""
    if loads.position.is_used:
        loads.position.take(inputs.position, inputs.stamp("position"))
    if loads.velocity.is_used:
        loads.velocity.take(inputs.velocity, inputs.stamp("velocity"))
    if loads.field.is_used:
        loads.field.take(inputs.magnetic_field, inputs.stamp("magnetic_field"))
    if loads.sun.is_used:
        loads.sun.take(inputs.sun, inputs.stamp("sun"))
    loads.torque = inputs.torque
    loads.dipole = inputs.dipole
    if len(loads.wheel_torques):
        copy(inputs.wheel_torque, loads.wheel_torques)

    loads.drag_factor = 0.0
    loads.solar_force = 0.0
    if loads.disturbances.drag_area:
        loads.drag_factor = 0.5 * loads.disturbances.drag_area * inputs.density
    if loads.disturbances.solar_area:
        nearness = ASTRONOMICAL_UNIT / inputs.sun_distance
        pressure = SOLAR_PRESSURE * (nearness * nearness)
        loads.solar_force = loads.disturbances.solar_area * pressure * inputs.illumination


def _structure_of(params: DynamicsParams) -> Structure:
    return assemble(params.inertia, params.mass, params.wheels, params.appendages, params.stowed)


def _disturbances_of(params: DynamicsParams, structure: Structure) -> Disturbances:
    acting = params.disturbances
    drag_area = (params.drag_area or 0.0) * params.drag_coefficient
    solar_area = (params.solar_area or 0.0) * params.reflectivity
    return Disturbances(
        has_gravity_gradient="gravity_gradient" in acting,
        drag_area=drag_area if "aerodynamic" in acting else 0.0,
        solar_area=solar_area if "solar_pressure" in acting else 0.0,
        arm=vector(params.centre_of_pressure or ZERO) - structure.centre,
        residual_dipole=vector(params.residual_dipole) if "residual_dipole" in acting else ZERO,
        constant_torque=vector(params.constant_torque) if "constant" in acting else ZERO,
    )
