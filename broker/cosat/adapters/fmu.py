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


class FmuParams(Params):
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
    _unit: Any
    _state: Any

    def setup(self) -> None:
        self._stack, self._unit, self._state = ExitStack(), None, None
        self._reached = 0.0
        self._messages: deque[str] = deque(maxlen=5)
        self._about = about = Description(self.params.file, {})
        if sizes := {v.name: x for v, x in self._given(about.structural.keys())}:
            self._about = about = Description(self.params.file, sizes)
        self._given()
        if fixed := [n for n in self.params.tune if about.parameters[n].variability != "tunable"]:
            raise ValueError(f'"{fixed[0]}" is not tunable. Set it under "parameters"')
        steps = self.duration / self.period
        is_flexible = about.model.coSimulation.canHandleVariableCommunicationStepSize
        if not is_flexible and not isclose(steps, round(steps), rel_tol=1e-12):
            raise ValueError("this FMU cannot shorten a step, so the duration must be whole steps")
        self.inputs = {name: variable.port for name, variable in about.inputs.items()}
        self.outputs = {name: replace(v.port, default=...) for name, v in about.outputs.items()}

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        import fmpy

        self._release()  # an iterated group initializes again and again
        about, given = self._about, self._given()
        with self._at(0.0):
            folder = self._stack.enter_context(TemporaryDirectory(prefix="cosat-"))
            fmpy.extract(self.params.file, folder)
            unit = fmpy.instantiate_fmu(folder, about.model, "CoSimulation", logger=self._log)
            self._unit = unit
            if sizes := [pair for pair in given if pair[0].name in about.structural]:
                unit.enterConfigurationMode()
                self._set(sizes)
                unit.exitConfigurationMode()
            self._set([pair for pair in given if pair[0].name not in about.structural])
            if about.is_fmi2:
                unit.setupExperiment(startTime=0.0)
            unit.enterInitializationMode()
            self._set([(v, inputs[name]) for name, v in about.inputs.items() if name in inputs])
            unit.exitInitializationMode()
            return self._get()

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any]:
        with self._at(t):
            self._set([(variable, inputs[name]) for name, variable in self._about.inputs.items()])
            _, has_quit, *_ = self._unit.doStep(t, dt) or (False, False)
            if has_quit and t + dt < self.duration - dt / 2:
                raise RuntimeError("it asked to end the simulation")
            self._reached = t + dt
            return self._get()

    def params_changed(self, before: FmuParams) -> None:
        with self._at(self._reached):
            self._set(self._given(self.params.tune.keys()))

    def can_restore(self) -> bool:
        return bool(self._about.model.coSimulation.canGetAndSetFMUstate)

    def save(self) -> None:
        """The state is a pointer into the FMU, which cannot be copied, so it stays here."""
        with self._at(self._reached):
            self._free_state()
            self._state = self._unit.getFMUState()

    def restore(self, state: None) -> None:
        with self._at(self._reached):
            self._unit.setFMUState(self._state)

    def finalize(self) -> None:
        self._release()

    def _release(self) -> None:
        with self._stack:
            if self._unit:
                if self._is_sound:  # after an error, the standard allows only freeing it
                    self._free_state()
                    self._unit.terminate()
                unit, self._unit = self._unit, None
                unit.freeInstance()

    def _free_state(self) -> None:
        if self._state is not None:
            self._unit.freeFMUState(self._state)
            self._state = None

    def _given(self, only: Container[str] | None = None) -> list[tuple[Variable, Any]]:
        """The scenario's values, in their variables' own types and units."""
        known, pairs = self._about.parameters, []
        for name, value in (self.params.parameters | self.params.tune).items():
            if only is not None and name not in only:
                continue
            if name not in known:
                raise ValueError(f'the FMU has no parameter "{name}".{suggest(name, known)}')
            port = known[name].port
            try:
                data = values.encode_default(port, value)
            except ValueError as error:
                cause = str(error).replace("the default", "the value")
                raise ValueError(f'parameter "{name}": {cause}') from None
            pairs.append((known[name], value := values.decoder(port.dtype, port.shape)(data)))
            low, high = known[name].limits
            if port.dtype in (float, int) and not low <= np.min(value) <= np.max(value) <= high:
                raise ValueError(f'parameter "{name}" should be from {low:g} to {high:g}')
        return pairs

    def _set(self, pairs: list[tuple[Variable, Any]]) -> None:
        for variable, value in pairs:
            items = value.ravel().tolist() if variable.port.shape else [value]
            if variable.port.dtype is int:  # ctypes would wrap it round in silence
                limits = np.iinfo(variable.kind.lower().replace("integer", "int32"))
                if not all(limits.min <= item <= limits.max for item in items):
                    raise ValueError(f'{value} does not fit "{variable.name}", an {variable.kind}')
            getattr(self._unit, f"set{variable.kind}")(variable.references, items)

    def _get(self) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for name, variable in self._about.outputs.items():
            port, get = variable.port, getattr(self._unit, f"get{variable.kind}")
            items = get(variable.references, *[prod(port.shape)] * (not self._about.is_fmi2))
            if port.shape:
                outputs[name] = np.array(items, port.dtype).reshape(port.shape)
            elif port.dtype is str and isinstance(items[0], bytes):
                outputs[name] = items[0].decode(errors="replace")
            elif items[0] is not None:
                outputs[name] = port.dtype(items[0])
        return outputs

    def _log(self, *fields: Any) -> None:
        """In both versions of the standard, the message comes last."""
        self._messages.append((fields[-1] or b"").decode(errors="replace"))
        print(self._messages[-1])

    @contextmanager
    def _at(self, t: float) -> Iterator[None]:
        self._is_sound = False
        self._messages.clear()
        try:
            yield
        except Exception as error:  # FMPy raises nothing more specific
            said = "".join(f"\n{message}" for message in self._messages)
            raise RunError(f"{self.params.file.name}: {error}{said}", self.name, t) from None
        self._is_sound = True
