"""The broker's side of the protocol with observers.

An observer gets an update only when it has asked for one, so nothing queues up for a slow one. Each
watched topic keeps its latest values, numbered, and the numbers tell an observer what it missed.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cosat import values
from cosat.federate import Port
from cosat.network import wire
from cosat.network.wire import Malformed, Peer, Refused, Send
from cosat.scenario.plan import Plan
from cosat.scenario.topics import matches
from cosat.schedule.grants import Sample
from cosat.values import Block

_MAX_OBSERVERS = 32
_MAX_PATTERNS = 64
_MAX_PATTERN_LENGTH = 200
_KEPT_VALUES = 1000  # for each topic
_KEPT_BYTES = 1_000_000


class _History:
    """The latest values of a watched topic. Blocks are taken apart only for an update."""

    def __init__(self, topic: str, port: Port) -> None:
        self.topic = topic
        self.count = 0
        """How many values there have been since the topic was first watched."""
        self._port = port
        self._record_size = values.STAMP_SIZE + (values.size(port) or 0)
        self._blocks: deque[Block] = deque()
        self._kept_values = 0
        self._kept_bytes = 0

    def add(self, block: Block) -> None:
        count, size = self._measure(block)
        self._blocks.append(block)
        self.count += count
        self._kept_values += count
        self._kept_bytes += size
        while len(self._blocks) > 1:
            count, size = self._measure(self._blocks[0])
            if self._kept_values - count < _KEPT_VALUES and self._kept_bytes <= _KEPT_BYTES:
                return
            self._blocks.popleft()
            self._kept_values -= count
            self._kept_bytes -= size

    def newest(self, count: int) -> list[Sample]:
        """Up to `count` of the newest values, as far as they are kept."""
        samples: list[Sample] = []
        most = min(count, _KEPT_VALUES, max(1, _KEPT_BYTES // self._record_size))
        for block in reversed(self._blocks):
            wanted = most - len(samples)
            if not wanted:
                break
            tail = wanted if isinstance(block, list) else wanted * self._record_size
            samples[:0] = values.samples_in(self._port, block[-tail:])
        return samples

    def _measure(self, block: Block) -> tuple[int, int]:
        """How many values a block holds, and how many bytes."""
        if isinstance(block, list):
            return len(block), sum(len(value) for _, value in block)
        return len(block) // self._record_size, len(block)


@dataclass
class _Observer:
    patterns: list[str]
    sent: dict[_History, int] = field(default_factory=dict)  # the count that it was last sent
    has_asked: bool = True


class ObserverServer:
    """Keeps the latest values of the topics that observers watch, and sends them updates."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._observers: dict[Peer, _Observer] = {}
        self._plan: Plan | None = None
        # Both are by a topic's index in the plan. A last block gives a newcomer something to show.
        self._histories: dict[int, _History] = {}
        self._last_blocks: dict[int, Block] = {}

    def begin(self, plan: Plan) -> None:
        """At the start of the run, tell the waiting observers which topics match."""
        self._plan = plan
        for peer in self._observers:
            self._subscribe(peer, plan)

    def ask(self, peer: Peer, request: Mapping[str, Any]) -> None:
        """Note that a peer wants an update, and admit it if new. Raises Refused or Malformed."""
        if peer in self._observers:
            self._observers[peer].has_asked = True
            return
        patterns = _patterns_in(request)
        for other in list(self._observers):
            if not self._send(other, ["ping"]):
                del self._observers[other]
        if len(self._observers) >= _MAX_OBSERVERS:
            raise Refused(f"The run has the limit of {_MAX_OBSERVERS} observers already.")
        self._observers[peer] = _Observer(patterns)
        if self._plan:
            self._subscribe(peer, self._plan)

    def show(self, topic: int, block: Block) -> None:
        """Take in what has been published on the topic with this index."""
        self._last_blocks[topic] = block
        if topic in self._histories:
            self._histories[topic].add(block)

    def serve(self, get_status: Callable[[], dict[str, Any]], *, last: bool = False) -> None:
        """Send an update to each observer that has asked for one. The last update goes to all."""
        due = {peer: each for peer, each in self._observers.items() if each.has_asked or last}
        if not due:
            return
        status = get_status()
        for peer, observer in due.items():
            observer.has_asked = False
            fresh = {}
            for history, sent in observer.sent.items():
                if history.count > sent:
                    fresh[history.topic] = (history.count, history.newest(history.count - sent))
                    observer.sent[history] = history.count
            self._send(peer, ["update", status, fresh])

    def _subscribe(self, peer: Peer, plan: Plan) -> None:
        observer = self._observers[peer]
        described = {}
        for index, (topic, port) in enumerate(plan.topics.items()):
            if any(matches(topic, pattern) for pattern in observer.patterns):
                if index not in self._histories:
                    self._histories[index] = _History(topic, port)
                    if index in self._last_blocks:
                        self._histories[index].add(self._last_blocks[index])
                history = self._histories[index]
                observer.sent[history] = max(0, history.count - 1)  # the newest is still to send
                described[topic] = (observer.sent[history], wire.port_to_wire(port))
        self._send(peer, ["topics", described])


def _patterns_in(request: Mapping[str, Any]) -> list[str]:
    patterns = request.get("patterns")
    if not isinstance(patterns, list) or not all(isinstance(each, str) for each in patterns):
        raise Malformed("an observer gives a list of patterns")
    if len(patterns) > _MAX_PATTERNS or any(len(each) > _MAX_PATTERN_LENGTH for each in patterns):
        raise Refused(f"The limit is {_MAX_PATTERNS} patterns of {_MAX_PATTERN_LENGTH} characters.")
    return patterns
