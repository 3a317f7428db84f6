"""Addresses, and the socket options that both ends share."""

import ipaddress
import re
import select
import socket
from collections.abc import Callable
from os import sched_yield
from time import monotonic, sleep
from typing import Any

import zmq

from cosat.errors import ScenarioError
from cosat.network.settings import DEFAULT_ADDRESS

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:0"
SHORTCUT = "ipc://@cosat-"  # in Linux's abstract namespace, so it leaves no file behind
_ADDRESS = re.compile(r"(?:tcp://)?(\[[\w:.%-]{1,255}\]|[\w.-]{1,255}|\*):(\d{1,5}|\*)/?")

# ZeroMQ's own thread sends and answers heartbeats. They go on while a federate computes, even with
# the GIL held, and stop when it is frozen or cut off.
_HEARTBEAT_MS = 500
_SILENCE_MS = 1500

WORTH_NOT_COPYING = 2**17  # bytes in a message
_SPIN = 0.0003  # seconds for which to busy-wait before sleeping
_EVENTS = int(zmq.EVENTS)
_READABLE = int(zmq.POLLIN)


def split(address: str) -> tuple[str, int]:
    """Return the host and port of tcp://HOST:PORT. The scheme is optional, and port * is 0."""
    match = _ADDRESS.fullmatch(str(address).strip())
    if match:
        host = match[1].strip("[]")
        port = int(match[2].replace("*", "0"))
        if port <= 65535 and (":" not in host or _is_literal(host)):
            return host, port
    raise ScenarioError(
        f'"{address!s:.300}" is not an address like {DEFAULT_ADDRESS} or tcp://[::1]:5555.'
    )


def join(host: str, port: int) -> str:
    """Return tcp://HOST:PORT, with an IPv6 host in brackets."""
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def resolve(host: str) -> list[str]:
    """Return a host's IP addresses, those of IPv4 first. An unknown name has none.

    ZeroMQ looks for one kind of address only, and when binding takes a name for a network device.
    """
    host = host.replace("*", "0.0.0.0")
    if _is_literal(host):
        return [host]
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    addresses = []
    for *_, (address, _, *flow_and_scope) in found:
        scope = flow_and_scope[-1] if flow_and_scope else 0  # which link a link-local one is on
        addresses.append(f"{address}%{scope}" if scope else str(address))
    return sorted(addresses, key=lambda address: ":" in address)


def interface(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """Return the IP address to bind for a host."""
    addresses = resolve(host)
    if not addresses:
        raise ScenarioError(f'Cannot listen on "{host}": no address has that name.')
    return ipaddress.ip_address(addresses[0])


def _is_literal(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int) -> zmq.Socket[bytes]:
    """Return a ZeroMQ socket of this kind, with heartbeats."""
    opened = context.socket(kind)
    opened.heartbeat_ivl = _HEARTBEAT_MS
    opened.heartbeat_timeout = _SILENCE_MS
    opened.sndhwm = 0  # a full queue would drop or block; the scheduler's window bounds it instead
    return opened


class Waiter:
    """Waits for a message. If the last came soon, it busy-waits for the next before sleeping.

    Waking a core that has gone idle can take longer than all the rest of a round trip. The wait
    yields to any thread that has work, so it costs the others little.
    """

    def __init__(self, queue: zmq.Socket[bytes]) -> None:
        self._get: Callable[[int], Any] = queue.get
        self._others = select.poll()
        self._all = select.poll()
        self._all.register(queue.fileno(), select.POLLIN)
        self._should_spin = False

    def add(self, other: socket.socket) -> None:
        """Wait on a plain socket too."""
        self._others.register(other, select.POLLIN)
        self._all.register(other, select.POLLIN)

    def wait(self, seconds: float) -> tuple[bool, bool]:
        """Wait up to `seconds`. Return whether the ZeroMQ socket, and the plain, has a message."""
        began = monotonic()
        while True:
            # Asking for its events is also what makes ZeroMQ signal the next on its descriptor.
            is_queued = bool(self._get(_EVENTS) & _READABLE)
            has_other = bool(self._others.poll(0))
            waited = monotonic() - began
            has_message = is_queued or has_other
            if has_message or waited >= seconds:
                self._should_spin = has_message and waited < 2 * _SPIN
                return is_queued, has_other
            if self._should_spin and waited < _SPIN:
                sched_yield()
            elif seconds - waited < 0.001:  # poll counts only whole milliseconds
                sleep(seconds - waited)
            else:
                self._all.poll(int(1000 * (seconds - waited)))
