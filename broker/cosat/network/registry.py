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
        """Whether a client's request carries the token."""
        token = request.get("token")
        return isinstance(token, str) and compare_digest(token.encode(), self.token.encode())


def request_in(message: Message) -> dict[str, Any]:
    """Return the body of a first message, [kind, version, body]. Raises Refused or Malformed."""
    match message:
        case [_, wire.VERSION, dict(request), *_]:
            return request
        case [_, int(version), *_] if version != wire.VERSION:
            versions = f"The broker speaks protocol {wire.VERSION}, and this client {version}."
            raise Refused(f"{versions} Install the same version of cosat on both hosts.")
    raise Malformed("a first message holds a version and a map")


class Registry:
    """Which host serves each federate of a scenario, and with which ports."""

    def __init__(self, scenario: Scenario, reserved: Reservation) -> None:
        self._fingerprint = scenario.fingerprint
        self._reserved = reserved
        self.entries = {entry.name: entry for entry in scenario.entries}
        self.hosts: dict[str, Peer] = {}
        self.interfaces: dict[str, Interface] = {}
        self.offers: dict[Peer, dict[str, bool]] = {}
        """What each host would step in a loop of its own: by name, whether it is compiled."""

    def missing(self) -> list[str]:
        """Return the names of the federates that have not joined."""
        return [name for name in self.entries if name not in self.hosts]

    def hosted_by(self, peer: Peer) -> list[str]:
        """Return the names of the federates that a peer serves."""
        return [name for name, host in self.hosts.items() if host == peer]

    def admit(self, peer: Peer, hello: Message) -> None:
        """Register all of a hello's federates, or none. Raises Refused or Malformed."""
        request = request_in(hello)
        federates = request.get("federates")
        if not isinstance(federates, dict) or not federates:
            raise Malformed("a hello names one or more federates")
        self._check_scenario(request.get("scenario"))
        interfaces = {}
        for name, ports in federates.items():
            self._check_name(name, request)
            interfaces[name] = self._interface_of(name, ports)
        self.interfaces |= interfaces
        self.hosts |= dict.fromkeys(interfaces, peer)
        offer = request.get("loop")
        if isinstance(offer, dict):
            self.offers[peer] = {name: offer[name] is True for name in interfaces if name in offer}

    def release(self, peer: Peer) -> None:
        """Free the names of a host that left before the start."""
        self.offers.pop(peer, None)
        for name in self.hosted_by(peer):
            del self.hosts[name], self.interfaces[name]

    def _check_scenario(self, fingerprint: object) -> None:
        if not isinstance(fingerprint, dict):  # the host has no copy
            return
        if parts := differences(self._fingerprint, fingerprint):
            raise Refused(
                f"This copy of the scenario differs from the broker's in {parts}. "
                "Give every host the same files and flags."
            )

    def _check_name(self, name: str, request: Mapping[str, Any]) -> None:
        if name not in self.entries:
            shown = f"{name!s:.80}"
            raise Refused(f'The scenario has no federate "{shown}".{suggest(shown, self.entries)}')
        if name in self._reserved.federates and not self._reserved.is_in(request):
            raise Refused(f'"{name}" is started by the run itself, and nobody else can be it.')
        if name in self.hosts:
            raise Refused(f'A federate called "{name}" has joined already.')

    def _interface_of(self, name: str, ports: Any) -> Interface:
        """The ports that a host sent, which must match any in the scenario, or else those."""
        declared = self.entries[name].ports
        if ports is None:
            if declared is None:
                raise Refused(
                    f'"{name}" has no ports. Give "inputs" and "outputs" here or in the scenario.'
                )
            return declared
        offered = wire.interface_from_wire(ports)
        if declared is not None:
            written = _signatures(declared)
            sent = _signatures(offered)
            if odd := [port for port in written | sent if written.get(port) != sent.get(port)]:
                raise Refused(
                    f'"{name}" differs from the ports in the scenario, at {", ".join(odd)}.'
                )
        return offered


def _signatures(interface: Interface) -> dict[str, object]:
    """What must agree of each port, by a label such as 'input "field"'."""
    return {
        f'{side} "{name}"': (port.shape, port.dtype, port.unit, (port.frame or "").lower())
        for side, ports in (("input", interface.inputs), ("output", interface.outputs))
        for name, port in ports.items()
    }
