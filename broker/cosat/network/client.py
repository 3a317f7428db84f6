"""A federate host's connection to the broker."""

from collections import deque
from typing import Self

import msgpack
import zmq

from cosat.network.wire import Message, unpack


class Connection:
    def __init__(self, address: str) -> None:
        self._pack = msgpack.Packer(unicode_errors="backslashreplace").pack
        self._inbox: deque[Message] = deque()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.DEALER)
        self._socket.connect(address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Long enough for a last message to leave; the default would wait for ever.
        self._context.destroy(linger=1000)

    def send(self, message: Message) -> None:
        self._socket.send(self._pack(message))

    def receive(self) -> Message:
        return self._inbox.popleft() if self._inbox else unpack(self._socket.recv())

    def has_stop(self) -> bool:
        """Look ahead for "stop" without waiting. If it is there, it is the next message."""
        while self._socket.poll(0):
            message = unpack(self._socket.recv())
            if message[0] == "stop":
                self._inbox.appendleft(message)
                return True
            self._inbox.append(message)
        return False
