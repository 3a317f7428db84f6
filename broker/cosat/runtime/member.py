"""One federate at work: bytes in, the model's methods, bytes out. Every placement uses this."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from cosat.errors import RunError
from cosat.federate import Federate
from cosat.runtime.inputs import InputReader
from cosat.runtime.logs import Logs
from cosat.runtime.outputs import OutputWriter
from cosat.scenario.interfaces import checked_interface
from cosat.scenario.models import Recipe, find_model
from cosat.scenario.plan import Feed
from cosat.units import SECOND


class Member:
    """Whatever goes wrong in the model comes out as a RunError with its name and the time."""

    def __init__(self, name: str, federate: Federate, events: Iterable[tuple[int, Any]]) -> None:
        self.name = name
        self.interface = checked_interface(federate.inputs, federate.outputs)
        self.reached = 0
        self._federate = federate
        self._events = deque(events)
        self._writer = OutputWriter(name, self.interface.outputs)

    @classmethod
    def create(cls, recipe: Recipe, warn: Callable[[str, str], None]) -> Self:
        try:
            model = find_model(recipe.model)
            federate = recipe.create(model, lambda text: warn(recipe.name, text))
            return cls(recipe.name, federate, recipe.events)
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, "setup", recipe.name, 0) from error

    def connect(self, feeds: Mapping[str, Feed]) -> None:
        self._reader = InputReader(self.name, self.interface.inputs, feeds)

    def advance(self, start: int, end: int, seen: Sequence[Any]) -> list[bytes | None]:
        inputs = self._reader.read(start, end, seen)
        while self._events and end and start >= self._events[0][0]:
            self._change_params(self._events.popleft()[1], start)
        try:
            if end:
                returned = self._federate.step(start / SECOND, (end - start) / SECOND, inputs)
            else:
                returned = self._federate.initialize(inputs)
        except (Exception, SystemExit) as error:
            if isinstance(error, RunError) and error.federate == self.name:
                raise
            method = "step" if end else "initialize"
            raise RunError.from_model(error, method, self.name, start / SECOND) from error
        outputs = self._writer.write(start, end, returned)
        self.reached = end
        return outputs

    def _change_params(self, params: Any, now: int) -> None:
        federate, before = self._federate, self._federate.params
        try:
            federate.params = federate.Params.model_validate(params)
            federate.params_changed(before)
        except (Exception, SystemExit) as error:
            raise RunError.from_model(error, "params_changed", self.name, now / SECOND) from error

    def finalize(self) -> None:
        try:
            self._federate.finalize()
        except (Exception, SystemExit) as error:
            raise RunError.from_model(
                error, "finalize", self.name, self.reached / SECOND
            ) from error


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
