"""The `fmu` model."""

from collections import deque
from collections.abc import Container, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import isclose, prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cosat import values
from cosat.adapters.fmi_description import Description, Variable
from cosat.errors import RunError, suggest
from cosat.federate import Federate, Inputs, Params

_Assignments = list[tuple[Variable, Any]]
"""Variables, each with the value to set it to."""


class FmuParams(Params):
    """The file of an FMU, and the values to give its parameters."""

    file: Annotated[Path, Field(frozen=True)]
    """For FMI 2 or 3 co-simulation. `cosat models FILE` shows its ports and parameters."""
    parameters: Annotated[dict[str, Any], Field(frozen=True)] = {}
    """Values for its parameters and start values, by its own names."""
    tune: dict[str, Any] = {}
    """The same for tunable parameters, which an event may change."""


class Fmu(Federate):
    """A Functional Mock-up Unit, as Simulink, Dymola and OpenModelica export."""

    Params = FmuParams
    params: FmuParams

    def setup(self) -> None:
        """Read the FMU's description, check the parameters against it, and declare its ports."""
        self._stack = ExitStack()
        self._instance: Any = None
        self._saved_state: Any = None
        self._reached = 0.0
        self._messages: deque[str] = deque(maxlen=5)
        self._description = Description(self.params.file, {})
        # Structural parameters set the sizes of arrays, and so change the description.
        if sizes := self._assignments(self._description.structural):
            structure = {variable.name: value for variable, value in sizes}
            self._description = Description(self.params.file, structure)
        description = self._description
        self._assignments()  # raises for a value that does not fit
        for name in self.params.tune:
            if description.parameters[name].variability != "tunable":
                raise ValueError(f'"{name}" is not tunable. Set it under "parameters"')
        steps = self.duration / self.period
        is_flexible = description.model.coSimulation.canHandleVariableCommunicationStepSize
        if not is_flexible and not isclose(steps, round(steps), rel_tol=1e-12):
            raise ValueError("this FMU cannot shorten a step, so the duration must be whole steps")
        self.inputs = {name: each.port for name, each in description.inputs.items()}
        self.outputs = {
            name: replace(each.port, default=...) for name, each in description.outputs.items()
        }

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Make an instance of the FMU, set its parameters and inputs, and return its outputs."""
        import fmpy

        self._release()  # an iterated group initializes again and again
        description = self._description
        sizes = self._assignments(description.structural)
        others = self._assignments(description.parameters.keys() - description.structural.keys())
        with self._failing_at(0.0):
            folder = self._stack.enter_context(TemporaryDirectory(prefix="cosat-"))
            fmpy.extract(self.params.file, folder)
            self._instance = fmpy.instantiate_fmu(
                folder, description.model, "CoSimulation", logger=self._log
            )
            if sizes:
                self._instance.enterConfigurationMode()
                self._set(sizes)
                self._instance.exitConfigurationMode()
            self._set(others)
            if description.is_fmi2:
                self._instance.setupExperiment(startTime=0.0)
            self._instance.enterInitializationMode()
            self._set(
                [
                    (each, inputs[name])
                    for name, each in description.inputs.items()
                    if name in inputs
                ]
            )
            self._instance.exitInitializationMode()
            return self._read_outputs()

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any]:
        """Set the inputs, have the FMU take the step, and return its outputs."""
        with self._failing_at(t):
            self._set([(each, inputs[name]) for name, each in self._description.inputs.items()])
            result = self._instance.doStep(t, dt)
            if result:  # FMI 2 returns nothing
                _, has_quit, *_ = result
                if has_quit and t + dt < self.duration - dt / 2:
                    raise RuntimeError("it asked to end the simulation")
            self._reached = t + dt
            return self._read_outputs()

    def params_changed(self, before: FmuParams) -> None:
        """Pass the tunable parameters on to the FMU."""
        with self._failing_at(self._reached):
            self._set(self._assignments(self.params.tune))

    def can_restore(self) -> bool:
        """Whether the FMU can get and set its state, as a member of an iterated group must."""
        return bool(self._description.model.coSimulation.canGetAndSetFMUstate)

    def save(self) -> None:
        """Save the FMU's state. It is a pointer, which cannot be copied, so it stays here."""
        with self._failing_at(self._reached):
            self._free_state()
            self._saved_state = self._instance.getFMUState()

    def restore(self, state: None) -> None:
        """Put the FMU back in the state that was saved last."""
        with self._failing_at(self._reached):
            self._instance.setFMUState(self._saved_state)

    def finalize(self) -> None:
        """Terminate and free the instance, and remove its unpacked files."""
        self._release()

    def _release(self) -> None:
        with self._stack:
            if instance := self._instance:
                if self._is_sound:  # after an error, the standard allows only freeing it
                    self._free_state()
                    instance.terminate()
                self._instance = None
                instance.freeInstance()

    def _free_state(self) -> None:
        if self._saved_state is not None:
            self._instance.freeFMUState(self._saved_state)
            self._saved_state = None

    def _assignments(self, only: Container[str] | None = None) -> _Assignments:
        """What the scenario gives for all parameters, or only for those with these names."""
        known = self._description.parameters
        assignments = []
        for name, value in (self.params.parameters | self.params.tune).items():
            if only is not None and name not in only:
                continue
            if name not in known:
                raise ValueError(f'the FMU has no parameter "{name}".{suggest(name, known)}')
            assignments.append((known[name], _converted(known[name], value)))
        return assignments

    def _set(self, assignments: _Assignments) -> None:
        for variable, value in assignments:
            items = value.ravel().tolist() if variable.port.shape else [value]
            if variable.port.dtype is int:  # ctypes would wrap it round in silence
                limits = np.iinfo(variable.kind.lower().replace("integer", "int32"))
                if not all(limits.min <= item <= limits.max for item in items):
                    raise ValueError(f'{value} does not fit "{variable.name}", an {variable.kind}')
            getattr(self._instance, f"set{variable.kind}")(variable.references, items)

    def _read_outputs(self) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for name, variable in self._description.outputs.items():
            port = variable.port
            get = getattr(self._instance, f"get{variable.kind}")
            if self._description.is_fmi2:
                items = get(variable.references)
            else:
                items = get(variable.references, prod(port.shape))
            if port.shape:
                outputs[name] = np.array(items, port.dtype).reshape(port.shape)
            elif port.dtype is str and isinstance(items[0], bytes):
                outputs[name] = items[0].decode(errors="replace")
            elif items[0] is not None:
                outputs[name] = port.dtype(items[0])
        return outputs

    def _log(self, *fields: Any) -> None:
        """Take a message from the FMU. In both versions of the standard, its text comes last."""
        text = (fields[-1] or b"").decode(errors="replace")
        self._messages.append(text)
        print(text)

    @contextmanager
    def _failing_at(self, t: float) -> Iterator[None]:
        """Turn any error into a failure of the run at `t`, with the FMU's last messages."""
        self._is_sound = False
        self._messages.clear()
        try:
            yield
        except Exception as error:  # FMPy raises nothing more specific
            said = "".join(f"\n{message}" for message in self._messages)
            raise RunError(f"{self.params.file.name}: {error}{said}", self.name, t) from None
        self._is_sound = True


def _converted(parameter: Variable, given: Any) -> Any:
    """A scenario's value in a parameter's own type and unit. Raises ValueError."""
    port = parameter.port
    try:
        data = values.encode_default(port, given)
    except ValueError as error:
        cause = str(error).replace("the default", "the value")
        raise ValueError(f'parameter "{parameter.name}": {cause}') from None
    value = values.decoder(port.dtype, port.shape)(data)
    low, high = parameter.limits
    if port.dtype in (float, int) and not low <= np.min(value) <= np.max(value) <= high:
        raise ValueError(f'parameter "{parameter.name}" should be from {low:g} to {high:g}')
    return value
