"""Requests and answers over UDP, which may lose, repeat and reorder them."""

import secrets
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from cosat.adapters import datagram
from cosat.adapters.datagram import HEADER, MAGIC, REPLY, VERSION, Command, Header, Layout
from cosat.network import endpoints

SOONEST_RETRY, LATEST_RETRY = 0.002, 0.1  # seconds


class LinkError(Exception):
    """The text says what is wrong with the peer."""


class Link:
    """The peer runs a sequence number once, and answers its repeats from memory."""

    def __init__(self, bind: tuple[str, int], peer: tuple[str, int], layout: Layout) -> None:
        self._layout, self._run = layout, secrets.randbits(32)
        self._sequence = self._answered = -1
        self._peer = endpoints.join(*peer).removeprefix("tcp://")
        self._round_trip, self._oddity = 0.0, ""
        self.silent_since = monotonic()
        """From when an answer has been owed and none has come."""
        self.late: bytes | None = None
        """The newest answer that came after the wait for it had ended."""
        family = socket.AF_INET6 if ":" in bind[0] else socket.AF_INET
        self._socket, self._waiting = socket.socket(family, socket.SOCK_DGRAM), select.poll()
        self._waiting.register(self._socket, select.POLLIN)
        try:
            self._socket.setblocking(False)
            self._socket.bind(bind)
            self._socket.connect(peer)  # from now on, the system drops what anyone else sends
        except OSError as error:
            self.close()
            cause = f"cannot reach {self._peer} from {bind[0]}:{bind[1]}: {error.strerror}"
            raise LinkError(f'{cause}. Check "peer" and "bind".') from None

    def close(self) -> None:
        self._socket.close()

    def tell(self, command: Command, t: float, dt: float, body: bytes = b"") -> None:
        if self._answered == self._sequence:
            self.silent_since = monotonic()
        self._sequence += 1
        fields = (MAGIC, VERSION, command, self._layout.hash, self._run, self._sequence, t, dt)
        self._request = HEADER.pack(*fields) + body
        self._send()

    def answer(self, seconds: float, meanwhile: Callable[[], None]) -> bytes | None:
        """Repeat the last request until it is answered, or else return None after `seconds`."""
        began = now = monotonic()
        pause = min(max(SOONEST_RETRY, 4 * self._round_trip), LATEST_RETRY)
        retry = now + pause
        while now < began + seconds:
            self._waiting.poll(1000 * (min(retry, began + seconds) - now))
            if reply := self._take():
                # Retries inflate the time taken, so it may raise the estimate only a little.
                taken = min(monotonic() - began, 1.5 * self._round_trip + SOONEST_RETRY / 4)
                self._round_trip += (taken - self._round_trip) / 8
                return reply
            if (now := monotonic()) >= retry:
                meanwhile()
                self._send()
                pause = min(2 * pause, LATEST_RETRY)
                retry = now + pause
        return self._take()

    def silence(self, seconds: float) -> LinkError:
        hint = self._oddity or " Check that it is running, its address, and any firewall."
        return LinkError(f'no answer from {self._peer} within {seconds:g} s ("timeout").{hint}')

    def _send(self) -> None:
        for _ in range(2):  # a send that reports an earlier one's failure has not gone itself
            with suppress(OSError):
                self._socket.send(self._request)
                return

    def _take(self) -> bytes | None:
        while True:
            try:
                data = self._socket.recv(datagram.MAX_DATAGRAM)
            except OSError:  # nothing more has come, or nobody listens yet
                return None
            if (header := self._vetted(data)) and header.sequence > self._answered:
                self._answered, self.silent_since = header.sequence, monotonic()
                if header.sequence == self._sequence:
                    self.late = None
                    return data
                self.late = data

    def _vetted(self, data: bytes) -> Header | None:
        header = Header(*HEADER.unpack_from(data.ljust(HEADER.size)))
        if header.magic != MAGIC or len(data) < HEADER.size or not header.command & REPLY:
            self._oddity = f" What it sent is not an answer: {data[:24]!r}."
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
        if len(data) != (size := HEADER.size if is_last else self._layout.reply_size):
            raise LinkError(f"{self._peer} answered with {len(data)} bytes, and not {size}.")
        return header
