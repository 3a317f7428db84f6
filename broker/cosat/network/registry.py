"""Who may join a run, and who has."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from hmac import compare_digest
from typing import Any

from cosat.errors import suggest
from cosat.network import wire
from cosat.network.wire import Malformed, Message, Peer, Refused
from cosat.scenario.fingerprint import differences
from cosat.scenario.plan import Interface, Scenario


@dataclass(frozen=True)
class Reservation:
    """The secret that `cosat run` gives its own processes, and what is reserved for its holders."""

    token: str = field(default="", repr=False)
    federates: Collection[str] = ()
    watching: bool = False

    def is_in(self, request: Mapping[str, Any]) -> bool:
        token = request.get("token")
        return isinstance(token, str) and compare_digest(token.encode(), self.token.encode())


def request_in(message: Message) -> dict[str, Any]:
    """The body of a first message, [kind, version, body]."""
    match message:
        case [_, wire.VERSION, dict(request), *_]:
            return request
        case [_, int(version), *_] if version != wire.VERSION:
            versions = f"The broker speaks protocol {wire.VERSION}, and this client {version}."
            raise Refused(f"{versions} Install the same version of cosat on both hosts.")
    raise Malformed("a first message holds a version and a map")


class Registry:
    def __init__(self, scenario: Scenario, reserved: Reservation) -> None:
        self._scenario, self._reserved = scenario, reserved
        self.entries = {entry.name: entry for entry in scenario.entries}
        self.hosts: dict[str, Peer] = {}
        self.interfaces: dict[str, Interface] = {}
        self.offers: dict[Peer, dict[str, bool]] = {}
        """What each host would step in a loop of its own: by name, whether it is compiled."""

    def missing(self) -> list[str]:
        return [name for name in self.entries if name not in self.hosts]

    def hosted_by(self, peer: Peer) -> list[str]:
        return [name for name, host in self.hosts.items() if host == peer]

    def admit(self, peer: Peer, hello: Message) -> None:
        """Register all of a hello's federates, or none. Raises Refused or Malformed."""
        request = request_in(hello)
        federates = request.get("federates")
        if not isinstance(federates, dict) or not federates:
            raise Malformed("a hello names one or more federates")
        if isinstance(theirs := request.get("scenario"), dict) and (
            parts := differences(self._scenario.fingerprint, theirs)
        ):
            raise Refused(
                f"This copy of the scenario differs from the broker's in {parts}. "
                "Give every host the same files and flags."
            )
        interfaces = {name: self._vet(name, ports, request) for name, ports in federates.items()}
        self.interfaces |= interfaces
        self.hosts |= dict.fromkeys(interfaces, peer)
        if isinstance(offer := request.get("loop"), dict):
            self.offers[peer] = {name: offer[name] is True for name in interfaces if name in offer}

    def release(self, peer: Peer) -> None:
        """Free the names of a host that left before the start."""
        self.offers.pop(peer, None)
        for name in self.hosted_by(peer):
            del self.hosts[name], self.interfaces[name]

    def _vet(self, name: str, ports: Any, request: Mapping[str, Any]) -> Interface:
        if name not in self.entries:
            shown = f"{name!s:.80}"
            raise Refused(f'The scenario has no federate "{shown}".{suggest(shown, self.entries)}')
        if name in self._reserved.federates and not self._reserved.is_in(request):
            raise Refused(f'"{name}" is started by the run itself, and nobody else can be it.')
        if name in self.hosts:
            raise Refused(f'A federate called "{name}" has joined already.')
        declared = self.entries[name].ports
        if ports is None and declared is None:
            raise Refused(
                f'"{name}" has no ports. Give "inputs" and "outputs" here or in the scenario.'
            )
        interface = declared if ports is None else wire.interface_from_wire(ports)
        assert interface is not None
        if declared is not None and (odd := _mismatch(declared, interface)):
            raise Refused(f'"{name}" differs from the ports in the scenario, at {odd}.')
        return interface


def _mismatch(declared: Interface, offered: Interface) -> str:
    written, sent = (
        {
            f'{side[:-1]} "{name}"': (port.shape, port.dtype, port.unit, (port.frame or "").lower())
            for side, ports in interface._asdict().items()
            for name, port in ports.items()
        }
        for interface in (declared, offered)
    )
    return ", ".join(port for port in written | sent if written.get(port) != sent.get(port))
