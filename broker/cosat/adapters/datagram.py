"""The datagrams of the `udp` model. docs/flight-code.md is their specification."""

import json
import struct
import zlib
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from cosat import values
from cosat.federate import Inputs, Port

MAGIC = b"COSA"
VERSION = 1
MAX_DATAGRAM = 65_507
MAX_ERROR_TEXT = 200
REPLY = 0x80  # is added to the command in an answer

HEADER = struct.Struct("<4sHHIIQdd")
_STAMP = struct.Struct("<?d")


class Command(IntEnum):
    """What a request asks of the peer. Only an answer can be an ERROR."""

    INITIALIZE = 1
    STEP = 2
    FINALIZE = 3
    ERROR = 4


class Header(NamedTuple):
    """The fields with which every datagram starts, in the order of `HEADER`."""

    magic: bytes
    version: int
    command: int
    layout: int
    run: int
    sequence: int
    t: float
    dt: float


class Layout:
    """Where each port's value lies. Raises ValueError if the ports do not fit a datagram."""

    def __init__(self, inputs: Mapping[str, Port], outputs: Mapping[str, Port]) -> None:
        self.inputs = inputs
        self.outputs = outputs
        for name, port in (*inputs.items(), *outputs.items()):
            if port.dtype not in values.NUMERIC or port.every_sample:
                raise ValueError(f'port "{name}": a datagram holds one number or array for each')
        self._input_sizes = [values.size(port) or 0 for port in inputs.values()]
        self._output_sizes = [values.size(port) or 0 for port in outputs.values()]
        self._decoders = [values.decoder(port.dtype, port.shape) for port in outputs.values()]
        self.request_size = HEADER.size + sum(_STAMP.size + size for size in self._input_sizes)
        self.reply_size = HEADER.size + sum(1 + size for size in self._output_sizes)
        largest = max(self.request_size, self.reply_size)
        if largest > MAX_DATAGRAM:
            raise ValueError(f"the ports take {largest} bytes, and a datagram holds {MAX_DATAGRAM}")
        self.hash = zlib.crc32(json.dumps([_describe(inputs), _describe(outputs)]).encode())

    def pack(self, inputs: Inputs) -> bytes:
        """Return the body of a request: each input with its stamp, and zeros if it has no value."""
        parts = []
        for (name, port), size in zip(self.inputs.items(), self._input_sizes, strict=True):
            stamp = inputs.stamp(name)
            value = inputs.get(name)
            parts.append(_STAMP.pack(stamp is not None, stamp or 0.0))
            if value is None:
                parts.append(bytes(size))
            else:
                parts.append(np.asarray(value, values.NUMERIC[port.dtype]).tobytes())
        return b"".join(parts)

    def unpack(self, reply: bytes) -> dict[str, Any]:
        """Return the outputs that a whole answer, with its header, publishes."""
        outputs = {}
        at = HEADER.size
        for name, size, decode in zip(
            self.outputs, self._output_sizes, self._decoders, strict=True
        ):
            is_published = reply[at]
            if is_published:
                outputs[name] = decode(reply[at + 1 : at + 1 + size])
            at += 1 + size
        return outputs


def _describe(ports: Mapping[str, Port]) -> list[list[object]]:
    return [
        [name, port.dtype.__name__, port.shape, port.unit, port.frame]
        for name, port in ports.items()
    ]
