"""The messages between broker and federates. docs/protocol.md is their specification."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import msgpack

from cosat import values
from cosat.federate import DTYPES, Port
from cosat.scenario.interfaces import MAX_PORTS, checked_interface
from cosat.scenario.plan import Interface

VERSION = 1

MAX_MESSAGE = 64 * 2**20  # bytes, from a client to the broker

Message = list[Any]
Peer = bytes
"""The routing id by which the broker knows a client."""
Send = Callable[[Peer, Message], bool]
"""Sends a message from the broker, and returns whether the peer is connected."""


class Malformed(ValueError):
    """A peer sent something that the protocol does not allow."""


class Refused(Exception):
    """A client may not do what it asked. The text tells it why."""


def unpack(data: bytes | memoryview) -> Message:
    """Decode a message. Raises Malformed unless it is a list that starts with its kind."""
    try:
        message = msgpack.unpackb(data)
    except (ValueError, msgpack.UnpackException):
        raise Malformed("it is not msgpack") from None
    if type(message) is not list or not message or type(message[0]) is not str:
        raise Malformed("it is not a list that starts with its kind")
    return message


def epoch_to_wire(epoch: datetime | None) -> str | None:
    """Return an epoch as ISO 8601 text, or None if there is none."""
    return epoch.isoformat() if epoch else None


def interface_to_wire(interface: Interface) -> dict[str, Any]:
    """Return a federate's ports as the map of "inputs" and "outputs" that messages carry."""
    return {
        side: {name: port_to_wire(port) for name, port in ports.items()}
        for side, ports in interface._asdict().items()
    }


def interface_from_wire(sent: Any) -> Interface:
    """Return the checked ports of a map that a peer sent. Raises Malformed."""
    try:
        if max(len(sent[side]) for side in Interface._fields) > MAX_PORTS:
            raise ValueError(f"the limit is {MAX_PORTS} on each side")
        inputs, outputs = (
            {name: port_from_wire(port) for name, port in sent[side].items()}
            for side in Interface._fields
        )
        return checked_interface(inputs, outputs)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise Malformed(f"its ports are not well formed ({error!s:.200})") from None


def port_to_wire(port: Port) -> dict[str, Any]:
    """Return a port as a map of its fields, with the default encoded as a value."""
    sent = {**vars(port), "dtype": port.dtype.__name__}
    del sent["compiled_as"]
    if port.default is ...:
        del sent["default"]
    elif port.default is not None:
        sent["default"] = values.encode_default(port, port.default)
    return sent


def port_from_wire(sent: Mapping[str, Any]) -> Port:
    """Return the port that a map describes. Keys that this version does not know are ignored."""
    known = {key: sent[key] for key in Port.__dataclass_fields__ if key in sent}
    known.pop("compiled_as", None)
    known["dtype"] = DTYPES[sent.get("dtype", "float")]
    port = Port(**known)
    if port.default is ... or port.default is None:
        return port
    if type(port.default) is not bytes or values.size(port) not in (None, len(port.default)):
        raise ValueError("a default does not fit its port")
    decode = values.decoder(port.dtype, port.shape)
    known["default"] = decode(port.default)
    return Port(**known)
