"""Addresses, and the socket options that both ends share."""

import ipaddress
import re
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from os import sched_yield
from time import monotonic, sleep
from typing import Any

import zmq

from cosat.errors import ScenarioError
from cosat.network.settings import DEFAULT_ADDRESS

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:0"
SHORTCUT = "ipc://@cosat-"  # in Linux's abstract namespace, so it leaves no file behind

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
    match = re.fullmatch(r"(?:tcp://)?(\[[\w:.%]+\]|[\w.-]+|\*):(\d{1,5}|\*)/?", address.strip())
    if match:
        host = match[1].strip("[]")
        port = int(match[2].replace("*", "0"))
        if port <= 65535:
            return host, port
    raise ScenarioError(f'"{address}" is not an address like {DEFAULT_ADDRESS}.')


def join(host: str, port: int) -> str:
    """Return tcp://HOST:PORT, with an IPv6 host in brackets."""
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def interface(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """Return the IP address to bind for a host. ZeroMQ would take a name for a network device."""
    with suppress(ValueError):
        return ipaddress.ip_address(host.replace("*", "0.0.0.0"))
    try:
        return ipaddress.ip_address(socket.gethostbyname(host))
    except (OSError, UnicodeError):
        raise ScenarioError(f'Cannot listen on "{host}": no address has that name.') from None


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int, host: str) -> zmq.Socket[bytes]:
    """Return a ZeroMQ socket of this kind, with heartbeats, that can bind or reach `host`."""
    opened = context.socket(kind)
    opened.ipv6 = ":" in host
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
