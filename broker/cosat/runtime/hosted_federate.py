"""One federate at work. Every placement calls a model's methods through this."""

import linecache
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, NamedTuple, Self

from cosat.compiler import kinds, machine_code
from cosat.compiler.jobs import CompileError, Job, runs_compiled, step_job
from cosat.compiler.state_memory import StateMemory
from cosat.compiler.text_table import Texts
from cosat.errors import RunError
from cosat.federate import Federate, Inputs
from cosat.runtime import state_changes
from cosat.scenario.federate_spec import FederateSpec
from cosat.scenario.interfaces import checked_interface
from cosat.scenario.models import find_model
from cosat.scenario.plan import Interface
from cosat.steps import StepFailure, is_compiled, state_of, step_ports
from cosat.units import SECOND


class MachineStep(NamedTuple):
    """A compiled step that is ready to be called."""

    job: Job
    code: int
    memory: StateMemory


class HostedFederate:
    """Whatever goes wrong in the model comes out as a RunError with its name and the time."""

    def __init__(self, federate: Federate, spec: FederateSpec | None = None) -> None:
        """A script has no recipe, and a federate that only stands for its ports."""
        self.name, self.federate = federate.name, federate
        self.interface = checked_interface(federate.inputs, federate.outputs)
        self.is_compiled = runs_compiled(type(federate))
        self.rows = self.interface
        """The ports that its step can name."""
        if self.is_compiled:
            self.rows = Interface(step_ports(federate, "inputs"), step_ports(federate, "outputs"))
        self.machine: MachineStep | None = None
        self._has_state = is_compiled(type(federate))  # also when its step runs as Python
        self._spec = spec
        self._events = deque(spec.events if spec else ())
        self._trying: int | None = None  # the end of the step that it may be given again
        self._saved: Any = None
        self._noise: Any = None

    @classmethod
    def create(cls, spec: FederateSpec, warn: Callable[[str, str], None]) -> Self:
        """Make the federate and call its `setup`. `warn` takes its name and a text."""
        try:
            model = find_model(spec.model)
            return cls(spec.create(model, lambda text: warn(spec.name, text)), spec)
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, "setup", spec.name, 0) from error

    @property
    def next_event(self) -> int | None:
        """The time from which its parameters are next to change."""
        return self._events[0][0] if self._events else None

    def initialize(self, inputs: Inputs) -> Any:
        """What the model's `initialize` returns."""
        with self._calling("initialize", 0):
            return self.federate.initialize(inputs)

    def start_machine_code(self, texts: Texts) -> MachineStep | None:
        """After `initialize`, hand the state over to a compiled step, if it has one."""
        if not self.is_compiled:
            return None
        try:
            job = step_job(self.federate)
            code = machine_code.address_of(job)
        except ValueError as error:
            raise RunError(CompileError.about(error), self.name, 0) from None
        assert job.dependencies
        assert isinstance(job.arguments[0], kinds.Group)
        texts.keep_for_good(job.dependencies.texts)
        memory = StateMemory(lambda: state_of(self.federate), job.arguments[0], texts)
        memory.store()
        self.machine = MachineStep(job, code, memory)
        return self.machine

    def apply_events(self, now: int) -> None:
        """Change the parameters as the events up to now say."""
        while self._events and now >= self._events[0][0]:
            federate, before = self.federate, self.federate.params
            _, params = self._events.popleft()
            with self._calling("params_changed", now):
                federate.params = federate.Params.model_validate(params)
                if self._has_state:
                    self._renew_state(params)
                federate.params_changed(before)

    def before_try(self, start: int, end: int) -> None:
        """In an iterated group: save before a new step, and go back before one that is repeated."""
        if not (self._spec and self._spec.iterated):
            return
        noise = self.federate.rng.bit_generator
        if end == self._trying:
            with self._calling("restore", start):
                noise.state = self._noise
                self._restore(end)
            return
        if end:
            self.apply_events(start)
        with self._calling("save", start):
            self._save(end)
        self._trying = end
        self._noise = noise.state

    def finalize(self, now: int) -> None:
        """Call the model's `finalize`."""
        try:
            if self.machine:
                self.machine.memory.fetch()
            self.federate.finalize()
        except (Exception, SystemExit) as error:
            raise self.failure(error, "finalize", now / SECOND) from error

    def failure(self, error: BaseException, method: str, t: float) -> RunError:
        """Describe an exception from one of the model's methods."""
        if isinstance(error, StepFailure):
            return RunError(str(error), self.name, t)
        return RunError.from_model(error, method, self.name, t)

    def raised(self, address: int, t: float) -> BaseException:
        """What to raise for a compiled step that did not return, given its exception's address."""
        assert self.machine
        if in_python := self.machine.memory.failure:
            is_the_models = isinstance(in_python, Exception | SystemExit)
            return self.failure(in_python, "step", t) if is_the_models else in_python
        error, place = machine_code.exception_at(address, self.machine.job)
        where = "For the line, run it again with COSAT_PYTHON_STEPS=1."
        if place:
            file, line, function = place
            source = linecache.getline(file, line).strip()
            where = f'  File "{file}", line {line}, in {function}\n    {source}'
        name = type(error).__name__
        return RunError(f"step() raised {name}.\n{name}: {error}\n{where}", self.name, t)

    def _renew_state(self, params: Any) -> None:
        assert self._spec
        before, self._spec = self._spec, self._spec._replace(params=params)
        old, new = (r.create(type(self.federate), lambda _: None) for r in (before, self._spec))
        state_changes.renew(self.federate.state, old.state, new.state)

    def _save(self, end: int) -> None:
        if self._has_state:
            self._saved = state_changes.snapshot(self.federate.state)
        elif end:  # before `initialize` there is nothing to save, and it starts afresh
            self._saved = deepcopy(self.federate.save())

    def _restore(self, end: int) -> None:
        if self._has_state:
            state_changes.roll_back(self.federate.state, self._saved)
        elif end:
            self.federate.restore(deepcopy(self._saved))

    @contextmanager
    def _calling(self, method: str, now: int) -> Iterator[None]:
        """Python has the state for the length of the block, and then the machine code again."""
        try:
            if self.machine:
                self.machine.memory.fetch()
            yield
            if self.machine:
                self.machine.memory.store()
        except (Exception, SystemExit) as error:
            raise self.failure(error, method, now / SECOND) from error
