"""The `fmu` model."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import ceil, isclose
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from cosat.adapters.fmi_description import Description
from cosat.adapters.fmi_instance import Assignments, Instance
from cosat.errors import RunError
from cosat.federate import Federate, Inputs, Params
from cosat.units import SECOND

_STAMP_ROUNDING = 0.51 / SECOND  # the ends of steps are rounded to nanoseconds


class FmuParams(Params):
    """The file of an FMU, and the values to give its parameters."""

    file: Annotated[Path, Field(frozen=True)]
    """For FMI 2 or 3 co-simulation. `cosat models FILE` shows its ports and parameters."""
    parameters: Annotated[dict[str, Any], Field(frozen=True)] = {}
    """Values for its parameters and start values, by its own names."""
    tune: dict[str, Any] = {}
    """The same for tunable parameters, which an event may change."""
    locals: Annotated[list[str], Field(frozen=True)] = []
    """Local variables to publish as outputs, by its own names. * stands for anything."""


class Fmu(Federate):
    """A Functional Mock-up Unit, as Simulink, Dymola and OpenModelica export."""

    Params = FmuParams
    params: FmuParams

    def setup(self) -> None:
        """Read the FMU's description, check the parameters against it, and declare its ports."""
        self._instance: Instance | None = None
        self._home = Path.cwd()
        self._reached = 0.0
        self._messages: deque[str] = deque(maxlen=5)
        self._out_of_range: set[str] = set()  # the inputs that have been warned of
        self._description = self._describe()
        description = self._description
        self._assignments(self.params.parameters)  # raises for a value that does not fit
        for variable, _ in self._assignments(self.params.tune):
            if variable.variability != "tunable":
                raise ValueError(f'"{variable.name}" is not tunable. Set it under "parameters"')
        self._check_steps()
        self._check_aliases()
        self._warn_of_scaled_ports()
        self.inputs = {name: each.port for name, each in description.inputs.items()}
        self.outputs = {
            name: replace(each.port, default=...) for name, each in description.outputs.items()
        }
        # An alias that nothing feeds must not put the start value back, so it is set first.
        self._input_order = sorted(self.inputs, key=lambda name: name in self.subscribed)

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Make an instance of the FMU, set its parameters and inputs, and return its outputs."""
        self.finalize()  # an iterated group initializes again and again
        params = self.params
        for name, value in params.tune.items():
            if params.parameters.get(name, value) != value:
                self.warn(f'"{name}" is under "tune" too, so its value in "parameters" is unused.')
        with self._failing_at(0.0):
            self._instance = Instance(params.file, self._description, self._log, self._home)
            self._instance.set_parameters(self._assignments(params.parameters | params.tune))
            self._instance.initialize(self._given(inputs, 0.0))
            return self._read_outputs(self._instance)

    def step(self, t: float, dt: float, inputs: Inputs) -> Mapping[str, Any]:
        """Set the inputs, have the FMU take the step, and return its outputs."""
        assert self._instance
        with self._failing_at(t):
            self._instance.set(self._given(inputs, t))
            is_last = _is_same_time(t + dt, self.duration)
            self._instance.step(*self._unrounded(t, dt), is_last=is_last)
            self._reached = t + dt
            return self._read_outputs(self._instance)

    def params_changed(self, before: FmuParams) -> None:
        """Pass the tunable parameters on to the FMU."""
        assert self._instance
        with self._failing_at(self._reached):
            if any(map(self._description.is_structural, self.params.tune)):
                self._description = self._describe()
            self._instance.set_parameters(self._assignments(self.params.tune))

    def can_restore(self) -> bool:
        """Whether the FMU can get and set its state, as a member of an iterated group must."""
        return bool(self._description.model.coSimulation.canGetAndSetFMUstate)

    def save(self) -> None:
        """Save the FMU's state. It is a pointer, which cannot be copied, so it stays here."""
        assert self._instance
        with self._failing_at(self._reached):
            self._instance.save()

    def restore(self, state: None) -> None:
        """Put the FMU back in the state that was saved last."""
        assert self._instance
        with self._failing_at(self._reached):
            self._instance.restore()

    def finalize(self) -> None:
        """Terminate and free the instance, and remove its unpacked files."""
        if self._instance is None:
            return
        with self._instance as instance:
            self._instance = None
            if self._is_sound:
                with self._failing_at(self._reached):
                    instance.terminate()

    def _describe(self) -> Description:
        """Read the description. Structural parameters set the sizes of arrays, so change it."""
        params = self.params
        description = Description(params.file, {}, params.locals)
        structure: dict[int, Any] = {}
        for name, given in (params.parameters | params.tune).items():
            if description.is_structural(name):
                for variable, value in description.assignments(name, given):
                    sizes = zip(variable.references, variable.items_of(value), strict=False)
                    structure.update(sizes)
        return Description(params.file, structure, params.locals) if structure else description

    def _check_steps(self) -> None:
        description = self._description
        period = self.period
        internal = description.internal_step
        is_flexible = description.model.coSimulation.canHandleVariableCommunicationStepSize
        if not is_flexible and not _is_multiple(self.duration, period):
            whole = ceil(self.duration / period) * period
            raise ValueError(
                "this FMU cannot shorten a step, so the duration must be whole steps, such as "
                f"{round(whole, 9):.15g} s"
            )
        spans = {"step": period, "duration": self.duration}
        odd = [
            name for name, span in spans.items() if internal and not _is_multiple(span, internal)
        ]
        if odd:
            self.warn(
                f"the FMU moves in fixed steps of {internal:g} s, so its outputs may be off by "
                f"that much time. Make the {odd[0]}, {spans[odd[0]]:g} s, a multiple of that."
            )
        if description.start_time:
            self.warn(
                f"the FMU is meant to start at {description.start_time:g} s, but starts at 0."
            )
        is_rounded = period != round(period * SECOND) / SECOND
        self._needs_even_steps = is_rounded and bool(internal or not is_flexible)

    def _check_aliases(self) -> None:
        fed: dict[object, str] = {}
        for name, variable in self._description.inputs.items():
            if name in self.subscribed and not self._description.is_fmi2:
                other = fed.setdefault((variable.references[0], variable.slot), name)
                if other != name:
                    raise ValueError(f'"{other}" and "{name}" are one input. Subscribe only one')

    def _warn_of_scaled_ports(self) -> None:
        ports = [*self._description.inputs.values(), *self._description.outputs.values()]
        for unit in dict.fromkeys(each.unit for each in ports if each.unit.is_scaled):
            self.warn(
                f'the FMU defines 1 "{unit.name}" as {unit.to_symbol(1):g} {unit.symbol}, so its '
                f"ports in that unit carry {unit.symbol}. Give units to what they are wired to."
            )

    def _unrounded(self, t: float, dt: float) -> tuple[float, float]:
        """A step as the FMU is told it. Between stamps, those at 3 Hz differ by a nanosecond."""
        if not self._needs_even_steps:
            return t, dt
        start = round(t / self.period) * self.period
        is_whole = abs(dt - self.period) < 2 * _STAMP_ROUNDING
        return start, self.period if is_whole else t + dt - start

    def _assignments(self, given: Mapping[str, Any]) -> Assignments:
        return [
            assignment
            for name, value in given.items()
            for assignment in self._description.assignments(name, value)
        ]

    def _given(self, inputs: Inputs, t: float) -> Assignments:
        """The inputs that have values. The FMU keeps what it has for the others."""
        assignments = []
        for name in self._input_order:
            if inputs.get(name) is None:
                continue
            variable = self._description.inputs[name]
            value = variable.unit.from_symbol(inputs[name])
            assignments.append((variable, value))
            is_watched = name in self.subscribed and name not in self._out_of_range
            if is_watched and (expected := variable.expected_instead_of(value)):
                self._out_of_range.add(name)
                self.warn(f'input "{name}" is {value} at t = {t:g} s, but should be {expected}.')
        return assignments

    def _read_outputs(self, instance: Instance) -> dict[str, Any]:
        outputs = {}
        for name, variable in self._description.outputs.items():
            value = instance.get(variable)
            if value is not None:
                outputs[name] = variable.unit.to_symbol(value)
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


def _is_same_time(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=1e-15, abs_tol=_STAMP_ROUNDING)


def _is_multiple(span: float, step: float) -> bool:
    return _is_same_time(span, max(1, round(span / step)) * step)
