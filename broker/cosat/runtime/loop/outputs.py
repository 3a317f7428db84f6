"""Checking what a step in Python returns, and handing it to the loop."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cosat import values
from cosat.compiler.texts import Texts
from cosat.errors import RunError, suggest
from cosat.federate import Port
from cosat.runtime.loop.layout import Layout, Wiring
from cosat.runtime.loop.tables import column
from cosat.units import SECOND


class OutputWriter:
    """Writes the rows of one federate. Whether floats are finite is the loop's to check."""

    def __init__(self, federate: Wiring, layout: Layout, texts: Texts) -> None:
        self._name, self._layout, self._texts = federate.name, layout, texts
        self._own = layout.federates[layout.federate_rows[federate.name]]
        self._first = int(self._own["first_output"])
        self._ports = list(federate.rows.outputs.items())
        self._is_set = column(layout.outputs, "is_set")
        self._targets: dict[str, tuple[int, memoryview, Callable[[Any], bytes]]] = {}
        for index, (name, port) in enumerate(self._ports, self._first):
            if name in federate.interface.outputs:
                memory = memoryview(layout.output_values[index])
                self._targets[name] = (index, memory, self._encoder(port))
        sizes = [values.size(port) for port in federate.interface.outputs.values()]
        self._fixed_size = sum(filter(None, sizes))
        self._text_size = 0

    def write(self, returned: Any) -> None:
        """Set the outputs that a step has returned. Raises RunError for one that does not fit."""
        if type(returned) is not dict and not isinstance(returned, Mapping):
            if returned is None:
                return
            kind = type(returned).__name__
            raise self._failure(f"it returned a {kind}, not a dictionary of outputs by name.")
        for name in returned:
            try:
                index, memory, encode = self._targets[name]
                memory[:] = encode(returned[name])
            except (KeyError, ValueError) as error:
                undeclared = f"is not a declared output.{suggest(str(name), self._targets)}"
                fault = f"{error}." if name in self._targets else undeclared
                raise self._wrong_value(name, fault) from None
            self._is_set[index] = True
        if self._text_size:
            self._account_for_text()

    def not_finite(self, index: int) -> RunError:
        """The failure of a step that has left NaN or an infinity in this row."""
        name, port = self._ports[index - self._first]
        value = np.ndarray(port.shape, float, self._layout.output_values[index])
        return self._wrong_value(name, f"{values.non_finite(port, value)}.")

    def _encoder(self, port: Port) -> Callable[[Any], bytes]:
        if port.dtype in values.NUMERIC:
            return values.encoder(port)

        def encode_text(value: Any) -> bytes:
            data = values.encode(port, value)
            self._text_size += len(data)
            return self._texts.word_for(port.dtype, data)

        return encode_text

    def _account_for_text(self) -> None:
        size = self._fixed_size + self._text_size
        self._text_size = 0
        if size > values.MAX_SIZE:
            limit = f"the limit of {values.MAX_SIZE} a step"
            raise self._failure(f"its outputs have {size} bytes, over {limit}.")
        if self._texts.is_crowded:
            self._layout.control["is_full"] = True

    def _wrong_value(self, name: str, fault: str) -> RunError:
        end = int(self._own["end"]) / SECOND
        return self._failure(f'the value of "{self._name}/{name}" for t = {end:.15g} s {fault}')

    def _failure(self, cause: str) -> RunError:
        return RunError(cause, self._name, int(self._own["start"]) / SECOND)
