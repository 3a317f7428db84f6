"""The broker's side of observers.

An observer gets an update only when it has asked for one, so nothing queues up for a slow one. Each
watched topic keeps its latest values, numbered, and the numbers tell an observer what it missed.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cosat import values
from cosat.federate import Port
from cosat.network import wire
from cosat.network.wire import Malformed, Message, Peer, Refused
from cosat.scenario.plan import Plan
from cosat.scenario.topics import matches
from cosat.schedule.grants import Sample
from cosat.values import Block

MAX_OBSERVERS = 32
MAX_PATTERNS, MAX_PATTERN_LENGTH = 64, 200
KEPT_VALUES, KEPT_BYTES = 1000, 1_000_000  # for each topic


class _Topic:
    """The latest values of a watched topic. Blocks are taken apart only for an update."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._record_size = values.STAMP_SIZE + (values.size(port) or 0)
        self._blocks: deque[Block] = deque()
        self._kept = 0  # values in those blocks
        self._size = 0  # and their bytes
        self.count = 0
        """Of all values since it was first watched."""

    def add(self, block: Block) -> None:
        count, size = self._measure(block)
        self._blocks.append(block)
        self.count += count
        self._kept += count
        self._size += size
        while len(self._blocks) > 1:
            count, size = self._measure(self._blocks[0])
            if self._kept - count < KEPT_VALUES and self._size <= KEPT_BYTES:
                return
            self._blocks.popleft()
            self._kept -= count
            self._size -= size

    def newest(self, count: int) -> list[Sample]:
        """Up to so many values, as far as they are kept."""
        samples: list[Sample] = []
        most = min(count, KEPT_VALUES, max(1, KEPT_BYTES // self._record_size))
        for block in reversed(self._blocks):
            if not (wanted := most - len(samples)):
                break
            tail = wanted if isinstance(block, list) else wanted * self._record_size
            samples[:0] = values.samples_in(self._port, block[-tail:])
        return samples

    def _measure(self, block: Block) -> tuple[int, int]:
        if isinstance(block, list):
            return len(block), sum(len(value) for _, value in block)
        return len(block) // self._record_size, len(block)


@dataclass
class _Observer:
    patterns: list[str]
    sent: dict[str, int] | None = (
        None  # how far it has been served, by topic; None before the start
    )
    asked: bool = True


class Observers:
    def __init__(self, send: Callable[[Peer, Message], bool]) -> None:
        self._send = send
        self._observers: dict[Peer, _Observer] = {}
        self._plan: Plan | None = None
        self._watched: dict[int, _Topic] = {}  # by index in the plan
        self._last: dict[
            int, Block
        ] = {}  # of every topic, so that a newcomer has something to show

    def begin(self, plan: Plan) -> None:
        self._plan = plan
        self._indexes = {topic: index for index, topic in enumerate(plan.topics)}
        for peer, observer in self._observers.items():
            self._subscribe(peer, observer)

    def ask(self, peer: Peer, request: Mapping[str, Any]) -> None:
        if peer in self._observers:
            self._observers[peer].asked = True
            return
        patterns = request.get("patterns")
        if not isinstance(patterns, list) or not all(isinstance(p, str) for p in patterns):
            raise Malformed("an observer gives a list of patterns")
        if len(patterns) > MAX_PATTERNS or any(len(p) > MAX_PATTERN_LENGTH for p in patterns):
            raise Refused(
                f"The limit is {MAX_PATTERNS} patterns of {MAX_PATTERN_LENGTH} characters."
            )
        self._observers = {
            p: seat for p, seat in self._observers.items() if self._send(p, ["ping"])
        }
        if len(self._observers) >= MAX_OBSERVERS:
            raise Refused(f"The run has the limit of {MAX_OBSERVERS} observers already.")
        self._observers[peer] = observer = _Observer(patterns)
        if self._plan:
            self._subscribe(peer, observer)

    def show(self, topic: int, block: Block) -> None:
        """Take in what has been published on the topic with this index."""
        self._last[topic] = block
        if topic in self._watched:
            self._watched[topic].add(block)

    def serve(self, status: Callable[[], dict[str, Any]], *, last: bool = False) -> None:
        """Update those who have asked. The last update goes to all."""
        due = [(peer, seat) for peer, seat in self._observers.items() if seat.asked or last]
        state = status() if due else {}
        for peer, observer in due:
            observer.asked, fresh = False, {}
            for name, sent in (observer.sent or {}).items():
                topic = self._watched[self._indexes[name]]
                if topic.count > sent:
                    fresh[name] = (topic.count, topic.newest(topic.count - sent))
            if observer.sent:
                observer.sent |= {name: count for name, (count, _) in fresh.items()}
            self._send(peer, ["update", state, fresh])

    def _subscribe(self, peer: Peer, observer: _Observer) -> None:
        assert self._plan
        observer.sent, described = {}, {}
        for name, port in self._plan.topics.items():
            if any(matches(name, pattern) for pattern in observer.patterns):
                index = self._indexes[name]
                if index not in self._watched:
                    self._watched[index] = _Topic(port)
                    if index in self._last:
                        self._watched[index].add(self._last[index])
                topic = self._watched[index]
                observer.sent[name] = max(0, topic.count - 1)
                described[name] = (observer.sent[name], wire.port_to_wire(port))
        self._send(peer, ["topics", described])
