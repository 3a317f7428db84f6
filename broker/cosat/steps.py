"""Compiled steps as a model's author sees them, and the same steps run as Python."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np

from cosat.errors import suggest
from cosat.federate import Federate, Port


class State(dict[str, Any]):
    """What a compiled step keeps: the dictionary `self.state`, with its entries as attributes."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        super().__init__(entries)
        # So an entry called "values" or "items" hides the dictionary's method of that name.
        object.__setattr__(self, "__dict__", self)

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (dict(dict.items(self)),)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f'the state has no entry "{name}".{suggest(name, self)}')

    def __setattr__(self, name: str, value: Any) -> None:
        """As in machine code, an array is copied into the one that is there, if it fits."""
        held = dict.get(self, name)
        if isinstance(held, np.ndarray) and np.shape(value) in (held.shape, ()):
            np.copyto(held, value)
        elif isinstance(held, float) and isinstance(value, int):
            self[name] = float(value)
        else:
            self[name] = value


class StepInputs:
    """The inputs of a compiled step, as attributes."""

    def __init__(self, federate: Federate, given: Mapping[str, Any]) -> None:
        self._ports = step_ports(federate, "inputs")
        self._given = given
        self._connectable = federate.inputs

    def has(self, name: str) -> bool:
        """Whether an input has a value or a default."""
        return self._given.get(name) is not None

    def stamp(self, name: str) -> Any:
        """When an input's value was published, in seconds; None for a default or no value."""
        if name in self._connectable and hasattr(self._given, "stamp"):
            with suppress(KeyError):  # inputs that were made by hand may leave one out
                return self._given.stamp(name)
        return None

    def __getattr__(self, name: str) -> Any:
        if name not in self._ports:
            raise AttributeError(f'there is no input "{name}".{suggest(name, self._ports)}')
        port = self._ports[name]
        if not self.has(name):
            if port.every_sample:
                return []
            if port.default is None:
                return None
            if name in self._given or name not in self._connectable:
                raise ValueError(no_value(name))
        value = self._given[name]
        if port.every_sample:
            return [(stamp, _as_compiled(port, sample)) for stamp, sample in value]
        return _as_compiled(port, value)


class StepOutputs:
    """The outputs of a compiled step, as attributes. Those that it sets are published."""

    def __init__(self, federate: Federate) -> None:
        vars(self).update(_ports=step_ports(federate, "outputs"), _values={})

    def __setattr__(self, name: str, value: Any) -> None:
        port = self._port(name)
        if port.shape and np.isscalar(value):
            value = np.full(port.shape, value)
        self._values[name] = detached(value)

    def __getattr__(self, name: str) -> Any:
        port = self._port(name)
        if port.shape and not port.compiled_as:
            value = self._values.get(name, np.zeros(port.shape))
            self._values[name] = np.asarray(value, port.dtype)
        if name not in self._values:
            raise ValueError(not_set(name))
        return self._values[name]

    def _port(self, name: str) -> Port:
        ports: dict[str, Port] = vars(self)["_ports"]
        if name not in ports:
            raise AttributeError(f'there is no output "{name}".{suggest(name, ports)}')
        return ports[name]


class compiled:
    """Marks `step(state, t, dt, inputs, outputs)` as a function that numba is to compile.

    `self.step(t, dt, inputs)` then runs that function as Python and returns its outputs, so that
    `initialize` and tests can call it like any other step.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function

    def __get__(self, federate: Federate | None, model: type | None = None) -> Any:
        if federate is None:
            return self
        return partial(self._as_python, federate)

    def adopt(self, federate: Federate) -> None:
        """Make the state that a federate's `setup` has left ready for this step."""
        state_of(federate)

    def _as_python(
        self, federate: Federate, t: float, dt: float, inputs: Mapping[str, Any]
    ) -> dict[str, Any]:
        outputs = StepOutputs(federate)
        given = StepInputs(federate, inputs)
        self.function(state_of(federate), float(t), float(dt), given, outputs)
        return {name: value for name, value in outputs._values.items() if name in federate.outputs}


class StepFailure(ValueError):
    """What `state.fail` raises."""


def is_compiled(model: type[Federate]) -> bool:
    """Whether a model's step is marked `compiled`."""
    return isinstance(model.step, compiled)


def state_of(federate: Federate) -> State:
    """Turn `federate.state` into a State, with the entries that every compiled step has."""
    state = getattr(federate, "state", {})
    if not isinstance(state, dict):
        raise ValueError(f"self.state should be a dictionary, not a {type(state).__name__}")
    state = _as_state(state)
    federate.state = state
    if "warn" not in state:
        state["warn"] = partial(_warn, federate)
        state["fail"] = _fail
        dict.setdefault(state, "rng", federate.rng)
    return state


def step_ports(federate: Federate, side: str) -> dict[str, Port]:
    """The "inputs" or "outputs" that a step may name: its class's, and those that `setup` added.

    One that `setup` took away can still be named, so that parameters never change the step's code.
    Such an input has no value, and such an output goes nowhere.
    """
    declared: Mapping[str, Port] = getattr(type(federate), side)
    ports: dict[str, Port] = {**declared, **getattr(federate, side)}
    return ports


def detached(value: Any) -> Any:
    """Give a copy of an array, so that later changes do not reach it, or any other value as is."""
    return value.copy() if isinstance(value, np.ndarray) else value


def no_value(name: str) -> str:
    """What a step is told when it reads an input that is not there."""
    return f'the input "{name}" has no value. Ask inputs.has("{name}") first'


def not_set(name: str) -> str:
    """What a step is told when it reads an output before setting it."""
    return f'the output "{name}" is read before this step has set it. Keep it in the state'


def _as_state(entries: dict[str, Any], path: str = "state") -> State:
    state = entries if isinstance(entries, State) else State(entries)
    for name, value in dict.items(state):
        if isinstance(value, dict):
            state[name] = _as_state(value, f"{path}.{name}")
        elif isinstance(value, list):
            try:
                state[name] = np.array(value)
            except ValueError:
                raise ValueError(f"{path}.{name} is a list that does not make an array") from None
    return state


def _as_compiled(port: Port, value: Any) -> Any:
    """A port's value in the form in which machine code would get it."""
    if port.compiled_as:
        return port.compiled_as(*map(float, value))
    return np.asarray(value, port.dtype) if port.shape else value


def _warn(federate: Federate, text: str, *values: Any) -> None:
    federate.warn(text.format(*values) if values else text)


def _fail(text: str, *values: Any) -> NoReturn:
    raise StepFailure(text.format(*values) if values else text)
