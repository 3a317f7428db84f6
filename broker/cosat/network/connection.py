"""A connection that knows whether the broker is there, and says why when it is not."""

import os
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from math import inf
from time import monotonic
from typing import Self

import msgpack
import zmq
from zmq.utils.monitor import recv_monitor_message

from cosat.errors import RunError, ScenarioError
from cosat.network import endpoints
from cosat.network.keys import Key
from cosat.network.settings import GRACE
from cosat.network.unix_datagrams import MAX_SIZE, PEER_SIZE, Datagrams
from cosat.network.wire import MAX_MESSAGE, Malformed, Message, unpack

_TICK = 0.2  # seconds between looks at the state of the connection, while no message comes
_LOOKUP_INTERVAL = 0.5  # seconds between lookups of the broker's name, while out of contact
_MAX_REJECTIONS = 15  # handshakes cut short in a row, in about 2 s, before the key is blamed

_NOW = int(zmq.DONTWAIT)
_EVENTS = (
    zmq.Event.HANDSHAKE_SUCCEEDED
    | zmq.Event.HANDSHAKE_FAILED_PROTOCOL
    | zmq.Event.HANDSHAKE_FAILED_AUTH
    | zmq.Event.HANDSHAKE_FAILED_NO_DETAIL
    | zmq.Event.DISCONNECTED
    | zmq.Event.MONITOR_STOPPED
)


class Connection:
    """A client's socket to the broker at `address`, which must answer within `wait` seconds.

    ZeroMQ reconnects by itself, but what was on its way is lost. So `on_handshake` is called after
    every handshake, to send all that the broker may not have received.
    """

    def __init__(
        self,
        address: str,
        key: str | os.PathLike[str] | None,
        wait: float,
        on_lost: Callable[[RunError], None] | None = None,
    ) -> None:
        """`on_lost` is called from another thread, for a caller that may be busy at the time."""
        is_shortcut = str(address).startswith(endpoints.SHORTCUT)
        self.address = address
        if not is_shortcut:
            host, port = endpoints.split(address)
            self.address = endpoints.join(host, port)
            if host == "*" or port == 0:
                raise ScenarioError(
                    f"Cannot connect to {address}: give the broker's host and port."
                )
        self._endpoint: str | None = None  # where the socket connects to, with no name in it
        self._lookup_due = 0.0
        self.answered = False
        """Whether the broker has ever sent a message."""
        self.on_handshake: Callable[[], object] = lambda: None
        self.on_tick: Callable[[], None] = lambda: None
        """Called from another thread a few times a second."""
        self.waits_for_ever: Callable[[], bool] = lambda: False
        """While this holds, a lost broker is waited for without limit."""
        self._on_lost = on_lost
        self._key = Key(key) if key else None
        self._grace = GRACE
        self._wait = wait
        self._deadline = monotonic() + wait
        self._pack = msgpack.Packer(unicode_errors="backslashreplace").pack
        self._uncopied = zmq.MessageTracker()  # follows the last message that was not copied
        self._handshakes_handled = 0
        # The monitoring thread writes these four.
        self._handshakes = 0
        self._rejections = 0
        self._lost_at = inf
        self._connected = threading.Event()

        self._open_sockets(is_shortcut)
        monitor = self._socket.get_monitor_socket(_EVENTS)
        self._monitoring = threading.Thread(target=self._monitor, args=(monitor,), daemon=True)
        self._monitoring.start()
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    def _connect(self) -> None:
        """Connect to what the address stands for now. A container's name may come late, or move."""
        endpoint = self.address
        if not endpoint.startswith(endpoints.SHORTCUT):
            host, port = endpoints.split(self.address)
            addresses = endpoints.resolve(host)
            self._lookup_due = monotonic() + _LOOKUP_INTERVAL
            if not addresses:
                return
            endpoint = endpoints.join(addresses[0], port)
        if endpoint == self._endpoint:
            return
        if self._endpoint:
            with suppress(zmq.ZMQError):  # ZeroMQ has given up on it already
                self._socket.disconnect(self._endpoint)
        self._endpoint = endpoint
        self._socket.ipv6 = "[" in endpoint
        try:
            self._socket.connect(endpoint)
        except (zmq.ZMQError, UnicodeError) as error:
            raise ScenarioError(f"Cannot connect to {self.address}: {error}.") from None

    def _open_sockets(self, is_shortcut: bool) -> None:
        self._id = b"c" + secrets.token_bytes(PEER_SIZE - 1)
        self._context = zmq.Context()
        socket = endpoints.open_socket(self._context, zmq.DEALER)
        socket.routing_id = self._id  # by which the broker knows this client after a reconnection
        socket.rcvhwm = 0  # with a full queue, heartbeats would go unanswered
        socket.connect_timeout = 1000  # TCP's own retries slow down too much to meet the grace time
        if self._key:
            socket.curve_serverkey = self._key.broker_public
            socket.curve_publickey = self._key.client_public
            socket.curve_secretkey = self._key.client_secret
        self._socket = socket
        self._waiter = endpoints.Waiter(socket)
        self._datagrams: Datagrams | None = None
        if is_shortcut:
            with suppress(OSError):  # the broker is gone, as ZeroMQ will tell
                self._datagrams = Datagrams(self.address, is_broker=False)
                self._waiter.add(self._datagrams.socket)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the monitoring thread, and close the sockets."""
        self._on_lost = None
        self.on_tick = lambda: None
        self._socket.disable_monitor()
        self._monitoring.join()
        if self._datagrams:
            self._datagrams.socket.close()
        # Long enough for a last message to leave; the default would wait for ever.
        is_in_contact = self.answered and self._lost_at == inf
        self._context.destroy(linger=1000 if is_in_contact else 0)

    def send(self, message: Message, may_overtake: bool = False) -> bool:
        """Send a message, or return False if it is larger than the broker takes.

        With `may_overtake`, it can arrive before earlier messages, but never after later ones.
        """
        data = self._pack(message)
        suits_datagram = may_overtake and len(data) < MAX_SIZE
        if suits_datagram and self._datagrams and self._datagrams.send(self._id + data):
            return True
        if len(data) > MAX_MESSAGE - 100:  # CURVE adds a little
            return False
        try:
            # What is not copied stays in memory until a thread of pyzmq's gets to release it,
            # which under load is late. So only one message at a time goes that way.
            if len(data) >= endpoints.WORTH_NOT_COPYING and self._uncopied.done:
                self._uncopied = self._socket.send(data, _NOW, copy=False, track=True)
            else:
                self._socket.send(data, _NOW)
        except zmq.Again:  # ZeroMQ has given up on this peer, as `receive` will tell
            pass
        return True

    def receive(self) -> Message | None:
        """Return the next message, or None after a moment without one. Raises if none can come."""
        if self._handshakes_handled != self._handshakes:
            self._handshakes_handled = self._handshakes
            self.on_handshake()
        if self._handshakes_handled:
            is_queued, has_datagram = self._waiter.wait(_TICK)
            if is_queued:
                return self._decode(self._socket.recv())
            if has_datagram and self._datagrams:
                return self._decode(self._datagrams.receive())
        else:
            self._connected.wait(_TICK)
        self._check_broker()
        is_out_of_contact = not self._handshakes or self._lost_at < inf
        if is_out_of_contact and monotonic() >= self._lookup_due:
            self._connect()
        return None

    def receive_now(self) -> Message | None:
        """Return a message that has come already, or else None."""
        return self._decode(self._socket.recv()) if self._socket.poll(0) else None

    def _decode(self, data: bytes) -> Message:
        try:
            message = unpack(data)
        except Malformed:
            raise ScenarioError(f"What answers at {self.address} is not a cosat broker.") from None
        match message:
            case ["refused", reason, *_]:
                raise RunError.relayed(reason) if self.answered else ScenarioError(reason)
            case ["welcome", grace, *_]:
                self._grace = grace
        self.answered = True
        return message

    def _check_broker(self) -> None:
        if self.answered:
            if self._is_lost():
                raise self._loss()
        elif self._rejections >= _MAX_REJECTIONS:
            cause = "It has another key, or none" if self._key else "It needs --key FILE"
            raise ScenarioError(
                f"The broker at {self.address} broke off the handshake. {cause}. "
                "Or else what listens there is not a cosat broker."
            )
        elif monotonic() > self._deadline:
            hint = "Check that it is running, the address in its --bind, and any firewall."
            if not self._endpoint:
                hint = "No address has that name."
            raise RunError(
                f"no broker answered at {self.address} within {self._wait:g} s (--wait). {hint}"
            )

    def _is_lost(self) -> bool:
        return (
            self.answered
            and monotonic() - self._lost_at > self._grace
            and not self.waits_for_ever()
        )

    def _loss(self) -> RunError:
        return RunError(f"no contact with the broker at {self.address} for {self._grace:g} s.")

    def _monitor(self, monitor: zmq.Socket[bytes]) -> None:
        with monitor:
            while True:
                if not monitor.poll(round(_TICK * 1000)):
                    self._tick()
                    continue
                match recv_monitor_message(monitor)["event"]:
                    case zmq.Event.MONITOR_STOPPED:
                        return
                    case zmq.Event.HANDSHAKE_SUCCEEDED:
                        self._lost_at = inf
                        self._rejections = 0
                        self._handshakes += 1
                        self._connected.set()
                    case zmq.Event.DISCONNECTED:
                        self._lost_at = min(self._lost_at, monotonic())
                    case zmq.Event.HANDSHAKE_FAILED_NO_DETAIL:  # all that a wrong key shows
                        self._rejections += 1
                    case _:  # ZeroMQ does not retry after the other failures
                        self._rejections += _MAX_REJECTIONS

    def _tick(self) -> None:
        self.on_tick()
        on_lost = self._on_lost  # read once, since `close` may clear it at any moment
        if on_lost and self._is_lost():
            self._on_lost = None
            on_lost(self._loss())
