"""A host's side of the grants to its stepping loop."""

import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from time import monotonic
from typing import Protocol

from cosat.network.wire import Message
from cosat.values import Block

# What no other process waits for is gathered for this many seconds, and then reported in bulk.
REPORT_INTERVAL = 0.1


class SteppingLoop(Protocol):
    """What is needed here of runtime.loop's `Loop`."""

    topics: list[str]
    step_counts: Callable[[], list[int]]

    @property
    def is_full(self) -> bool: ...
    def is_finished(self) -> bool: ...
    def at_work(self) -> int: ...
    def allow(
        self,
        limits: Sequence[int],
        known: Mapping[str, int],
        samples: Mapping[str, Sequence[Block]],
    ) -> None: ...
    def run(self) -> None: ...
    def take(self, topics: Collection[str]) -> dict[str, Block]: ...
    def record_size(self, topic: str) -> int: ...


class LoopReporter:
    """Runs the loop for each grant, and tells the broker what came of it."""

    def __init__(
        self,
        loop: SteppingLoop,
        heard: Collection[str],
        send: Callable[[Message, bool], bool],
        sending: threading.Lock,
    ) -> None:
        """`heard` are the topics that others wait for. `send` is that of a `Connection`."""
        self._loop, self._heard, self._send, self._sending = loop, heard, send, sending
        self._next_grant = 0
        self._next_report = 0
        self._is_running = False
        self._seconds = 0.0  # that the last grant took
        self._due = monotonic() + REPORT_INTERVAL
        self._last_standing: object = None
        self.unconfirmed: deque[Message] = deque()
        """The reports that the broker may miss if the connection drops."""

    def serve(self, message: Message) -> None:
        """Carry out an "advance" message. If a step fails, the grant stays unanswered."""
        if message[1] != self._next_grant:
            return  # a repeat, after a reconnection
        self._next_grant += 1
        while self.unconfirmed and self.unconfirmed[0][1] < message[2]:
            self.unconfirmed.popleft()
        loop = self._loop
        loop.allow(message[3], message[4], message[5])
        self._is_running = True
        began = monotonic()
        loop.run()
        self._seconds = monotonic() - began
        with self._sending:
            self._is_running = False
            counts = loop.step_counts()
            urgent = loop.topics if loop.is_finished() else self._heard
            self._report(counts, None, loop.take(urgent))
            # After the answer, so that the next grant does not wait for the recording.
            if loop.is_full or monotonic() > self._due:
                self._report_all()

    def report_if_stuck(self) -> None:
        """From another thread: a long step must not hold back the results before it."""
        with self._sending:
            if self._is_running and monotonic() > self._due + REPORT_INTERVAL:
                self._report_all()

    def report_if_due(self) -> None:
        """Between grants: nor must a long wait."""
        if monotonic() > self._due:
            self.report_now()

    def report_now(self) -> None:
        """Send all that has been gathered."""
        with self._sending:
            self._report_all()

    def _report_all(self) -> None:
        if not self._is_running:
            if samples := self._take_all():
                self._report(None, None, samples)
            return
        # The counts first: the samples that go with them must include all that they count.
        standing = (self._next_grant, self._loop.step_counts(), self._loop.at_work())
        samples = self._take_all()
        if samples or standing != self._last_standing:
            self._last_standing = standing
            self._report(standing[1], standing[2], samples)

    def _take_all(self) -> dict[str, Block]:
        self._due = monotonic() + REPORT_INTERVAL
        return self._loop.take(self._loop.topics)

    def _report(
        self, counts: list[int] | None, at_work: int | None, samples: dict[str, Block]
    ) -> None:
        message = ["progress", self._next_report, counts, at_work, samples, self._seconds]
        has_none_before_it = not self.unconfirmed
        if self._send(message, has_none_before_it):
            self._next_report += 1
            self.unconfirmed.append(message)
            return
        for part in self._halves(samples):  # one record always fits
            self._report(None, None, part)
        self._report(counts, at_work, {})

    def _halves(self, samples: dict[str, Block]) -> Iterator[dict[str, Block]]:
        if len(samples) > 1:
            yield from ({topic: block} for topic, block in samples.items())
            return
        ((topic, block),) = samples.items()
        size = self._loop.record_size(topic) if isinstance(block, bytes) else 1
        middle = len(block) // size // 2 * size
        yield {topic: block[:middle]}
        yield {topic: block[middle:]}
