"""Checking what a federate returns, and turning it into bytes."""

from collections.abc import Mapping
from typing import Any

from cosat import values
from cosat.errors import RunError, suggest
from cosat.federate import Port
from cosat.units import SECOND


class OutputWriter:
    def __init__(self, federate: str, ports: Mapping[str, Port]) -> None:
        self._federate = federate
        self._size_varies = None in map(values.size, ports.values())
        self._nothing: list[bytes | None] = [None] * len(ports)
        self._encoders = {
            name: (index, values.encoder(port)) for index, (name, port) in enumerate(ports.items())
        }

    def write(self, start: int, end: int, returned: Any) -> list[bytes | None]:
        encoders = self._encoders
        outputs: list[bytes | None] = self._nothing.copy()
        if type(returned) is not dict and not isinstance(returned, Mapping):
            if returned is None:
                return outputs
            cause = f"it returned a {type(returned).__name__}, not a dictionary of outputs by name."
            raise RunError(cause, self._federate, start / SECOND)
        for name in returned:
            try:
                index, encode = encoders[name]
                outputs[index] = encode(returned[name])
            except (KeyError, ValueError) as error:
                what = f'the value of "{self._federate}/{name}" for t = {end / SECOND:.15g} s'
                undeclared = f"is not a declared output.{suggest(str(name), encoders)}"
                cause = f"{what} {error}." if name in encoders else f"{what} {undeclared}"
                raise RunError(cause, self._federate, start / SECOND) from None
        if self._size_varies and (size := sum(map(len, filter(None, outputs)))) > values.MAX_SIZE:
            cause = f"its outputs have {size} bytes, over the limit of {values.MAX_SIZE} a step."
            raise RunError(cause, self._federate, start / SECOND)
        return outputs
