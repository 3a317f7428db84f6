"""Requests and answers over UDP, which may lose, repeat and reorder them."""

import secrets
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from time import monotonic
from typing import Any

from cosat.adapters import datagram
from cosat.adapters.datagram import HEADER, MAGIC, REPLY, VERSION, Command, Header, Layout
from cosat.network import endpoints

_SOONEST_RETRY = 0.002  # seconds
_LATEST_RETRY = 0.1
# To bind loopback or every interface means the same in both versions of IP.
_COUNTERPARTS = {"127.0.0.1": "::1", "0.0.0.0": "::", "::1": "127.0.0.1", "::": "0.0.0.0"}


class LinkError(Exception):
    """The peer cannot be built, started or reached, or it misbehaves. The text says which."""


class Link:
    """A UDP socket from the address `bind` to one peer. Its failures raise LinkError.

    The peer runs a sequence number once, and answers its repeats from memory.
    """

    def __init__(self, bind: tuple[str, int], peer: tuple[str, int], layout: Layout) -> None:
        self._layout = layout
        self._run = secrets.randbits(32)
        self._sequence = -1  # of the latest request
        self._answered = -1  # the sequence number of the newest answer
        self._peer = endpoints.join(*peer).removeprefix("tcp://")
        self._round_trip = 0.0  # an estimate, in seconds
        self._hint = "Check that it is running, its address, and any firewall."
        self.silent_since = monotonic()
        """From when an answer has been owed and none has come."""
        self.late: bytes | None = None
        """The newest answer that came after the wait for it had ended."""
        try:
            self._socket = _connected(bind, peer)
        except (OSError, UnicodeError) as error:
            own = endpoints.join(*bind).removeprefix("tcp://")
            cause = getattr(error, "strerror", None) or error
            raise LinkError(
                f'cannot reach {self._peer} from {own}: {cause}. Check "peer" and "bind".'
            ) from None
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLIN)

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def request(self, command: Command, t: float, dt: float, body: bytes = b"") -> None:
        """Send a new request, once. `await_answer` repeats it."""
        if self._answered == self._sequence:
            self.silent_since = monotonic()
        self._sequence += 1
        fields = (MAGIC, VERSION, command, self._layout.hash, self._run, self._sequence, t, dt)
        self._request = HEADER.pack(*fields) + body
        self._send()

    def await_answer(self, seconds: float, before_retry: Callable[[], None]) -> bytes | None:
        """Repeat the last request and return its answer, or else return None after `seconds`."""
        began = monotonic()
        deadline = began + seconds
        pause = min(max(_SOONEST_RETRY, 4 * self._round_trip), _LATEST_RETRY)
        retry = began + pause
        now = began
        while now < deadline:
            self._poller.poll(1000 * (min(retry, deadline) - now))
            if reply := self._receive():
                # Retries inflate the time taken, so it may raise the estimate only a little.
                taken = min(monotonic() - began, 1.5 * self._round_trip + _SOONEST_RETRY / 4)
                self._round_trip += (taken - self._round_trip) / 8
                return reply
            now = monotonic()
            if now >= retry:
                before_retry()
                self._send()
                pause = min(2 * pause, _LATEST_RETRY)
                retry = now + pause
        return self._receive()

    def timeout_error(self, seconds: float) -> LinkError:
        """Return the error to raise when the peer has been silent for `seconds`."""
        cause = f'no answer from {self._peer} within {seconds:g} s ("timeout")'
        return LinkError(f"{cause}. {self._hint}")

    def _send(self) -> None:
        for _ in range(2):  # a send that reports an earlier one's failure has not gone itself
            with suppress(OSError):
                self._socket.send(self._request)
                return

    def _receive(self) -> bytes | None:
        """The answer to the latest request, if it has come. An earlier one's is kept as late."""
        while True:
            try:
                data = self._socket.recv(datagram.MAX_DATAGRAM)
            except OSError:  # nothing more has come, or nobody listens yet
                return None
            header = self._checked_header(data)
            if header and header.sequence > self._answered:
                self._answered = header.sequence
                self.silent_since = monotonic()
                if header.sequence == self._sequence:
                    self.late = None
                    return data
                self.late = data

    def _checked_header(self, data: bytes) -> Header | None:
        """The header of an answer, or None for a datagram that answers no request of this run."""
        header = Header(*HEADER.unpack_from(data.ljust(HEADER.size)))
        if header.magic != MAGIC or len(data) < HEADER.size or not header.command & REPLY:
            self._hint = f"What it sent is not an answer: {data[:24]!r}."
            return None
        if header.run != self._run or header.sequence > self._sequence:
            return None
        if (header.version, header.layout) != (VERSION, self._layout.hash):
            raise LinkError(
                f"{self._peer} was built for other ports: its layout is {header.layout:08x}, and "
                f"the scenario's {self._layout.hash:08x}. Run `cosat codegen` again, and rebuild."
            )
        if header.command == REPLY | Command.ERROR:
            text = data[HEADER.size :].decode(errors="replace")
            raise LinkError(f"{self._peer} reports an error: {text}")
        is_last = header.command == REPLY | Command.FINALIZE
        size = HEADER.size if is_last else self._layout.reply_size
        if len(data) != size:
            raise LinkError(f"{self._peer} answered with {len(data)} bytes, and not {size}.")
        return header


def _connected(bind: tuple[str, int], peer: tuple[str, int]) -> socket.socket:
    """A socket from `bind` to `peer`, in a version of IP that both have. Raises OSError."""
    own_host, own_port = bind
    peer_host, peer_port = peer
    own, other = _route(own_host, peer_host)
    family = socket.AF_INET6 if ":" in own else socket.AF_INET
    opened = socket.socket(family, socket.SOCK_DGRAM)
    try:
        opened.setblocking(False)
        opened.bind(_socket_address(own, own_port))
        # From now on, the system drops what anyone else sends.
        opened.connect(_socket_address(other, peer_port))
    except BaseException:
        opened.close()
        raise
    return opened


def _route(own_host: str, peer_host: str) -> tuple[str, str]:
    own_addresses = endpoints.resolve(own_host)
    peer_addresses = endpoints.resolve(peer_host)
    if not (own_addresses and peer_addresses):
        raise OSError(f'no address has the name "{peer_host if own_addresses else own_host}"')
    own_addresses += [_COUNTERPARTS[own] for own in own_addresses if own in _COUNTERPARTS]
    for own, other in product(own_addresses, peer_addresses):
        if (":" in own) == (":" in other):
            return own, other
    raise OSError("one is of IPv4, and the other of IPv6")


def _socket_address(address: str, port: int) -> tuple[Any, ...]:
    """A plain pair would lose the link of a link-local address, such as fe80::1%eth0."""
    if "%" not in address:
        return address, port
    *_, found = socket.getaddrinfo(address, port, flags=socket.AI_NUMERICHOST)[0]
    return found
