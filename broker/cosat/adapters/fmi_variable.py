"""One variable of an FMU, and the values that it can take. Problems raise ValueError."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cosat import values
from cosat.adapters.fmi_units import FmiUnit
from cosat.errors import suggest
from cosat.federate import Port


class Slot(NamedTuple):
    """A place in an FMI 3 array of strings or binaries, which is only got and set whole."""

    position: int
    starts: tuple[Any, ...]
    """The start values of the whole array."""


@dataclass(frozen=True)
class Variable:
    """One variable, or in FMI 2, which has no arrays, all of x[1], x[2] and so on.

    Its methods deal in the FMU's own unit, which `unit` relates to that of the port.
    """

    name: str
    references: list[int]
    kind: str
    """What follows "get" and "set" in the names of its functions."""
    variability: str
    port: Port
    """Its default is the start value."""
    unit: FmiUnit
    limits: tuple[Any, Any]
    """The least and the greatest value, for all elements or for each."""
    choices: Mapping[str, int]
    """The items of an enumeration."""
    slot: Slot | None = None

    def read(self, given: Any) -> Any:
        """A scenario's value in the variable's own type and unit."""
        port = self.port
        try:
            if port.dtype is float:
                given = self.unit.read(given)
            elif self.choices:
                given = self._numbered(given)
            data = values.encode_default(replace(port, unit=None), given)
        except ValueError as error:
            cause = str(error).replace("the default", "the value")
            raise ValueError(f'parameter "{self.name}": {cause}') from None
        value = values.decoder(port.dtype, port.shape)(data)
        self.items_of(value)
        if expected := self.expected_instead_of(value):
            raise ValueError(f'parameter "{self.name}" should be {expected}')
        return value

    def items_of(self, value: Any) -> list[Any]:
        """A value as the list that the FMU is given, if it fits the variable's type."""
        items: list[Any] = value.ravel().tolist() if self.port.shape else [value]
        if self._capacity:  # ctypes would wrap it round or make it infinite, in silence
            low, high = self._capacity
            if min(items) < low or max(items) > high:
                raise ValueError(f'{value} does not fit "{self.name}", whose type is {self.kind}')
        return items

    def expected_instead_of(self, value: Any) -> str | None:
        """What the FMU declares that the variable takes, in words, if `value` is not that."""
        if self.choices and not np.isin(value, list(self.choices.values())).all():
            listed = (f"{number} ({name})" for name, number in self.choices.items())
            return f"one of {', '.join(listed)}"
        if not self._has_limits:
            return None
        for item, low, high in np.broadcast(value, *self.limits):
            if not low <= item <= high:
                return f"from {low:g} to {high:g} {self.unit.name or ''}".rstrip()
        return None

    @cached_property
    def _has_limits(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    @cached_property
    def _capacity(self) -> tuple[float, float] | None:
        if self.kind == "Float32":
            largest = float(np.finfo(np.float32).max)
            return -largest, largest
        if self.port.dtype is int:
            integer = np.iinfo(self.kind.lower().replace("integer", "int32"))
            return integer.min, integer.max
        return None

    def _numbered(self, given: Any) -> Any:
        """A value of an enumeration, with numbers in place of the names of items."""
        if isinstance(given, list):
            return [self._numbered(item) for item in given]
        if not isinstance(given, str):
            return given
        if given not in self.choices:
            raise ValueError(f'"{given}" is not one of its items.{suggest(given, self.choices)}')
        return self.choices[given]
