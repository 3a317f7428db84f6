"""A TCP relay on loopback that can lose what passes through it."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target):
        self.target = ("127.0.0.1", int(target.rpartition(":")[2]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.losing = set()  # of "up", toward the broker, and "down"
        self.heard = bytearray()
        self.sockets = []
        threading.Thread(target=self.accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.mend()

    def mend(self):
        """Break the present connections, which have lost data, and let new ones through."""
        sockets, self.sockets = self.sockets, []
        for end in sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self.losing = set()

    def accept(self):
        with suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                try:
                    far = socket.create_connection(self.target)
                except ConnectionRefusedError:
                    near.close()
                    continue
                self.sockets += [near, far]
                for ends in ((near, far, "up"), (far, near, "down")):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink, way):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        lost = False
        with source, suppress(OSError):
            while data := source.recv(65536):
                self.heard += data
                if not (lost := lost or way in self.losing):
                    sink.sendall(data)
            if not lost and way not in self.losing:
                sink.shutdown(socket.SHUT_RDWR)
