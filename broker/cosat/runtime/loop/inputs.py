"""The inputs that the loop has formed, as a step in Python gets them."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import getitem
from typing import Any

import numpy as np

from cosat import values
from cosat.compiler.kinds import WORD
from cosat.compiler.port_rows import INPUT
from cosat.compiler.text_table import Texts
from cosat.errors import RunError, suggest
from cosat.federate import Inputs, Port
from cosat.runtime.loop.layout import Layout, Wiring
from cosat.runtime.loop.tables import column
from cosat.scenario.plan import Feed
from cosat.units import SECOND

_FORMATS: dict[type, Any] = {float: "d", int: "q", bool: "?"}


class InputReader:
    """Reads the rows of one federate."""

    def __init__(self, federate: Wiring, layout: Layout, texts: Texts) -> None:
        self._federate, self._layout, self._texts = federate, layout, texts
        own = layout.federates[layout.federate_rows[federate.name]]
        first, stop = int(own["first_input"]), int(own["stop_input"])
        self._first = first
        self._as_written = federate.feeds
        self._names = list(federate.rows.inputs)
        self._has_value = column(layout.inputs, "has_value")
        self._copy_rows = layout.inputs[first:stop].view(np.uint8).data.tobytes
        self._getters: list[tuple[str, int, Callable[[], Any]]] = []
        for name in federate.feeds:
            index = first + self._names.index(name)
            self._getters.append((name, index, self._getter(federate.rows.inputs[name], index)))

    def read(self) -> Inputs:
        """Copies, which the federate may keep. A required input with no value is left out."""
        inputs = Inputs()
        inputs._reader = self
        inputs._rows = self._copy_rows()
        has_value = self._has_value
        for name, index, get in self._getters:
            if has_value[index]:
                inputs[name] = get()
            elif self._federate.rows.inputs[name].every_sample:
                inputs[name] = []
            elif not self._federate.feeds[name].required:
                inputs[name] = None
        return inputs

    def explain_by(self, feeds: Mapping[str, Feed]) -> None:
        """Have errors speak of these feeds, where the loop's own only stand for them."""
        self._as_written = feeds

    def stamp(self, name: str, rows: bytes) -> float | None:
        """When an input's value was published, by the rows as they were at its step."""
        if name not in self._federate.feeds:
            raise self.missing(name)
        start = self._names.index(name) * INPUT.itemsize + _STAMP_OFFSET
        stamp = int.from_bytes(rows[start : start + WORD], "little", signed=True)
        return stamp / SECOND if stamp >= 0 else None

    def missing(self, name: str) -> Exception:
        """What to raise when a model reads an input that is not there."""
        feeds = self._federate.feeds
        if name not in feeds:
            return KeyError(f'there is no input "{name}".{suggest(str(name), feeds)}')
        why = "initialize() sees only the undelayed values of federates listed before its own"
        return self._no_value(name, 0, why)

    def lack(self, index: int, time: int) -> RunError:
        """The failure of a step for which the required input in this row has no value."""
        name = self._names[index - self._first]
        stale = "" if self._as_written[name].max_age is None else " within max_age"
        return self._no_value(name, time, f"nothing visible was published{stale}")

    def _no_value(self, name: str, time: int, why: str) -> RunError:
        topics = " + ".join(f'"{term.topic}"' for term in self._as_written[name].terms)
        cause = f'input "{name}" has no value from {topics}: {why}.'
        advice = 'Give the subscription a "default".'
        return RunError(f"{cause} {advice}", self._federate.name, time / SECOND)

    def _getter(self, port: Port, index: int) -> Callable[[], Any]:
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


_STAMP_OFFSET = dict(INPUT.fields or {})["stamp"][1]
