"""The broker's socket, and the loop that carries messages to and from the coordinator."""

import logging
import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from time import monotonic
from typing import NamedTuple

import msgpack
import zmq

from cosat.errors import RunError, ScenarioError
from cosat.network import endpoints
from cosat.network.coordinator import Coordinator, RecorderProtocol
from cosat.network.keys import Key
from cosat.network.registry import Reservation
from cosat.network.settings import Settings
from cosat.network.unix_datagrams import Datagrams
from cosat.network.wire import MAX_MESSAGE, Message, Peer
from cosat.scenario.plan import Scenario

_TICK = 0.2  # seconds between rounds of housekeeping; steps never wait for one
_STOP_GRACE = 1.0  # seconds for federates to answer "stop" once the run has failed


class Death(NamedTuple):
    """The end of a process that the run has started."""

    federates: list[str]
    cause: str
    step: tuple[int, int] | None
    """The place of the federate that was stepping, and the start of its step."""


Deaths = Callable[[], Iterable[Death]]
"""Lists the processes that have ended since it was last called."""

# As plain integers: pyzmq's enum flags cost microseconds to combine.
_NOW = int(zmq.DONTWAIT)
_NOW_WITH_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)


class Broker(ExitStack):
    """The socket through which a run is served.

    It listens as soon as it is made, so that a taken port is found before anything is written.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._datagrams: Datagrams | None = None
        self._datagram_addresses: dict[Peer, bytes] = {}
        self._pack = msgpack.Packer(unicode_errors="backslashreplace").pack
        self.key = Key(settings.key) if settings.key else None
        host, port = endpoints.split(settings.bind or endpoints.ANY_LOOPBACK_PORT)
        interface = endpoints.interface(host)
        if not (interface.is_loopback or self.key or settings.insecure):
            raise ScenarioError(
                f"{settings.bind} can be reached from other machines. Give --key FILE (make one "
                "with: cosat keygen FILE), or --insecure to let anyone read and take part."
            )
        try:
            self._listen(str(interface), port)
        except BaseException:
            self.close()
            raise
        self._dismissal = self.enter_context(ExitStack())
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        local = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(str(interface), str(interface))
        _, bound_port = endpoints.split(self.address)
        self.local_address = endpoints.join(local, bound_port)

    def _listen(self, host: str, port: int) -> None:
        context = zmq.Context()
        self.callback(context.destroy, linger=500)
        socket = endpoints.open_socket(context, zmq.ROUTER)
        socket.ipv6 = ":" in host
        self._socket = socket
        self._waiter = endpoints.Waiter(socket)
        socket.maxmsgsize = MAX_MESSAGE
        socket.router_mandatory = True  # or messages to a lost peer vanish with no error
        socket.router_handover = True  # a peer that comes back takes over from its dead connection
        if self.key:
            self.callback(_admit_only(self.key, context))  # before the bind: CURVE alone admits all
            socket.curve_server = True
            socket.curve_secretkey = self.key.broker_secret
        address = endpoints.join(host, port)
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            cause = zmq.strerror(error.errno or 0)
            if error.errno == zmq.EADDRINUSE:
                cause = "the port is in use, perhaps by another broker. Choose another"
            elif error.errno == zmq.EADDRNOTAVAIL:
                cause = "that is not an address of this machine"
            raise ScenarioError(f"Cannot listen on {address}: {cause}.") from None

    def open_shortcut(self) -> str:
        """Return an address for the run's own processes: a Unix socket is quicker than loopback."""
        if sys.platform != "linux":
            return self.local_address
        address = f"{endpoints.SHORTCUT}{secrets.token_hex(8)}"
        self._socket.bind(address)
        self._datagrams = Datagrams(address, is_broker=True)
        self.enter_context(self._datagrams.socket)
        self._waiter.add(self._datagrams.socket)
        return address

    def serve(
        self,
        scenario: Scenario,
        recorder: RecorderProtocol,
        reserved: Reservation,
        deaths: Deaths,
    ) -> None:
        """Run the scenario to its end. Whatever happens, the federates are told to stop."""
        coordinator = Coordinator(scenario, self._settings, reserved, recorder, self._send)
        self._dismissal.callback(coordinator.dismiss)
        try:
            self._carry_messages(coordinator, deaths, until=lambda: bool(coordinator.failure))
            deadline = monotonic() + _STOP_GRACE
            self._carry_messages(coordinator, deaths, until=lambda: monotonic() >= deadline)
        except KeyboardInterrupt:
            coordinator.stop(RunError("the broker was interrupted."))
            raise
        except Exception as error:
            coordinator.stop(RunError(f"the broker broke down: {error}"))
            raise
        finally:
            recorder.finishing()
        if coordinator.failure:
            raise coordinator.failure

    def dismiss(self) -> None:
        """Let the federates go now, and not only when the broker closes.

        By default they stay until the results are out, because Compose stops showing any
        container's output once one container has ended.
        """
        self._dismissal.close()

    def _carry_messages(
        self, coordinator: Coordinator, deaths: Deaths, until: Callable[[], bool]
    ) -> None:
        """Give the coordinator its messages and ticks, until it has finished or `until` holds."""
        tick_due = 0.0
        dead: Iterable[Death] = ()
        while not (coordinator.finished or until()):
            is_queued, has_datagram = self._waiter.wait(min(_TICK, coordinator.until_release()))
            if has_datagram:  # first, since it may have been sent before what is queued
                self._take_datagrams(coordinator)
            if is_queued:
                self._take_queued(coordinator)
            if not (is_queued or has_datagram):
                coordinator.advance()
            now = monotonic()
            if now >= tick_due:
                tick_due = now + _TICK
                # A death counts one tick late, so that the federate's last message is read first.
                for death in dead:
                    coordinator.lose(*death)
                dead = list(deaths())
                coordinator.tick(now)

    def _take_queued(self, coordinator: Coordinator) -> None:
        peer = self._socket.recv()
        frame = self._socket.recv(copy=False)
        data: bytes | memoryview = frame.buffer
        while frame.more:  # the protocol has one frame to a message, so this one is void
            frame = self._socket.recv(copy=False)
            data = b""
        coordinator.receive(peer, data)

    def _take_datagrams(self, coordinator: Coordinator) -> None:
        assert self._datagrams
        for peer, data, address in self._datagrams.waiting():
            if peer in coordinator.peers.active:
                self._datagram_addresses[peer] = address
                coordinator.receive(peer, data)

    def _send(self, peer: Peer, message: Message) -> bool:
        data = self._pack(message)
        address = self._datagram_addresses.get(peer)
        is_advance = message[0] == "advance"
        if is_advance and address and self._datagrams and self._datagrams.send(data, address):
            return True
        try:
            self._socket.send(peer, _NOW_WITH_MORE)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        self._socket.send(data, _NOW, copy=len(data) < endpoints.WORTH_NOT_COPYING)
        return True


def _admit_only(key: Key, context: zmq.Context[zmq.Socket[bytes]]) -> Callable[[], None]:
    """Start the ZAP handler, and return what stops it."""
    from zmq.auth.thread import ThreadAuthenticator

    class KeyCheck:
        def callback(self, _domain: str, client: bytes) -> bool:
            return client == key.client_public

    silent_log = logging.Logger("cosat.zap", logging.CRITICAL)  # pyzmq would log clients' keys
    authenticator = ThreadAuthenticator(context, log=silent_log)
    authenticator.configure_curve_callback("*", KeyCheck())
    authenticator.start()
    return authenticator.stop
