"""One federate at work: bytes in, the model's methods, bytes out. Every placement uses this."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from cosat.compiler.jobs import step_function
from cosat.errors import RunError
from cosat.federate import Federate
from cosat.runtime import states
from cosat.runtime.loop.inputs import InputReader
from cosat.runtime.logs import Logs
from cosat.runtime.loop.outputs import OutputWriter
from cosat.scenario.interfaces import checked_interface
from cosat.scenario.models import Recipe, find_model
from cosat.scenario.plan import Feed
from cosat.units import SECOND


class Member:
    """Whatever goes wrong in the model comes out as a RunError with its name and the time."""

    _recipe: Recipe

    def __init__(self, name: str, federate: Federate, events: Iterable[tuple[int, Any]]) -> None:
        self.name = name
        self.interface = checked_interface(federate.inputs, federate.outputs)
        self.reached = 0
        self._federate = federate
        self._events = deque(events)
        self._writer = OutputWriter(name, self.interface.outputs)

    @staticmethod
    def create(recipe: Recipe, warn: Callable[[str, str], None]) -> "Member":
        try:
            model = find_model(recipe.model)
            federate = recipe.create(model, lambda text: warn(recipe.name, text))
            member = (_Repeating if recipe.iterated else Member)(
                recipe.name, federate, recipe.events
            )
            member._recipe = recipe
            return member
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, "setup", recipe.name, 0) from error

    def connect(self, feeds: Mapping[str, Feed], real_time: float | None) -> None:
        self._federate.real_time = real_time
        self._reader = InputReader(self.name, self.interface.inputs, feeds)

    def advance(self, start: int, end: int, seen: Sequence[Any]) -> list[bytes | None]:
        inputs = self._reader.read(start, end, seen)
        if self._events and end:
            self._apply_events(start)
        try:
            if end:
                returned = self._federate.step(start / SECOND, (end - start) / SECOND, inputs)
            else:
                returned = self._federate.initialize(inputs)
        except (Exception, SystemExit) as error:
            method = "step" if end else "initialize"
            raise RunError.from_model(error, method, self.name, start / SECOND) from error
        outputs = self._writer.write(start, end, returned)
        self.reached = end
        return outputs

    def finalize(self) -> None:
        with self._calling("finalize", self.reached):
            self._federate.finalize()

    def _apply_events(self, now: int) -> None:
        while self._events and now >= self._events[0][0]:
            federate, before = self._federate, self._federate.params
            with self._calling("params_changed", now):
                params = self._events.popleft()[1]
                federate.params = federate.Params.model_validate(params)
                if step_function(type(federate)):
                    old, self._recipe = self._recipe, self._recipe._replace(params=params)
                    fresh = [r.create(type(federate), lambda _: None) for r in (old, self._recipe)]
                    states.renew(federate.state, fresh[0].state, fresh[1].state)
                federate.params_changed(before)

    @contextmanager
    def _calling(self, method: str, now: int) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, method, self.name, now / SECOND) from error


class _Repeating(Member):
    """A member of an iterated group, which may be given the step that it has just taken again."""

    _trying: int | None = None

    def advance(self, start: int, end: int, seen: Sequence[Any]) -> list[bytes | None]:
        federate, noise = self._federate, self._federate.rng.bit_generator
        if end == self._trying:
            with self._calling("restore", start):
                noise.state = self._noise
                if end:  # before `initialize` there is nothing to save, and it starts afresh
                    if step_function(type(federate)):
                        states.roll_back(federate.state, self._state)
                    else:
                        federate.restore(deepcopy(self._state))
        else:
            if end:
                self._apply_events(start)
                with self._calling("save", start):
                    self._state: Any = (
                        states.snapshot(federate.state)
                        if step_function(type(federate))
                        else deepcopy(federate.save())
                    )
            self._trying = end
            self._noise: Any = noise.state
        return super().advance(start, end, seen)


def finalize_all(members: Iterable[Member], logs: Logs) -> list[RunError]:
    """Finalize every member, whatever the others do, and return the failures."""
    failures = []
    for member in members:
        logs.speaker = member.name
        try:
            member.finalize()
        except RunError as failure:
            logs.write(f"{failure}\n")
            failures.append(failure)
    logs.speaker = None
    return failures
