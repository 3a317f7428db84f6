"""The checks that a federate's ports get, whether a class, a scenario or a peer declares them."""

from collections.abc import Mapping
from typing import Any

from cosat import values
from cosat.federate import DTYPES, Port
from cosat.scenario import schema
from cosat.scenario.plan import Interface

MAX_PORTS = 2000  # on each side of a federate


def checked_interface(inputs: Any, outputs: Any) -> Interface:
    """A federate's ports as an Interface. Raises ValueError if they are not well formed."""
    _check_side("inputs", inputs)
    _check_side("outputs", outputs)
    return Interface(dict(inputs), dict(outputs))


def _check_side(side: str, ports: Any) -> None:
    if not isinstance(ports, Mapping) or not all(isinstance(p, Port) for p in ports.values()):
        raise ValueError(f'its {side} should be like {{"position": cosat.Port(unit="m")}}')
    if len(ports) > MAX_PORTS:
        raise ValueError(f"it has more than the limit of {MAX_PORTS} {side}")
    if len({schema.check_name(name).casefold() for name in ports}) < len(ports):
        raise ValueError(f"two of its {side} have names that differ only in case")
    if sum(values.size(port) or 0 for port in ports.values()) > values.MAX_SIZE:
        raise ValueError(f"its {side} are over the limit of {values.MAX_SIZE} bytes a step")
    for name, port in ports.items():
        try:
            if port.default is not ... and port.default is not None:
                values.encode_default(port, port.default)
        except ValueError as error:
            raise ValueError(f'port "{name}": {error}') from None


def ports_of(written: Mapping[str, schema.Port]) -> dict[str, Port]:
    """The Ports for those that a scenario writes under "inputs" or "outputs"."""
    ports = {}
    for name, port in written.items():
        fields = port.model_dump(exclude_unset=True)
        fields["dtype"] = DTYPES[port.dtype]
        ports[name] = Port(**fields)
    return ports
