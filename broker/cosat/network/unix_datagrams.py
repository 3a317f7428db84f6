"""A quicker way for the small messages between a broker and the loops of its own processes.

A ZeroMQ message passes through a thread at each end, and waking those takes about half of a round
trip. A Unix datagram passes through none. All else, and whatever does not fit, goes by ZeroMQ,
which also goes on telling whether the other end is there.
"""

import socket
from contextlib import suppress

from cosat.network.wire import Peer

MAX_SIZE = 2**15  # bytes in a message
PEER_SIZE = 17  # bytes in a client's routing id, which is secret and so proves who has sent
_MOST_AT_ONCE = 4096  # more than a run has processes, each of which has at most one under way


class Datagrams:
    """A socket that neither blocks nor loses a message that it has taken."""

    def __init__(self, name: str, *, is_broker: bool) -> None:
        """The name is in Linux's abstract namespace, so it leaves no file behind."""
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        address = f"\0{name}-datagrams"
        self.socket.bind(address if is_broker else "")
        if not is_broker:
            self.socket.connect(address)  # after which it takes nobody else's datagrams

    def send(self, data: bytes, address: bytes | None = None) -> bool:
        """Try to send a message, and return whether it has gone. A client gives no address."""
        if len(data) > MAX_SIZE:
            return False
        try:
            if address is None:
                self.socket.send(data)
            else:
                self.socket.sendto(data, address)
        except OSError:  # the other end is full, or gone
            return False
        return True

    def receive(self) -> bytes:
        """Return a client's next message, which must be there already."""
        return self.socket.recv(MAX_SIZE)

    def waiting(self) -> list[tuple[Peer, bytes, bytes]]:
        """Return the broker's waiting messages, each as its sender, data and reply address."""
        messages: list[tuple[Peer, bytes, bytes]] = []
        with suppress(BlockingIOError):
            while len(messages) < _MOST_AT_ONCE:
                data, address = self.socket.recvfrom(MAX_SIZE)
                messages.append((data[:PEER_SIZE], data[PEER_SIZE:], address))
        return messages
