"""Checking what a step in Python returns, and handing it to the loop."""

import struct
from collections.abc import Callable, Mapping
from typing import Any

from numpy import ndarray

from cosat import values
from cosat.errors import RunError, suggest
from cosat.federate import Port
from cosat.runtime.loop.layout import Layout, Wiring
from cosat.runtime.loop.tables import column
from cosat.units import SECOND

Setter = Callable[[Any], None]
_SEQUENCES = (tuple, list)


class OutputWriter:
    """Writes one federate's outputs to their rows. The kernel checks that floats are finite."""

    def __init__(self, wiring: Wiring, layout: Layout) -> None:
        self._name = wiring.name
        self._layout = layout
        self._texts = layout.texts
        self._row = layout.row_of(wiring.name)
        first = int(self._row["first_output"])
        self._ports = dict(enumerate(wiring.rows.outputs.items(), first))  # by their row
        self._setters = {
            name: self._setter(port, index)
            for index, (name, port) in self._ports.items()
            if name in wiring.interface.outputs
        }
        self._fixed_size = sum(values.size(port) or 0 for port in wiring.interface.outputs.values())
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
                self._setters[name](returned[name])
            except (KeyError, ValueError) as error:
                fault = f"{error}."
                if name not in self._setters:
                    fault = f"is not a declared output.{suggest(str(name), self._setters)}"
                raise self._wrong_value(name, fault) from None
        if self._text_size:
            self._account_for_text()

    def not_finite(self, index: int) -> RunError:
        """The failure of a step that has left NaN or an infinity in this row."""
        name, port = self._ports[index]
        value = ndarray(port.shape, float, self._layout.output_values[index])
        return self._wrong_value(name, f"{values.non_finite(port, value)}.")

    def _setter(self, port: Port, index: int) -> Setter:
        """Make the function that checks a value and writes it to an output's row.

        It has short cuts for the commonest values, where the types alone show that they fit.
        """
        memory = memoryview(self._layout.output_values[index])
        numbers: Any = memory.cast("d") if port.dtype is float else memory
        pack_into = struct.Struct(f"{len(numbers)}d").pack_into
        is_set = column(self._layout.outputs, "is_set")
        plain = bool if port.dtype is bool else float

        def set_any(value: Any) -> None:
            memory[:] = values.encode(port, value)
            is_set[index] = True

        def set_text(value: Any) -> None:
            data = values.encode(port, value)
            self._text_size += len(data)
            memory[:] = self._texts.word_for(port.dtype, data)
            is_set[index] = True

        def set_scalar(value: Any) -> None:
            if isinstance(value, plain):
                numbers[0] = value
                is_set[index] = True
            else:
                set_any(value)

        def set_vector(value: Any) -> None:
            try:
                if type(value) is ndarray:
                    numbers[:] = value  # which refuses any other type of item, and any other shape
                elif isinstance(value, _SEQUENCES) and type(value[0]) is float:
                    pack_into(memory, 0, *value)
                else:
                    set_any(value)
                is_set[index] = True
            except (ValueError, LookupError, NotImplementedError, struct.error):
                set_any(value)

        if port.dtype not in values.NUMERIC:
            return set_text
        if not port.shape and port.dtype is not int:
            return set_scalar
        if port.dtype is float and len(port.shape) == 1:
            return set_vector
        return set_any

    def _account_for_text(self) -> None:
        size = self._fixed_size + self._text_size
        self._text_size = 0
        if size > values.MAX_SIZE:
            limit = f"the limit of {values.MAX_SIZE} a step"
            raise self._failure(f"its outputs have {size} bytes, over {limit}.")
        if self._texts.is_crowded:
            self._layout.control["is_full"] = True

    def _wrong_value(self, name: str, fault: str) -> RunError:
        end = int(self._row["end"]) / SECOND
        return self._failure(f'the value of "{self._name}/{name}" for t = {end:.15g} s {fault}')

    def _failure(self, cause: str) -> RunError:
        return RunError(cause, self._name, int(self._row["start"]) / SECOND)
