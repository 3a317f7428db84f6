"""Port values as bytes.

A value is the same bytes in the stepping loop, on the wire and on disk, in every placement. That is
why nobody can change one after handing it over, and why placements agree to the bit.
Numbers are little-endian float64, int64 or one-byte booleans, in row order; text is UTF-8.
"""

import ctypes
import reprlib
import struct
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from numpy import ndarray

from cosat import units
from cosat.federate import Port

STAMP_SIZE = 8
MAX_SIZE = 32 * 2**20  # bytes in all the outputs of one step

NUMERIC: dict[type, np.dtype[Any]] = {
    float: np.dtype("<f8"),
    int: np.dtype("<i8"),
    bool: np.dtype("?"),
}

Block = bytes | list[tuple[int, bytes]]
"""Samples of one topic, with rising stamps.

Numbers come as packed records, each a little-endian int64 stamp and then the value, with no
padding. Text and bytes come as a list of (stamp, value).
"""

_VARIABLE_SIZE_GUESS = 32_000
_pack_stamp = struct.Struct("<q").pack
_ACCEPTED_KINDS = {float: "fiub", int: "iub", bool: "b"}
_STRUCT_FORMATS = {float: "<d", int: "<q", bool: "?"}
_WORDS = {float: "numbers", int: "integers", bool: "booleans", str: "text", bytes: "bytes"}


def size(port: Port) -> int | None:
    """The bytes in one value, or None where that varies."""
    if port.dtype not in NUMERIC:
        return None
    return NUMERIC[port.dtype].itemsize * prod(port.shape)


def block_of(port: Port, stamp: int, value: bytes) -> Block:
    """The block that holds one encoded value."""
    if port.dtype in NUMERIC:
        return _pack_stamp(stamp) + value
    return [(stamp, value)]


def samples_in(port: Port, block: Block) -> list[tuple[int, bytes]]:
    """Each (stamp, value) of a block."""
    if isinstance(block, list):
        return block
    return list(struct.iter_unpack(f"<q{size(port)}s", block))


def usual_size(port: Port) -> int:
    """The bytes in one value, or a guess at that. This only sizes buffers."""
    return size(port) or _VARIABLE_SIZE_GUESS


def address_of(memory: bytearray) -> int:
    """The address of a buffer's first byte, for machine code."""
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


def non_finite(port: Port, array: Any) -> str | None:
    """What a port refuses in an array of floats, or None. The text follows "The value"."""
    if np.isinf(array).any():
        return f"holds an infinity: {array}"
    if not port.allow_nan and np.isnan(array).any():
        return f"holds NaN: {array}"
    return None


def kind(port: Port) -> str:
    """What a port carries, in a word for messages, such as "numbers"."""
    return _WORDS[port.dtype]


def encode(port: Port, value: Any) -> bytes:
    """The bytes of a value that fits its port. A ValueError's text follows "The value"."""
    if port.dtype is str and isinstance(value, str):
        return value.encode(errors="backslashreplace")
    if port.dtype is bytes and isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in _ACCEPTED_KINDS.get(port.dtype, ""):
        raise ValueError(f"is {reprlib.repr(value)}, but the port carries {kind(port)}")
    if array.shape != port.shape:
        raise ValueError(f"has shape {array.shape}, but the port has shape {port.shape}")
    if array.dtype.kind == "u" and port.dtype is int and array.max() >= 2**63:
        raise ValueError("does not fit a signed 64-bit integer")
    fault = non_finite(port, array) if array.dtype.kind == "f" else None
    if fault:
        raise ValueError(fault)
    return array.astype(NUMERIC[port.dtype]).tobytes()


def encode_default(port: Port, value: Any) -> bytes:
    """Encode a default, which may carry a unit, and may be one number that fills an array."""
    if port.dtype is float:
        value = units.convert(value, port.unit)
    elif port.dtype is bytes and isinstance(value, str):
        value = value.encode()
    if isinstance(value, int | float) and port.shape:
        value = np.full(port.shape, value)
    try:
        return encode(port, value)
    except ValueError as error:
        raise ValueError(f"the default {error}") from None


def decoder(dtype: type, shape: tuple[int, ...]) -> Callable[[bytes], Any]:
    """A function from bytes to a Python scalar, text, bytes or a fresh array."""
    if dtype is str:
        return lambda data: data.decode(errors="replace")
    if dtype is bytes:
        return bytes
    layout = NUMERIC[dtype]
    if shape:
        return lambda data: ndarray(shape, layout, bytearray(data))
    unpack = struct.Struct(_STRUCT_FORMATS[dtype]).unpack
    return lambda data: unpack(data)[0]
