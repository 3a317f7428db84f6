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

MAGIC, VERSION = b"COSA", 1
MAX_DATAGRAM = 65_507
MAX_ERROR_TEXT = 200
REPLY = 0x80  # is added to the command in an answer

HEADER = struct.Struct("<4sHHIIQdd")
_STAMP = struct.Struct("<?d")


class Command(IntEnum):
    INITIALIZE = 1
    STEP = 2
    FINALIZE = 3
    ERROR = 4


class Header(NamedTuple):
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
        self.inputs, self.outputs = inputs, outputs
        for name, port in (*inputs.items(), *outputs.items()):
            if port.dtype not in values.NUMERIC or port.every_sample:
                raise ValueError(f'port "{name}": a datagram holds one number or array for each')
        self._sizes = [values.size(port) or 0 for port in outputs.values()]
        self._decoders = [values.decoder(port.dtype, port.shape) for port in outputs.values()]
        self._zeros = {name: bytes(values.size(port) or 0) for name, port in inputs.items()}
        self.request_size = HEADER.size + sum(_STAMP.size + len(z) for z in self._zeros.values())
        self.reply_size = HEADER.size + sum(1 + size for size in self._sizes)
        if (size := max(self.request_size, self.reply_size)) > MAX_DATAGRAM:
            raise ValueError(f"the ports take {size} bytes, and a datagram holds {MAX_DATAGRAM}")
        self._dtypes = {name: values.NUMERIC[port.dtype] for name, port in inputs.items()}
        described = [
            [[name, p.dtype.__name__, p.shape, p.unit, p.frame] for name, p in side.items()]
            for side in (inputs, outputs)
        ]
        self.hash = zlib.crc32(json.dumps(described).encode())

    def pack(self, inputs: Inputs) -> bytes:
        parts = []
        for name, dtype in self._dtypes.items():
            stamp, value = inputs.stamp(name), inputs.get(name)
            parts.append(_STAMP.pack(stamp is not None, stamp or 0.0))
            if value is None:
                parts.append(self._zeros[name])
            else:
                parts.append(np.asarray(value, dtype).tobytes())
        return b"".join(parts)

    def unpack(self, reply: bytes) -> dict[str, Any]:
        outputs, at = {}, HEADER.size
        for name, size, decode in zip(self.outputs, self._sizes, self._decoders, strict=True):
            if reply[at]:
                outputs[name] = decode(reply[at + 1 : at + 1 + size])
            at += 1 + size
        return outputs
