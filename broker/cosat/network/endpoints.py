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

# ZeroMQ's own thread sends and answers heartbeats. They go on while a federate computes, even with
# the GIL held, and stop when it is frozen or cut off.
_HEARTBEAT_MS, _SILENCE_MS = 500, 1500

WORTH_NOT_COPYING = 2**17  # bytes in a message
LOOK_OUT = 0.0003  # seconds
_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)


def split(address: str) -> tuple[str, int]:
    """The host and port of tcp://HOST:PORT. The scheme may be left out; port 0 or * is any port."""
    match = re.fullmatch(r"(?:tcp://)?(\[[\w:.%]+\]|[\w.-]+|\*):(\d{1,5}|\*)/?", address.strip())
    if match is None or int(port := match[2].replace("*", "0")) > 65535:
        raise ScenarioError(f'"{address}" is not an address like {DEFAULT_ADDRESS}.')
    return match[1].strip("[]"), int(port)


def join(host: str, port: int) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def interface(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """The address to bind for a host. ZeroMQ would take a name for that of a network device."""
    try:
        return ipaddress.ip_address(host.replace("*", "0.0.0.0"))
    except ValueError:
        pass
    try:
        return ipaddress.ip_address(socket.gethostbyname(host))
    except (OSError, UnicodeError):
        raise ScenarioError(f'Cannot listen on "{host}": no address has that name.') from None


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int, host: str) -> zmq.Socket[bytes]:
    opened = context.socket(kind)
    opened.ipv6 = ":" in host
    opened.heartbeat_ivl, opened.heartbeat_timeout = _HEARTBEAT_MS, _SILENCE_MS
    opened.sndhwm = 0  # a full queue would drop or block; the scheduler's window bounds it instead
    return opened


class Waiter:
    """Waits for a message. If the last came soon, it looks out for the next before sleeping.

    Waking a core that has gone idle can take longer than all the rest of a round trip. Looking out
    yields to any thread that has work, so it costs the others little.
    """

    def __init__(self, queue: zmq.Socket[bytes]) -> None:
        self._get: Callable[[int], Any] = queue.get
        self._others = select.poll()
        self._all = select.poll()
        self._all.register(queue.fileno(), select.POLLIN)
        self._is_brisk = False

    def add(self, other: socket.socket) -> None:
        """Wait on a plain socket too."""
        self._others.register(other, select.POLLIN)
        self._all.register(other, select.POLLIN)

    def wait(self, seconds: float) -> tuple[bool, bool]:
        """Whether the ZeroMQ socket has a message, and whether, after that, the other has."""
        began = monotonic()
        while True:
            # Asking for its events is also what makes ZeroMQ signal the next on its descriptor.
            is_queued = bool(self._get(_EVENTS) & _READABLE)
            has_other = bool(self._others.poll(0))
            waited = monotonic() - began
            if is_queued or has_other or waited >= seconds:
                self._is_brisk = (is_queued or has_other) and waited < 2 * LOOK_OUT
                return is_queued, has_other
            if self._is_brisk and waited < LOOK_OUT:
                sched_yield()
            elif seconds - waited < 0.001:  # poll counts only whole milliseconds
                sleep(seconds - waited)
            else:
                self._all.poll(int(1000 * (seconds - waited)))
