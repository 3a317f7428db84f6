"""The inputs that the loop has formed, as a step in Python gets them."""

from collections.abc import Callable
from functools import partial
from operator import getitem
from typing import Any

import numpy as np

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.compiler.port_rows import INPUT, column_offset
from cosat.errors import RunError, suggest
from cosat.federate import Port
from cosat.inputs import Inputs
from cosat.runtime.loop.layout import Layout, Wiring
from cosat.runtime.loop.tables import column
from cosat.units import SECOND

_FORMATS: dict[type, Any] = {float: "d", int: "q", bool: "?"}
_STAMP_OFFSET = column_offset(INPUT, "stamp")


class _RunInputs(Inputs):
    """A run makes one for each step, so it is a plain dictionary that finds stamps on request."""

    __slots__ = ("_reader", "_rows")
    _reader: "InputReader"
    _rows: bytes

    __init__: Any = dict.__init__
    __eq__: Any = dict.__eq__
    __repr__: Any = dict.__repr__
    copy: Any = dict.copy

    def stamp(self, name: str) -> float | None:
        return self._reader.stamp(name, self._rows)

    def __missing__(self, name: str) -> Any:
        raise self._reader.missing(name)


class InputReader:
    """Reads one federate's inputs from their rows."""

    def __init__(self, wiring: Wiring, layout: Layout) -> None:
        self._wiring = wiring
        self._layout = layout
        self._texts = layout.texts
        row = layout.row_of(wiring.name)
        self._first = int(row["first_input"])
        self.feeds_as_written = wiring.feeds
        """The feeds that errors speak of. The loop's own may only stand for them."""
        self._names = list(wiring.rows.inputs)
        self._has_value = column(layout.inputs, "has_value")
        own_rows = layout.inputs[self._first : row["stop_input"]]
        self._copy_rows = own_rows.view(np.uint8).data.tobytes
        self._getters: list[tuple[str, int, Callable[[], Any]]] = []
        for name in wiring.feeds:
            index = self._first + self._names.index(name)
            self._getters.append((name, index, self._getter(wiring.rows.inputs[name], index)))

    def read(self) -> Inputs:
        """Give copies of the inputs as they stand. A required input with no value is left out."""
        inputs: _RunInputs = _RunInputs()
        inputs._reader = self
        inputs._rows = self._copy_rows()
        has_value = self._has_value
        for name, index, get in self._getters:
            if has_value[index]:
                inputs[name] = get()
            elif self._wiring.rows.inputs[name].every_sample:
                inputs[name] = []
            elif not self._wiring.feeds[name].required:
                inputs[name] = None
        return inputs

    def stamp(self, name: str, rows: bytes) -> float | None:
        """When an input's value was published, by the rows as they were at its step."""
        if name not in self._wiring.feeds:
            raise self.missing(name)
        start = self._names.index(name) * INPUT.itemsize + _STAMP_OFFSET
        stamp = int.from_bytes(rows[start : start + WORD], "little", signed=True)
        return stamp / SECOND if stamp >= 0 else None

    def missing(self, name: str) -> Exception:
        """What to raise when a model reads an input that is not there."""
        feeds = self._wiring.feeds
        if name not in feeds:
            return KeyError(f'there is no input "{name}".{suggest(str(name), feeds)}')
        why = "initialize() sees only the undelayed values of federates listed before its own"
        return self._failure(name, 0, why)

    def no_value(self, index: int, time: int) -> RunError:
        """The failure of a step for which the required input in this row has no value."""
        name = self._names[index - self._first]
        why = "nothing visible was published"
        if self.feeds_as_written[name].max_age is not None:
            why += " within max_age"
        return self._failure(name, time, why)

    def _failure(self, name: str, time: int, why: str) -> RunError:
        topics = " + ".join(f'"{term.topic}"' for term in self.feeds_as_written[name].terms)
        cause = f'input "{name}" has no value from {topics}: {why}.'
        advice = 'Give the subscription a "default".'
        return RunError(f"{cause} {advice}", self._wiring.name, time / SECOND)

    def _getter(self, port: Port, index: int) -> Callable[[], Any]:
        """Make the function that gives a copy of the value in an input's row."""
        if port.every_sample:
            return partial(self._samples, port, index)
        memory = self._layout.input_values[index]
        if port.shape:
            return np.ndarray(port.shape, port.dtype, memory).copy
        if port.dtype in values.NUMERIC:
            return partial(getitem, memoryview(memory).cast(_FORMATS[port.dtype]), 0)
        number = memoryview(memory).cast("q")
        return lambda: self._texts[number[0]]

    def _samples(self, port: Port, index: int) -> list[tuple[float, Any]]:
        sample = np.dtype([("t", float), ("value", _FORMATS.get(port.dtype, "q"), port.shape)])
        count = int(self._layout.inputs["count"][index])
        samples = np.frombuffer(self._layout.input_values[index], sample, count)
        listed = list(samples["value"].copy()) if port.shape else samples["value"].tolist()
        if port.dtype not in values.NUMERIC:
            listed = [self._texts[number] for number in listed]
        return list(zip(samples["t"].tolist(), listed, strict=True))
