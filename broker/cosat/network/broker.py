"""The broker's socket, and the loop that carries messages to and from the coordinator."""

from collections.abc import Callable, Iterable
from math import inf
from time import monotonic
from typing import Self

import msgpack
import zmq

from cosat.errors import RunError
from cosat.network.coordinator import Coordinator, Journal, Peer
from cosat.network.wire import Message
from cosat.scenario.plan import Scenario

TICK = 0.2  # seconds between rounds of housekeeping; steps never wait for one
STOP_GRACE = 1.0  # seconds for federates to answer "stop" once the run has failed

Deaths = Callable[[], Iterable[tuple[list[str], str]]]
"""Lists the federates whose process has ended, each group with the cause."""

# As plain integers: pyzmq's enum flags cost microseconds to combine.
_NOW = int(zmq.DONTWAIT)
_NOW_WITH_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)


class Broker:
    def __init__(self, scenario: Scenario, token: str, journal: Journal) -> None:
        self._coordinator = Coordinator(scenario, token, journal, self._send)
        self._pack = msgpack.Packer().pack
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.rcvtimeo = round(TICK * 1000)
        # A ROUTER drops messages in silence when its queue is full or the peer is gone. The window
        # bounds the queue, and this makes a lost peer an error.
        self._socket.sndhwm = 0
        self._socket.router_mandatory = True
        self._socket.bind("tcp://127.0.0.1:*")
        self.address: str = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._context.destroy(linger=200)

    def serve(self, deaths: Deaths) -> None:
        """Run the scenario to its end. Whatever happens, the federates are told to stop."""
        coordinator = self._coordinator
        try:
            self._pump(deaths, lambda: coordinator.finished or coordinator.failure is not None, inf)
            self._pump(deaths, lambda: coordinator.finished, monotonic() + STOP_GRACE)
        finally:
            coordinator.stop(None if coordinator.stopping else RunError("the broker was stopped."))
            coordinator.tick()
        if coordinator.failure:
            raise coordinator.failure

    def _pump(self, deaths: Deaths, is_over: Callable[[], bool], deadline: float) -> None:
        socket, coordinator = self._socket, self._coordinator
        due = 0.0
        dead: Iterable[tuple[list[str], str]] = ()
        while not (coordinator.stopping and is_over()):
            try:
                peer, frame = socket.recv(), socket.recv(copy=False)
            except zmq.Again:
                pass
            else:
                data = frame.bytes
                while frame.more:  # no message has more frames, so this one is void
                    frame, data = socket.recv(copy=False), b""
                coordinator.receive(peer, data)
            if (now := monotonic()) >= due:
                if now >= deadline:
                    return
                due = now + TICK
                # A death counts one tick late, so that the federate's last words are heard first.
                for federates, cause in dead:
                    coordinator.lose(federates, cause)
                dead = list(deaths())
                coordinator.tick()

    def _send(self, peer: Peer, message: Message) -> None:
        try:
            self._socket.send(peer, _NOW_WITH_MORE)
            self._socket.send(self._pack(message), _NOW)
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:  # its process has ended, which `deaths` will tell
                raise
