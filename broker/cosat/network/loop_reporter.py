"""A host's side of the grants to its stepping loop."""

import threading
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from time import monotonic
from typing import Protocol

from cosat.network.wire import Message
from cosat.values import Block

# What no other process waits for is gathered for this many seconds, and then reported in bulk.
REPORT_INTERVAL = 0.1


class SteppingLoop(Protocol):
    """What a host's session needs of `runtime.loop.loop.Loop`, which is in a layer above it."""

    topics: list[str]
    step_counts: Callable[[], list[int]]

    @property
    def is_full(self) -> bool:
        """Whether so much has been published that it should be taken now."""

    def is_finished(self) -> bool:
        """Whether every federate has taken its last step."""

    def at_work(self) -> int:
        """Return the index in the loop of the federate that is stepping."""

    def allow(
        self,
        limits: Sequence[int],
        known: Mapping[str, int],
        samples: Mapping[str, Sequence[Block]],
    ) -> None:
        """Take in the fields of a `LoopGrant`."""

    def run(self) -> None:
        """Step as far as is allowed, or until it is time to report."""

    def take(self, topics: Collection[str]) -> dict[str, Block]:
        """Return what has been published on these topics since it was last taken."""

    def record_size(self, topic: str) -> int:
        """Return the bytes in one sample of a numeric topic."""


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
        self._loop = loop
        self._heard = heard
        self._send = send
        self._sending = sending
        self._next_grant = 0
        self._next_report = 0
        self._is_running = False
        self._seconds = 0.0  # that the last grant took
        self._due = monotonic() + REPORT_INTERVAL
        self._last_position: object = None  # within a grant, as last reported
        self.unconfirmed: deque[Message] = deque()
        """The latest reports, which the broker may miss if the connection drops."""

    def serve(self, message: Message) -> None:
        """Carry out an "advance" message. If a step fails, the grant stays unanswered."""
        _, number, received, limits, known, samples, *_ = message
        if number != self._next_grant:
            return  # a repeat, after a reconnection
        self._next_grant += 1
        while len(self.unconfirmed) > self._next_report - received:
            self.unconfirmed.popleft()
        loop = self._loop
        loop.allow(limits, known, samples)
        self._is_running = True
        began = monotonic()
        loop.run()
        self._seconds = monotonic() - began
        with self._sending:
            self._is_running = False
            counts = loop.step_counts()
            urgent = loop.topics if loop.is_finished() else self._heard
            self._report(loop.take(urgent), counts)
            # After the answer, so that the next grant does not wait for the recording.
            if loop.is_full or monotonic() > self._due:
                self._report_all()

    def report_if_stuck(self) -> None:
        """Report the results that a long step holds back. Call this from another thread."""
        with self._sending:
            if self._is_running and monotonic() > self._due + REPORT_INTERVAL:
                self._report_all()

    def report_if_due(self) -> None:
        """Report the results that a long wait holds back. Call this between grants."""
        if monotonic() > self._due:
            self.report_now()

    def report_now(self) -> None:
        """Send all that has been gathered."""
        with self._sending:
            self._report_all()

    def _report_all(self) -> None:
        if not self._is_running:
            if samples := self._take_all():
                self._report(samples)
            return
        # The counts first: the samples that go with them must include all that they count.
        counts = self._loop.step_counts()
        at_work = self._loop.at_work()
        position = (self._next_grant, counts, at_work)
        samples = self._take_all()
        if samples or position != self._last_position:
            self._last_position = position
            self._report(samples, counts, at_work)

    def _take_all(self) -> dict[str, Block]:
        self._due = monotonic() + REPORT_INTERVAL
        return self._loop.take(self._loop.topics)

    def _report(
        self, samples: dict[str, Block], counts: list[int] | None = None, at_work: int | None = None
    ) -> None:
        message = ["progress", self._next_report, counts, at_work, samples, self._seconds]
        may_overtake = not self.unconfirmed  # there is then nothing to overtake
        if self._send(message, may_overtake):
            self._next_report += 1
            self.unconfirmed.append(message)
            return
        for part in self._split(samples):  # the message was too large. One record always fits
            self._report(part)
        self._report({}, counts, at_work)

    def _split(self, samples: dict[str, Block]) -> list[dict[str, Block]]:
        """Split samples by topic, or those of a single topic in half."""
        if len(samples) > 1:
            return [{topic: block} for topic, block in samples.items()]
        ((topic, block),) = samples.items()
        size = self._loop.record_size(topic) if isinstance(block, bytes) else 1
        middle = len(block) // size // 2 * size
        return [{topic: block[:middle]}, {topic: block[middle:]}]
