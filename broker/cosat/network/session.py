"""A host's side of the protocol: register, take steps, answer them, and leave."""

import threading
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from time import monotonic
from typing import Any

from cosat.errors import RunError
from cosat.network import wire
from cosat.network.connection import Connection
from cosat.network.loop_reporter import LoopReporter, SteppingLoop
from cosat.network.wire import Message
from cosat.scenario.plan import Interface
from cosat.schedule.grants import Outputs, Step

# A long grant is answered in parts this many seconds apart, so that slow steps are seen and
# recorded as they happen, and "stop" is heard.
REPLY_INTERVAL = 0.05
MAX_WARNINGS = 1000  # the broker keeps fewer still


class Session:
    """A run that fails elsewhere, or a broker that is lost, comes out as a RunError."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._inbox: deque[Message] = deque()
        self._has_started = False
        self._next: dict[int, int] = {}  # the number of each federate's next step
        self._results: deque[Outputs] = deque()
        self._due = 0.0
        self._loop: LoopReporter | None = None
        self._sending = threading.Lock()
        self._own_thread = threading.get_ident()
        self._from_other_threads: deque[Message] = deque()
        connection.meanwhile = self._reply_if_overdue
        # What the broker may miss if the connection drops. A new grant shows that it has them all.
        self._replies: dict[int, list[Message]] = {}
        self._news: list[Message] = []

    def register(self, ports: Mapping[str, Interface | None], **others: Any) -> dict[str, Any]:
        """Wait for the start, and return each federate's role. `others` go into the hello."""
        federates = {name: own and wire.interface_to_wire(own) for name, own in ports.items()}
        hello = ["hello", wire.VERSION, {"federates": federates, **others}]
        self._connection.greet = lambda: self._greet(hello)
        while (message := self._receive())[0] != "start":
            if message[0] in ("stop", "bye"):
                raise RunError.relayed(message[1])
        roles: dict[str, Any] = message[1]
        self._has_started = True
        self._next = {role["place"]: 0 for role in roles.values()}
        return roles

    def serve_loop(self, loop: SteppingLoop, heard: Collection[str]) -> None:
        """Have `steps` carry out the grants to a loop too. Others wait for the topics `heard`."""
        self._loop = LoopReporter(loop, heard, self._connection.send, self._sending)

    def steps(self) -> Iterator[tuple[int, Step]]:
        """Each step with its federate's place, to the end of the run. `publish` answers each."""
        while (message := self._receive())[0] not in ("stop", "bye"):
            if message[0] == "advance" and self._loop:
                self._loop.serve(message)
            elif message[0] == "grant" and message[2] == self._next[message[1]]:  # not a repeat
                yield from self._granted(message[1], message[3])
        if message[1] is not None:
            raise RunError.relayed(message[1])

    def publish(self, outputs: Outputs) -> None:
        """Answer the step that `steps` gave last."""
        self._results.append(outputs)

    def warn(self, federate: str, text: str) -> None:
        """Tell the user something, once. Any thread may call this."""
        message = ["warning", federate, text[:10_000]]
        if threading.get_ident() != self._own_thread:  # which may be reading from the socket
            self._from_other_threads.append(message)
        elif len(self._news) < MAX_WARNINGS and message not in self._news:
            self._tell(message)

    def profile(self, times: Iterable[tuple[str, float, float, float]]) -> None:
        """Say for each federate how long it spent initializing, computing and waiting."""
        for own in times:
            self._tell(["profile", *own])

    def fail(self, failure: RunError) -> None:
        """End the run. The steps before the failure are kept."""
        self._send_all()
        self._tell(["failed", failure.federate, failure.time or 0, failure.cause[-100_000:]])

    def leave(self, *, linger: bool) -> None:
        """With `linger`, stay to hear that the run ended well for the others too."""
        self._send_all()
        self._tell(["done"])
        while linger:
            if (message := self._receive())[0] == "bye":
                if message[1] is not None:
                    raise RunError.relayed(message[1])
                return

    def _granted(self, place: int, steps: list[Step]) -> Iterator[tuple[int, Step]]:
        self._place, self._replies[place] = place, []
        self._due = monotonic() + REPLY_INTERVAL
        for step in steps:
            yield place, step
            is_initialize = not step[1]
            if step is not steps[-1] and (is_initialize or monotonic() >= self._due):
                self._reply()
                self._due = monotonic() + REPLY_INTERVAL
                if self._told_to_stop():
                    break
        self._reply()

    def _tell(self, message: Message) -> None:
        self._news.append(message)
        if self._has_started or message[0] == "done":
            with self._sending:
                self._connection.send(message)

    def _send_all(self) -> None:
        self._pass_on_warnings()
        self._reply()
        if self._loop:
            self._loop.report_now()

    def _pass_on_warnings(self) -> None:
        while self._from_other_threads:
            self.warn(*self._from_other_threads.popleft()[1:])

    def _reply_if_overdue(self) -> None:
        """From the connection's thread: a long step must not hold back the results before it."""
        if self._results and monotonic() > self._due:
            self._reply()
        if self._loop:
            self._loop.report_if_stuck()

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
        replies += self._loop.unconfirmed if self._loop else ()
        for message in [["resume"] if self._has_started else hello, *replies, *self._news]:
            self._connection.send(message)

    def _receive(self) -> Message:
        while True:
            message = self._inbox.popleft() if self._inbox else self._connection.receive()
            if self._from_other_threads:
                self._pass_on_warnings()
            if self._loop and not (message and message[0] == "advance"):
                self._loop.report_if_due()
            if message:
                return message

    def _told_to_stop(self) -> bool:
        while message := self._connection.receive_now():
            if message[0] in ("stop", "bye"):
                self._inbox.appendleft(message)
                return True
            self._inbox.append(message)
        return False
