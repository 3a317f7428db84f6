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
_REPLY_INTERVAL = 0.05
_MAX_WARNINGS = 1000  # the broker keeps fewer still


class Session:
    """One host's part in a run: `register`, then `steps` with `publish`, and last `leave`.

    A run that fails elsewhere, or a broker that is lost, comes out as a RunError.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._inbox: deque[Message] = deque()
        self._has_started = False
        self._next_step: dict[int, int] = {}  # by place, the number of the next step to answer
        self._results: deque[Outputs] = deque()  # not yet sent
        self._reply_due = 0.0
        self._loop: LoopReporter | None = None
        self._sending = threading.Lock()
        self._own_thread = threading.get_ident()
        self._queued_warnings: deque[tuple[str, str]] = deque()  # from other threads
        connection.on_tick = self._reply_if_overdue
        # What the broker may miss if the connection drops. A new grant shows that it has them all.
        self._replies: dict[int, list[Message]] = {}
        self._notices: list[Message] = []  # all that was sent besides the hello and results

    def register(self, ports: Mapping[str, Interface | None], **others: Any) -> dict[str, Any]:
        """Wait for the start, and return each federate's role. `others` go into the hello."""
        federates = {
            name: wire.interface_to_wire(own) if own else None for name, own in ports.items()
        }
        hello = ["hello", wire.VERSION, {"federates": federates, **others}]
        self._connection.on_handshake = lambda: self._send_again(hello)
        while True:
            match self._receive():
                case ["start", roles, *_]:
                    self._has_started = True
                    self._next_step = {role["place"]: 0 for role in roles.values()}
                    return dict(roles)
                case ["stop" | "bye", reason, *_]:
                    raise RunError.relayed(reason)

    def serve_loop(self, loop: SteppingLoop, heard: Collection[str]) -> None:
        """Have `steps` carry out the grants to a loop too. Others wait for the topics `heard`."""
        self._loop = LoopReporter(loop, heard, self._connection.send, self._sending)

    def steps(self) -> Iterator[tuple[int, Step]]:
        """Yield each step with its federate's place, until the run ends. `publish` answers it."""
        while True:
            match self._receive():
                case ["advance", *_] as message if self._loop:
                    self._loop.serve(message)
                case ["grant", place, number, steps, *_]:
                    if number == self._next_step[place]:  # or else it is a repeat
                        yield from self._serve_grant(place, steps)
                case ["stop" | "bye", None, *_]:
                    return
                case ["stop" | "bye", reason, *_]:
                    raise RunError.relayed(reason)

    def publish(self, outputs: Outputs) -> None:
        """Answer the step that `steps` gave last."""
        self._results.append(outputs)

    def warn(self, federate: str, text: str) -> None:
        """Tell the user something, once. Any thread may call this."""
        text = text[:10_000]
        message = ["warning", federate, text]
        if threading.get_ident() != self._own_thread:  # which may be reading from the socket
            self._queued_warnings.append((federate, text))
        elif len(self._notices) < _MAX_WARNINGS and message not in self._notices:
            self._notify(message)

    def profile(self, times: Iterable[tuple[str, float, float, float]]) -> None:
        """Say for each federate how long it spent initializing, computing and waiting."""
        for own in times:
            self._notify(["profile", *own])

    def fail(self, failure: RunError) -> None:
        """End the run with a failure. The steps before the failure are kept."""
        self._flush()
        self._notify(["failed", failure.federate, failure.time or 0, failure.cause[-100_000:]])

    def leave(self, *, linger: bool) -> None:
        """Say that the host is done. With `linger`, stay to hear that the whole run ended well."""
        self._flush()
        self._notify(["done"])
        while linger:
            match self._receive():
                case ["bye", None, *_]:
                    return
                case ["bye", reason, *_]:
                    raise RunError.relayed(reason)

    def _serve_grant(self, place: int, steps: list[Step]) -> Iterator[tuple[int, Step]]:
        self._place = place
        self._replies[place] = []
        self._reply_due = monotonic() + _REPLY_INTERVAL
        for step in steps:
            yield place, step
            _, end, _ = step
            is_initialize = end == 0
            if step is not steps[-1] and (is_initialize or monotonic() >= self._reply_due):
                self._reply()
                self._reply_due = monotonic() + _REPLY_INTERVAL
                if self._told_to_stop():
                    break
        self._reply()

    def _notify(self, message: Message) -> None:
        self._notices.append(message)
        if self._has_started or message == ["done"]:
            with self._sending:
                self._connection.send(message)

    def _flush(self) -> None:
        self._send_queued_warnings()
        self._reply()
        if self._loop:
            self._loop.report_now()

    def _send_queued_warnings(self) -> None:
        while self._queued_warnings:
            self.warn(*self._queued_warnings.popleft())

    def _reply_if_overdue(self) -> None:
        """Send the results that a long step holds back. The connection's thread calls this."""
        if self._results and monotonic() > self._reply_due:
            self._reply()
        if self._loop:
            self._loop.report_if_stuck()

    def _reply(self) -> None:
        with self._sending:
            if self._results:  # which the main thread may add to meanwhile
                self._send_results([self._results.popleft() for _ in range(len(self._results))])

    def _send_results(self, results: list[Outputs]) -> None:
        place = self._place
        message = ["outputs", place, self._next_step[place], results]
        if self._connection.send(message):
            self._next_step[place] += len(results)
            self._replies[place].append(message)
        else:  # too large. One step's outputs always fit
            middle = len(results) // 2
            self._send_results(results[:middle])
            self._send_results(results[middle:])

    def _send_again(self, hello: Message) -> None:
        """After a handshake, send all that the broker may not have received."""
        messages = [["resume"] if self._has_started else hello]
        for replies in self._replies.values():
            messages += replies
        if self._loop:
            messages += self._loop.unconfirmed
        for message in messages + self._notices:
            self._connection.send(message)

    def _receive(self) -> Message | None:
        """The next message, or None after a moment without one."""
        message = self._inbox.popleft() if self._inbox else self._connection.receive()
        self._send_queued_warnings()
        is_advance = message and message[0] == "advance"
        if self._loop and not is_advance:
            self._loop.report_if_due()
        return message

    def _told_to_stop(self) -> bool:
        while message := self._connection.receive_now():
            if message[0] in ("stop", "bye"):
                self._inbox.appendleft(message)
                return True
            self._inbox.append(message)
        return False
