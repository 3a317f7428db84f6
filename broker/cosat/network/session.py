"""A host's side of the protocol: register, take steps, answer them, and leave."""

import threading
from collections import deque
from collections.abc import Iterator, Mapping
from time import monotonic
from typing import Any

from cosat.errors import RunError
from cosat.network import wire
from cosat.network.client import Connection
from cosat.network.wire import Message
from cosat.scenario.plan import Interface
from cosat.schedule.scheduler import Outputs, Step

# A long grant is answered in parts this many seconds apart, so that slow steps are seen and
# recorded as they happen, and "stop" is heard.
REPLY_INTERVAL = 0.05
MAX_WARNINGS = 1000  # the broker keeps fewer still


class Session:
    """A run that fails elsewhere, or a broker that is lost, comes out as a RunError."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._inbox: deque[Message] = deque()
        self._roles: dict[str, Any] | None = None
        self._next: dict[int, int] = {}  # the number of each federate's next step
        self._results: deque[Outputs] = deque()
        self._due = 0.0
        self._sending = threading.Lock()
        connection.meanwhile = self._reply_if_overdue
        # What the broker may miss if the connection drops. A new grant shows that it has them all.
        self._replies: dict[int, list[Message]] = {}
        self._news: list[Message] = []

    def register(self, ports: Mapping[str, Interface | None], **credentials: Any) -> dict[str, Any]:
        """Wait for the start, and return each federate's role."""
        federates = {name: own and wire.interface_to_wire(own) for name, own in ports.items()}
        hello = ["hello", wire.VERSION, {"federates": federates, **credentials}]
        self._connection.greet = lambda: self._greet(hello)
        while (message := self._receive())[0] != "start":
            if message[0] in ("stop", "bye"):
                raise RunError.relayed(message[1])
        roles: dict[str, Any] = message[1]
        self._roles, self._next = roles, {role["place"]: 0 for role in roles.values()}
        return roles

    def steps(self) -> Iterator[tuple[int, Step]]:
        """Each step with its federate's place, to the end of the run. `publish` answers each."""
        initializing, computing = dict.fromkeys(self._next, 0.0), dict.fromkeys(self._next, 0.0)
        ready = monotonic()
        while (message := self._receive())[0] not in ("stop", "bye"):
            if message[0] != "grant" or message[2] != self._next[message[1]]:
                continue  # a repeat, after a reconnection
            place, steps, began = message[1], message[3], monotonic()
            self._place, self._replies[place], self._due = place, [], began + REPLY_INTERVAL
            for step in steps:
                yield place, step
                now = monotonic()
                if not step[1]:
                    initializing[place] = now - began
                    ready = began = self._due = now
                if now >= self._due and step is not steps[-1]:
                    self._reply()
                    self._due = now + REPLY_INTERVAL
                    if self._told_to_stop():
                        break
            computing[place] += now - began
            self._reply()
        if message[1] is not None:
            raise RunError.relayed(message[1])
        stepping = monotonic() - ready
        for name, role in (self._roles or {}).items():
            own = computing[role["place"]]
            self._tell(
                ["profile", name, initializing[role["place"]], own, max(0.0, stepping - own)]
            )

    def publish(self, outputs: Outputs) -> None:
        self._results.append(outputs)

    def warn(self, federate: str, text: str) -> None:
        message = ["warning", federate, text[:10_000]]
        if len(self._news) < MAX_WARNINGS and message not in self._news:
            self._tell(message)

    def fail(self, failure: RunError) -> None:
        self._reply()  # the steps before a failure are kept
        self._tell(["failed", failure.federate, failure.time or 0, failure.cause[-100_000:]])

    def leave(self, *, linger: bool) -> None:
        """With `linger`, stay to hear that the run ended well for the others too."""
        self._tell(["done"])
        while linger:
            if (message := self._receive())[0] == "bye":
                if message[1] is not None:
                    raise RunError.relayed(message[1])
                return

    def _tell(self, message: Message) -> None:
        self._news.append(message)
        if self._roles is not None or message[0] == "done":
            with self._sending:
                self._connection.send(message)

    def _reply_if_overdue(self) -> None:
        """From the connection's thread: a long step must not hold back the results before it."""
        if self._results and monotonic() > self._due:
            self._reply()

    def _reply(self) -> None:
        with self._sending:
            if self._results:
                self._send_results([self._results.popleft() for _ in range(len(self._results))])

    def _send_results(self, results: list[Outputs]) -> None:
        place = self._place
        message = ["outputs", place, self._next[place], results]
        if self._connection.send(message):
            self._next[place] += len(results)
            self._replies[place].append(message)
        else:  # too large. One step's outputs always fit
            self._send_results(results[: len(results) // 2])
            self._send_results(results[len(results) // 2 :])

    def _greet(self, hello: Message) -> None:
        replies = [message for messages in self._replies.values() for message in messages]
        for message in [hello if self._roles is None else ["resume"], *replies, *self._news]:
            self._connection.send(message)

    def _receive(self) -> Message:
        while not (message := self._inbox.popleft() if self._inbox else self._connection.receive()):
            pass
        return message

    def _told_to_stop(self) -> bool:
        while message := self._connection.receive_now():
            if message[0] in ("stop", "bye"):
                self._inbox.appendleft(message)
                return True
            self._inbox.append(message)
        return False
