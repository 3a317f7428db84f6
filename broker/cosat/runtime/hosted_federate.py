"""One federate at work. Every placement calls a model's methods through this."""

import linecache
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple, Self

from cosat.compiler import machine_code
from cosat.compiler.jobs import CompileError, Job, runs_compiled, step_job
from cosat.compiler.state_memory import StateMemory
from cosat.compiler.text_table import TextTable
from cosat.errors import RunError
from cosat.federate import Federate
from cosat.inputs import Inputs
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
    """Calls a model's methods. What goes wrong comes out as a RunError with the name and time."""

    def __init__(self, model: Federate, spec: FederateSpec | None = None) -> None:
        """A script has no spec, and a model that only stands for its ports."""
        self.name = model.name
        self.model = model
        self.interface = checked_interface(model.inputs, model.outputs)
        self.is_compiled = runs_compiled(type(model))
        self.rows = self.interface
        """The ports that its step can name, each of which gets a row in the loop's tables."""
        if self.is_compiled:
            self.rows = Interface(step_ports(model, "inputs"), step_ports(model, "outputs"))
        self._machine: MachineStep | None = None
        self._has_state = is_compiled(type(model))  # also when its step runs as Python
        self._spec = spec
        self._events = deque(spec.events if spec else ())
        self._trying: int | None = None  # the end of the step that it may be given again
        self._saved: Any = None
        self._saved_rng: Any = None

    @classmethod
    def create(cls, spec: FederateSpec, warn: Callable[[str, str], None]) -> Self:
        """Make the federate and call its `setup`. `warn` takes its name and a text."""
        try:
            model = spec.create(find_model(spec.model), partial(warn, spec.name))
            return cls(model, spec)
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, "setup", spec.name, 0) from error

    @property
    def next_event(self) -> int | None:
        """The time from which the parameters are next to change, if they are."""
        if not self._events:
            return None
        time, _ = self._events[0]
        return time

    def initialize(self, inputs: Inputs) -> Any:
        """Call the model's `initialize`, and give what it returns."""
        with self._calling("initialize", 0):
            return self.model.initialize(inputs)

    def start_machine_code(self, texts: TextTable) -> MachineStep | None:
        """After `initialize`, hand the state over to a compiled step, if it has one."""
        if not self.is_compiled:
            return None
        try:
            job = step_job(self.model)
            code = machine_code.address_of(job)
        except ValueError as error:
            raise RunError(CompileError.about(error), self.name, 0) from None
        texts.keep_for_good(job.dependencies.texts)
        memory = StateMemory(partial(state_of, self.model), job.state_kind, texts)
        self._machine = MachineStep(job, code, memory)
        return self._machine

    def apply_events(self, now: int) -> None:
        """Change the parameters as the events up to now say."""
        while self.next_event is not None and now >= self.next_event:
            before = self.model.params
            _, params = self._events.popleft()
            with self._calling("params_changed", now):
                self.model.params = self.model.Params.model_validate(params)
                if self._has_state:
                    self._renew_state(params)
                self.model.params_changed(before)

    def before_try(self, start: int, end: int) -> None:
        """In an iterated group: save before a new step, and go back before one that is repeated."""
        if not (self._spec and self._spec.iterated):
            return
        rng = self.model.rng.bit_generator
        if end == self._trying:
            with self._calling("restore", start):
                rng.state = self._saved_rng
                self._restore(end)
            return
        if end:
            self.apply_events(start)
        with self._calling("save", start):
            self._save(end)
        self._trying = end
        self._saved_rng = rng.state

    def finalize(self, now: int) -> None:
        """Call the model's `finalize`, with the state as its last step left it."""
        try:
            if self._machine:
                self._machine.memory.fetch()
            self.model.finalize()
        except (Exception, SystemExit) as error:
            raise self.failure(error, "finalize", now / SECOND) from error

    def failure(self, error: BaseException, method: str, t: float) -> RunError:
        """Give the RunError that describes an exception from one of the model's methods."""
        if isinstance(error, StepFailure):
            return RunError(str(error), self.name, t)
        return RunError.from_model(error, method, self.name, t)

    def raised(self, address: int, t: float) -> BaseException:
        """What to raise for a compiled step that did not return, given its exception's address."""
        assert self._machine
        if in_python := self._machine.memory.failure:
            if isinstance(in_python, Exception | SystemExit):
                return self.failure(in_python, "step", t)
            return in_python  # such as Ctrl-C, which is not the model's doing
        error, place = machine_code.exception_at(address, self._machine.job)
        where = "For the line, run it again with COSAT_PYTHON_STEPS=1."
        if place:
            file, line, function = place
            source = linecache.getline(file, line).strip()
            where = f'  File "{file}", line {line}, in {function}\n    {source}'
        name = type(error).__name__
        return RunError(f"step() raised {name}.\n{name}: {error}\n{where}", self.name, t)

    def _renew_state(self, params: Any) -> None:
        """Take over what `setup` makes differently from the new parameters."""
        assert self._spec
        old = self._spec.create(type(self.model), lambda _: None)
        self._spec = self._spec._replace(params=params)
        new = self._spec.create(type(self.model), lambda _: None)
        state_changes.renew(self.model.state, old.state, new.state)

    def _save(self, end: int) -> None:
        if self._has_state:
            self._saved = state_changes.snapshot(self.model.state)
        elif end:  # before `initialize` there is nothing to save, and it starts afresh
            self._saved = deepcopy(self.model.save())

    def _restore(self, end: int) -> None:
        if self._has_state:
            state_changes.roll_back(self.model.state, self._saved)
        elif end:
            self.model.restore(deepcopy(self._saved))

    @contextmanager
    def _calling(self, method: str, now: int) -> Iterator[None]:
        """Python has the state for the length of the block, and then the machine code again."""
        try:
            if self._machine:
                self._machine.memory.fetch()
            yield
            if self._machine:
                self._machine.memory.store()
        except (Exception, SystemExit) as error:
            raise self.failure(error, method, now / SECOND) from error
